// The pods that the operator itself takes away are noted in the status, so that they are not mistaken for a fault.
import { podNames } from '../objects/names.js';
import type { PoolStatus } from '../resources/storage-pool.js';
import { conditionOf } from './conditions.js';
import { podNamed, type Observation } from './observation.js';
import { isFailing, readySince } from './pods.js';
import { outdatedPods, SETTLE_MS } from './rollout.js';

/** For a pod to stop, and for the next to get its image and start. */
export const START_MS = 5 * 60_000;

type Replacement = PoolStatus['replacing'];

/** `deleted` are the pods that this pass deletes. The note stays until they are back and the pool is well, or are late. */
export function nextReplacement(seen: Observation, deleted: string[], isWell: boolean, now: Date): Replacement {
  const before = seen.pool.status?.replacing;
  const wanted = seen.sets.flatMap((it) => podNames(it.metadata!.name!, it.spec?.replicas ?? 0));
  const isTimely = before && now.getTime() - Date.parse(before.since) < START_MS;
  const earlier = isTimely ? before.pods.filter((it) => wanted.includes(it)) : [];
  const outdated = outdatedPods(seen);
  const isBack = (name: string): boolean => {
    const pod = podNamed(seen, name);
    const since = readySince(pod);
    return !!since && now.getTime() - since.getTime() >= SETTLE_MS && !outdated.includes(pod!);
  };
  const away = earlier.filter((it) => !isBack(it));
  if (deleted.length > 0) return { pods: [...new Set([...away, ...deleted])], since: now.toISOString() };
  return away.length > 0 || (earlier.length > 0 && !isWell) ? before : undefined;
}

/** The pods whose absence leaves a pool Ready. A replacement never makes one Ready that was not. */
export function excusedPods(seen: Observation, replacement: Replacement): string[] {
  if (conditionOf(seen.pool, 'Ready')?.status !== 'True') return [];
  return replacement?.pods.filter((it) => !isFailing(podNamed(seen, it))) ?? [];
}
