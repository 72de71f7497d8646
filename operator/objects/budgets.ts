import type { V1PodDisruptionBudget } from '@kubernetes/client-node';
import { countNodes, type Coding, type StoragePool } from '../resources/storage-pool.js';
import { ETCD_SELECTOR } from './etcd.js';
import { LABELS, ownedMetadata, poolSelector, PUBLIC_SELECTOR } from './names.js';

/** Narrows the stores' budget while blocks are degraded. */
export interface StoreLimit {
  maxUnavailable: number;
  /** The pods that may go all the same. */
  exempt: string[];
}

const POD_NAME_LABEL = 'statefulset.kubernetes.io/pod-name';

/**
 * A node holds at most one fragment of a block, so `parity` stores may be away. Writes need two, and clients a gateway.
 * Only `limit` makes a budget zero, which stops a host's drain. No pod is in two, since such a pod cannot be evicted.
 */
export function disruptionBudgets(pool: StoragePool, { parity }: Coding, limit?: StoreLimit): V1PodDisruptionBudget[] {
  const budget = (suffix: string, labels: Record<string, string>, maxUnavailable = 1): V1PodDisruptionBudget => ({
    apiVersion: 'policy/v1',
    kind: 'PodDisruptionBudget',
    metadata: ownedMetadata(pool, `${pool.metadata.name}-${suffix}`),
    spec: {
      maxUnavailable,
      selector: { matchLabels: { ...poolSelector(pool), ...labels } },
      unhealthyPodEvictionPolicy: 'AlwaysAllow',
    },
  });
  const hasPlainGateways = pool.spec.nodeGroups.some((it) => !it.store);
  const spareGateways = hasPlainGateways ? Infinity : countNodes(pool, 'gateway') - 1;
  const spareStores = Math.max(1, Math.min(parity, countNodes(pool, 'store') - 2, spareGateways));
  const stores = budget('stores', { [LABELS.store]: 'true' }, Math.min(spareStores, limit?.maxUnavailable ?? Infinity));
  if (limit?.exempt.length)
    stores.spec!.selector!.matchExpressions = [{ key: POD_NAME_LABEL, operator: 'NotIn', values: limit.exempt }];
  const quorum = budget('quorum', { [LABELS.component]: 'quorum' });
  quorum.spec!.selector!.matchExpressions = [{ key: LABELS.store, operator: 'DoesNotExist' }];
  return [
    stores,
    ...(hasPlainGateways ? [budget('gateways', { [LABELS.store]: 'false' })] : []),
    quorum,
    ...(pool.spec.publicDoor ? [budget('public', PUBLIC_SELECTOR)] : []),
    ...(pool.spec.catalog ? [] : [budget('etcd', ETCD_SELECTOR)]),
  ];
}
