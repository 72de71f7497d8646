import type { Checksum, ChecksumName, Kernels } from '../kernels/kernels.js';
import type { Attributes } from '../pool/names/stored-object.js';
import type { Veil } from '../pool/veil.js';
import type { ChecksumAlgorithm } from './checksums.js';

/** Works out the ETag and the checksums of content as it passes. */
export class Fingerprint {
  readonly #running = new Map<ChecksumName, Checksum>();
  readonly #digests = new Map<ChecksumName, Buffer>();

  constructor(
    kernels: Kernels,
    private readonly algorithm: ChecksumAlgorithm | undefined,
    others: ChecksumName[] = [],
  ) {
    for (const name of ['md5', algorithm?.kernel, ...others] as const) {
      if (name && !this.#running.has(name)) this.#running.set(name, kernels.checksum(name));
    }
  }

  readonly observe = (bytes: Buffer): Promise<unknown> =>
    Promise.all([...this.#running.values()].map((checksum) => checksum.update(bytes)));

  digest(name: ChecksumName): Buffer {
    if (!this.#digests.has(name)) this.#digests.set(name, this.#running.get(name)!.digest());
    return this.#digests.get(name)!;
  }

  attributes(others: Partial<Attributes> = {}, veil?: Veil): Attributes {
    const { algorithm } = this;
    const md5 = this.digest('md5').toString('hex');
    return {
      headers: [],
      ...others,
      etag: veil?.etagOf(md5) ?? md5,
      checksum: algorithm && {
        algorithm: algorithm.name,
        type: 'FULL_OBJECT',
        value: this.digest(algorithm.kernel).toString('base64'),
      },
    };
  }
}
