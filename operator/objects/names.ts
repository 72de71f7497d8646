// Names and selectors are how the operator finds a pool's volumes and keys again. They can never change.
import type { V1ObjectMeta } from '@kubernetes/client-node';
import { API_VERSION } from '../resources/fields.js';
import type { StoragePool } from '../resources/storage-pool.js';

export const LABELS = {
  pool: 'sherd.dev/pool',
  /** `node`, `quorum`, `public`, `etcd` or `erase`. */
  component: 'sherd.dev/component',
  group: 'sherd.dev/group',
  quorumNode: 'sherd.dev/quorum-node',
  accessKey: 'sherd.dev/access-key',
  gateway: 'sherd.dev/gateway',
  store: 'sherd.dev/store',
  /** On the pods whose certificate names a role and that have no login to the catalog, and on those certificates. */
  limited: 'sherd.dev/limited',
  host: 'kubernetes.io/hostname',
  zone: 'topology.kubernetes.io/zone',
} as const;

export const ANNOTATIONS = {
  /** On a group's StatefulSet: where its fragments lie. */
  store: 'sherd.dev/store',
  /** On the StatefulSet of a quorum node that needs no full node's certificate: its member's public key. */
  member: 'sherd.dev/member',
  /** On etcd's claims, once the three members have formed a cluster. */
  founded: 'sherd.dev/founded',
  /** On the Secret with the keys, which outlives the status. */
  poolId: 'sherd.dev/pool-id',
  /** On pod templates: it changes with whatever a container reads only as it starts. */
  digest: 'sherd.dev/credentials-digest',
} as const;

/** Two of the containers that run before a node does. */
export const [ZONE_CONTAINER, RECOVERY_CONTAINER] = ['zone', 'recover'];

export const ERASE_FINALIZER = 'sherd.dev/erase';
/** On a QuorumNode, for as long as the quorum needs its node. */
export const MEMBER_FINALIZER = 'sherd.dev/quorum-member';

export const DOOR_TLS_PORT = 9443;
export const PUBLIC_PORT = 8080;
export const PORTS = { s3: 9000, peers: 9001, control: 9002, probes: 9003 } as const;
export const ETCD_PORTS = { client: 2379, peer: 2380, metrics: 2381 } as const;
export const ETCD_MEMBERS = 3;

const SECRET_SUFFIXES = {
  keys: 'keys',
  authorities: 'ca',
  admin: 'admin',
  nodeTls: 'node-tls',
  operatorTls: 'operator-tls',
  etcdTls: 'etcd-tls',
  etcdClientTls: 'etcd-client-tls',
  etcdState: 'etcd-state',
  doorTls: 'door-tls',
} as const;

export type SecretPurpose = keyof typeof SECRET_SUFFIXES;

export const secretName = (pool: StoragePool, purpose: SecretPurpose): string =>
  `${pool.metadata.name}-${SECRET_SUFFIXES[purpose]}`;
export const accessKeySecretName = (pool: StoragePool, key: string): string => `${pool.metadata.name}-key-${key}`;
/** With the certificate of a StatefulSet whose pods have a limited role. */
export const limitedSecretName = (set: string): string => `${set}-peer-tls`;
export const claimName = (pod: string): string => `data-${pod}`;
export const groupSetName = (pool: StoragePool, group: string): string => `${pool.metadata.name}-${group}`;
export const quorumSetName = (pool: StoragePool, node: string): string => `${pool.metadata.name}-quorum-${node}`;
export const etcdName = (pool: StoragePool): string => `${pool.metadata.name}-etcd`;
export const publicName = (pool: StoragePool): string => `${pool.metadata.name}-public`;
export const PUBLIC_SELECTOR = { [LABELS.component]: 'public' };
export const nodesServiceName = (pool: StoragePool): string => `${pool.metadata.name}-nodes`;

export const isPublic = ({ metadata }: { metadata?: V1ObjectMeta }): boolean =>
  metadata?.labels?.[LABELS.component] === 'public';

export function podNames(setName: string, replicas: number): string[] {
  return Array.from({ length: replicas }, (_, ordinal) => `${setName}-${ordinal}`);
}

/** Ends at `.svc`, and leaves the cluster's domain to the pod's search path. */
export function serviceHost(pool: StoragePool, service: string): string {
  return `${service}.${pool.metadata.namespace}.svc`;
}

export function nodeHost(pool: StoragePool, pod: string): string {
  return `${pod}.${serviceHost(pool, nodesServiceName(pool))}`;
}

/** The ports on which gateways serve S3, by their names. */
export function doorPorts({ spec }: StoragePool): Record<string, number> {
  const { door } = spec.tls ?? {};
  return { ...(!door?.required && { s3: PORTS.s3 }), ...(door && { 's3-tls': DOOR_TLS_PORT }) };
}

export function endpointOf(pool: StoragePool, host = serviceHost(pool, pool.metadata.name)): string {
  return pool.spec.tls?.door?.required ? `https://${host}:${DOOR_TLS_PORT}` : `http://${host}:${PORTS.s3}`;
}

export function doorSecretName(pool: StoragePool): string | undefined {
  const { door } = pool.spec.tls ?? {};
  return door && (door.secret ?? secretName(pool, 'doorTls'));
}

/** None, if the pool names another catalog. */
export function etcdPods(pool: StoragePool): string[] {
  return pool.spec.catalog ? [] : podNames(etcdName(pool), ETCD_MEMBERS);
}

export function etcdHosts(pool: StoragePool): string[] {
  return etcdPods(pool).map((pod) => `${pod}.${serviceHost(pool, etcdName(pool))}`);
}

export function poolSelector(pool: StoragePool): Record<string, string> {
  return { [LABELS.pool]: pool.metadata.name };
}

export function commonLabels(pool: StoragePool): Record<string, string> {
  return { 'app.kubernetes.io/name': 'sherd', 'app.kubernetes.io/managed-by': 'sherd-operator', ...poolSelector(pool) };
}

/** For an object that outlives its pool. */
export function keptMetadata(pool: StoragePool, name: string): V1ObjectMeta {
  return { name, namespace: pool.metadata.namespace, labels: commonLabels(pool) };
}

/** For an object that Kubernetes deletes with its pool. */
export function ownedMetadata(pool: StoragePool, name: string): V1ObjectMeta {
  const owner = { apiVersion: API_VERSION, kind: 'StoragePool', name: pool.metadata.name, uid: pool.metadata.uid };
  return { ...keptMetadata(pool, name), ownerReferences: [{ ...owner, controller: true }] };
}
