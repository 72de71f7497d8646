import { SherdError } from '../../base/errors.js';
import type { Key } from '../query/keys.js';
import type { Ref } from '../storage/storage.js';

const FORMAT = 1;
const ENTRY_HEAD_BYTES = 7;
/** What a child adds to its parent's header. */
const REF_BYTES = 43;

export const NO_BYTES: Buffer = Buffer.alloc(0);
export const NO_REFS: Ref[] = [];

export interface Entry {
  /** In a branch, the lowest key under its one ref. */
  key: Key;
  data: Buffer;
  /** In a leaf, the pieces of a value that is too large for `data`. */
  refs: Ref[];
}

/** Every block of a database is a list of entries. */
export interface Node {
  kind: (typeof KINDS)[number];
  entries: Entry[];
}

const KINDS = ['leaf', 'branch', 'piece', 'root'] as const;

export function sizeOf({ key, data, refs }: Entry): number {
  return ENTRY_HEAD_BYTES + key.length + data.length + refs.length * REF_BYTES;
}

export function encodeNode({ kind, entries }: Node): Buffer {
  const bytes = Buffer.allocUnsafe(entries.reduce((sum, it) => sum + sizeOf(it) - it.refs.length * REF_BYTES, 2));
  bytes.set([FORMAT, KINDS.indexOf(kind)]);
  let at = 2;
  for (const { key, data, refs } of entries) {
    at = bytes.writeUInt16BE(key.length, at);
    at = bytes.writeUInt32BE(data.length, at);
    at = bytes.writeUInt8(refs.length, at);
    at += bytes.write(key, at, 'latin1');
    at += data.copy(bytes, at);
  }
  return bytes;
}

/** The entries take their refs from the block's `children`, in order. */
export function decodeNode(bytes: Buffer, children: Ref[]): Node {
  const kind = KINDS[bytes[1]!];
  if (bytes[0] !== FORMAT || !kind) throw new SherdError('Invalid', 'The database was written by a newer Sherd');
  const entries: Entry[] = [];
  for (let at = 2, taken = 0; at < bytes.length;) {
    const keyEnd = at + ENTRY_HEAD_BYTES + bytes.readUInt16BE(at);
    const [end, refCount] = [keyEnd + bytes.readUInt32BE(at + 2), bytes[at + 6]!];
    entries.push({
      key: bytes.toString('latin1', at + ENTRY_HEAD_BYTES, keyEnd),
      data: end > keyEnd ? bytes.subarray(keyEnd, end) : NO_BYTES,
      refs: refCount > 0 ? children.slice(taken, (taken += refCount)) : NO_REFS,
    });
    at = end;
  }
  return { kind, entries };
}

/** How many of the sorted items have a key below `key`. */
export function countBelow(items: { key: Key }[], key: Key): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (items[middle]!.key < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The child of a branch under which `key` would lie. */
export function childFor(entries: Entry[], key: Key): number {
  const at = countBelow(entries, key);
  return entries[at]?.key === key ? at : Math.max(0, at - 1);
}
