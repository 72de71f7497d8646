import type { S3 } from '@aws-sdk/client-s3';
import { SherdError } from '../../base/errors.js';
import { causeOf, statusOf } from './clients.js';
import { hasObjectLock } from './locks.js';

/** The bucket in the pool. Object Lock cannot be switched off again, so only a bucket that this run made is given it. */
export class TargetBucket {
  #hasLock: boolean | undefined;

  private constructor(
    readonly client: S3,
    private readonly Bucket: string,
    private readonly isNew: boolean,
  ) {}

  static async open(client: S3, Bucket: string, wantsLock: boolean): Promise<TargetBucket> {
    try {
      const isNew = await client.headBucket({ Bucket }).then(
        () => false,
        (error: Error) => statusOf(error) === 404 || statusOf(error) === 400 || Promise.reject(error),
      );
      if (isNew) await client.createBucket({ Bucket, ObjectLockEnabledForBucket: wantsLock || undefined });
      return new TargetBucket(client, Bucket, isNew);
    } catch (cause) {
      throw new SherdError('Unavailable', `Cannot use s3://${Bucket} in the pool: ${causeOf(cause)}`, { cause });
    }
  }

  /** Throws unless it can hold a locked object. If the key may not ask, the write itself will tell. */
  async requireLock(): Promise<void> {
    const { client, Bucket } = this;
    this.#hasLock ??= (await hasObjectLock(client, Bucket)) ?? true;
    if (this.#hasLock) return;
    if (!this.isNew) {
      const advice = 'Enable its versioning and Object Lock, or pass --skip-locks';
      throw new SherdError('Invalid', `it is locked, and s3://${Bucket} has no Object Lock. ${advice}`);
    }
    await client.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
    await client.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration: { ObjectLockEnabled: 'Enabled' } });
    this.#hasLock = true;
  }
}
