import { z } from 'zod';
import { credentialsSchema } from './node-config.js';
import { poolSettingsSchema } from './pool-settings.js';

/** `admin` includes the other two. */
export const RIGHTS = ['read', 'write', 'admin'] as const;
export type Right = (typeof RIGHTS)[number];

export const ANY_BUCKET = '*';
export const MAX_DECLARED = 256;
export const MAX_GRANTS = 32;

export const BUCKET_NAME = /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/;
export const NO_BUCKET_NAME = /\.\.|\.-|-\.|^(\d+\.){3}\d+$/;

export function isBucketName(name: string): boolean {
  return BUCKET_NAME.test(name) && !NO_BUCKET_NAME.test(name);
}

const bucketName = z.string().refine(isBucketName, "must be a bucket's name");

const grantSchema = z.object({
  bucket: bucketName.or(z.literal(ANY_BUCKET)),
  /** It covers only the keys that start with this. */
  prefix: z.string().max(1024).optional(),
  allow: z.array(z.enum(RIGHTS)).min(1),
});

const accessKeySchema = z.object({
  name: z.string().min(1).max(64),
  ...credentialsSchema.shape,
  grants: z.array(grantSchema).max(MAX_GRANTS),
});

/** `PUT /_sherd/v1/declared`, by which the Kubernetes operator says how the pool should be. */
export const declarationSchema = z.object({
  layout: poolSettingsSchema.pick({ erasure: true, blockSize: true, failureDomain: true }),
  /** Each is made if it is missing. One that is left out stays as it is. */
  buckets: z
    .array(z.object({ name: bucketName, quotaBytes: z.number().min(0).optional(), versioning: z.boolean().optional() }))
    .max(MAX_DECLARED)
    .optional(),
  /** A declared key that is not in this list is revoked. Without the list, none is. */
  accessKeys: z.array(accessKeySchema).max(MAX_DECLARED).optional(),
});

export type Grant = z.output<typeof grantSchema>;
export type AccessKey = z.output<typeof accessKeySchema>;
export type Declaration = z.input<typeof declarationSchema>;
export type ParsedDeclaration = z.output<typeof declarationSchema>;
