import { z } from 'zod';
import {
  httpUrl,
  imageName,
  matching,
  objectName,
  rules,
  SIZE_ONLY_GROWS,
  sizeOfAtLeast,
  storageClassName,
  unchanged,
} from './fields.js';
import { podFields } from './pod-fields.js';

const tlsSecret = objectName
  .optional()
  .describe('A Secret with ca.crt and, for a client certificate, tls.crt and tls.key.');

const fixed = (field: string, ...others: Parameters<typeof rules>): ReturnType<typeof rules> =>
  rules(
    {
      rule: unchanged(field),
      fieldPath: `.${field}`,
      message: 'cannot be changed, because the catalog lies there',
    },
    ...others,
  );

export const ownEtcdSchema = z
  .object({
    image: imageName.optional().describe("The image of etcd, 3.6 or later. The default is the chart's etcd.image."),
    size: sizeOfAtLeast('1Gi').default('10Gi').describe("The size of each member's volume."),
    storageClassName,
    ...podFields.shape,
  })
  .meta(rules(SIZE_ONLY_GROWS));

const etcd = z
  .object({
    endpoints: z.array(httpUrl).min(1).max(9).describe("Its members' client URLs."),
    prefix: matching(/^\S+$/, 128, 'text with no spaces')
      .optional()
      .describe("What the pool's keys start with. The default is /sherd/NAMESPACE/POOL/."),
    tlsSecret,
    compact: z
      .boolean()
      .default(false)
      .describe('Whether the pool compacts it, which drops the history of every key in it.'),
  })
  .meta(fixed('prefix'));

const postgres = z
  .object({
    url: matching(
      /^postgres(ql)?:\/\/[^\s:/?#@]+@[^\s/?#@]+\/[^\s/?#@]+(\?sslmode=verify-(full|ca))?$/,
      512,
      'postgres://USER@HOST[:PORT]/DATABASE[?sslmode=verify-full|verify-ca], with the password in passwordSecret',
    ).describe("The server, user and database. With verify-ca, TLS checks the server's authority but not its name."),
    passwordSecret: objectName.optional().describe('A Secret with the key password.'),
    schema: matching(/^[a-z][a-z0-9_]*$/, 63, 'lower-case letters, digits and underscores, starting with a letter')
      .optional()
      .describe("The schema for the pool's tables. The default is made from the pool's name and namespace."),
    tlsSecret,
  })
  .meta(
    fixed('schema', {
      rule: "!self.url.endsWith('=verify-ca') || has(self.tlsSecret)",
      message: "sslmode=verify-ca needs tlsSecret, with the server's authority in ca.crt",
    }),
  );

export const catalogSchema = z
  .object({
    etcd: etcd.optional().describe('An etcd that you run.'),
    postgres: postgres.optional().describe('A PostgreSQL that you run.'),
  })
  .meta(rules({ rule: 'has(self.etcd) != has(self.postgres)', message: 'needs exactly one of etcd, postgres' }));
