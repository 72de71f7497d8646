import type { V1ContainerStateTerminated, V1Pod, V1PodCondition } from '@kubernetes/client-node';
import { ZONE_CONTAINER } from '../objects/names.js';

function conditionOf(pod: V1Pod | undefined, type: string): V1PodCondition | undefined {
  return pod?.status?.conditions?.find((it) => it.type === type);
}

/** When the pod became ready, if it is ready and is not being deleted. */
export function readySince(pod: V1Pod | undefined): Date | undefined {
  const ready = conditionOf(pod, 'Ready');
  return ready?.status === 'True' && !pod?.metadata?.deletionTimestamp ? ready.lastTransitionTime : undefined;
}

export const isUnschedulable = (pod: V1Pod | undefined): boolean =>
  conditionOf(pod, 'PodScheduled')?.status === 'False';

/** Whether a pod is held up by a fault, and is not merely stopping or starting. */
export const isFailing = (pod: V1Pod | undefined): boolean => /^(exited|cannot)/.test(podProblem(pod) ?? '');

function lastLine(text = ''): string {
  return text.trim().split('\n').at(-1)!;
}

function exited({ exitCode, message, reason }: V1ContainerStateTerminated): string {
  return `exited with code ${exitCode}: ${lastLine(message) || reason}`;
}

/** Why a pod is not ready, in words that follow its name. Undefined if it is ready. */
export function podProblem(pod: V1Pod | undefined): string | undefined {
  if (!pod) return 'has no pod. If that lasts, the events of its StatefulSet say why';
  if (readySince(pod)) return undefined;
  if (pod.metadata?.deletionTimestamp) return 'is stopping';
  const scheduled = conditionOf(pod, 'PodScheduled');
  if (scheduled?.status === 'False') return `cannot be scheduled: ${scheduled.message}`;

  const { initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
  const container = [...initContainerStatuses, ...containerStatuses].find(
    (it) => !it.ready && (it.state?.terminated?.exitCode !== 0 || containerStatuses.includes(it)),
  );
  const { waiting, terminated, running } = container?.state ?? {};
  if (running && container?.lastState?.terminated?.exitCode && !containerStatuses.includes(container))
    return exited(container.lastState.terminated);
  if (running && container?.name === ZONE_CONTAINER)
    return 'is waiting for the operator to give it the zone of its host';
  if (running) return 'is running but not ready. If that lasts, its log says what it waits for';
  if (waiting?.reason?.includes('Image')) return `cannot get its image ${container?.image}`;
  if (waiting?.reason?.endsWith('Error')) return `cannot start: ${waiting.message}`;
  const exit = terminated ?? container?.lastState?.terminated;
  return exit ? exited(exit) : 'is starting';
}
