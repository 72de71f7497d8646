import type { KubernetesObject, V1Job } from '@kubernetes/client-node';
import { hasCode, messageOf } from '../../node/base/errors.js';
import { sentence } from '../decide/conditions.js';
import { credentialsHold } from '../decide/holds.js';
import type { Finding } from '../decide/observation.js';
import { isFailing, podProblem } from '../decide/pods.js';
import type { Kind, KubeApi } from '../kube/api.js';
import { eraseJobs } from '../objects/erase-jobs.js';
import type { OperatorSettings } from '../objects/inputs.js';
import { ANNOTATIONS, LABELS, secretName } from '../objects/names.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { setFinalizer } from './finalizers.js';
import { listOwn, type Observed } from './observe.js';

const WAY_OUT = 'To stop, and keep what is left, set deletionPolicy to Retain.';

async function deleteAll(api: KubeApi, objects: KubernetesObject[]): Promise<void> {
  for (const it of objects) if (!it.metadata?.deletionTimestamp) await api.delete(it.kind as Kind, it);
}

export function keysOf({ pool, live }: Observed): KubernetesObject | undefined {
  return live.find((it) => it.kind === 'Secret' && it.metadata?.name === secretName(pool, 'keys'));
}

/** So that a pool which is applied again can be erased before it has ever answered. */
export async function rememberPoolId(api: KubeApi, seen: Observed): Promise<void> {
  const [keys, poolId] = [keysOf(seen), seen.pool.status?.poolId];
  if (keys && poolId && keys.metadata?.annotations?.[ANNOTATIONS.poolId] !== poolId)
    await api.patch('Secret', keys, { metadata: { annotations: { [ANNOTATIONS.poolId]: poolId } } });
}

/** Jobs outlive a pool whose finalizer was removed by hand, and would erase it if it were applied again. */
export async function stopErasing(api: KubeApi, pool: StoragePool): Promise<void> {
  const jobs = await listOwn<V1Job>(api, pool, 'Job');
  await deleteAll(
    api,
    jobs.filter((it) => it.spec?.template.metadata?.labels?.[LABELS.component] === 'erase'),
  );
}

/** Returns what it waits for, or nothing when the buckets and the catalog are empty or cannot be reached any more. */
async function eraseOutside(
  api: KubeApi,
  seen: Observed,
  settings: OperatorSettings,
  jobs: V1Job[],
): Promise<Finding | undefined> {
  const poolId = seen.pool.status?.poolId ?? keysOf(seen)?.metadata?.annotations?.[ANNOTATIONS.poolId];
  const wanted = poolId ? eraseJobs({ ...seen, settings }, poolId) : [];
  const liveOf = (job: V1Job): V1Job | undefined => jobs.find((it) => it.metadata?.name === job.metadata?.name);
  // A Job cannot be changed, so one that was made without its credentials would never get them.
  // The dry run still finds out whether the namespace is being deleted.
  const lack = wanted.every(liveOf) ? undefined : credentialsHold(seen, new Date());
  try {
    for (const job of wanted) if (!liveOf(job)) await api.create(job, { isDryRun: !!lack });
  } catch (error) {
    if (!hasCode(error, 'Invalid')) throw error;
    // No pod can start in a namespace that is being deleted, and to wait would only hold that up for ever.
    if (/being terminated/.test(messageOf(error))) return undefined;
    return { reason: 'EraseFailed', message: `${sentence(messageOf(error))} ${WAY_OUT}` };
  }
  if (lack) return { reason: 'EraseFailed', message: `${lack.message} ${WAY_OUT}` };
  if (wanted.every((it) => liveOf(it)?.status?.succeeded === it.spec?.completions)) return undefined;
  const failed = seen.pods.find((it) => it.status?.phase !== 'Succeeded' && isFailing(it));
  const failure = failed && podProblem(failed);
  if (failure)
    return { reason: 'EraseFailed', message: `${sentence(`A pod that erases the pool ${failure}`)} ${WAY_OUT}` };
  return { reason: 'Erasing', message: `Jobs are erasing what the pool keeps outside the cluster. ${WAY_OUT}` };
}

/**
 * One step of deleting a pool that has the finalizer. The keys go last, so a user who changes their mind keeps what
 * is left. Returns what it waits for, or nothing when it has let the pool go.
 */
export async function eraseStep(
  api: KubeApi,
  seen: Observed,
  settings: OperatorSettings,
): Promise<Finding | undefined> {
  const { pool, sets, pods, claims, live } = seen;
  const jobs = await listOwn<V1Job>(api, pool, 'Job');
  if (pool.spec.deletionPolicy === 'Delete') {
    if (pool.spec.paused)
      return { reason: 'Paused', message: `The pool is erased once spec.paused is false. ${WAY_OUT}` };
    await deleteAll(api, sets);
    const node = pods.find((it) => it.metadata?.labels?.[LABELS.component] !== 'erase');
    if (node) return { reason: 'Erasing', message: `The pool is erased when its pods have stopped. ${WAY_OUT}` };
    const awaited = await eraseOutside(api, seen, settings, jobs);
    if (awaited) return awaited;
    await deleteAll(api, [...claims, ...live.filter((it) => it.kind === 'Secret')]);
  }
  await stopErasing(api, pool);
  await setFinalizer(api, 'StoragePool', pool, false);
  return undefined;
}
