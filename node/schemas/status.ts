import { z } from 'zod';
import { recoveryRecordSchema } from './recovery.js';
import { drainSchema, taskStatusSchema } from './upkeep.js';

export const ROLES = ['store', 'gateway', 'quorum', 'public'] as const;
export type Role = (typeof ROLES)[number];

export { VOTING_TYPES } from '../format/quorum/voting.js';

export const KEY_CUSTODIES = ['secret', 'quorum'] as const;

/** Where the Sherd API lies, on the door and on the control port. No bucket's name starts with an underscore. */
export const API_PREFIX = '/_sherd/v1';

/** The DNS name in every node's certificate. Other certificates of the same authority are not peers. */
export const NODE_CERTIFICATE_NAME = 'node.sherd.internal';

/** The common name of the certificate that may drain nodes and declare buckets and keys, on the control port. */
export const OPERATOR_COMMON_NAME = 'sherd-operator';

export const NODE_STATES = [
  'ONLINE',
  'SCHEDULED_SHUTDOWN',
  'EMERGENCY_SHUTDOWN',
  'OFFLINE',
  'PERMANENTLY_OFFLINE',
] as const;
export type NodeState = (typeof NODE_STATES)[number];

const nodeStatusSchema = z.object({
  name: z.string(),
  /** A `NodeState`. A reader must allow for others. */
  state: z.string(),
  /** Why the node is not online. */
  problem: z.string().optional(),
  roles: z.array(z.string()),
  failureDomain: z.string(),
  /** The bucket or container that holds its fragments. */
  backend: z.string().optional(),
  /** Null without the gateway role. */
  s3Endpoint: z.string().nullable(),
  usedBytes: z.number(),
  capacityBytes: z.number(),
  /** Room that content may not take. */
  reservedBytes: z.number().default(0),
  /** From 0 to 1. */
  reliability: z.number().default(1),
  kernel: z.string().optional(),
  memberPublicKey: z.string().optional(),
  /** Set for a gateway that lacks the master key. */
  isSealed: z.boolean().optional(),
  /** Set for a full node whose release serves certificates with a role. */
  checksRoles: z.boolean().optional(),
});

const quorumHealthSchema = z.object({
  /** These three are absent until it is founded. `id` is the first digits of `fingerprint`, the founding's hash. */
  id: z.string().optional(),
  fingerprint: z.string().optional(),
  threshold: z.union([z.number(), z.string()]).optional(),
  members: z.array(z.object({ key: z.string(), name: z.string() })),
  /** The keys of those whose nodes a document needs, or that have shares left to erase. */
  holders: z.array(z.string()),
  /** The keys of those whose nodes have lost shares. */
  lacking: z.array(z.string()),
  pendingDocuments: z.number(),
  /** How many gave shares to a proposal that did not come to pass, and want a fresh sharing. */
  exposedDocuments: z.number().optional(),
  /** Whether the master key is sealed to it. */
  hasMasterKey: z.boolean(),
  /** Those about the members, the threshold or the pool that are open, or that the pool itself made last. */
  proposals: z.array(
    z.object({
      id: z.string(),
      type: z.string(),
      state: z.string(),
      member: z.string().optional(),
      approvals: z.number(),
      needed: z.number(),
    }),
  ),
});

const catalogHealthSchema = z.object({
  /** etcd's voting members. These three are absent for other engines, and until a member has answered once. */
  members: z.number().optional(),
  /** Those of them that answer. */
  live: z.number().optional(),
  /** How many more members can go before the catalog stops. The pool can lose no more failure domains than this. */
  tolerance: z.number().optional(),
  /** Why it cannot commit, and what to do. */
  problem: z.string().optional(),
});

/** `GET /_sherd/v1/health`. Its cost grows with the nodes, and not with the data. */
export const healthSchema = z.object({
  kernel: z.string(),
  kernelNotice: z.string().optional(),
  erasure: z.object({ data: z.number(), parity: z.number() }),
  /** What a block written now would get. */
  writes: z.object({
    /** Null while writes are refused. */
    coding: z.object({ data: z.number(), parity: z.number() }).nullable(),
    /** How many failure domains that block could then lose. */
    tolerance: z.number(),
    /** Why writes are refused. */
    problem: z.string().optional(),
    /** The failure domains without any one of which writes would go on. */
    spareDomains: z.array(z.string()).optional(),
  }),
  nodes: z.array(nodeStatusSchema),
  /** It is there also while the catalog does not answer. */
  catalog: catalogHealthSchema.optional(),
  /** Whether the gateway that answers lacks the master key. */
  sealed: z.boolean().optional(),
  /** Of the recovery that made this catalog, if one did and the catalog answers. */
  recovery: recoveryRecordSchema.optional(),
  /** These four are absent while the catalog does not answer. */
  poolId: z.string().optional(),
  quorum: quorumHealthSchema.optional(),
  drains: z.array(drainSchema).optional(),
  /** What the weakest readable block could lose when upkeep last looked at them all. */
  stored: z
    .object({
      /** Whether the nodes and their stores were then as they are now. */
      isCurrent: z.boolean(),
      /** In failure domains. */
      tolerance: z.number(),
      /** In fragments. */
      spare: z.number(),
      /** How many blocks had too few fragments on nodes that were online. */
      unreadable: z.number(),
    })
    .optional(),
});

/** `GET /_sherd/v1/status`, which also walks every block's record. */
export const statusSchema = healthSchema.extend({
  blocks: z.object({ total: z.number(), degraded: z.number(), lost: z.number() }),
  savedCatalog: z.object({
    /** Whether the stores and the recovery key are enough to bring the pool back. */
    hasSnapshot: z.boolean(),
    /** Whether the log lacks no change. */
    isCurrent: z.boolean(),
  }),
  drains: z.array(drainSchema),
  upkeep: z.array(taskStatusSchema),
  warnings: z.array(z.string()),
});

/** `GET /_sherd/v1/upkeep`: the part of the status that walks no blocks. */
export const upkeepReportSchema = statusSchema.pick({
  poolId: true,
  recovery: true,
  drains: true,
  stored: true,
  savedCatalog: true,
  upkeep: true,
});

export type NodeStatus = z.output<typeof nodeStatusSchema>;
export type QuorumHealth = z.output<typeof quorumHealthSchema>;
export type CatalogHealth = z.output<typeof catalogHealthSchema>;
export type Health = z.output<typeof healthSchema>;
export type Status = z.output<typeof statusSchema>;
export type UpkeepReport = z.output<typeof upkeepReportSchema>;
