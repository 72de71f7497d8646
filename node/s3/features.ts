import { S3Error, notImplemented } from './errors.js';
import type { S3Request } from './request.js';

const OTHER_CLASSES =
  /^(REDUCED_REDUNDANCY|(STANDARD|ONEZONE)_IA|INTELLIGENT_TIERING|GLACIER(_IR)?|DEEP_ARCHIVE|OUTPOSTS|SNOW|EXPRESS_ONEZONE)$/;
const UNSUPPORTED =
  /^x-amz-(mfa|write-offset-bytes|if-match-initiated-time|server-side-encryption-(aws-kms-key-id|context)|object-lock-event-hold.*|replication-status)$/;
/** MinIO's, to delete all that a bucket or a prefix holds. It changes nothing for an empty bucket, so deletes judge it. */
export const FORCE_DELETE = 'x-minio-force-delete';

function isUnsupported(name: string, value: string): boolean {
  if (name.startsWith('x-minio-')) return value !== 'false' && name !== FORCE_DELETE;
  return name === 'x-amz-bucket-namespace' ? value !== 'global' : UNSUPPORTED.test(name);
}

/** Refuses the headers that ask for what a pool cannot do, so that none is silently ignored. */
export function refuseUnsupported({ headers }: S3Request): void {
  for (const [name, value] of headers)
    if (value && isUnsupported(name, value)) throw notImplemented(`the header ${name}`, name);
  const storageClass = headers.get('x-amz-storage-class')?.toUpperCase();
  if (!storageClass || storageClass === 'STANDARD') return;
  if (OTHER_CLASSES.test(storageClass))
    throw notImplemented(`x-amz-storage-class: ${storageClass}`, 'x-amz-storage-class');
  throw new S3Error('InvalidStorageClass', 'x-amz-storage-class must be STANDARD.', {
    fields: { StorageClassRequested: storageClass },
  });
}

/** To MinIO these paths name a file inside an object, or a call of its admin API. No object may be taken for them. */
export function refuseForeignPath({ path, headers }: S3Request): void {
  if (headers.get('x-minio-extract') === 'true') throw notImplemented('reading inside a ZIP file', 'x-minio-extract');
  if (path.startsWith('/minio/') && headers.get('user-agent')?.includes('madmin-go/'))
    throw notImplemented("MinIO's admin API. Manage the pool with the command sherd");
}

export function refuseHeaders({ headers }: S3Request, where: string, ...names: string[]): void {
  for (const name of names) if (headers.has(name)) throw notImplemented(`the header ${name} on ${where}`, name);
}
