import type { Permission } from '../../pool/names/settings.js';
import type { Right } from '../../schemas/access.js';

/** What allows an action, besides a policy and owning what it is done to. */
export interface Need {
  /** Of a key's grants. With `any`, every grant in the bucket will do. */
  right: Right | 'any';
  /** In the bucket's ACL. */
  onBucket?: Permission;
  /** In the object's ACL. Such an action is the object's owner's, and not the bucket's. */
  onObject?: Permission;
}

const [ANY, READ, WRITE, ADMIN] = (['any', 'read', 'write', 'admin'] as const).map((right): Need => ({ right })) as [
  Need,
  Need,
  Need,
  Need,
];
const LIST: Need = { right: 'replicate', onBucket: 'READ' };
const CHANGE: Need = { right: 'write', onBucket: 'WRITE' };
const GET: Need = { right: 'read', onObject: 'READ' };

/** By their names in a policy, without `s3:`. */
export const ACTIONS = {
  ListBucket: LIST,
  ListBucketVersions: LIST,
  ListBucketMultipartUploads: LIST,
  GetBucketLocation: ANY,
  GetBucketVersioning: ANY,
  GetBucketObjectLockConfiguration: ANY,
  GetEncryptionConfiguration: ANY,
  GetBucketAcl: { right: 'admin', onBucket: 'READ_ACP' },
  PutBucketAcl: { right: 'admin', onBucket: 'WRITE_ACP' },
  DeleteBucket: ADMIN,
  PutBucketVersioning: ADMIN,
  PutBucketObjectLockConfiguration: ADMIN,
  PutEncryptionConfiguration: ADMIN,
  GetBucketPolicy: ADMIN,
  GetBucketPolicyStatus: ADMIN,
  PutBucketPolicy: ADMIN,
  DeleteBucketPolicy: ADMIN,
  GetBucketCORS: ADMIN,
  PutBucketCORS: ADMIN,
  GetLifecycleConfiguration: ADMIN,
  PutLifecycleConfiguration: ADMIN,
  GetBucketTagging: ADMIN,
  PutBucketTagging: ADMIN,
  GetBucketPublicAccessBlock: ADMIN,
  PutBucketPublicAccessBlock: ADMIN,
  GetBucketOwnershipControls: ADMIN,
  PutBucketOwnershipControls: ADMIN,

  GetObject: GET,
  GetObjectVersion: GET,
  GetObjectVersionForReplication: { right: 'replicate' },
  ReplicateObject: ADMIN,
  PutObject: CHANGE,
  DeleteObject: CHANGE,
  // Versioning would not protect against a writer who could delete the old versions too.
  DeleteObjectVersion: ADMIN,
  AbortMultipartUpload: CHANGE,
  ListMultipartUploadParts: CHANGE,
  GetObjectAcl: { right: 'read', onObject: 'READ_ACP' },
  GetObjectVersionAcl: { right: 'read', onObject: 'READ_ACP' },
  // Or a key that may only write could make any object its own to read.
  PutObjectAcl: { right: 'admin', onObject: 'WRITE_ACP' },
  PutObjectVersionAcl: { right: 'admin', onObject: 'WRITE_ACP' },
  GetObjectTagging: READ,
  GetObjectVersionTagging: READ,
  PutObjectTagging: WRITE,
  DeleteObjectTagging: WRITE,
  // A tag can have a lifecycle rule delete the version.
  PutObjectVersionTagging: ADMIN,
  DeleteObjectVersionTagging: ADMIN,
  GetObjectRetention: READ,
  GetObjectLegalHold: READ,
  PutObjectRetention: WRITE,
  PutObjectLegalHold: ADMIN,
  BypassGovernanceRetention: ADMIN,
} satisfies Record<string, Need>;

export type Action = keyof typeof ACTIONS;

/** Amazon has a name of its own for most actions on a version that is named by its id. */
export function forVersion(action: Action, versionId: string | undefined): Action {
  const other = versionId === undefined ? action : action.replace('Object', 'ObjectVersion');
  return Object.hasOwn(ACTIONS, other) ? (other as Action) : action;
}
