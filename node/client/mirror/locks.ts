// Retention and legal holds. A mirror sets and extends them in the pool, and never lifts one.
import type { HeadObjectOutput, PutObjectRequest, S3 } from '@aws-sdk/client-s3';
import { SherdError, hasCode } from '../../base/errors.js';
import { causeOf, isAbsent, statusOf, type Place } from './clients.js';

export type Lock = Pick<PutObjectRequest, 'ObjectLockMode' | 'ObjectLockRetainUntilDate' | 'ObjectLockLegalHoldStatus'>;

/** Undefined if the server will not say. */
export async function hasObjectLock(client: S3, Bucket: string): Promise<boolean | undefined> {
  try {
    const { ObjectLockConfiguration } = await client.getObjectLockConfiguration({ Bucket });
    return ObjectLockConfiguration?.ObjectLockEnabled === 'Enabled';
  } catch (error) {
    if (statusOf(error) === 403) return undefined;
    if (isAbsent(error)) return false;
    throw error;
  }
}

export const isLocked = (lock: Lock): boolean => !!lock.ObjectLockMode || lock.ObjectLockLegalHoldStatus === 'ON';

/** What is in force on an object of the source. Undefined if a bucket that is not known to have locks will not say. */
export async function readLock(
  from: S3,
  place: Place,
  head: HeadObjectOutput,
  bucketHasLock: boolean | undefined,
): Promise<Lock | undefined> {
  let { ObjectLockMode: mode, ObjectLockRetainUntilDate: until, ObjectLockLegalHoldStatus: hold } = head;
  // A HEAD leaves out what its key may not read. Only an object with a version id can have a lock at all.
  if (bucketHasLock ?? head.VersionId) {
    try {
      if (!mode) {
        const { Retention } = await told('retention', from.getObjectRetention(place));
        [mode, until] = [Retention?.Mode, Retention?.RetainUntilDate];
      }
      hold ??= (await told('legal hold', from.getObjectLegalHold(place))).LegalHold?.Status;
    } catch (error) {
      if (bucketHasLock || mode || hold || !hasCode(error, 'Forbidden')) throw error;
      return undefined;
    }
  }
  const isInForce = mode && until && until.getTime() > Date.now();
  return {
    ...(isInForce && { ObjectLockMode: mode, ObjectLockRetainUntilDate: until }),
    ...(hold === 'ON' && { ObjectLockLegalHoldStatus: hold }),
  };
}

async function told<T>(what: string, asking: Promise<T>): Promise<Partial<T>> {
  try {
    return await asking;
  } catch (cause) {
    if (isAbsent(cause)) return {};
    if (statusOf(cause) !== 403) throw cause;
    const advice = 'Allow its key s3:GetObjectRetention and s3:GetObjectLegalHold, or pass --skip-locks';
    throw new SherdError('Forbidden', `the source will not tell its ${what}. ${advice}`, { cause });
  }
}

/** Gives a copy what it lacks of `lock`. Resolves to whether it lacked anything. */
export async function applyLock(to: S3, place: Place, copy: HeadObjectOutput, lock: Lock): Promise<boolean> {
  const { ObjectLockMode: Mode, ObjectLockRetainUntilDate: RetainUntilDate } = lock;
  const version = { ...place, VersionId: copy.VersionId };
  const lacksHold = lock.ObjectLockLegalHoldStatus === 'ON' && copy.ObjectLockLegalHoldStatus !== 'ON';
  const isMilder = Mode === 'COMPLIANCE' && copy.ObjectLockMode === 'GOVERNANCE';
  const isShorter = !!RetainUntilDate && RetainUntilDate > (copy.ObjectLockRetainUntilDate ?? new Date(0));
  try {
    if (lacksHold) await to.putObjectLegalHold({ ...version, LegalHold: { Status: 'ON' } });
    // A change of mode takes the bypass even when it is to the stricter one.
    if (isMilder || isShorter)
      await to.putObjectRetention({
        ...version,
        Retention: { Mode, RetainUntilDate },
        BypassGovernanceRetention: isMilder || undefined,
      });
  } catch (cause) {
    if ((statusOf(cause) ?? 500) >= 500) throw cause;
    throw new SherdError('Forbidden', `the pool refuses its lock: ${causeOf(cause)}`, { cause });
  }
  return lacksHold || isMilder || isShorter;
}
