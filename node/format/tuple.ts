// In an owner-free pool a block is stored as three blocks of one size, whose XOR is the block and its padding.
import { MIN_BLOCK_BYTES } from './block.js';

export const TUPLE_PARTS = 3;

/** A power of two, and a little more for a full block's header and tags. Few sizes let many tuples share a part. */
export function paddedSize(blockBytes: number): number {
  for (let power = MIN_BLOCK_BYTES; ; power *= 2) {
    const sizeBytes = power + Math.floor(power / 1024) + 64;
    if (sizeBytes >= blockBytes) return sizeBytes;
  }
}

/** XORs the start of two other buffers into `target`. */
export function mixInto(target: Buffer, first: Buffer, second: Buffer): void {
  const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const [sum, a, b] = [viewOf(target), viewOf(first), viewOf(second)];
  let at = 0;
  for (const end = target.length - 3; at < end; at += 4)
    sum.setInt32(at, sum.getInt32(at, true) ^ a.getInt32(at, true) ^ b.getInt32(at, true), true);
  for (; at < target.length; at++) target[at]! ^= first[at]! ^ second[at]!;
}
