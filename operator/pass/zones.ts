import type { V1Node } from '@kubernetes/client-node';
import { hasCode } from '../../node/base/errors.js';
import type { Finding, Observation } from '../decide/observation.js';
import { planZones, podsWithoutZone, type Hosts } from '../decide/zones.js';
import type { KubeApi } from '../kube/api.js';
import { LABELS } from '../objects/names.js';

async function readHosts(api: KubeApi, seen: Observation): Promise<Hosts> {
  const hosts = new Map<string, V1Node | undefined>();
  try {
    for (const name of new Set(podsWithoutZone(seen).map((it) => it.spec!.nodeName!)))
      hosts.set(name, await api.get<V1Node>('Node', undefined, name));
    return hosts;
  } catch (error) {
    if (hasCode(error, 'Invalid')) return undefined;
    throw error;
  }
}

/** Gives pods the zones of their hosts, and returns why one has none. */
export async function labelZones(api: KubeApi, seen: Observation): Promise<Finding | undefined> {
  const { zones, finding } = planZones(seen, await readHosts(api, seen));
  for (const [{ metadata }, zone] of zones) {
    // A pod that starts changes all the time, but never its host. So it must only be the same pod.
    const { namespace, name, uid } = metadata!;
    await api.patch('Pod', { metadata: { namespace, name } }, { metadata: { uid, labels: { [LABELS.zone]: zone } } });
  }
  return finding;
}
