// Kubernetes copies a host's zone onto its pods from version 1.35. Where it has not, the operator does.
import type { V1Node, V1Pod } from '@kubernetes/client-node';
import { LABELS } from '../objects/names.js';
import { isStore, type Finding, type Observation } from './observation.js';

/** The hosts that were asked for, by name. Undefined if the operator may not read hosts. */
export type Hosts = ReadonlyMap<string, V1Node | undefined> | undefined;

/** Only where stores and etcd's members run decides what the pool can lose. */
export function podsWithoutZone({ pool, pods }: Observation): V1Pod[] {
  if (pool.spec.failureDomain !== 'zone') return [];
  return pods.filter((pod) => {
    const { labels = {}, deletionTimestamp } = pod.metadata!;
    const counts = isStore(pod) || labels[LABELS.component] === 'etcd';
    return counts && pod.spec?.nodeName && !deletionTimestamp && !labels[LABELS.zone];
  });
}

/** The zone to give each pod, and why a store's pod gets none, without which its node does not start. */
export function planZones(seen: Observation, hosts: Hosts): { zones: Map<V1Pod, string>; finding?: Finding } {
  const zones = new Map<V1Pod, string>();
  let finding;
  for (const pod of podsWithoutZone(seen)) {
    const name = pod.spec!.nodeName!;
    const zone = hosts?.get(name)?.metadata?.labels?.[LABELS.zone];
    if (zone) zones.set(pod, zone);
    if (zone || !isStore(pod)) continue;
    const cause = hosts
      ? `its host ${name} has no label ${LABELS.zone}. Label the host`
      : `Kubernetes has not told it, and the operator may not read its host ${name}. Let the operator's service account get nodes`;
    const message = `The zone of ${pod.metadata?.name} is not known: ${cause}, or choose another failureDomain.`;
    finding ??= { reason: 'ZoneUnknown', message };
  }
  return { zones, finding };
}
