// Neither a claim nor a claim template can change its StorageClass, so a correction makes both anew. Volumes stay.
import type { V1PersistentVolumeClaim, V1Pod, V1StatefulSet } from '@kubernetes/client-node';
import { claimName, etcdName, etcdPods, groupSetName, podNames, quorumSetName } from '../objects/names.js';
import { members, podNamed, type Finding, type Observation } from './observation.js';
import { isUnschedulable, podProblem } from './pods.js';

/** The volumes of one StatefulSet, as the spec wants them and as they are. */
interface Volumes {
  setName: string;
  /** Absent for the cluster's default class. */
  wanted?: string;
  set?: V1StatefulSet;
  claims: { claim: V1PersistentVolumeClaim; pod?: V1Pod }[];
}

function volumesOf(seen: Observation): Volumes[] {
  const { pool } = seen;
  const of = (setName: string, replicas: number, volume?: { storageClassName?: string }): Volumes[] => {
    const claims = podNames(setName, replicas).flatMap((name) => {
      const claim = seen.claims.find(
        ({ metadata }) => metadata?.name === claimName(name) && !metadata.deletionTimestamp,
      );
      return claim ? [{ claim, pod: podNamed(seen, name) }] : [];
    });
    const set = seen.sets.find(({ metadata }) => metadata?.name === setName && !metadata.deletionTimestamp);
    return volume && replicas > 0 ? [{ setName, wanted: volume.storageClassName, set, claims }] : [];
  };
  return [
    ...of(etcdName(pool), etcdPods(pool).length, pool.spec.etcd),
    ...pool.spec.nodeGroups.flatMap((it) => of(groupSetName(pool, it.name), it.replicas, it.store?.disk)),
    ...members(seen.quorumNodes).flatMap((it) => of(quorumSetName(pool, it.metadata.name), 1, it.spec.volume)),
  ];
}

const templateOf = (set: V1StatefulSet): V1PersistentVolumeClaim | undefined => set.spec?.volumeClaimTemplates?.[0];
const classOf = (claim?: V1PersistentVolumeClaim): string | undefined => claim?.spec?.storageClassName;
const sizeOf = (claim?: V1PersistentVolumeClaim): string | undefined => claim?.spec?.resources?.requests?.storage;

/** A claim whose volume is lost was bound once, so it is not among these. */
const isUnbound = ({ spec, status }: V1PersistentVolumeClaim): boolean =>
  status?.phase === 'Pending' && !spec?.volumeName;

function misplacedClaim({ wanted, claims }: Volumes): V1PersistentVolumeClaim | undefined {
  return claims.find(({ claim }) => wanted && !isUnbound(claim) && classOf(claim) !== wanted)?.claim;
}

/** The StatefulSets that have nothing to correct. The CRDs refuse a change of their class. */
export function boundSets(seen: Observation): string[] {
  return volumesOf(seen)
    .filter(
      (it) =>
        it.claims.length > 0 && it.claims.every(({ claim }) => claim.status?.phase === 'Bound') && !misplacedClaim(it),
    )
    .map((it) => it.setName);
}

/** The StatefulSets whose claim template names another class than the spec. The pods that may run must outlive them. */
export function setsToRemake(seen: Observation): { set: V1StatefulSet; keepsPods: boolean }[] {
  return volumesOf(seen).flatMap(({ set, wanted }) => {
    if (!set || !templateOf(set) || classOf(templateOf(set)) === wanted) return [];
    const own = seen.pods.filter((it) => it.metadata?.ownerReferences?.[0]?.uid === set.metadata?.uid);
    return [{ set, keepsPods: own.some((it) => it.spec?.nodeName) }];
  });
}

/** The claims that an earlier StatefulSet made to other terms, that never got a volume, and that keep a pod waiting. */
export function staleClaims(seen: Observation): { claim: V1PersistentVolumeClaim; pod: V1Pod }[] {
  const madeMs = ({ metadata }: V1StatefulSet | V1PersistentVolumeClaim): number =>
    new Date(metadata!.creationTimestamp!).getTime();
  return volumesOf(seen).flatMap(({ set, wanted, claims }) => {
    if (!set || classOf(templateOf(set)) !== wanted) return [];
    return claims.flatMap(({ claim, pod }) => {
      const { dataSource, dataSourceRef, selector } = claim.spec ?? {};
      // No template asks for these, so such a claim is a user's own, and may stand for data.
      if (dataSource ?? dataSourceRef ?? selector) return [];
      const differs = classOf(claim) !== wanted || sizeOf(claim) !== sizeOf(templateOf(set));
      return isUnbound(claim) && isUnschedulable(pod) && differs && madeMs(claim) < madeMs(set)
        ? [{ claim, pod: pod! }]
        : [];
    });
  });
}

/** Why a pod that cannot be scheduled has no volume. */
export function unboundFinding(seen: Observation): Finding | undefined {
  const { storageClasses } = seen;
  const waiting = volumesOf(seen)
    .flatMap((it) => it.claims)
    .filter(({ claim, pod }) => isUnbound(claim) && isUnschedulable(pod));
  const missing = waiting.find(({ claim }) => !classOf(claim) || storageClasses?.includes(classOf(claim)!) === false);
  // A claim also stays unbound while its pod waits for something else, such as memory.
  const { claim, pod } = missing ?? waiting.find((it) => /volume/i.test(podProblem(it.pod)!)) ?? {};
  if (!claim) return undefined;
  const [name, className] = [claim.metadata?.name, classOf(claim)];
  const advice = 'storageClassName can be corrected while the claim is unbound.';
  if (!missing) {
    const message = `The claim ${name} has no volume of the StorageClass ${className} yet. ${advice} Its pod ${podProblem(pod)}`;
    return { reason: 'ClaimUnbound', message };
  }
  const cause = className
    ? `names the StorageClass ${className}, which does not exist`
    : 'names no StorageClass, and the cluster has no default one';
  const choice = storageClasses ? ` The cluster has ${storageClasses.join(', ') || 'none'}.` : '';
  return { reason: 'StorageClassMissing', message: `The claim ${name} ${cause}. ${advice}${choice}` };
}

/** Why a volume is not of the class in the spec. */
export function misplacedFinding(seen: Observation): Finding | undefined {
  const volumes = volumesOf(seen).find(misplacedClaim);
  if (!volumes) return undefined;
  const claim = misplacedClaim(volumes)!;
  const present = classOf(claim) ? `the StorageClass ${classOf(claim)}` : 'no StorageClass';
  return {
    reason: 'StorageClassDiffers',
    message:
      `The claim ${claim.metadata?.name} is bound to a volume of ${present}, not of ${volumes.wanted}, and the ` +
      `operator deletes no volume. Undo the change, or replace the volume as you would a lost one.`,
  };
}
