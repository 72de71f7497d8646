import type { Checksum, ChecksumName, Kernels } from '../kernels/kernels.js';
import type { Attributes } from '../pool/names/stored-object.js';
import type { Veil } from '../pool/veil.js';
import { DEFAULT_ALGORITHM, type ChecksumAlgorithm } from './checksums.js';

/** What to work out, and to store with the content. */
export interface FingerprintOptions {
  attributes?: Partial<Attributes>;
  veil?: Veil;
  algorithm?: ChecksumAlgorithm;
  /** The content is a part of an upload that named no checksum. Its share of the default one is kept beside its own. */
  keepsDefaultCrc?: boolean;
}

/** Works out the ETag and the checksums of content as it passes. */
export class Fingerprint {
  readonly #running = new Map<ChecksumName, Checksum>();
  readonly #digests = new Map<ChecksumName, Buffer>();
  readonly #options: FingerprintOptions;

  constructor(kernels: Kernels, options: FingerprintOptions, others: ChecksumName[] = []) {
    this.#options = options;
    const { algorithm, keepsDefaultCrc } = options;
    for (const name of ['md5', algorithm?.kernel, keepsDefaultCrc && DEFAULT_ALGORITHM.kernel, ...others] as const) {
      if (name && !this.#running.has(name)) this.#running.set(name, kernels.checksum(name));
    }
  }

  readonly observe = (bytes: Buffer): Promise<unknown> =>
    Promise.all([...this.#running.values()].map((checksum) => checksum.update(bytes)));

  digest(name: ChecksumName): Buffer {
    if (!this.#digests.has(name)) this.#digests.set(name, this.#running.get(name)!.digest());
    return this.#digests.get(name)!;
  }

  attributes(): Attributes {
    const { attributes, veil, algorithm, keepsDefaultCrc } = this.#options;
    const md5 = this.digest('md5').toString('hex');
    return {
      headers: [],
      ...attributes,
      etag: veil?.etagOf(md5) ?? md5,
      checksum: algorithm && {
        algorithm: algorithm.name,
        type: 'FULL_OBJECT',
        value: this.digest(algorithm.kernel).toString('base64'),
      },
      ...(keepsDefaultCrc && { crc64nvme: this.digest(DEFAULT_ALGORITHM.kernel) }),
    };
  }
}
