import type { V1PersistentVolumeClaim, V1StatefulSet } from '@kubernetes/client-node';
import type { Inputs } from './inputs.js';
import { ANNOTATIONS, commonLabels, LABELS, ownedMetadata, poolSelector } from './names.js';
import { podSpec, type PodPlan } from './pod.js';

export interface Workload extends PodPlan {
  name: string;
  serviceName: string;
  replicas: number;
  /** With the pool's label, these pick the pods for as long as the StatefulSet lives. */
  selector: Record<string, string>;
  labels?: Record<string, string>;
  /** Whether the pods are less than full nodes. */
  isLimited?: boolean;
  /** Of the StatefulSet itself. */
  annotations?: Record<string, string>;
  /** The pods are replaced when it changes. */
  digest: string;
}

export function claimTemplate({ size, storageClassName }: NonNullable<PodPlan['volume']>): V1PersistentVolumeClaim {
  return {
    metadata: { name: 'data' },
    spec: { accessModes: ['ReadWriteOnce'], storageClassName, resources: { requests: { storage: size } } },
  };
}

export function statefulSet(inputs: Inputs, workload: Workload): V1StatefulSet {
  const { pool } = inputs;
  const { selector, annotations } = workload;
  const metadata = ownedMetadata(pool, workload.name);
  return {
    apiVersion: 'apps/v1',
    kind: 'StatefulSet',
    metadata: { ...metadata, labels: { ...metadata.labels, ...selector }, annotations },
    spec: {
      serviceName: workload.serviceName,
      replicas: workload.replicas,
      selector: { matchLabels: { ...poolSelector(pool), ...selector } },
      podManagementPolicy: 'Parallel',
      // StatefulSets know nothing of each other, so the operator chooses which pods of the whole pool restart next.
      updateStrategy: { type: 'OnDelete' },
      persistentVolumeClaimRetentionPolicy: { whenDeleted: 'Retain', whenScaled: 'Retain' },
      volumeClaimTemplates: workload.volume && [claimTemplate(workload.volume)],
      template: {
        metadata: {
          labels: {
            ...commonLabels(pool),
            ...selector,
            ...workload.labels,
            ...(workload.isLimited && { [LABELS.limited]: 'true' }),
          },
          annotations: { [ANNOTATIONS.digest]: workload.digest },
        },
        spec: podSpec(inputs, workload),
      },
    },
  };
}
