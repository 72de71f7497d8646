// Reads a B+ tree together with the recent changes that lie over it.
import type { Key } from '../query/keys.js';
import type { Ref } from '../storage/storage.js';
import type { Blocks } from './blocks.js';
import { childFor, countBelow, NO_REFS, type Entry, type Node } from './node.js';
import { changeOf, changesIn, type Change, type Recent } from './recent.js';

const MAX_READ_AHEAD = 32;

export interface Tree {
  top: Ref | undefined;
  recent: Recent;
}

/** `from` is part of it, and `to` is not. */
export interface Range {
  from: Key;
  to: Key;
}

export async function findEntry(blocks: Blocks, { top, recent }: Tree, key: Key): Promise<Entry | undefined> {
  const change = changeOf(recent, key);
  if (change) return change.data && { key, data: change.data, refs: NO_REFS };
  for (let ref = top; ref;) {
    const { kind, entries } = await blocks.load(ref);
    const entry = entries[childFor(entries, key)]!;
    if (kind === 'leaf') return entry.key === key ? entry : undefined;
    ref = entry.refs[0];
  }
  return undefined;
}

export async function valueOf(blocks: Blocks, { data, refs }: Entry): Promise<Buffer> {
  if (refs.length === 0) return data;
  const pieces = await Promise.all(refs.map(async (ref) => (await blocks.load(ref)).entries[0]!.data));
  return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
}

/** Yields about a leaf at a time, and never nothing. */
export async function* scan(blocks: Blocks, tree: Tree, range: Range, isReverse = false): AsyncGenerator<Entry[]> {
  const changes = changesIn(tree.recent, range.from, range.to);
  let [first, end] = [0, changes.length];
  const overlay = (stored: Entry[], count: number): Entry[] => {
    const over = isReverse ? changes.slice(end - count, end) : changes.slice(first, first + count);
    if (isReverse) end -= count;
    else first += count;
    const entries = merge(stored, over);
    return isReverse ? entries.reverse() : entries;
  };
  if (tree.top) {
    for await (const stored of leavesOf(blocks, await blocks.load(tree.top), range, isReverse, { leaves: 0 })) {
      const count = isReverse
        ? end - countBelow(changes, stored[0]!.key)
        : countBelow(changes, `${stored.at(-1)!.key}\0`) - first;
      const entries = overlay(stored, count);
      if (entries.length > 0) yield entries;
    }
  }
  const rest = overlay([], end - first);
  if (rest.length > 0) yield rest;
}

/** It reads further ahead the longer it goes on, so that a lookup reads one leaf and a long scan makes few calls. */
async function* leavesOf(
  blocks: Blocks,
  { kind, entries }: Node,
  range: Range,
  isReverse: boolean,
  pace: { leaves: number },
): AsyncGenerator<Entry[]> {
  const start = kind === 'leaf' ? countBelow(entries, range.from) : childFor(entries, range.from);
  const within = entries.slice(start, countBelow(entries, range.to));
  if (kind === 'leaf') {
    pace.leaves++;
    if (within.length > 0) yield within;
    return;
  }
  if (isReverse) within.reverse();
  while (within.length > 0) {
    const next = within.splice(0, Math.max(1, Math.min(pace.leaves, MAX_READ_AHEAD)));
    for (const child of await Promise.all(next.map(async (it) => blocks.load(it.refs[0]!)))) {
      yield* leavesOf(blocks, child, range, isReverse, pace);
    }
  }
}

/** Both are in order. A change takes the place of the entry with its key. */
export function merge(entries: Entry[], changes: Change[]): Entry[] {
  const merged: Entry[] = [];
  let at = 0;
  for (const change of changes) {
    while (at < entries.length && entries[at]!.key < change.key) merged.push(entries[at++]!);
    if (entries[at]?.key === change.key) at++;
    if (change.data) merged.push({ key: change.key, data: change.data, refs: change.refs ?? NO_REFS });
  }
  return merged.concat(entries.slice(at));
}
