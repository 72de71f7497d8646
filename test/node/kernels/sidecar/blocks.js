import assert from 'node:assert/strict';
import { loadKernels } from '#node/kernels/load.js';
import { sealJob, seeded } from '../fixtures.js';

export const reference = await loadKernels();

/** Each test file has an `it` of its own, so this must not keep one. */
export const onLinux = (...test) => (process.platform === 'linux' ? it : it.skip)(...test);

/** A copy at an odd place in memory from `allocate`. */
export function allocated(kernels, bytes) {
  const copy = kernels.allocate(bytes.length + 20).subarray(7, 7 + bytes.length);
  bytes.copy(copy);
  return copy;
}

/** A block, with what sealing it must give. Its buffers are ordinary ones unless `kernels` is given. */
export async function knownBlock(seed, { kernels, sizeBytes = 300_001, ...choices } = {}) {
  const plain = sealJob(seeded(seed), sizeBytes, choices);
  const output = Buffer.alloc(plain.output.length);
  const sealed = await reference.seal({ ...plain, output });
  const job = kernels
    ? { ...plain, plaintext: allocated(kernels, plain.plaintext), output: allocated(kernels, plain.output) }
    : plain;
  return { job, sealed, output };
}

export async function assertSeals(kernels, { job, sealed, output }) {
  job.output.fill(0x5a);
  assert.deepEqual(await kernels.seal(job), sealed);
  assert.ok(job.output.equals(output), 'the fragments are wrong');
}
