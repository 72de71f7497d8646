import { createCipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Ref } from '../format/manifest.js';

/** What is stored of a veil. Neither part gives its key away. */
export interface VeilRecord {
  salt: Buffer;
  check: Buffer;
}

/**
 * Hides content behind a key that the pool never stores. The keys of its data blocks are derived under that key, and
 * are encrypted by it wherever they are written down. Manifests stay ordinary, so parts can be joined without it.
 */
export class Veil {
  /** Takes the place of the pool's convergence secret. */
  readonly secret: Buffer;
  readonly record: VeilRecord;
  readonly #cover: Buffer;
  readonly #etags: Buffer;

  constructor(key: Buffer, salt: Buffer = randomBytes(16)) {
    const derive = (use: string): Buffer => createHmac('sha256', key).update(salt).update(use).digest();
    [this.secret, this.#cover, this.#etags] = [derive('convergence'), derive('cover'), derive('etags')];
    this.record = { salt, check: derive('check') };
  }

  /** Nothing, if `key` is not the one that the record was made with. */
  static reopen(key: Buffer, { salt, check }: VeilRecord): Veil | undefined {
    const veil = new Veil(key, salt);
    return timingSafeEqual(veil.record.check, check) ? veil : undefined;
  }

  /** Covers a data block's key, or uncovers it. */
  toggle(ref: Ref): Ref {
    return { ...ref, key: createCipheriv('aes-256-ctr', this.#cover, ref.id.subarray(1, 17)).update(ref.key) };
  }

  /** The content's own MD5 would confirm a guess at it. */
  etagOf(md5: string): string {
    return createHmac('sha256', this.#etags).update(md5).digest('hex').slice(0, md5.length);
  }
}
