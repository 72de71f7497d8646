import type { V1Pod, V1StatefulSet } from '@kubernetes/client-node';
import type { Health } from '../../node/schemas/status.js';
import { etcdPods, podNames } from '../objects/names.js';
import { expectedNodes, isGateway, nodeNamed, podNamed, type HealthReport, type Observation } from './observation.js';
import { readySince } from './pods.js';
import { gatewaysOf } from './quorum.js';

/** Peers learn a restarted node's new address within seconds. Until then they cannot read its fragments. */
export const SETTLE_MS = 5000;
const RESTART_MS = 3 * 60_000;

/** Until then, the StatefulSet's `updateRevision` may be that of an older template. */
export function isObserved({ metadata, status }: V1StatefulSet): boolean {
  return status?.observedGeneration === metadata?.generation;
}

export function outdatedPods({ sets, pods }: Observation): V1Pod[] {
  return pods.filter(({ metadata }) => {
    const set = sets.find((it) => it.metadata?.uid === metadata?.ownerReferences?.[0]?.uid);
    return set && isObserved(set) && metadata?.labels?.['controller-revision-hash'] !== set.status?.updateRevision;
  });
}

/** The pods of `first`'s failure domain if the pool can spare that, or else `first` alone if it can spare a node. */
function spareable(seen: Observation, health: Health, first: V1Pod, outdated: V1Pod[]): V1Pod[] {
  const domainOf = (pod: V1Pod): string | undefined =>
    health.nodes.find((it) => it.name === pod.metadata?.name && it.roles.includes('store'))?.failureDomain;
  const domain = domainOf(first);
  if (domain === undefined) return [first];
  const { stored, writes, erasure } = health;
  if (!stored?.isCurrent) return [];
  const batch = outdated.filter((it) => domainOf(it) === domain);
  const keepsGateway = seen.pods.some((it) => isGateway(it) && readySince(it) && !batch.includes(it));
  if (stored.tolerance >= 1 && writes.spareDomains?.includes(domain) && keepsGateway) return batch;
  return stored.spare >= 1 || erasure.parity === 0 ? [first] : [];
}

/** A node that is no longer in the spec may still hold fragments. One that is dead must not hold up the rest for ever. */
function isLeaverRestarting(seen: Observation, now: Date): boolean {
  const expected = [...expectedNodes(seen), ...etcdPods(seen.pool)];
  const isWithin = (spanMs: number, time: Date | undefined): boolean =>
    !!time && now.getTime() - new Date(time).getTime() < spanMs;
  const names = seen.sets.flatMap((it) => podNames(it.metadata!.name!, it.spec?.replicas ?? 0));
  return names
    .filter((it) => !expected.includes(it))
    .some((name) => {
      const pod = podNamed(seen, name);
      const { deletionTimestamp, creationTimestamp } = pod?.metadata ?? {};
      if (!pod || isWithin(SETTLE_MS, readySince(pod))) return true;
      return !readySince(pod) && isWithin(RESTART_MS, deletionTimestamp ?? creationTimestamp);
    });
}

/**
 * The outdated pods to delete now. One that is not ready goes at once, since the change may be what mends it.
 * Next goes a node that is offline anyway. The rest go while the whole pool is well: the nodes, and then etcd.
 */
export function podsToReplace(seen: Observation, report: HealthReport, now: Date): V1Pod[] {
  const outdated = outdatedPods(seen).filter((it) => !it.metadata?.deletionTimestamp);
  const broken = outdated.filter((it) => !readySince(it));
  if (broken.length > 0 || outdated.length === 0) return broken;

  const [nodes, members] = [expectedNodes(seen), etcdPods(seen.pool)];
  const settled = [...members, ...nodes].every((name) => {
    const since = readySince(podNamed(seen, name));
    return since && now.getTime() - since.getTime() >= SETTLE_MS;
  });
  if (!settled || !report.health || isLeaverRestarting(seen, now)) return [];
  // The next to go might be the last that has the master key.
  const { open, sealed } = gatewaysOf(report.health);
  if (open > 0 && sealed > 0) return [];
  const offline = nodes.filter((name) => nodeNamed(report, name)?.state !== 'ONLINE');
  if (offline.length > 0) return outdated.filter((it) => offline.includes(it.metadata!.name!)).slice(0, 1);
  const first = outdated.find((it) => !members.includes(it.metadata!.name!)) ?? outdated[0]!;
  return spareable(seen, report.health, first, outdated);
}
