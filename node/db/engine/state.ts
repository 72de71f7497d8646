import type { Key } from '../query/keys.js';
import { END } from '../query/keys.js';
import type { Ref } from '../storage/storage.js';
import { NO_BYTES, NO_REFS, type Node } from '../tree/node.js';
import type { Range, Tree } from '../tree/read.js';
import { changesIn, recentOf } from '../tree/recent.js';

export interface Facts {
  /** For the next collection or index. None is used twice. */
  nextId: number;
  /** Of the documents in the tree that recent changes have superseded. */
  shadowedBytes: number;
  /** The change log's positions, which count its bytes. All before `settled` was there at `settledMs`. */
  log: { start: number; end: number; settled: number; settledMs: number };
  /** The last commit of each recent writer, newest first. It tells a writer the outcome when a reply was lost. */
  commits: [writer: string, attempt: number, sequence: number][];
  /** A writer that keeps losing asks the others to wait. */
  turn?: { writer: string; forMs: number };
}

/** All of a database at one moment. It is never changed in place. */
export interface State extends Tree {
  /** A second tree, from names to root blocks. */
  snapshots: Ref | undefined;
  facts: Facts;
}

export const EMPTY_STATE: State = {
  top: undefined,
  recent: undefined,
  snapshots: undefined,
  facts: { nextId: 1, shadowedBytes: 0, log: { start: 0, end: 0, settled: 0, settledMs: 0 }, commits: [] },
};

export function rootOf({ top, recent, snapshots, facts }: State): Node {
  const changes = changesIn(recent, '', END).map(({ key, data }) => ({
    key: (data ? '+' : '-') + key,
    data: data ?? NO_BYTES,
    refs: NO_REFS,
  }));
  const trees = [top, snapshots].map((ref) => ({ key: '', data: NO_BYTES, refs: ref ? [ref] : NO_REFS }));
  const head = { key: '', data: Buffer.from(JSON.stringify(facts)), refs: NO_REFS };
  return { kind: 'root', entries: [head, ...trees, ...changes] };
}

export function stateOf({ entries: [facts, tree, snapshots, ...changes] }: Node): State {
  return {
    facts: JSON.parse(facts!.data.toString()) as Facts,
    top: tree!.refs[0],
    snapshots: snapshots!.refs[0],
    recent: recentOf(changes.map(({ key, data }) => ({ key: key.slice(1), data: key[0] === '+' ? data : undefined }))),
  };
}

function bigEndian(value: number, sizeBytes: number): Key {
  const bytes = Buffer.allocUnsafe(sizeBytes);
  bytes.writeUIntBE(value, 0, sizeBytes);
  return bytes.toString('latin1');
}

export const textKey = (text: string): Key => Buffer.from(text).toString('latin1');
export const keyText = (key: Key): string => Buffer.from(key, 'latin1').toString();

/** What lies where in the tree. */
export const KEYS = {
  collection: (namespace: string): Key => `\0${textKey(namespace)}`,
  count: (id: number): Key => `\x01${bigEndian(id, 4)}`,
  event: (position: number): Key => `\x02${bigEndian(position, 6)}`,
  /** Comes before the keys of a collection's documents, or of an index's entries. */
  space: (id: number): Key => `\x03${bigEndian(id, 4)}`,
};

export const startingWith = (prefix: Key): Range => ({ from: prefix, to: prefix + END });
