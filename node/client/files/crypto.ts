// The primitives. They are the platform's where it has WebCrypto, which a page on plain http:// does not.
/* eslint-disable @typescript-eslint/no-unnecessary-type-assertion -- The browser's types need them, and Node's do not. */
import { gcm } from '@noble/ciphers/aes.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';

export const KEY_BYTES = 32;
export const TAG_BYTES = 16;

/** Below this, a trip to WebCrypto's threads costs more than hashing here. */
const SHORT_BYTES = 512;
const NONCE = new Uint8Array(12);

type Bytes = Uint8Array<ArrayBuffer>;

function subtle(): typeof crypto.subtle | undefined {
  return globalThis.crypto.subtle;
}

export async function sha256Of(bytes: Uint8Array): Promise<Uint8Array> {
  if (bytes.length < SHORT_BYTES || !subtle()) return sha256(bytes);
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytes as Bytes));
}

/** A key for one `use`, from which `key` cannot be found. */
export function derive(key: Uint8Array, use: string, ...context: Uint8Array[]): Uint8Array {
  return hmac(sha256, key, concatBytes(utf8ToBytes(`sherd 1 ${use}\0`), ...context));
}

/** AES-256-GCM with a zero nonce, so `key` must never encrypt anything else. */
export async function encrypt(key: Uint8Array, plaintext: Uint8Array, clear: Uint8Array): Promise<Uint8Array> {
  return subtle() ? platformGcm('encrypt', key, plaintext, clear) : gcm(key, NONCE, clear).encrypt(plaintext);
}

/** Undefined if the key is wrong, or any byte was changed. */
export async function decrypt(key: Uint8Array, sealed: Uint8Array, clear: Uint8Array): Promise<Uint8Array | undefined> {
  try {
    return subtle() ? await platformGcm('decrypt', key, sealed, clear) : gcm(key, NONCE, clear).decrypt(sealed);
  } catch {
    return undefined;
  }
}

async function platformGcm(
  way: 'encrypt' | 'decrypt',
  key: Uint8Array,
  input: Uint8Array,
  clear: Uint8Array,
): Promise<Uint8Array> {
  const imported = await crypto.subtle.importKey('raw', key as Bytes, 'AES-GCM', false, [way]);
  const cipher = { name: 'AES-GCM', iv: NONCE, additionalData: clear as Bytes };
  return new Uint8Array(await crypto.subtle[way](cipher, imported, input as Bytes));
}
