import type { V1ContainerStatus, V1Pod } from '@kubernetes/client-node';
import { describeProgress, type RecoveryProgress } from '../../node/schemas/recovery.js';
import { groupSetName, RECOVERY_CONTAINER } from '../objects/names.js';
import { sentence } from './conditions.js';
import { isStore, podNamed, type Finding, type Observation } from './observation.js';
import { isFailing, podProblem } from './pods.js';

function recoveryOf(pod: V1Pod | undefined): V1ContainerStatus | undefined {
  return pod?.status?.initContainerStatuses?.find((it) => it.name === RECOVERY_CONTAINER);
}

/** The pod of the gateway that leads a recovery, until its part has ended well. */
export function recoveryLeader(seen: Observation): V1Pod | undefined {
  const { pool } = seen;
  const group = pool.spec.nodeGroups.find((it) => it.roles.includes('gateway'));
  const pod = pool.spec.recovery && group && podNamed(seen, `${groupSetName(pool, group.name)}-0`);
  const container = recoveryOf(pod);
  return container && container.state?.terminated?.exitCode !== 0 ? pod : undefined;
}

/** `progress` is what the leader says, which it does only if the catalog needs a recovery. */
export function recoveryFinding(seen: Observation, progress: RecoveryProgress | undefined): Finding | undefined {
  const leader = recoveryLeader(seen);
  const describe = (pod: V1Pod): string => sentence(`${pod.metadata?.name} ${podProblem(pod)}`);
  if (progress) {
    const late = progress.step === 'waiting' && seen.pods.find((it) => isStore(it) && isFailing(it));
    const message = `The catalog is being recovered. ${describeProgress(progress)}${late ? ` ${describe(late)}` : ''}`;
    return { reason: 'Recovering', message };
  }
  const { state, lastState } = recoveryOf(leader) ?? {};
  if (!leader || leader.metadata?.deletionTimestamp || !(state?.terminated ?? lastState?.terminated)?.exitCode)
    return undefined;
  const advice = podProblem(leader)?.includes('--accept-gap') ? ' On Kubernetes, that is spec.recovery.acceptGap.' : '';
  return { reason: 'RecoveryFailed', message: `The recovery failed, and is tried again. ${describe(leader)}${advice}` };
}
