import { blake3 } from '@noble/hashes/blake3.js';
import { sha3_512 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { createBLAKE3, createSHA3, type IHasher } from 'hash-wasm';
import { toBase64Url } from '../../format/file-block.js';
import { HASHES, type HashName } from '../../format/hashes.js';

const hashers: Partial<Record<HashName, Promise<IHasher | undefined>>> = {};

/** Undefined in a page whose policy forbids WebAssembly. */
function fastHasher(hash: HashName): Promise<IHasher | undefined> {
  return (hashers[hash] ??= (hash === 'blake3' ? createBLAKE3() : createSHA3(512)).catch(() => undefined));
}

export async function idOfBlock(hash: HashName, block: Uint8Array): Promise<string> {
  const hasher = await fastHasher(hash);
  const digest = hasher?.init().update(block).digest('binary') ?? (hash === 'blake3' ? blake3 : sha3_512)(block);
  return toBase64Url(concatBytes(Uint8Array.of(HASHES[hash].tag), digest));
}
