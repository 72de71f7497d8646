// secp256k1 keys, signatures and ECIES, all through OpenSSL. docs/format.md gives the bytes.
import * as crypto from 'node:crypto';
import { KEY_BYTES, TAG_BYTES } from '../block.js';

const CURVE = 'secp256k1';
const POINT_BYTES = 33;
/** Each key encrypts one message, so one nonce serves all. */
const NONCE = Buffer.alloc(12);
const SPKI_HEAD = '3036301006072a8648ce3d020106052b8104000a032200';
const SEC1 = { head: '302e0201010420', tail: 'a00706052b8104000a' };

export interface KeyPair {
  secretKey: Buffer;
  /** A compressed point, in hex. */
  publicKey: string;
}

function ecdhOf(secretKey: Buffer): crypto.ECDH {
  const ecdh = crypto.createECDH(CURVE);
  ecdh.setPrivateKey(secretKey);
  return ecdh;
}

export function keyPairOf(secretKey: Buffer): KeyPair {
  return { secretKey, publicKey: ecdhOf(secretKey).getPublicKey('hex', 'compressed') };
}

export function newKeyPair(): KeyPair {
  return keyPairOf(crypto.randomBytes(KEY_BYTES));
}

export function isPoint(hex: string): boolean {
  try {
    return crypto.ECDH.convertKey(hex, CURVE, 'hex', 'hex', 'compressed') === hex;
  } catch {
    return false;
  }
}

export function sha256(bytes: Buffer | string): string {
  return crypto.createHash('sha256').update(bytes).digest('hex');
}

export function deriveKey(secret: Uint8Array, use: string, salt: string = ''): Buffer {
  return Buffer.from(crypto.hkdfSync('sha256', secret, salt, `sherd 1 ${use}`, KEY_BYTES));
}

type Signed = 'entry' | 'annex' | 'request';

export function sign({ secretKey }: KeyPair, use: Signed, text: string): string {
  const key = Buffer.from(SEC1.head + secretKey.toString('hex') + SEC1.tail, 'hex');
  const options = { key, format: 'der', type: 'sec1', dsaEncoding: 'ieee-p1363' } as const;
  return crypto.sign('sha256', Buffer.from(`sherd 1 ${use} ${text}`), options).toString('hex');
}

export function isSignedBy(publicKey: string, use: Signed, text: string, signature: string): boolean {
  const key = Buffer.from(SPKI_HEAD + publicKey, 'hex');
  const options = { key, format: 'der', type: 'spki', dsaEncoding: 'ieee-p1363' } as const;
  try {
    return crypto.verify('sha256', Buffer.from(`sherd 1 ${use} ${text}`), options, Buffer.from(signature, 'hex'));
  } catch {
    return false;
  }
}

/** `key` must encrypt nothing else. */
export function encryptOnce(key: Buffer, plaintext: Uint8Array): Buffer {
  const cipher = crypto.createCipheriv('aes-256-gcm', key, NONCE);
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined unless it is what `key` encrypted. */
export function decryptOnce(key: Buffer, ciphertext: Buffer): Buffer | undefined {
  try {
    const decipher = crypto.createDecipheriv('aes-256-gcm', key, NONCE, { authTagLength: TAG_BYTES });
    const plaintext = decipher.setAuthTag(ciphertext.subarray(-TAG_BYTES)).update(ciphertext.subarray(0, -TAG_BYTES));
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}

/** The result opens only with the same `use`, so it cannot be passed off as meant for something else. */
export function encryptTo(publicKey: string, use: string, plaintext: Uint8Array): Buffer {
  const ecdh = crypto.createECDH(CURVE);
  const sender = ecdh.generateKeys('hex', 'compressed');
  const key = deriveKey(ecdh.computeSecret(publicKey, 'hex'), use, sender + publicKey);
  return Buffer.concat([Buffer.from(sender, 'hex'), encryptOnce(key, plaintext)]);
}

export function decryptWith({ secretKey, publicKey }: KeyPair, use: string, message: Buffer): Buffer | undefined {
  const sender = message.toString('hex', 0, POINT_BYTES);
  if (message.length < POINT_BYTES || !isPoint(sender)) return undefined;
  const key = deriveKey(ecdhOf(secretKey).computeSecret(sender, 'hex'), use, sender + publicKey);
  return decryptOnce(key, message.subarray(POINT_BYTES));
}
