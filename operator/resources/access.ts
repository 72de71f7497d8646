import { z } from 'zod';
import { BUCKET_NAME, MAX_DECLARED, MAX_GRANTS, NO_BUCKET_NAME, RIGHTS } from '../../node/schemas/access.js';
import { AUDIT_LEVELS, DOMAIN, MAX_DOMAINS } from '../../node/schemas/node-config.js';
import { BY_NAME, rules, shortName, sizeOfAtLeast } from './fields.js';

const IS_BUCKET = `self.matches(r'${BUCKET_NAME.source}') && !self.matches(r'${NO_BUCKET_NAME.source}')`;
const SPELLING = '3 to 63 lower-case letters, digits, dots or dashes, as S3 names a bucket';

const bucket = z.object({
  name: z
    .string()
    .max(63)
    .meta({ description: "The bucket's name.", ...rules({ rule: IS_BUCKET, message: `must be ${SPELLING}` }) }),
  quota: sizeOfAtLeast('1Mi').optional().describe('The most that its objects and their versions may add up to.'),
  versioning: z
    .boolean()
    .optional()
    .describe('Whether it keeps old versions. Leave it out to let clients decide. With Object Lock, it always does.'),
});

const grant = z.object({
  bucket: z
    .string()
    .max(63)
    .meta({
      description: 'A bucket, or * for all of them.',
      ...rules({ rule: `self == '*' || (${IS_BUCKET})`, message: `must be * or ${SPELLING}` }),
    }),
  prefix: z.string().max(1024).optional().describe('The grant covers only the keys that start with this.'),
  allow: z
    .array(z.enum(RIGHTS))
    .min(1)
    .max(RIGHTS.length)
    .meta({ description: 'What the key may do there. admin includes the others.', 'x-kubernetes-list-type': 'set' }),
});

const accessKey = z
  .object({
    name: shortName(63).describe("The key's name. Its credentials appear in the Secret POOL-key-NAME."),
    grants: z.array(grant).min(1).max(MAX_GRANTS).optional().describe('What it may do in buckets. All else is denied.'),
    quota: sizeOfAtLeast('1Mi').optional().describe('The most that it may keep of files that clients encrypt.'),
  })
  .meta(rules({ rule: 'has(self.grants) || has(self.quota)', message: 'needs grants, a quota or both' }));

const domain = z
  .string()
  .max(253)
  .meta(
    rules({ rule: `self.matches(r'${DOMAIN.source}')`, message: 'must be a host name in lower case, with no port' }),
  );

export const accessFields = {
  domains: z
    .array(domain)
    .min(1)
    .max(MAX_DOMAINS)
    .optional()
    .describe('A request to BUCKET.DOMAIN means that bucket. Your DNS must lead those names to the pool.'),
  audit: z
    .enum(AUDIT_LEVELS)
    .default('all')
    .describe(
      'Which requests the gateways record on their standard output. changes leaves out reads that were allowed.',
    ),
  buckets: z
    .array(bucket)
    .max(MAX_DECLARED)
    .optional()
    .meta({ description: 'Buckets to make. One that is taken off the list keeps its objects.', ...BY_NAME }),
  accessKeys: z
    .array(accessKey)
    .max(MAX_DECLARED)
    .optional()
    .meta({ description: 'Keys for applications. One that is taken off the list is revoked.', ...BY_NAME }),
};
