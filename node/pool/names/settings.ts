// What a bucket, or an object, is told besides its content. docs/format.md describes how it is stored.

export const PERMISSIONS = ['READ', 'WRITE', 'READ_ACP', 'WRITE_ACP', 'FULL_CONTROL'] as const;
export type Permission = (typeof PERMISSIONS)[number];

/** A grantee is an access key's id, or the URI of one of S3's groups. */
export type Acl = [grantee: string, permission: Permission][];

export type Tags = [key: string, value: string][];

export const LOCK_MODES = ['GOVERNANCE', 'COMPLIANCE'] as const;
export type LockMode = (typeof LOCK_MODES)[number];

export interface Retention {
  mode: LockMode;
  untilMs: number;
}

export interface DefaultRetention {
  mode: LockMode;
  days?: number;
  years?: number;
}

export const OWNERSHIPS = ['BucketOwnerEnforced', 'BucketOwnerPreferred', 'ObjectWriter'] as const;

export interface PublicAccessBlock {
  BlockPublicAcls: boolean;
  IgnorePublicAcls: boolean;
  BlockPublicPolicy: boolean;
  RestrictPublicBuckets: boolean;
}

export interface CorsRule {
  id?: string;
  origins: string[];
  methods: string[];
  headers: string[];
  exposed: string[];
  maxAgeSeconds?: number;
}

export interface LifecycleRule {
  id: string;
  isEnabled: boolean;
  /** The prefix was given with no filter around it, and is returned so. */
  isBare?: boolean;
  prefix?: string;
  tags: Tags;
  largerThan?: number;
  smallerThan?: number;
  days?: number;
  dateMs?: number;
  removesMarkers?: boolean;
  olderDays?: number;
  /** So many of a key's older versions stay, whatever their age. */
  olderKept?: number;
  uploadDays?: number;
}

export interface BucketSettings {
  /** Once set, it is never absent again. */
  versioning?: 'Enabled' | 'Suspended';
  quotaBytes?: number;
  /** Absent if it is private. */
  acl?: Acl;
  ownership?: (typeof OWNERSHIPS)[number];
  publicAccessBlock?: PublicAccessBlock;
  /** As its owner wrote it. */
  policy?: string;
  cors?: CorsRule[];
  lifecycle?: LifecycleRule[];
  /** The least size for transitions that was put with the lifecycle rules, unless it was the default. */
  transitionMinimum?: 'varies_by_storage_class';
  tags?: Tags;
  /** Object Lock. Once set, it is never absent again. */
  lock?: { retention?: DefaultRetention };
}
