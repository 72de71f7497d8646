import { z } from 'zod';
import { ANY_BUCKET, RIGHTS, isBucketName } from '../format/access.js';
import { credentialsSchema } from './node-config.js';
import { poolSettingsSchema } from './pool-settings.js';

export * from '../format/access.js';

export const MAX_DECLARED = 256;
export const MAX_GRANTS = 32;

const bucketName = z.string().refine(isBucketName, "must be a bucket's name");

const grantSchema = z.object({
  bucket: bucketName.or(z.literal(ANY_BUCKET)),
  /** It covers only the keys that start with this. */
  prefix: z.string().max(1024).optional(),
  allow: z.array(z.enum(RIGHTS)).min(1),
});

export const grantsSchema = z.array(grantSchema).max(MAX_GRANTS, `a key has at most ${MAX_GRANTS} grants`);

export const keyNameSchema = z
  .string()
  .regex(/^[\w+=,.@-]{1,64}$/, "a key's name has 1 to 64 letters, digits and any of _+=,.@-");

const accessKeySchema = z.object({
  name: keyNameSchema,
  ...credentialsSchema.shape,
  grants: grantsSchema,
  /** For the files that it keeps, which clients encrypted. */
  quotaBytes: z.number().min(0).optional(),
});

/** What the routes under `/_sherd/v1/keys` say of a key. Only making and rotating one give its secret. */
export const keyInfoSchema = z.object({
  name: z.string(),
  accessKeyId: z.string(),
  secretAccessKey: z.string().optional(),
  grants: z.array(grantSchema),
  createsBuckets: z.boolean(),
  quotaBytes: z.number().optional(),
  /** Whether it follows from a StoragePool. */
  isDeclared: z.boolean(),
  /** Until when the secret before the last rotation still works, as ISO 8601. */
  oldSecretUntil: z.string().optional(),
});

/** `GET /_sherd/v1/identity`: the key that signed the request. */
export const identitySchema = keyInfoSchema
  .pick({ name: true, accessKeyId: true, grants: true, createsBuckets: true })
  .extend({ isAdmin: z.boolean() });

/** `GET`, `PUT` and `DELETE /_sherd/v1/buckets/NAME/quota`. Only a bucket with a quota has its size counted. */
export const quotaSchema = z.object({
  bucket: z.string(),
  quotaBytes: z.number().nullable(),
  usedBytes: z.number().nullable(),
});

/** `GET`, `PUT` and `DELETE /_sherd/v1/keys/NAME/quota`. It counts the files on which the key has a lease. */
export const keyQuotaSchema = z.object({ name: z.string(), quotaBytes: z.number().nullable(), usedBytes: z.number() });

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
export type DeclaredKey = z.output<typeof accessKeySchema>;
export type KeyInfo = z.output<typeof keyInfoSchema>;
export type Identity = z.output<typeof identitySchema>;
export type Quota = z.output<typeof quotaSchema>;
export type KeyQuota = z.output<typeof keyQuotaSchema>;
export type Declaration = z.input<typeof declarationSchema>;
export type ParsedDeclaration = z.output<typeof declarationSchema>;
