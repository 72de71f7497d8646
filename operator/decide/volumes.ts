import type { V1PersistentVolumeClaim } from '@kubernetes/client-node';
import { parseSize } from '../../node/base/sizes.js';
import { ANNOTATIONS, claimName, etcdPods, groupSetName, podNames } from '../objects/names.js';
import { podNamed, type Observation } from './observation.js';
import { readySince } from './pods.js';

export interface Growth {
  claim: V1PersistentVolumeClaim;
  size: string;
  /** Whether the claim asks for that size already. */
  isAsked: boolean;
}

function claimOf({ claims }: Pick<Observation, 'claims'>, pod: string): V1PersistentVolumeClaim | undefined {
  return claims.find(({ metadata }) => metadata?.name === claimName(pod) && !metadata.deletionTimestamp);
}

/** The bound claims whose volumes are smaller than the spec says. */
export function claimsToGrow(seen: Observation): Growth[] {
  const { pool } = seen;
  const sized = [
    { pods: etcdPods(pool), size: pool.spec.etcd.size },
    ...pool.spec.nodeGroups.map((it) => ({
      pods: podNames(groupSetName(pool, it.name), it.replicas),
      size: it.store?.disk?.size,
    })),
  ];
  return sized.flatMap(({ pods, size }) =>
    pods.flatMap((pod): Growth[] => {
      const claim = claimOf(seen, pod);
      const reaches = (amount = ''): boolean => (parseSize(amount) ?? Infinity) >= parseSize(size!)!;
      if (!size || claim?.status?.phase !== 'Bound' || reaches(claim.status.capacity?.storage)) return [];
      return [{ claim, size, isAsked: reaches(claim.spec?.resources?.requests?.storage) }];
    }),
  );
}

/** The size that etcd may count on, since a volume may never reach the one in the spec. */
export function etcdVolumeBytes(seen: Pick<Observation, 'pool' | 'claims'>): number {
  const sizes = etcdPods(seen.pool).map((pod) => claimOf(seen, pod)?.status?.capacity?.storage);
  return Math.min(...[seen.pool.spec.etcd.size, ...sizes].map((it) => parseSize(it ?? '') ?? Infinity));
}

/** The mark lies on the claims, so it lasts for exactly as long as some member has its data. */
export function claimsToMarkFounded(seen: Observation): V1PersistentVolumeClaim[] {
  const members = etcdPods(seen.pool);
  if (!members.every((it) => readySince(podNamed(seen, it)))) return [];
  return members
    .flatMap((it) => claimOf(seen, it) ?? [])
    .filter((it) => !it.metadata?.annotations?.[ANNOTATIONS.founded]);
}
