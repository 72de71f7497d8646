import type { V1PersistentVolumeClaim, V1Pod, V1StatefulSet } from '@kubernetes/client-node';
import type { Health, NodeStatus } from '../../node/schemas/status.js';
import { groupSetName, LABELS, podNames, quorumSetName } from '../objects/names.js';
import type { SecretData } from '../objects/secrets.js';
import type { QuorumNode } from '../resources/quorum-node.js';
import type { StoragePool } from '../resources/storage-pool.js';

/** All that the API server says about one pool. Every decision in this folder is a pure function of it. */
export interface Observation {
  pool: StoragePool;
  quorumNodes: QuorumNode[];
  /** The pool's own Secrets and those that it names, where they exist. */
  secrets: ReadonlyMap<string, SecretData>;
  sets: V1StatefulSet[];
  pods: V1Pod[];
  claims: V1PersistentVolumeClaim[];
  /** The cluster's, by name. Absent unless a claim is unbound and the operator may list them. */
  storageClasses?: string[];
  /** Objects, as `Kind name`, that have a name the pool needs and are not the pool's. */
  strangers: string[];
}

/** What the nodes say about the pool, or why none did. */
export type HealthReport = { health: Health; problem?: undefined } | { health?: undefined; problem: string };

/** The reason and message of a condition. */
export interface Finding {
  reason: string;
  message: string;
}

/** The oldest QuorumNode with this node's public key. No other gets a pod, or one member would count twice. */
export function firstWithKey(quorumNodes: QuorumNode[], node: QuorumNode): QuorumNode {
  const rank = ({ metadata }: QuorumNode): string => `${metadata.creationTimestamp.toISOString()} ${metadata.name}`;
  return quorumNodes
    .filter((it) => it.spec.member.publicKey === node.spec.member.publicKey)
    .reduce((first, it) => (rank(it) < rank(first) ? it : first), node);
}

export function members(quorumNodes: QuorumNode[]): QuorumNode[] {
  return quorumNodes.filter((it) => firstWithKey(quorumNodes, it) === it);
}

export function quorumPodName(pool: StoragePool, node: QuorumNode): string {
  return `${quorumSetName(pool, node.metadata.name)}-0`;
}

/** The nodes that the pool should have. Each has its pod's name. */
export function expectedNodes({ pool, quorumNodes }: Observation): string[] {
  return [
    ...pool.spec.nodeGroups.flatMap((group) => podNames(groupSetName(pool, group.name), group.replicas)),
    ...members(quorumNodes).map((it) => quorumPodName(pool, it)),
  ];
}

export function groupSetOf({ sets }: Pick<Observation, 'sets'>, group: string): V1StatefulSet | undefined {
  return sets.find((it) => it.metadata?.labels?.[LABELS.group] === group);
}

export const isGateway = (pod: V1Pod): boolean => pod.metadata?.labels?.[LABELS.gateway] === 'true';
export const isStore = (pod: V1Pod): boolean => pod.metadata?.labels?.[LABELS.store] === 'true';

export function podNamed({ pods }: Observation, name: string): V1Pod | undefined {
  return pods.find((it) => it.metadata?.name === name);
}

export function nodeNamed({ health }: HealthReport, name: string): NodeStatus | undefined {
  return health?.nodes.find((it) => it.name === name);
}
