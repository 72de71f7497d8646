import type { V1EnvVar, V1Job } from '@kubernetes/client-node';
import { catalogAccess } from './catalog.js';
import { expanded, nodeEnvironment } from './environment.js';
import { nodeImage, type Inputs } from './inputs.js';
import { commonLabels, etcdName, groupSetName, keptMetadata, LABELS } from './names.js';
import { fieldVariable, podSpec, type PodPlan } from './pod.js';
import { identityLabels, storeSettings } from './store.js';

const AT_ONCE = 8;

interface Erasure extends Pick<PodPlan, 'pod' | 'secrets'> {
  name: string;
  count: number;
  flags: string[];
  env: V1EnvVar[];
  labels?: Record<string, string>;
}

/** It has no owner, since Kubernetes may be deleting whatever the pool owns. */
function job(inputs: Inputs, { name, count, flags, env, labels, ...plan }: Erasure): V1Job {
  const resources = { requests: { cpu: '100m', memory: '128Mi' } };
  const container = { name: 'erase', image: nodeImage(inputs), args: ['erase', ...flags], env, resources };
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: keptMetadata(inputs.pool, `${name}-erase`),
    spec: {
      completionMode: 'Indexed',
      completions: count,
      parallelism: Math.min(count, AT_ONCE),
      // Kubernetes tries again for as long as the store is away, and the pool's condition shows the cause.
      backoffLimit: 2 ** 31 - 1,
      template: {
        metadata: { labels: { ...commonLabels(inputs.pool), [LABELS.component]: 'erase', ...labels } },
        spec: { ...podSpec(inputs, { ...plan, container }), restartPolicy: 'OnFailure' },
      },
    },
  };
}

/** One for each place outside the cluster in which the pool keeps something. */
export function eraseJobs(inputs: Inputs, poolId: string): V1Job[] {
  const { pool } = inputs;
  const flags = [`--pool-id=${poolId}`];
  const stores = pool.spec.nodeGroups
    .filter(({ store }) => store && !store.disk)
    .map((group): Erasure => {
      const name = groupSetName(pool, group.name);
      const env = [
        fieldVariable('INDEX', "metadata.annotations['batch.kubernetes.io/job-completion-index']"),
        { name: 'POD_NAME', value: `${name}-$(INDEX)` },
        ...nodeEnvironment({ name: expanded('$(POD_NAME)'), store: storeSettings(inputs, group) }),
      ];
      return { name, count: group.replicas, flags, env, labels: identityLabels(group), pod: group, secrets: [] };
    });
  const { settings, mounts } = catalogAccess(inputs);
  const catalog: Erasure = {
    name: etcdName(pool),
    count: 1,
    flags: [...flags, '--catalog'],
    env: nodeEnvironment({ catalog: settings }),
    pod: pool.spec.nodeGroups[0]!,
    secrets: mounts,
  };
  return [...stores, ...(pool.spec.catalog ? [catalog] : [])].map((it) => job(inputs, it));
}
