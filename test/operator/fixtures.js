// Resources and observations of a pool that is well, for tests to spoil one thing at a time.
import { desiredObjects } from '#operator/decide/objects.js';
import { expectedNodes } from '#operator/decide/observation.js';
import { quorumNodeSchema } from '#operator/resources/quorum-node.js';
import { storagePoolSchema } from '#operator/resources/storage-pool.js';
import { nextAuthorities } from '#operator/secrets/authorities.js';

export const GIB = 1024 ** 3;
export const NOW = new Date('2030-01-01T12:00:00Z');
const EARLIER = new Date('2030-01-01T11:00:00Z');

export const DEFAULTS = {
  nodeImage: 'sherd:1',
  etcdImage: 'etcd:3',
  imagePullPolicy: 'IfNotPresent',
  imagePullSecrets: [],
};

export const DISK = { name: 'local', replicas: 2, store: { disk: { size: '100Gi' } } };
export const S3 = {
  name: 'aws',
  replicas: 2,
  store: { s3: { bucket: 'fragments', credentialsSecret: 'aws', capacity: '1Ti' } },
};
export const AZURE = {
  name: 'azure',
  replicas: 2,
  store: { azure: { account: 'mine', container: 'fragments', credentialsSecret: 'azure', capacity: '1Ti' } },
};

const metadata = (name) => ({ name, namespace: 'team', uid: `uid-${name}`, generation: 1, creationTimestamp: EARLIER });

export function pool(spec = {}, extraMetadata = {}) {
  return storagePoolSchema.parse({
    metadata: { ...metadata('vault'), ...extraMetadata },
    spec: { nodeGroups: [DISK, S3, AZURE], ...spec },
  });
}

export function quorumNode(name, digit, extraMetadata = {}) {
  const spec = { pool: 'vault', member: { publicKey: `02${digit.repeat(64)}` } };
  return quorumNodeSchema.parse({ metadata: { ...metadata(name), ...extraMetadata }, spec });
}

const AUTHORITIES = await nextAuthorities({ pool: pool(), secrets: new Map() }, false, NOW);

export function secrets() {
  return new Map([
    ['vault-keys', { masterKey: 'ab'.repeat(32), accessKeyId: 'ADMIN', secretAccessKey: 'admin-secret' }],
    ['vault-ca', { ...AUTHORITIES }],
    ['aws', { AWS_ACCESS_KEY_ID: 'aws-id', AWS_SECRET_ACCESS_KEY: 'aws-secret' }],
    ['azure', { AZURE_STORAGE_KEY: 'azure-secret' }],
  ]);
}

export function objectsOf(inputs = {}, defaults = DEFAULTS) {
  return desiredObjects(
    { pool: pool(), quorumNodes: [], secrets: secrets(), sets: [], claims: [], ...inputs },
    defaults,
  );
}

function podsOf(set) {
  return Array.from({ length: set.spec.replicas }, (_, ordinal) => ({
    metadata: {
      name: `${set.metadata.name}-${ordinal}`,
      labels: { ...set.spec.template.metadata.labels, 'controller-revision-hash': 'current' },
      ownerReferences: [{ uid: set.metadata.uid }],
    },
    spec: { nodeName: `host${ordinal}` },
    status: { conditions: [{ type: 'Ready', status: 'True', lastTransitionTime: EARLIER }] },
  }));
}

/** A running pool, what its nodes report, and ways to reach its parts by name. */
export function running(inputs = {}) {
  const given = { pool: pool(), quorumNodes: [quorumNode('security', 'a')], secrets: secrets(), ...inputs };
  const sets = objectsOf(given)
    .filter((it) => it.kind === 'StatefulSet')
    .map((set) => ({
      ...set,
      metadata: { ...set.metadata, uid: `uid-${set.metadata.name}`, generation: 1 },
      status: { observedGeneration: 1, updateRevision: 'current' },
    }));
  const claims = [{ metadata: { name: 'data-vault-etcd-0' } }];
  const seen = { ...given, sets, pods: sets.flatMap(podsOf), claims, strangers: [] };
  const nodes = expectedNodes(seen).map((name) => {
    const member = given.quorumNodes.find((it) => name === `vault-quorum-${it.metadata.name}-0`)?.spec.member;
    const roles = [member ? 'quorum' : 'store'];
    const space = { usedBytes: 0, reservedBytes: 0, capacityBytes: member ? 0 : 100 * GIB };
    const failureDomain = `host${name.at(-1)}`;
    return { name, state: 'ONLINE', roles, memberPublicKey: member?.publicKey, failureDomain, ...space };
  });
  const erasure = { data: 4, parity: 2 };
  const stored = { isCurrent: true, tolerance: 1, spare: 2, unreadable: 0 };
  const quorum = { id: 'q1', threshold: '67%', members: [], holders: [], lacking: [], proposals: [] };
  const report = { health: { nodes, quorum, erasure, stored, drains: [], writes: { coding: erasure, tolerance: 1 } } };
  return {
    seen,
    report,
    pod: (name) => seen.pods.find((it) => it.metadata.name === name),
    set: (name) => seen.sets.find((it) => it.metadata.name === name),
    node: (name) => nodes.find((it) => it.name === name),
  };
}

export function notReady(container = { state: { running: {} } }) {
  return { conditions: [{ type: 'Ready', status: 'False' }], containerStatuses: [{ ready: false, ...container }] };
}
