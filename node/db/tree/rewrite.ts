// Makes the next version of a B+ tree. It shares every node that no change touches.
import { END, type Key } from '../query/keys.js';
import type { Ref } from '../storage/storage.js';
import type { Blocks } from './blocks.js';
import { countBelow, NO_BYTES, NO_REFS, sizeOf, type Entry, type Node } from './node.js';
import { merge, type Range } from './read.js';
import type { Change } from './recent.js';

const NODE_BYTES = { leaf: 16 * 1024, branch: 6 * 1024 };
/** However long its keys, a branch has several children, so that the tree stays shallow. */
const MIN_FANOUT = 4;
const MAX_INLINE_BYTES = 8 * 1024;
const PIECE_BYTES = 2 * 1024 ** 2;

export type Save = (node: Node) => Promise<Ref>;
type Level = Node & { kind: 'leaf' | 'branch' };

/** `changes` are in order. All keys within `cut` go, and nodes that lie wholly within it are not even read. */
export async function rewrite(
  blocks: Blocks,
  save: Save,
  top: Ref | undefined,
  changes: Change[],
  cut?: Range,
): Promise<Ref | undefined> {
  const kept = cut ? changes.filter(({ key }) => !isWithin(cut, key)) : changes;
  const rewriter = new Rewriter(blocks, save, cut);
  const old: Level = top ? await rewriter.take(top) : { kind: 'leaf', entries: [] };
  const level = await rewriter.apply(old, await withPieces(save, kept), END);
  let links = level.kind === 'branch' ? level.entries : await rewriter.store(level);
  while (links.length > 1) links = await rewriter.store({ kind: 'branch', entries: links });
  let ref = links[0]?.refs[0];
  for (let node; cut && ref && (node = await blocks.load(ref)).kind === 'branch' && node.entries.length === 1;) {
    ref = node.entries[0]!.refs[0];
  }
  return ref;
}

const isWithin = ({ from, to }: Range, key: Key): boolean => from <= key && key < to;
const totalSize = (entries: Entry[]): number => entries.reduce((sum, it) => sum + sizeOf(it), 0);

/** Gives large values blocks of their own. A document and its change event share theirs. */
async function withPieces(save: Save, changes: Change[]): Promise<Change[]> {
  const saved = new Map<Buffer, Ref[]>();
  for (const { data } of changes) {
    if (!data || data.length <= MAX_INLINE_BYTES || saved.has(data)) continue;
    const refs: Ref[] = [];
    for (let at = 0; at < data.length; at += PIECE_BYTES) {
      const entry = { key: '', data: data.subarray(at, at + PIECE_BYTES), refs: NO_REFS };
      refs.push(await save({ kind: 'piece', entries: [entry] }));
    }
    saved.set(data, refs);
  }
  return changes.map((it) => (saved.has(it.data!) ? { key: it.key, data: NO_BYTES, refs: saved.get(it.data!) } : it));
}

class Rewriter {
  constructor(
    private readonly blocks: Blocks,
    private readonly save: Save,
    private readonly cut: Range | undefined,
  ) {}

  /** Loads a node that is about to be superseded, and frees its place in the cache. */
  async take(ref: Ref): Promise<Level> {
    const node = await this.blocks.load(ref);
    this.blocks.forget(ref.id);
    return node as Level;
  }

  /** The node's next entries, which may be too many for one node. All its keys are below `end`. */
  async apply({ kind, entries }: Level, changes: Change[], end: Key): Promise<Level> {
    const { cut } = this;
    if (kind === 'leaf') {
      return { kind, entries: merge(cut ? entries.filter((it) => !isWithin(cut, it.key)) : entries, changes) };
    }
    const children = await Promise.all(
      entries.map(async (link, at) => {
        const to = entries[at + 1]?.key ?? end;
        const own = changes.slice(at === 0 ? 0 : countBelow(changes, link.key), countBelow(changes, to));
        const isGone = cut && own.length === 0 && cut.from <= link.key && to <= cut.to;
        const isTouched = !isGone && (own.length > 0 || (cut && cut.from < to && link.key < cut.to));
        return { link, to, own, isGone, node: isTouched ? await this.take(link.refs[0]!) : undefined };
      }),
    );
    const links: Entry[] = [];
    /** Neighbours that changed are divided anew, and take in the next one while they are small. */
    let run: Level | undefined;
    for (const { link, to, own, isGone, node } of children) {
      if (isGone) continue;
      const isSmall = run?.entries.length && totalSize(run.entries) < NODE_BYTES[run.kind] / 4;
      const next = node ? await this.apply(node, own, to) : isSmall && (await this.take(link.refs[0]!));
      if (next) {
        run = { kind: next.kind, entries: run ? run.entries.concat(next.entries) : next.entries };
        continue;
      }
      if (run) links.push(...(await this.store(run)));
      run = undefined;
      links.push(link);
    }
    return { kind, entries: run ? links.concat(await this.store(run)) : links };
  }

  /** Saves the entries in nodes of about equal size, and returns an entry for each node. */
  async store({ kind, entries }: Level): Promise<Entry[]> {
    let restBytes = totalSize(entries);
    const links: Entry[] = [];
    for (let start = 0, end = 0; start < entries.length; start = end) {
      const shareBytes = restBytes / Math.ceil(restBytes / NODE_BYTES[kind]);
      const leftBytes = restBytes - shareBytes;
      while (end < entries.length && (restBytes > leftBytes || (kind === 'branch' && end - start < MIN_FANOUT))) {
        restBytes -= sizeOf(entries[end++]!);
      }
      const ref = await this.save({ kind, entries: entries.slice(start, end) });
      links.push({ key: entries[start]!.key, data: NO_BYTES, refs: [ref] });
    }
    return links;
  }
}
