// Decides who may do what. A policy's Deny comes first. Then a grant, ownership, a policy's Allow or an ACL must allow it.
import type { Bucket } from '../../pool/names/buckets.js';
import { isCurrent, type Found } from '../../pool/names/history.js';
import { NameError } from '../../pool/names/name-error.js';
import type { VersionName } from '../../pool/names/objects.js';
import type { Acl, Tags } from '../../pool/names/settings.js';
import type { StoredObject } from '../../pool/names/stored-object.js';
import type { Call } from '../call.js';
import { S3Error } from '../errors.js';
import { policyOf, verdictOf } from '../policy/evaluate.js';
import { aclAllows } from './acl.js';
import { ACTIONS, forVersion, type Action, type Need } from './actions.js';

/** No policy can lock a bucket's owner or the pool's admin out of these. */
const POLICY_ACTIONS: Action[] = ['GetBucketPolicy', 'PutBucketPolicy', 'DeleteBucketPolicy'];

/** What an action is done to. Without a key, that is the bucket. */
export interface Subject {
  bucket: Bucket;
  key?: string;
  /** Of the keys that a listing covers. */
  prefix?: string;
  versionId?: string;
  object?: StoredObject;
  /** Those that the request gives it. */
  tags?: Tags;
  acl?: Acl;
  /** An action that comes to the same, so that denying it must deny this too. */
  twin?: Action;
  /** The request adds to a multipart upload, or completes it. */
  isInUpload?: boolean;
  /** Condition keys whose values come from the request's body. */
  facts?: Record<string, string | undefined>;
}

export function ownerOf(bucket: Bucket, object: StoredObject | undefined): string {
  return (bucket.ownership !== 'BucketOwnerEnforced' && object?.attributes.owner) || bucket.owner;
}

/** Whether the caller acts for the bucket's owner, as a user of the owner's account does at Amazon. */
export function isInsider({ caller }: Call, { bucket, key }: Subject): boolean {
  return caller.id === bucket.owner || caller.rights.has('write', { bucket: bucket.name, key: key ?? '' });
}

/** Why the caller may not, or nothing if they may. `need` stands in for the action's own. */
export function objectionTo(
  call: Call,
  action: Action,
  subject: Subject,
  need: Need = ACTIONS[action],
): string | undefined {
  const { id, rights } = call.caller;
  const { bucket, object, twin } = subject;
  const policy = policyOf(bucket);
  const verdict = policy && verdictOf(policy, call, action, subject);
  if (verdict === 'Deny' && !(POLICY_ACTIONS.includes(action) && (id === bucket.owner || call.isAdmin)))
    return `The policy of the bucket ${bucket.name} denies s3:${action}.`;
  if (policy && twin && twin !== action && verdictOf(policy, call, twin, subject) === 'Deny')
    return `The policy of the bucket ${bucket.name} denies s3:${twin}.`;

  const name = { bucket: bucket.name, key: subject.key ?? subject.prefix ?? '' };
  if (need.right === 'any' ? rights.knows(bucket.name) : rights.has(need.right, name)) return undefined;
  if (id === (need.onObject ? ownerOf(bucket, object) : bucket.owner)) return undefined;
  if (verdict === 'Allow' && !(policy!.isPublic && bucket.publicAccessBlock?.RestrictPublicBuckets)) return undefined;
  if (need.onBucket && aclAllows(bucket, bucket.acl, id, need.onBucket)) return undefined;
  if (need.onObject && aclAllows(bucket, object?.attributes.acl, id, need.onObject)) return undefined;

  if (!id) return `The request is not signed, and no ACL or policy lets everyone do s3:${action}.`;
  if (need.right === 'any') return `This access key has no right in the bucket ${bucket.name}.`;
  const right = need.right === 'replicate' && action.startsWith('List') ? 'read' : need.right;
  const where = name.key ? 'for this key in' : 'for the whole of';
  return `This access key lacks the right ${right} ${where} the bucket ${bucket.name}.`;
}

export function demand(call: Call, action: Action, subject: Subject, need?: Need): void {
  const objection = objectionTo(call, action, subject, need);
  if (objection) throw new S3Error('AccessDenied', objection);
}

function objectionOn(
  call: Call,
  action: Action,
  bucket: Bucket,
  { key, versionId }: VersionName,
  object: Found | undefined,
  more?: Partial<Subject>,
): string | undefined {
  const named = forVersion(action, versionId);
  // Naming the current version by its id is no more than not naming it. One that was not found may be either kind.
  const twin = !object || isCurrent(object) ? action : named;
  return objectionTo(call, named, { bucket, key, versionId, object, twin, ...more }, ACTIONS[object ? twin : named]);
}

export function demandOn(
  call: Call,
  action: Action,
  bucket: Bucket,
  name: VersionName,
  object: Found,
  more?: Partial<Subject>,
): void {
  const objection = objectionOn(call, action, bucket, name, object, more);
  if (objection) throw new S3Error('AccessDenied', objection);
}

/** A condition on an ETag tests a guess at the content, so a key needs the right to read it. */
export function demandEtag(call: Call, key: string, etag: string | undefined): void {
  if (etag === undefined || etag === '*') return;
  demand(call, 'GetObject', { bucket: call.bucket, key }, { right: 'read', onBucket: 'WRITE' });
}

/** Passes a lookup's object on if the caller may have it. Whoever may not know if it exists gets one refusal either way. */
export function admit(
  call: Call,
  action: Action,
  bucket: Bucket,
  name: VersionName,
  found: Found | Error,
  more?: Partial<Subject>,
): Found {
  if (found instanceof Error && !(found instanceof NameError)) throw found;
  const objection = found instanceof Error ? undefined : objectionOn(call, action, bucket, name, found, more);
  if (!(found instanceof Error) && !objection) return found;
  const unseen = objectionOn(call, action, bucket, name, undefined, more);
  if (!mayKnow(call, action, bucket, name, !unseen)) throw new S3Error('AccessDenied', unseen ?? 'Access is denied.');
  throw found instanceof Error ? found : new S3Error('AccessDenied', objection!);
}

/** Whether the caller could list the key or version, or has a grant for the action whatever is there. */
function mayKnow(call: Call, action: Action, bucket: Bucket, name: VersionName, isAllowedUnseen: boolean): boolean {
  const { right } = ACTIONS[forVersion(action, name.versionId)];
  if (isAllowedUnseen && right !== 'any' && call.caller.rights.has(right, name)) return true;
  const mayList = (listing: Action): boolean =>
    !objectionTo(call, listing, { bucket, prefix: name.key, facts: { 's3:prefix': name.key } });
  if (name.versionId === undefined) return mayList('ListBucket');
  return mayList('ListBucketVersions') || (isAllowedUnseen && mayList('ListBucket'));
}

/**
 * Reads a body that a policy may ask about, and then has `check` judge the request with what `subjectOf` finds there.
 * Only a caller who passes without the body hears what is wrong with it.
 */
export async function judgeBody<T>(
  body: Promise<T>,
  subjectOf: (body: T) => Partial<Subject>,
  check: (more?: Partial<Subject>) => unknown,
): Promise<T> {
  const read = await body.catch((error: unknown) => {
    check();
    throw error;
  });
  check(subjectOf(read));
  return read;
}

export function checkExpectedOwner(expected: string | undefined, bucket: Bucket): void {
  if (expected !== undefined && expected !== bucket.owner)
    throw new S3Error('AccessDenied', `The bucket ${bucket.name} has another owner than the request expects.`);
}
