import { z } from 'zod';
import { VOTING_TYPES } from '../../node/schemas/status.js';
import {
  matching,
  metadataSchema,
  rules,
  sameField,
  shortName,
  sizeOfAtLeast,
  statusFields,
  storageClassName,
  unchanged,
  type Rule,
} from './fields.js';
import { podFields } from './pod-fields.js';
import { MAX_POOL_NAME } from './storage-pool.js';

const fixed = rules({ rule: 'self == oldSelf', message: 'cannot be changed. Apply a new QuorumNode instead' });

export const quorumNodeSpecSchema = z
  .object({
    pool: shortName(MAX_POOL_NAME).describe('The StoragePool, in the same namespace, that the node joins.'),
    member: z
      .object({
        publicKey: matching(/^0[23][0-9a-f]{64}$/, 256, '66 lower-case hex digits that start with 02 or 03').describe(
          "The member's compressed secp256k1 public key, in hex.",
        ),
      })
      .meta({ description: 'The member for whom the node stands. The private key stays with the member.', ...fixed }),
    votingTypes: z
      .array(z.enum(VOTING_TYPES))
      .min(1)
      .default([...VOTING_TYPES])
      .meta({ description: 'The kinds of proposal that the member may vote on.', 'x-kubernetes-list-type': 'set' }),
    volume: z
      .object({ size: sizeOfAtLeast('1Mi').default('1Gi').describe("The volume's size."), storageClassName })
      .prefault({})
      .meta({
        description: "The volume that is set aside for the member's shares.",
        ...rules({ rule: unchanged('size'), message: 'size cannot be changed. Apply a new QuorumNode instead' }),
      }),
    holdsFragments: z
      .boolean()
      .default(false)
      .meta({
        description:
          "Whether the node also keeps fragments on its volume, as a store does. It then has a store's authority.",
        ...fixed,
      }),
    ...podFields.shape,
  })
  .meta(
    rules({
      rule: unchanged('pool'),
      fieldPath: '.pool',
      message: 'cannot be changed. Apply a new QuorumNode instead',
    }),
  )
  .describe('What the node should be.');

export const quorumNodeStatusSchema = statusFields
  .extend({
    node: z.string().optional().describe("The node's name in its pool, which is also its pod's."),
    proposal: z.string().optional().describe('The open proposal about this member.'),
    volumeBound: z
      .boolean()
      .optional()
      .describe('Set once its claim is bound. Its storageClassName then cannot be changed.'),
  })
  .describe('What the operator last saw.');

export const QUORUM_NODE_CLASS_RULE: Rule = {
  rule: `!has(oldSelf.status) || !has(oldSelf.status.volumeBound) || ${sameField('self.spec.volume', 'oldSelf.spec.volume', 'storageClassName')}`,
  fieldPath: '.spec.volume',
  message: 'storageClassName cannot be changed once the claim is bound. Apply a new QuorumNode instead',
};

export const quorumNodeSchema = z.object({
  metadata: metadataSchema,
  spec: quorumNodeSpecSchema,
  status: quorumNodeStatusSchema.optional(),
});

export type QuorumNode = z.output<typeof quorumNodeSchema>;
export type QuorumNodeStatus = z.output<typeof quorumNodeStatusSchema>;
