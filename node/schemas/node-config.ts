import { z } from 'zod';
import { parseAddress } from '../base/address.js';
import { LOG_LEVELS } from '../base/log.js';
import { limitFor } from './limited-roles.js';
import { sizeSchema, statedSettingsSchema } from './pool-settings.js';
import { publicConfigSchema } from './public-config.js';
import { sidecarConfigSchema } from './sidecar-config.js';
import { KEY_CUSTODIES, ROLES, VOTING_TYPES } from './status.js';

const text = z.string().min(1, 'must not be empty');
const url = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' });
const address = z.string().refine(parseAddress, 'must be HOST:PORT, such as 127.0.0.1:9000 or [::]:9000');
const tlsFiles = z.strictObject({ caFile: text, certFile: text, keyFile: text });

function exactlyOne<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<{ [K in keyof Shape]: z.ZodOptional<Shape[K]> }, z.core.$strict> {
  const message = `needs exactly one of ${Object.keys(shape).join(', ')}`;
  return z
    .strictObject(shape)
    .partial()
    .refine((it) => Object.values(it).filter(Boolean).length === 1, message);
}

const s3Store = z
  .strictObject({
    bucket: text,
    /** Nodes that share a bucket each need their own. The default is `sherd/NAME/`. */
    prefix: z.string().optional(),
    region: text.default('us-east-1'),
    endpoint: url.optional(),
    /** The default is true with an `endpoint`. */
    forcePathStyle: z.boolean().optional(),
    /** Without these, the SDK's own chain finds workload credentials. */
    accessKeyId: text.optional(),
    secretAccessKey: text.optional(),
    sessionToken: text.optional(),
    capacity: sizeSchema,
  })
  .refine((it) => !it.accessKeyId === !it.secretAccessKey, 'needs both accessKeyId and secretAccessKey, or neither');

const azureStore = z
  .strictObject({
    account: text,
    container: text,
    prefix: z.string().optional(),
    /** The account's URL. The default is `https://ACCOUNT.blob.core.windows.net`. */
    endpoint: url.optional(),
    /** With neither of these, the node uses its workload identity. */
    accountKey: text.optional(),
    sasToken: text.optional(),
    capacity: sizeSchema,
  })
  .refine((it) => !(it.accountKey && it.sasToken), 'takes accountKey or sasToken, not both');

const storeSchema = exactlyOne({
  disk: z.strictObject({ path: text, capacity: sizeSchema.optional() }),
  s3: s3Store,
  azure: azureStore,
  memory: z.strictObject({ capacity: sizeSchema }),
});

const etcdCatalog = z.strictObject({
  endpoints: z.array(url).min(1),
  /** Pools that share an etcd each need their own. */
  prefix: text.default('/sherd/'),
  tls: tlsFiles.partial({ certFile: true, keyFile: true }).optional(),
  /** For an etcd that does not report its own. */
  quota: sizeSchema.optional(),
  /** Compaction drops the history of every key in an etcd, also of those that other programs watch. */
  compact: z.boolean().default(true),
});

/** Strict, so that no part of a password with unescaped punctuation is taken for a host or a database, and shown. */
function isPostgresUrl(it: string): boolean {
  try {
    decodeURIComponent(new URL(it).href);
  } catch {
    return false;
  }
  return /^postgres(ql)?:\/\/[^\s:/?#@]+(:[^\s/?#]*)?@[^\s/?#@]+\/[^\s/?#@]+(\?sslmode=verify-(full|ca))?$/.test(it);
}

export const postgresSchemaName = z
  .string()
  .regex(
    /^(?!pg_)[a-z][a-z0-9_]{0,62}$/,
    'must be up to 63 of a-z, 0-9 and _, and start with a letter but not with pg_',
  );

const postgresCatalog = z
  .strictObject({
    url: z
      .string()
      .refine(
        isPostgresUrl,
        'must be postgres://USER[:PASSWORD]@HOST[:PORT]/DATABASE[?sslmode=verify-full|verify-ca], with punctuation percent-encoded',
      ),
    password: text.optional(),
    passwordFile: text.optional(),
    /** Pools that share a database each need their own. */
    schema: postgresSchemaName.default('sherd'),
    tls: tlsFiles
      .partial({ certFile: true, keyFile: true })
      .refine((it) => !it.certFile === !it.keyFile, 'needs both certFile and keyFile, or neither')
      .optional(),
  })
  .refine(
    (it) =>
      [isPostgresUrl(it.url) && new URL(it.url).password, it.password, it.passwordFile].filter(Boolean).length <= 1,
    'takes one password: in url, in password or in passwordFile',
  );

const catalogSchema = exactlyOne({
  lmdb: z.strictObject({ path: text }),
  etcd: etcdCatalog,
  postgres: postgresCatalog,
  /** The peers' ports of full nodes, which act in the catalog for a public door or a quorum node. */
  peers: z.strictObject({ addresses: z.array(address).min(1) }),
});

export const masterKeySchema = z.string().regex(/^[0-9a-fA-F]{64}$/, 'must be 64 hex digits');

export const credentialsSchema = z.strictObject({
  accessKeyId: z.string().regex(/^[\w.-]{3,128}$/, 'must be 3 to 128 letters, digits, dots, dashes or underscores'),
  secretAccessKey: z.string().min(8, 'must have at least 8 characters'),
});

export const MAX_DOMAINS = 16;
export const DOMAIN = /^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/;
export const domainSchema = z.string().regex(DOMAIN, 'must be a host name in lower case, such as s3.example.com');

export const AUDIT_LEVELS = ['all', 'changes', 'off'] as const;
const auditSchema = z.strictObject({
  /** `changes` leaves out the reads that were not refused. */
  level: z.enum(AUDIT_LEVELS).default('all'),
  /** Without it, the lines go to standard output. */
  file: text.optional(),
});

/** Everything that `sherd node` can be told. docs/node.md describes each field. */
export const nodeConfigSchema = z
  .strictObject({
    name: z
      .string()
      .regex(/^[a-z0-9][a-z0-9.-]{0,127}$/, 'must be up to 128 lower-case letters, digits, dots or dashes'),
    roles: z.array(z.enum(ROLES)).min(1).default(['store', 'gateway']),
    location: z
      .strictObject({ host: text.optional(), zone: z.string().optional(), group: text.optional() })
      .prefault({}),
    pool: statedSettingsSchema.prefault({}),
    /** With `operator`, a gateway that starts leaves the pool's `erasure`, `blockSize` and `failureDomain` as they are. */
    layoutBy: z.enum(['gateways', 'operator']).default('gateways'),
    catalog: catalogSchema,
    store: storeSchema.optional(),
    masterKey: masterKeySchema.optional(),
    masterKeyFile: text
      .refine((it) => !masterKeySchema.safeParse(it).success, 'holds a key, and not the path of a file; use masterKey')
      .optional(),
    /** With `quorum`, the master key is sealed to the members, and the two settings above may be left out. */
    keyCustody: z.enum(KEY_CUSTODIES).default('secret'),
    admin: credentialsSchema.optional(),
    member: z
      .strictObject({
        publicKey: text,
        votingTypes: z.array(z.enum(VOTING_TYPES)).default([...VOTING_TYPES]),
        /** The folder for the member's shares. */
        path: text,
      })
      .optional(),
    public: publicConfigSchema.prefault({}),
    /** S3, and the Sherd API under `/_sherd/`. With the role `public`, the public door instead. */
    door: z
      .strictObject({
        listen: address.default('127.0.0.1:9000'),
        advertise: url.optional(),
        /** Under each of these, a bucket has a host name of its own. */
        domains: z.array(domainSchema).max(MAX_DOMAINS).default([]),
        /** With a `listen` of its own, the door's first port stays plain. */
        tls: tlsFiles.omit({ caFile: true }).extend({ listen: address.optional() }).optional(),
        /** How long the door stays open after SIGTERM, while it sends its clients elsewhere. */
        lingerSeconds: z.int().min(0).max(600).default(0),
      })
      .prefault({}),
    peers: z
      .strictObject({
        listen: address.default('127.0.0.1:9001'),
        advertise: address.optional(),
        tls: tlsFiles.optional(),
        secret: z.string().min(16, 'must have at least 16 characters').optional(),
      })
      .refine((it) => !it.tls !== !it.secret, 'needs exactly one of tls, secret'),
    /** The pool's health, over HTTPS, for whoever has a certificate from the peers' authority. */
    control: z.strictObject({ listen: address }).optional(),
    /** `/livez`, `/readyz` and `/metrics`, over plain HTTP. */
    probes: z.strictObject({ listen: address }).optional(),
    sidecar: sidecarConfigSchema.optional(),
    /** An OpenTelemetry collector that takes OTLP over HTTP. */
    tracing: z.strictObject({ endpoint: url, samplePercent: z.number().min(0).max(100).default(100) }).optional(),
    audit: auditSchema.prefault({}),
    logLevel: z.enum(LOG_LEVELS).default('info'),
  })
  .superRefine((config, context) => {
    const demand = (holds: unknown, path: string, message: string): void => {
      if (!holds) context.addIssue({ code: 'custom', path: path.split('.'), message });
    };
    const keys = [config.masterKey, config.masterKeyFile].filter(Boolean).length;
    if (config.roles.includes('gateway')) {
      demand(
        keys === 1 || (keys === 0 && config.keyCustody === 'quorum'),
        'masterKey',
        'a gateway needs exactly one of masterKey, masterKeyFile',
      );
      demand(config.admin, 'admin', 'a gateway needs admin.accessKeyId and admin.secretAccessKey');
    } else {
      demand(keys === 0, 'masterKey', 'only a node with the gateway role may hold the master key');
    }
    demand(config.roles.includes('store') === !!config.store, 'store', 'is needed by the store role, and by no other');
    demand(
      config.roles.includes('quorum') === !!config.member,
      'member',
      'is needed by the quorum role, and by no other',
    );
    const isPublic = config.roles.includes('public');
    demand(!isPublic || config.roles.length === 1, 'roles', 'public goes with no other role');
    demand(!isPublic || !config.door.tls?.listen, 'door.tls.listen', 'the public door has one port, door.listen');
    if (config.catalog.peers) {
      demand(limitFor(config), 'catalog.peers', 'is for the role public or quorum alone');
      demand(config.peers.tls, 'catalog.peers', 'needs peers.tls');
    }
    demand(!config.control || config.peers.tls, 'control', 'needs peers.tls');
  });

export type NodeConfig = z.output<typeof nodeConfigSchema>;
export type NodeConfigInput = z.input<typeof nodeConfigSchema>;
export type StoreConfig = z.output<typeof storeSchema>;
export type S3StoreConfig = z.output<typeof s3Store>;
export type AzureStoreConfig = z.output<typeof azureStore>;
export type CatalogConfig = z.output<typeof catalogSchema>;
export type EtcdCatalogConfig = z.output<typeof etcdCatalog>;
export type PostgresCatalogConfig = z.output<typeof postgresCatalog>;
export type TlsFiles = z.output<typeof tlsFiles>;
export type Credentials = z.output<typeof credentialsSchema>;
export type AuditConfig = z.output<typeof auditSchema>;
