import type { QuorumNode } from '../resources/quorum-node.js';
import type { StoragePool } from '../resources/storage-pool.js';
import type { SecretData } from './secrets.js';

/** What the operator was started with. */
export interface OperatorSettings {
  /** These four are for pools that say nothing else. */
  nodeImage: string;
  etcdImage: string;
  imagePullPolicy: string;
  imagePullSecrets: string[];
  /** Where its own pods run. Absent outside a cluster. */
  operatorNamespace?: string;
}

/** All that a pool's objects are made from. */
export interface Inputs {
  pool: StoragePool;
  /** The QuorumNodes that get a pod. */
  members?: QuorumNode[];
  /** The StatefulSets of public doors and quorum nodes that run as full nodes, since the pool's release knows no roles. */
  unlimited?: string[];
  settings: OperatorSettings;
  secrets: ReadonlyMap<string, SecretData>;
}

export const nodeImage = ({ pool, settings }: Inputs): string => pool.spec.image ?? settings.nodeImage;
