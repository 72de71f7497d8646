// The headers of server-side encryption. A pool always encrypts, so SSE-S3 asks for nothing new. SSE-C adds a veil.
import { hash } from 'node:crypto';
import type { Attributes } from '../pool/names/stored-object.js';
import { Veil } from '../pool/veil.js';
import { isBase64Of } from './checksums.js';
import { S3Error, notImplemented } from './errors.js';
import type { S3Request } from './request.js';

const SSE = 'x-amz-server-side-encryption';
export const OWN_KEY = `${SSE}-customer-`;
export const SOURCE_KEY = 'x-amz-copy-source-server-side-encryption-customer-';
export const CIPHER = 'AES256';

/** Amazon names this header, whichever of the family is at fault. */
const invalid = (message: string): S3Error =>
  new S3Error('InvalidArgument', message, { fields: { ArgumentName: SSE } });

export function customerKey({ headers, scheme, sourceIp }: S3Request, prefix: string = OWN_KEY): Buffer | undefined {
  const [algorithm, key, md5] = [
    headers.get(`${prefix}algorithm`),
    headers.get(`${prefix}key`),
    headers.get(`${prefix}key-md5`),
  ];
  if (algorithm === undefined && key === undefined && md5 === undefined) return undefined;
  if (scheme !== 'https' && !sourceIp.startsWith('127.') && sourceIp !== '::1')
    throw invalid('A request with a key of your own (SSE-C) must come over TLS, or over loopback.');
  if (!algorithm || !key || !md5) throw invalid(`SSE-C needs ${prefix}algorithm, -key and -key-MD5.`);
  if (algorithm !== CIPHER)
    throw new S3Error('InvalidEncryptionAlgorithmError', `${prefix}algorithm must be ${CIPHER}.`);
  if (!isBase64Of(32, key)) throw invalid(`${prefix}key must be 32 bytes in base64.`);
  const bytes = Buffer.from(key, 'base64');
  if (hash('md5', bytes, 'base64') !== md5) throw invalid(`${prefix}key-MD5 is not the MD5 of the key.`);
  return bytes;
}

export function checkCipher(name: string): void {
  if (name.startsWith('aws:kms')) throw notImplemented('encryption with KMS');
  if (name !== CIPHER) throw invalid(`The cipher must be ${CIPHER}.`);
}

/** For content that the request is about to store. */
export function newVeil(request: S3Request): Veil | undefined {
  const [cipher, key] = [request.headers.get(SSE), customerKey(request)];
  if (cipher && key) throw invalid(`${SSE} does not go with a key of your own (SSE-C).`);
  if (cipher) checkCipher(cipher);
  return key && new Veil(key);
}

/** It throws unless the request brings the content's key, or none where it has none. */
export function liftVeil(request: S3Request, { veil: record }: Attributes, prefix: string = OWN_KEY): Veil | undefined {
  const key = customerKey(request, prefix);
  if (!record && !key) return undefined;
  if (!record)
    throw new S3Error('InvalidRequest', 'This was stored with no key of your own (SSE-C), so it takes none.');
  if (!key)
    throw new S3Error('InvalidRequest', `This was stored with a key of your own (SSE-C). Send it in ${prefix}*.`);
  const veil = Veil.reopen(key, record);
  if (!veil) throw new S3Error('AccessDenied', 'This was stored with another key (SSE-C) than the one that was sent.');
  return veil;
}

export function refuseCipherOnRead({ headers }: S3Request): void {
  if (headers.has(SSE)) throw invalid(`${SSE} belongs on writes alone.`);
}

export function encryptionHeaders({ headers }: S3Request, { veil }: Attributes): Record<string, string> {
  if (!veil) return { [SSE]: CIPHER };
  const md5 = headers.get(`${OWN_KEY}key-md5`);
  return { [`${OWN_KEY}algorithm`]: CIPHER, ...(md5 && isBase64Of(16, md5) && { [`${OWN_KEY}key-MD5`]: md5 }) };
}
