import { S3Error, notImplemented } from './errors.js';
import type { S3Request } from './request.js';

const OTHER_CLASSES =
  /^(REDUCED_REDUNDANCY|(STANDARD|ONEZONE)_IA|INTELLIGENT_TIERING|GLACIER(_IR)?|DEEP_ARCHIVE|OUTPOSTS|SNOW|EXPRESS_ONEZONE)$/;
const UNSUPPORTED =
  /^x-amz-(mfa|write-offset-bytes|if-match-initiated-time|server-side-encryption-(aws-kms-key-id|context))$/;

/** Refuses the headers that ask for what a pool cannot do, so that none is silently ignored. */
export function refuseUnsupported({ headers }: S3Request): void {
  for (const [name, value] of headers) if (value && UNSUPPORTED.test(name)) throw notImplemented(`the header ${name}`);
  const storageClass = headers.get('x-amz-storage-class')?.toUpperCase();
  if (!storageClass || storageClass === 'STANDARD') return;
  if (OTHER_CLASSES.test(storageClass)) throw notImplemented(`x-amz-storage-class: ${storageClass}`);
  throw new S3Error('InvalidStorageClass', 'x-amz-storage-class must be STANDARD.');
}

export function refuseHeaders({ headers }: S3Request, where: string, ...names: string[]): void {
  for (const name of names) if (headers.has(name)) throw notImplemented(`the header ${name} on ${where}`);
}
