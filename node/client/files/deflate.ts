/* eslint-disable @typescript-eslint/no-unnecessary-type-assertion -- The browser's types need them, and Node's do not. */
import { concatBytes } from '@noble/hashes/utils.js';
import { damaged } from './blocks.js';

/** Undefined if the output is longer than `mostBytes`. */
async function transform(
  stream: CompressionStream | DecompressionStream,
  input: Uint8Array,
  mostBytes: number,
): Promise<Uint8Array | undefined> {
  const writer = stream.writable.getWriter();
  // The reader hears of every failure.
  Promise.all([writer.write(input as Uint8Array<ArrayBuffer>), writer.close()]).catch(() => undefined);
  const reader = (stream.readable as ReadableStream<Uint8Array>).getReader();
  const pieces: Uint8Array[] = [];
  for (let sizeBytes = 0; sizeBytes <= mostBytes;) {
    const { value } = await reader.read();
    if (!value) return concatBytes(...pieces);
    pieces.push(value);
    sizeBytes += value.length;
  }
  await reader.cancel();
  return undefined;
}

export async function deflate(bytes: Uint8Array): Promise<Uint8Array> {
  return (await transform(new CompressionStream('deflate-raw'), bytes, Infinity))!;
}

export async function inflate(bytes: Uint8Array, mostBytes: number): Promise<Uint8Array> {
  const inflated = await transform(new DecompressionStream('deflate-raw'), bytes, mostBytes).catch(() => undefined);
  if (!inflated) throw damaged(`a block does not inflate to at most ${mostBytes} bytes`);
  return inflated;
}
