import { z } from 'zod';
import {
  matching,
  objectName,
  httpUrl as endpoint,
  SIZE_ONLY_GROWS,
  rules,
  shortName,
  sizeOfAtLeast,
  storageClassName,
  unchanged,
  type Rule,
} from './fields.js';
import { podFields } from './pod-fields.js';

/** With a pool's name and a dash it makes 52 characters, past which a StatefulSet gets no pods. */
export const MAX_GROUP_NAME = 19;

const cloudFields = {
  prefix: matching(
    /^([\w-][\w.-]*\/)+$/,
    128,
    'folders of letters, digits, dots, dashes or underscores, each ending with /',
  )
    .optional()
    .describe('Each node keeps its fragments under this prefix and its own name. The default is sherd/NAMESPACE/.'),
  capacity: sizeOfAtLeast('1Mi').describe('The most that each node of the group stores.'),
};

function fixed(...fields: string[]): Rule {
  const message = `${fields.join(', ')} cannot be changed, because the group's fragments lie there. Add a new group instead`;
  return { rule: unchanged(...fields), message };
}

const disk = z
  .object({ size: sizeOfAtLeast('1Mi').describe("The size of each node's volume."), storageClassName })
  .meta(rules(SIZE_ONLY_GROWS));

const s3 = z
  .object({
    bucket: matching(/^[\w.-]{3,}$/, 255, 'the name of a bucket').describe('The bucket, which must exist.'),
    region: matching(/^[\w-]+$/, 63, 'a region name such as eu-west-1')
      .default('us-east-1')
      .describe("The bucket's region."),
    endpoint: endpoint.optional().describe("The URL of an S3 server other than Amazon's."),
    forcePathStyle: z
      .boolean()
      .optional()
      .describe('Whether the bucket goes in the path and not in the host name. The default is true with an endpoint.'),
    credentialsSecret: objectName
      .optional()
      .describe('A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and, if needed, AWS_SESSION_TOKEN.'),
    ...cloudFields,
  })
  .meta(rules(fixed('bucket', 'endpoint', 'prefix')));

const azure = z
  .object({
    account: matching(/^[a-z0-9]{3,}$/, 24, '3 to 24 lower-case letters or digits').describe('The storage account.'),
    container: matching(/^[a-z0-9][a-z0-9-]+[a-z0-9]$/, 63, '3 to 63 lower-case letters, digits or dashes').describe(
      'The blob container, which must exist.',
    ),
    endpoint: endpoint.optional().describe("The account's URL. The default is https://ACCOUNT.blob.core.windows.net."),
    credentialsSecret: objectName.optional().describe('A Secret with AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN.'),
    ...cloudFields,
  })
  .meta(rules(fixed('account', 'container', 'endpoint', 'prefix')));

const store = z
  .object({
    disk: disk.optional().describe('A persistent volume for each node.'),
    s3: s3.optional().describe('An S3 bucket.'),
    azure: azure.optional().describe('An Azure Blob container.'),
  })
  .meta(
    rules({
      rule: '[has(self.disk), has(self.s3), has(self.azure)].exists_one(it, it)',
      message: 'needs exactly one of disk, s3, azure',
    }),
  );

const sidecar = z
  .object({
    enabled: z.boolean().default(true).describe('With false, the gateways do all their coding in process.'),
    host: z
      .object({
        address: matching(
          /^([a-zA-Z0-9.-]+|\[[0-9a-fA-F:]+\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$/,
          260,
          'HOST:PORT, such as host.docker.internal:9010',
        ).describe('Where the sidecar listens.'),
        secret: objectName.describe('A Secret with SHERD_SIDECAR_SECRET, which the sidecar has too.'),
      })
      .optional()
      .describe('A sidecar outside the cluster, to use in place of one in each pod.'),
    resources: podFields.shape.resources.describe("Compute resources of the sidecar's container."),
  })
  .meta(
    rules({
      rule: '[!self.enabled, has(self.host), has(self.resources)].filter(it, it).size() <= 1',
      message: 'takes only one of enabled: false, host and resources',
    }),
  );

const sameKindOfStore = ['disk', 's3', 'azure']
  .map((kind) => `self.?store.?${kind}.hasValue() == oldSelf.?store.?${kind}.hasValue()`)
  .join(' && ');

const cloudHasCredentials = ['s3', 'azure']
  .map((kind) => `(!self.?store.?${kind}.hasValue() || has(self.store.${kind}.credentialsSecret))`)
  .join(' && ');

export const nodeGroupSchema = z
  .object({
    name: shortName(MAX_GROUP_NAME).describe(
      "The group's name. Its nodes are named POOL-GROUP-0, POOL-GROUP-1 and so on.",
    ),
    replicas: z
      .int()
      .min(1)
      .max(256)
      .default(1)
      .describe('How many nodes the group has. When it is lowered, the last ones are drained before they go.'),
    roles: z
      .array(z.enum(['store', 'gateway']))
      .min(1)
      .max(2)
      .default(['store', 'gateway'])
      .meta({
        description: 'A store keeps fragments and holds no key. A gateway serves S3 and holds the master key.',
        'x-kubernetes-list-type': 'set',
      }),
    store: store.optional().describe('Where the nodes keep their fragments. The store role needs it.'),
    serviceAccountName: objectName
      .optional()
      .describe("The pods' service account, whose workload identity reaches a store that has no credentialsSecret."),
    sidecar: sidecar.optional().describe('The program that codes for a gateway. By default each pod has its own.'),
    ...podFields.shape,
  })
  .meta(
    rules(
      {
        rule: "self.name != 'etcd' && self.name != 'quorum' && !self.name.startsWith('quorum-')",
        fieldPath: '.name',
        message: "etcd, quorum and quorum-* name the operator's own pods. Choose another name",
      },
      {
        rule: "has(self.store) == ('store' in self.roles)",
        fieldPath: '.store',
        message: 'is needed by the store role, and by no other',
      },
      {
        rule: `has(self.serviceAccountName) || (${cloudHasCredentials})`,
        fieldPath: '.store',
        message: "needs a credentialsSecret, or the group's serviceAccountName for workload identity",
      },
      {
        rule: "!has(self.sidecar) || 'gateway' in self.roles",
        fieldPath: '.sidecar',
        message: 'serves only the gateway role',
      },
      {
        rule: sameKindOfStore,
        fieldPath: '.store',
        message: "cannot change its kind, because the group's fragments lie there. Add a new group instead",
      },
    ),
  );

export type NodeGroup = z.output<typeof nodeGroupSchema>;
