import { SherdError } from '../base/errors.js';
import { FORMAT_VERSION, checkVersion } from './block.js';
import type { Coding } from './coding.js';
import type { BlockId } from './hashes.js';
import { LOCATOR_BYTES, STORE_ID_BYTES, type Locator } from './locator.js';
import { TUPLE_PARTS } from './tuple.js';

const HEAD_BYTES = 8;
/** A bit of the locator's first byte. */
const DAMAGED = 0x80;

export interface FragmentPlace {
  /** In hex. It names a store and not a node, so an empty disk under an old name is seen to hold nothing. */
  storeId: string;
  locator: Locator;
}

/** What the catalog knows of a block. It holds no key. */
export interface BlockRecord {
  id: BlockId;
  /** Whether the block's header lists children. */
  isManifest: boolean;
  blockBytes: number;
  coding: Coding;
  fragments: (FragmentPlace & { digest: Buffer; isDamaged?: boolean })[];
  /** The blocks whose XOR it is. It then has no fragments of its own, and the coding 0+0. */
  tuple?: BlockId[];
}

export function tupleRecord(
  { id, isManifest, blockBytes }: Pick<BlockRecord, 'id' | 'isManifest' | 'blockBytes'>,
  tuple: BlockId[],
): BlockRecord {
  return { id, isManifest, blockBytes, coding: { data: 0, parity: 0 }, fragments: [], tuple };
}

export function encodeBlockRecord(record: BlockRecord): Buffer {
  const entryBytes = entrySize(record.id);
  const bytes = Buffer.allocUnsafe(HEAD_BYTES + record.fragments.length * entryBytes);
  bytes[0] = FORMAT_VERSION;
  bytes[1] = record.isManifest ? 1 : 0;
  bytes[2] = record.coding.data;
  bytes[3] = record.coding.parity;
  bytes.writeUInt32BE(record.blockBytes, 4);
  record.fragments.forEach((fragment, index) => {
    const at = HEAD_BYTES + index * entryBytes;
    bytes.write(fragment.storeId, at, 'hex');
    bytes.set(fragment.locator, at + STORE_ID_BYTES);
    if (fragment.isDamaged) bytes[at + STORE_ID_BYTES]! |= DAMAGED;
    bytes.set(fragment.digest, at + STORE_ID_BYTES + LOCATOR_BYTES);
  });
  return record.tuple ? Buffer.concat([bytes, ...record.tuple]) : bytes;
}

export function decodeBlockRecord(id: BlockId, bytes: Buffer): BlockRecord {
  checkVersion("a block's record", bytes[0]);
  const coding = { data: bytes[2] ?? 0, parity: bytes[3] ?? 0 };
  if (coding.data === 0 && bytes.length === HEAD_BYTES + TUPLE_PARTS * id.length) {
    const parts: BlockId[] = [];
    for (let at = HEAD_BYTES; at < bytes.length; at += id.length) parts.push(bytes.subarray(at, at + id.length));
    return tupleRecord({ id, isManifest: bytes[1] === 1, blockBytes: bytes.readUInt32BE(4) }, parts);
  }
  const entryBytes = entrySize(id);
  if (coding.data === 0 || bytes.length !== HEAD_BYTES + (coding.data + coding.parity) * entryBytes) {
    throw new SherdError('Damaged', "a block's record does not match its coding");
  }
  const fragments: BlockRecord['fragments'] = [];
  for (let at = HEAD_BYTES; at < bytes.length; at += entryBytes) {
    const digestAt = at + STORE_ID_BYTES + LOCATOR_BYTES;
    const fragment: BlockRecord['fragments'][number] = {
      storeId: bytes.toString('hex', at, at + STORE_ID_BYTES),
      locator: bytes.subarray(at + STORE_ID_BYTES, digestAt),
      digest: bytes.subarray(digestAt, at + entryBytes),
    };
    if (fragment.locator[0]! & DAMAGED) {
      fragment.locator = Buffer.from(fragment.locator);
      fragment.locator[0]! &= ~DAMAGED;
      fragment.isDamaged = true;
    }
    fragments.push(fragment);
  }
  return { id, isManifest: bytes[1] === 1, blockBytes: bytes.readUInt32BE(4), coding, fragments };
}

function entrySize(id: BlockId): number {
  return STORE_ID_BYTES + LOCATOR_BYTES + id.length - 1;
}
