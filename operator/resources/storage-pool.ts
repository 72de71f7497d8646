import { z } from 'zod';
import { DURATION_EXAMPLE, DURATION_PATTERN } from '../../node/base/durations.js';
import { HASH_NAMES, MAX_FRAGMENTS, NAMED_BLOCK_SIZES, UPKEEP_DEFAULTS } from '../../node/schemas/pool-settings.js';
import { KEY_CUSTODIES } from '../../node/schemas/status.js';
import { accessFields } from './access.js';
import { catalogSchema, ownEtcdSchema } from './catalog.js';
import {
  BY_NAME,
  httpUrl,
  imageName,
  intOrString,
  matching,
  metadataSchema,
  objectName,
  rules,
  sameField,
  sizeOfAtLeast,
  statusFields,
  type Rule,
} from './fields.js';
import { MAX_GROUP_NAME, nodeGroupSchema } from './node-group.js';
import { publicDoorSchema } from './public-door.js';
import { securityFields } from './security.js';

export const MAX_POOL_NAME = 32;
const MAX_GROUPS = 32;
const PULL_POLICIES = ['Always', 'IfNotPresent', 'Never'] as const;

const powersOfTwo = (count: number, unit: string): string[] => Array.from({ length: count }, (_, i) => 2 ** i + unit);
const BLOCK_SIZES = ['512', ...powersOfTwo(10, 'Ki'), ...powersOfTwo(9, 'Mi'), ...Object.keys(NAMED_BLOCK_SIZES)];

const erasure = z
  .object({
    data: z.int().min(1).max(MAX_FRAGMENTS).default(4).describe('How many fragments rebuild a block.'),
    parity: z.int().min(0).max(MAX_FRAGMENTS).default(2).describe('How many more are stored, and so may be lost.'),
  })
  .meta(
    rules({
      rule: `self.data + self.parity <= ${MAX_FRAGMENTS}`,
      message: `data + parity must be at most ${MAX_FRAGMENTS}`,
    }),
  );

const recovery = z.object({
  keySecret: objectName.describe("A Secret with the old pool's recovery key under recoveryKey."),
  acceptGap: z.boolean().default(false).describe('Whether to go on if a part of the saved log is lost.'),
});

const tracing = z.object({
  endpoint: httpUrl.describe('An OpenTelemetry collector that takes OTLP over HTTP, such as http://collector:4318.'),
  samplePercent: z.number().min(0).max(100).default(100).describe('The share of requests that are traced.'),
});

const quorum = z.object({
  threshold: intOrString.default('67%').meta({
    description: 'How many members must approve a proposal, as a count or a percentage. A change is itself proposed.',
    ...rules({
      rule: "type(self) == int ? self >= 1 : self.matches('^(100|[1-9][0-9]?)%$')",
      message: 'must be a count from 1, or a percentage from "1%" to "100%"',
    }),
  }),
  founders: z.int().min(1).max(32).default(3).describe('How many QuorumNodes the pool must have to found its quorum.'),
});

const duration = matching(DURATION_PATTERN, 28, DURATION_EXAMPLE);
const interval = matching(/^[1-9]\d{0,5}[dhms](\d{1,6}[dhms]){0,3}$/, 28, 'a duration such as 10m, 1h30m or 14d');

function upkeepField(
  name: keyof typeof UPKEEP_DEFAULTS,
  field: z.ZodString,
  meaning: string,
): z.ZodOptional<z.ZodString> {
  return field.optional().describe(`${meaning} The default is ${UPKEEP_DEFAULTS[name]}.`);
}

const upkeep = z.object({
  rate: upkeepField('rate', sizeOfAtLeast('1Mi'), "How many bytes a second each node's upkeep may move."),
  repairGrace: upkeepField('repairGrace', duration, 'How long a node may be away before its fragments are rebuilt.'),
  collectEvery: upkeepField('collectEvery', interval, 'How often unused blocks are looked for.'),
  collectGrace: upkeepField('collectGrace', duration, 'How long an unused block is kept, for reads under way.'),
  abandonAfter: upkeepField('abandonAfter', interval, 'How long a multipart upload may go without a new part.'),
  scrubEvery: upkeepField('scrubEvery', interval, 'How often each node reads and checks its fragments.'),
  cloudScrubBudget: upkeepField(
    'cloudScrubBudget',
    sizeOfAtLeast('1Mi'),
    'The most that one scrub reads from S3 or Azure, for each node.',
  ),
});

export const poolSpecSchema = z
  .object({
    nodeGroups: z
      .array(nodeGroupSchema)
      .min(1)
      .max(MAX_GROUPS)
      .meta({
        description: 'Sets of like nodes. The nodes of a group that is removed are drained before they go.',
        ...BY_NAME,
        ...rules(
          { rule: "self.exists(it, 'store' in it.roles)", message: 'needs a group with the store role' },
          { rule: "self.exists(it, 'gateway' in it.roles)", message: 'needs a group with the gateway role' },
        ),
      }),
    erasure: erasure
      .optional()
      .describe(
        'How blocks are coded. Stored ones follow a change. The default is 4+2, or 3+2, 2+2, 1+2, 1+1 or 1+0 with fewer store nodes.',
      ),
    failureDomain: z
      .enum(['host', 'zone', 'group'])
      .default('host')
      .describe("What can be lost at once. A block's fragments are spread evenly over these."),
    blockSize: z.enum(BLOCK_SIZES).default('4Mi').describe('The most of a file that one block holds.'),
    hash: z.enum(HASH_NAMES).default('blake3').describe('The hash that names new blocks.'),
    dedup: z.boolean().default(true).describe('Whether equal blocks are stored once.'),
    ownerFree: z
      .boolean()
      .optional()
      .describe(
        'Whether new blocks are stored as tuples of three, none of which belongs to one file. It takes twice the space.',
      ),
    region: matching(/^[a-z0-9-]+$/, 63, 'a region name such as us-east-1')
      .default('us-east-1')
      .describe('The region that the S3 door reports to its clients.'),
    upkeep: upkeep.optional().describe('How the pool looks after itself.'),
    quorum: quorum.prefault({}).describe("Settings for the pool's QuorumNodes."),
    keyCustody: z
      .enum(KEY_CUSTODIES)
      .default('secret')
      .describe('Who has the master key. With quorum it is in no Secret, and a pool that has stopped is sealed.'),
    etcd: ownEtcdSchema.prefault({}).describe('The three-member etcd that holds the catalog, unless catalog is set.'),
    catalog: catalogSchema
      .optional()
      .describe("An existing database for the catalog, in place of the pool's own etcd."),
    ...accessFields,
    ...securityFields,
    publicDoor: publicDoorSchema
      .optional()
      .describe('With this, pods of their own serve read capabilities to anyone, behind the Service POOL-public.'),
    tracing: tracing.optional().describe('Where the nodes send traces of requests.'),
    recovery: recovery
      .optional()
      .describe("Rebuilds an empty catalog from an old pool's stores, before the nodes start."),
    deletionPolicy: z
      .enum(['Retain', 'Delete'])
      .default('Retain')
      .describe('Whether deleting the pool keeps its volumes, fragments and keys, or erases them.'),
    paused: z.boolean().default(false).describe('While it is true, the operator changes nothing but the status.'),
    image: imageName.optional().describe("The image of the nodes. The default is the operator's own."),
    imagePullPolicy: z
      .enum(PULL_POLICIES)
      .optional()
      .describe("When the images are pulled. The default is the chart's image.pullPolicy."),
    imagePullSecrets: z
      .array(z.object({ name: objectName.describe("The Secret's name.") }))
      .max(16)
      .optional()
      .describe("Secrets in the pool's namespace for pulling its images. The default is the chart's imagePullSecrets."),
    logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info').describe('How much the nodes log.'),
  })
  .meta(
    rules(
      {
        rule: '!has(self.erasure) || self.erasure.data + self.erasure.parity <= self.nodeGroups.map(it, has(it.store) ? it.replicas : 0).sum()',
        fieldPath: '.erasure',
        message:
          'data + parity makes more fragments than the pool has store nodes, and each fragment needs its own node. Raise replicas, or lower data or parity',
      },
      {
        rule: "!has(self.publicDoor) || !self.nodeGroups.exists(it, it.name == 'public')",
        fieldPath: '.publicDoor',
        message: 'its pods are named POOL-public-0 and so on, as those of the group public are. Rename the group',
      },
      {
        rule: ['etcd', 'postgres']
          .map((it) => `self.?catalog.?${it}.hasValue() == oldSelf.?catalog.?${it}.hasValue()`)
          .join(' && '),
        fieldPath: '.catalog',
        message: 'cannot change its kind. To move the catalog, delete the pool and apply it with recovery',
      },
    ),
  )
  .describe('What the pool should be.');

export const poolStatusSchema = statusFields
  .extend({
    nodes: z.string().optional().describe('How many nodes are online, out of how many, such as 5/6.'),
    coding: z
      .string()
      .optional()
      .describe('The coding that a block written now gets. Absent while writes are refused.'),
    tolerance: z
      .int()
      .optional()
      .describe('How many failure domains the pool can lose now, and still serve every block. The catalog counts too.'),
    poolId: z.string().optional().describe('The id by which its stores know the pool.'),
    endpoint: z.string().optional().describe('The URL at which the pool answers S3 inside the cluster.'),
    replacing: z
      .object({
        pods: z.array(z.string()).describe('Their names.'),
        since: z.string().describe('When the operator deleted them.'),
      })
      .optional()
      .describe('The outdated pods that the operator is replacing. Their absence leaves the pool Ready.'),
    recovery: z
      .object({
        restoredTo: z.string().describe('The time up to which it restored. Later changes were lost.'),
        hasGap: z.boolean().describe('Whether the stores knew of later changes, which could not be read.'),
      })
      .optional()
      .describe("The recovery that made the pool's catalog, if one did."),
    boundGroups: z
      .array(z.string().max(MAX_GROUP_NAME))
      .max(MAX_GROUPS + 1)
      .optional()
      .describe('The node groups, and etcd, whose claims are all bound. Their storageClassName cannot be changed.'),
  })
  .describe('What the operator last saw.');

const isBound = (group: string): string =>
  `(has(oldSelf.status) && has(oldSelf.status.boundGroups) && ${group} in oldSelf.status.boundGroups)`;

/** They are rules of the whole resource, since only its status says whether the claims are bound. */
export const POOL_CLASS_RULES: Rule[] = [
  {
    rule:
      `self.spec.nodeGroups.all(it, !has(it.store) || !has(it.store.disk) || !${isBound('it.name')} || ` +
      `oldSelf.spec.nodeGroups.all(old, old.name != it.name || !has(old.store) || !has(old.store.disk) || ` +
      `${sameField('it.store.disk', 'old.store.disk', 'storageClassName')}))`,
    fieldPath: '.spec.nodeGroups',
    message:
      "storageClassName cannot be changed once the claims are bound, because the group's fragments lie there. Add a new group instead",
  },
  {
    rule: `!${isBound("'etcd'")} || ${sameField('self.spec.etcd', 'oldSelf.spec.etcd', 'storageClassName')}`,
    fieldPath: '.spec.etcd',
    message: 'storageClassName cannot be changed once the claims are bound',
  },
];

export const storagePoolSchema = z.object({
  metadata: metadataSchema,
  spec: poolSpecSchema,
  status: poolStatusSchema.optional(),
});

export type StoragePool = z.output<typeof storagePoolSchema>;
export type Coding = z.output<typeof erasure>;
export type PoolStatus = z.output<typeof poolStatusSchema>;

/** The coding that the pool asks for. Left to the default, a small pool gives up data fragments before parity. */
export function erasureOf(pool: StoragePool): Coding {
  if (pool.spec.erasure) return pool.spec.erasure;
  const stores = countNodes(pool, 'store');
  const parity = Math.min(2, stores - 1);
  return { data: Math.min(4, stores - parity), parity };
}

export function countNodes({ spec }: StoragePool, role: 'store' | 'gateway'): number {
  return spec.nodeGroups.reduce((sum, group) => sum + (group.roles.includes(role) ? group.replicas : 0), 0);
}
