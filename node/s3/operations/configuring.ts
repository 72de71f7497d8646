// What the operations on a bucket's settings have in common.
import type { BucketSettings } from '../../pool/names/settings.js';
import type { Call, Operation, Reply } from '../call.js';
import { S3Error, type S3ErrorCode } from '../errors.js';

/** The settings that a bucket may lack, each with the error that says so. */
const ABSENCES = {
  cors: ['NoSuchCORSConfiguration', 'CORS rules'],
  lifecycle: ['NoSuchLifecycleConfiguration', 'lifecycle rules'],
  lock: ['ObjectLockConfigurationNotFoundError', 'Object Lock'],
  ownership: ['OwnershipControlsNotFoundError', 'ownership controls'],
  policy: ['NoSuchBucketPolicy', 'policy'],
  publicAccessBlock: ['NoSuchPublicAccessBlockConfiguration', 'public-access block'],
  tags: ['NoSuchTagSet', 'tags'],
} satisfies Partial<Record<keyof BucketSettings, [S3ErrorCode, string]>>;

type Optional = keyof typeof ABSENCES;

export function setting<Name extends Optional>({ bucket }: Call, name: Name): NonNullable<BucketSettings[Name]> {
  const value: BucketSettings[Name] = bucket[name];
  if (value) return value;
  const [code, what] = ABSENCES[name];
  throw new S3Error(code, `The bucket ${bucket.name} has no ${what}.`, { fields: { BucketName: bucket.name } });
}

export async function configure(
  { pool, bucket }: Call,
  settings: BucketSettings,
  status: number = 200,
): Promise<Reply> {
  await pool.buckets.configure(bucket, () => settings);
  return { status };
}

export function removing(name: Exclude<Optional, 'lock'>): Operation {
  return (call) => configure(call, { [name]: undefined }, 204);
}
