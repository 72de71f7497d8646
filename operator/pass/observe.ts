import type {
  KubernetesObject,
  V1PersistentVolumeClaim,
  V1Pod,
  V1Secret,
  V1StatefulSet,
} from '@kubernetes/client-node';
import { hasCode } from '../../node/base/errors.js';
import { desiredObjects } from '../decide/objects.js';
import type { Observation } from '../decide/observation.js';
import type { Kind, KubeApi } from '../kube/api.js';
import { identify } from '../kube/applier.js';
import type { OperatorSettings } from '../objects/inputs.js';
import { LABELS, secretName } from '../objects/names.js';
import { decodeSecret } from '../objects/secrets.js';
import type { QuorumNode } from '../resources/quorum-node.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { leaves } from '../secrets/leaves.js';
import { namedSecrets } from '../secrets/named.js';

export interface Observed extends Observation {
  /** The pool's own objects, but for pods and claims. */
  live: KubernetesObject[];
}

export async function listOwn<T extends KubernetesObject>(
  api: KubeApi,
  { metadata }: StoragePool,
  kind: Kind,
): Promise<T[]> {
  const { items } = await api.list<T>(kind, metadata.namespace, `${LABELS.pool}=${metadata.name}`);
  return items.map((it) => ({ ...it, kind }));
}

/** An operator that watches one namespace may not list them. */
async function listStorageClasses(api: KubeApi): Promise<string[] | undefined> {
  try {
    return (await api.list('StorageClass')).items.map((it) => it.metadata!.name!);
  } catch (error) {
    if (hasCode(error, 'Invalid')) return undefined;
    throw error;
  }
}

/** Reads from the API server and never from a cache, since a Secret that only seems missing must not be made anew. */
export async function observe(
  api: KubeApi,
  { pool, quorumNodes }: { pool: StoragePool; quorumNodes: QuorumNode[] },
  settings: OperatorSettings,
): Promise<Observed> {
  const { namespace } = pool.metadata;
  const [ownSecrets, sets, everyPod, claims, ...others] = await Promise.all([
    listOwn<V1Secret>(api, pool, 'Secret'),
    listOwn<V1StatefulSet>(api, pool, 'StatefulSet'),
    listOwn<V1Pod>(api, pool, 'Pod'),
    listOwn<V1PersistentVolumeClaim>(api, pool, 'PersistentVolumeClaim'),
    ...(['Service', 'PodDisruptionBudget', 'NetworkPolicy'] as const).map((kind) => listOwn(api, pool, kind)),
  ]);
  const live = [...ownSecrets, ...sets, ...others.flat()];
  const pods = everyPod.filter((it) => it.metadata?.labels?.[LABELS.component]);

  const secrets = new Map(ownSecrets.map((it) => [it.metadata!.name!, decodeSecret(it)]));
  // Keys that were restored by hand may have lost their labels, and are then known by what they hold.
  const marks = new Map([
    [secretName(pool, 'keys'), pool.spec.keyCustody === 'quorum' ? 'secretAccessKey' : 'masterKey'],
    [secretName(pool, 'authorities'), 'nodes.crt'],
  ]);
  const strangers = [];
  const named = [
    ...namedSecrets(pool).map((it) => it.name),
    ...(pool.spec.recovery ? [pool.spec.recovery.keySecret] : []),
  ];
  for (const name of new Set([...marks.keys(), ...named])) {
    const found = secrets.has(name) ? undefined : await api.get<V1Secret>('Secret', namespace, name);
    if (!found) continue;
    const mark = marks.get(name);
    if (mark && !found.data?.[mark]) strangers.push(identify(found));
    else secrets.set(name, decodeSecret(found));
    if (mark && found.data?.[mark]) live.push(found);
  }

  const seen = { pool, quorumNodes, secrets, sets, pods, claims };
  const needed = [
    ...leaves(seen).map(({ name }) => ({ kind: 'Secret', metadata: { name } })),
    ...desiredObjects(seen, settings),
  ];
  for (const object of needed) {
    if (live.some((it) => identify(it) === identify(object))) continue;
    if (await api.get(object.kind as Kind, namespace, object.metadata!.name!)) strangers.push(identify(object));
  }
  const storageClasses = claims.some((it) => it.status?.phase === 'Pending')
    ? await listStorageClasses(api)
    : undefined;
  return { ...seen, storageClasses, strangers, live };
}
