import type { KubernetesObject, V1StatefulSet } from '@kubernetes/client-node';
import type { Health } from '../../node/schemas/status.js';
import { identify } from '../kube/applier.js';
import { disruptionBudgets, type StoreLimit } from '../objects/budgets.js';
import { etcdSet, etcdState } from '../objects/etcd.js';
import type { OperatorSettings } from '../objects/inputs.js';
import { isPublic, LABELS, secretName } from '../objects/names.js';
import { networkPolicies } from '../objects/network-policies.js';
import { groupSet, quorumSet } from '../objects/nodes.js';
import { publicSet } from '../objects/public-door.js';
import { accessKeySecret, adminSecret } from '../objects/secrets.js';
import { services } from '../objects/services.js';
import { claimTemplate } from '../objects/stateful-set.js';
import { erasureOf } from '../resources/storage-pool.js';
import { leaves } from '../secrets/leaves.js';
import { unlimitedSets } from './limits.js';
import { isFounded } from './catalog.js';
import { members, type Observation } from './observation.js';
import type { ScalePlan } from './scaling.js';
import { etcdVolumeBytes } from './volumes.js';

type Seen = Pick<Observation, 'pool' | 'quorumNodes' | 'secrets' | 'sets' | 'claims'>;
type Scale = Pick<ScalePlan, 'keep' | 'erasure'> & { storeLimit?: StoreLimit };

/** A StatefulSet keeps the pods of nodes that are still leaving, and its claim template can never change. */
function following(seen: Seen, { keep }: Scale, set: V1StatefulSet): V1StatefulSet {
  const name = set.metadata!.name!;
  const spec = { ...set.spec!, replicas: Math.max(set.spec!.replicas!, keep.get(name) ?? 0) };
  const claim = seen.sets.find((it) => it.metadata?.name === name)?.spec?.volumeClaimTemplates?.[0]?.spec;
  if (claim)
    spec.volumeClaimTemplates = [
      claimTemplate({ size: claim.resources!.requests!.storage!, storageClassName: claim.storageClassName }),
    ];
  return { ...set, spec };
}

/** Everything that follows from the resources and their Secrets, in the order in which to apply it. */
export function desiredObjects(
  seen: Seen,
  settings: OperatorSettings,
  scale: Scale = { keep: new Map(), erasure: erasureOf(seen.pool) },
  health?: Health,
): KubernetesObject[] {
  const { pool, secrets } = seen;
  const inputs = {
    pool,
    secrets,
    settings,
    members: members(seen.quorumNodes),
    unlimited: unlimitedSets(seen, health),
  };
  const hasEtcd = !pool.spec.catalog;
  const sets = [
    ...(hasEtcd ? [etcdSet(inputs, etcdVolumeBytes(seen))] : []),
    ...pool.spec.nodeGroups.map((group) => groupSet(inputs, group)),
    ...inputs.members.map((node) => quorumSet(inputs, node)),
    ...(pool.spec.publicDoor ? [publicSet(inputs, pool.spec.publicDoor)] : []),
  ];
  return [
    adminSecret(inputs),
    ...(pool.spec.accessKeys ?? []).map(({ name }) => accessKeySecret(inputs, name)),
    ...(hasEtcd ? [etcdState(pool, isFounded(seen))] : []),
    ...services(pool),
    ...networkPolicies(inputs),
    ...sets.map((it) => following(seen, scale, it)),
    ...disruptionBudgets(pool, scale.erasure, scale.storeLimit),
  ];
}

/** What the pool had and needs no more. Volumes are never among them, nor are its keys. */
export function retiredObjects(
  seen: Seen,
  live: KubernetesObject[],
  desired: KubernetesObject[],
  { keep }: Scale,
): KubernetesObject[] {
  const { pool } = seen;
  const wanted = new Set(desired.map(identify));
  const { door } = pool.spec.tls ?? {};
  return live.filter((object) => {
    const { name, labels = {}, deletionTimestamp, ownerReferences } = object.metadata!;
    if (deletionTimestamp || wanted.has(identify(object))) return false;
    if (object.kind === 'Secret' && labels[LABELS.limited]) return !leaves(seen).some((it) => it.name === name);
    if (object.kind === 'Secret')
      return !!labels[LABELS.accessKey] || (name === secretName(pool, 'doorTls') && !!ownerReferences && !door);
    if (object.kind === 'StatefulSet')
      return isPublic(object) || (!!(labels[LABELS.quorumNode] ?? labels[LABELS.group]) && !keep.has(name!));
    // A user may have put the pool's label on an object of their own.
    return ownerReferences?.[0]?.uid === pool.metadata.uid;
  });
}
