import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPrivateKey,
  createPublicKey,
  randomBytes,
  sign,
  verify,
  type KeyObject,
} from 'node:crypto';
import { slotMessage, type Link } from '../../format/file-block.js';

const SALT_BYTES = 16;
const TAG_BYTES = 16;
/** Each block has a key of its own. */
const NONCE = Buffer.alloc(12);
/** PKCS #8 for an Ed25519 seed, which follows. */
const ED25519_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

/** All that is derived from a database's key. */
export class Cipher {
  readonly #key: Buffer;
  readonly #signingKey: KeyObject;
  readonly #publicKey: KeyObject;

  constructor(hexKey: string) {
    this.#key = Buffer.from(hexKey, 'hex');
    const key = Buffer.concat([ED25519_PREFIX, this.derive('head')]);
    this.#signingKey = createPrivateKey({ key, format: 'der', type: 'pkcs8' });
    this.#publicKey = createPublicKey(this.#signingKey);
  }

  /** The public key, which names the head in a pool. */
  get slot(): string {
    return this.#publicKey.export({ format: 'jwk' }).x!;
  }

  /** The salt is random, so no block that was once dead is ever written again. */
  encrypt(header: Uint8Array, plaintext: Buffer): Buffer {
    const salt = randomBytes(SALT_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.derive('block', salt), NONCE).setAAD(header);
    return Buffer.concat([header, salt, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
  }

  /** Throws if the key is wrong or a byte was changed. */
  decrypt(block: Uint8Array, headerBytes: number): Buffer {
    const start = headerBytes + SALT_BYTES;
    const key = this.derive('block', block.subarray(headerBytes, start));
    const decipher = createDecipheriv('aes-256-gcm', key, NONCE, { authTagLength: TAG_BYTES });
    decipher.setAAD(block.subarray(0, headerBytes)).setAuthTag(block.subarray(-TAG_BYTES));
    const plaintext = decipher.update(block.subarray(start, -TAG_BYTES));
    decipher.final();
    return plaintext;
  }

  sign(sequence: number, root: Link): string {
    return sign(null, slotMessage({ secret: this.slot, sequence, root }), this.#signingKey).toString('base64url');
  }

  hasSigned(sequence: number, root: Link, signature: string): boolean {
    const message = slotMessage({ secret: this.slot, sequence, root });
    return verify(null, message, this.#publicKey, Buffer.from(signature, 'base64url'));
  }

  private derive(use: string, context: Uint8Array = new Uint8Array()): Buffer {
    return createHmac('sha256', this.#key).update(`sherd 1 database ${use}\0`).update(context).digest();
  }
}
