import { podNames, publicName } from '../objects/names.js';
import { erasureOf } from '../resources/storage-pool.js';
import { conditionOf, spell } from './conditions.js';
import { expectedNodes, nodeNamed, podNamed } from './observation.js';
import type { Finding, HealthReport, Observation } from './observation.js';
import { podProblem } from './pods.js';
import { START_MS } from './replacement.js';

/** Why the pool lacks nodes or the coding that the spec adds. A node that has served and is away is no part of that. */
export function growthFinding(
  seen: Observation,
  report: HealthReport,
  replaced: string[],
  now: Date,
): Finding | undefined {
  const { pool } = seen;
  const { health } = report;
  const before = conditionOf(pool, 'UpToDate');
  const wasGrowing = before?.reason === 'ScalingUp';
  // A more pressing reason may have hidden this one.
  const wasUnfinished = before?.status === 'False' && before.reason !== 'Rolling';
  const isChanging = wasUnfinished || before?.observedGeneration !== pool.metadata.generation;
  const nodes = expectedNodes(seen);
  const awaited = [...nodes, ...podNames(publicName(pool), pool.spec.publicDoor?.replicas ?? 0)].filter((name) => {
    if (health?.drains && nodes.includes(name) && !nodeNamed(report, name)) return true;
    const pod = podNamed(seen, name);
    if (!isChanging || replaced.includes(name) || !podProblem(pod)) return false;
    const isYoung = !pod || now.getTime() - new Date(pod.metadata!.creationTimestamp!).getTime() < START_MS;
    return isYoung || (!health?.drains && (wasGrowing || !pool.status?.poolId));
  });
  if (awaited.length > 0) {
    const more = awaited.length > 1 ? ` and ${awaited.length - 1} more` : '';
    return { reason: 'ScalingUp', message: `The pool waits for ${awaited[0]}${more} to start and join it.` };
  }
  const [present, wanted] = [health && spell(health.erasure), spell(erasureOf(pool))];
  if (!health?.drains || present === wanted) return undefined;
  const message = `The coding changes from ${present} to ${wanted} when enough store nodes are online.`;
  return { reason: wasGrowing ? 'ScalingUp' : 'CodingPending', message };
}
