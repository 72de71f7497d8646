import { randomBytes } from 'node:crypto';
import { KEY_BYTES, sealedSize } from '../format/block.js';
import { fragmentSize, type Coding } from '../format/coding.js';
import { encodeFragmentHeader } from '../format/fragment.js';
import { blockId, hashOfId, type BlockId } from '../format/hashes.js';
import type { PoolContext } from './context.js';

/** A block that is encrypted and cut into fragments, in memory. */
export interface CodedBlock {
  id: BlockId;
  isManifest: boolean;
  blockBytes: number;
  coding: Coding;
  /** The fragments' payloads, end to end, in a buffer from the pool. */
  payloads: Buffer;
  digests: Buffer[];
}

/** A block as it is stored, but not cut up. Its `payloads` start with it. */
export type WholeBlock = Omit<CodedBlock, 'coding' | 'digests'>;

export interface PlainBlock {
  isManifest: boolean;
  header: Buffer;
  plaintext: Buffer;
}

export function storedSize(block: PlainBlock): number {
  return block.header.length + sealedSize(block.plaintext.length);
}

function payloadOf(block: Pick<CodedBlock, 'blockBytes' | 'coding' | 'payloads'>, index: number): Buffer {
  const size = fragmentSize(block.blockBytes, block.coding);
  return block.payloads.subarray(index * size, (index + 1) * size);
}

/** With a `secret`, equal content gives equal blocks. Without one, the block's key is random. */
export async function sealBlock(
  context: PoolContext,
  secret: Buffer | undefined,
  plain: PlainBlock,
  coding: Coding,
): Promise<{ key: Buffer; block: CodedBlock }> {
  const { hash } = context.settings;
  const { isManifest, header, plaintext } = plain;
  const blockBytes = storedSize(plain);
  const payloads = takePayloads(context, blockBytes, coding);
  const keying = secret ? { secret } : { key: randomBytes(KEY_BYTES) };
  const sealed = await context.kernels.seal({ hash, keying, header, plaintext, coding, output: payloads });
  const id = blockId(hash, sealed.digest);
  return { key: sealed.key, block: { id, isManifest, blockBytes, coding, payloads, digests: sealed.fragmentDigests } };
}

/** Cuts the same ciphertext into other fragments. It takes no key, and the block keeps its id. */
export async function recodeBlock(context: PoolContext, block: WholeBlock, coding: Coding): Promise<CodedBlock> {
  const { kernels } = context;
  const { id, isManifest, blockBytes } = block;
  const recoded = { id, isManifest, blockBytes, coding, payloads: takePayloads(context, blockBytes, coding) };
  block.payloads.copy(recoded.payloads, 0, 0, block.blockBytes);
  recoded.payloads.fill(0, block.blockBytes, coding.data * fragmentSize(block.blockBytes, coding));
  const pieces = Array.from({ length: coding.data + coding.parity }, (_, index) => ({
    index,
    bytes: payloadOf(recoded, index),
  }));
  if (coding.parity > 0) await kernels.rebuild(coding, pieces.slice(0, coding.data), pieces.slice(coding.data));
  const digests = await Promise.all(pieces.map((piece) => kernels.hash(hashOfId(id), piece.bytes)));
  return { ...recoded, digests };
}

/** The fragment as a store takes it: its header and its payload. */
export function fragmentOf(block: CodedBlock, index: number): [Buffer, Buffer] {
  const { id, blockBytes, coding, digests } = block;
  return [encodeFragmentHeader({ id, blockBytes, coding, index, digest: digests[index]! }), payloadOf(block, index)];
}

function takePayloads(context: PoolContext, blockBytes: number, coding: Coding): Buffer {
  return context.buffers.take((coding.data + coding.parity) * fragmentSize(blockBytes, coding));
}
