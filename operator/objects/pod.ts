import type { V1Container, V1EnvVar, V1PodSpec, V1ResourceRequirements, V1Volume } from '@kubernetes/client-node';
import type { PodFields } from '../resources/pod-fields.js';
import type { StoragePool } from '../resources/storage-pool.js';
import type { Inputs } from './inputs.js';
import { LABELS, poolSelector } from './names.js';
import { ZONE_VOLUME, ZONE_WAIT } from './zone.js';

export interface SecretMount {
  volume: string;
  secret: string;
  /** The only key to mount. */
  key?: string;
  /** The pod starts without it too. */
  optional?: boolean;
}

export interface PodPlan {
  /** The labels of the pool's pods that these should keep away from. */
  apartFrom?: Record<string, string>;
  container: V1Container;
  /** Runs to its end before the container starts, with the same files. */
  preparation?: V1Container;
  /** Runs from the same image for as long as the container does, and shares only a folder for its socket. */
  sidecar?: V1Container;
  /** Whether no container may start until the pod has its zone's label. */
  needsZone?: boolean;
  secrets: SecretMount[];
  volume?: { size: string; storageClassName?: string };
  pod: PodFields & { serviceAccountName?: string };
}

export const DATA_PATH = '/var/lib/sherd';
export const SIDECAR_PATH = '/run/sherd';
const SIDECAR_MOUNT = { name: 'sidecar', mountPath: SIDECAR_PATH };
const USER_ID = 65532;

export function secretPath(volume: string): string {
  return `/etc/sherd/${volume}`;
}

export function fieldVariable(name: string, fieldPath: string): V1EnvVar {
  return { name, valueFrom: { fieldRef: { fieldPath } } };
}

/** Wishes and not demands, so that a small cluster runs the pool and a pod can always return to its volume. */
function placement(
  pool: StoragePool,
  { apartFrom, pod }: PodPlan,
): Pick<V1PodSpec, 'affinity' | 'topologySpreadConstraints'> {
  if (!apartFrom) return { affinity: { nodeAffinity: pod.affinity?.nodeAffinity } };
  const labelSelector = { matchLabels: { ...poolSelector(pool), ...apartFrom } };
  const keys = pool.spec.failureDomain === 'zone' ? [LABELS.zone, LABELS.host] : [LABELS.host, LABELS.zone];
  const wishes = keys.map((topologyKey, rank) => ({
    weight: rank === 0 ? 100 : 10,
    podAffinityTerm: { topologyKey, labelSelector },
  }));
  return {
    affinity: { podAntiAffinity: { preferredDuringSchedulingIgnoredDuringExecution: wishes }, ...pod.affinity },
    topologySpreadConstraints: pod.topologySpreadConstraints ?? [
      { topologyKey: keys[0]!, maxSkew: 1, whenUnsatisfiable: 'ScheduleAnyway', labelSelector },
    ],
  };
}

export function resourcesOf(
  given: PodFields['resources'],
  otherwise?: V1ResourceRequirements,
): V1ResourceRequirements | undefined {
  if (!given) return otherwise;
  const asText = (amounts: Record<string, string | number> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(amounts).map(([name, amount]) => [name, String(amount)]));
  return { requests: asText(given.requests), limits: asText(given.limits) };
}

function containersOf(plan: PodPlan, imagePullPolicy: string): Pick<V1PodSpec, 'containers' | 'initContainers'> {
  const { container, preparation, sidecar } = plan;
  const common = {
    image: container.image,
    imagePullPolicy,
    // The last line of a crashed container's log then reaches the pool's conditions.
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
  };
  const main = {
    resources: resourcesOf(plan.pod.resources, container.resources),
    volumeMounts: [
      ...plan.secrets.map(({ volume }) => ({ name: volume, mountPath: secretPath(volume), readOnly: true })),
      ...(plan.volume ? [{ name: 'data', mountPath: DATA_PATH }] : []),
      ...(sidecar ? [SIDECAR_MOUNT] : []),
    ],
  };
  const initContainers = [
    ...(plan.needsZone ? [{ ...common, ...ZONE_WAIT, resources: main.resources }] : []),
    ...(preparation ? [{ ...common, ...preparation, ...main }] : []),
    ...(sidecar ? [{ ...common, ...sidecar, restartPolicy: 'Always', volumeMounts: [SIDECAR_MOUNT] }] : []),
  ];
  return {
    containers: [{ ...common, ...container, ...main }],
    initContainers: initContainers.length > 0 ? initContainers : undefined,
  };
}

function volumesOf({ secrets, sidecar, needsZone }: PodPlan): V1Volume[] {
  return [
    ...secrets.map(({ volume, secret, key, optional }) => ({
      name: volume,
      secret: { secretName: secret, defaultMode: 0o440, items: key ? [{ key, path: key }] : undefined, optional },
    })),
    ...(needsZone ? [ZONE_VOLUME] : []),
    ...(sidecar ? [{ name: SIDECAR_MOUNT.name, emptyDir: { medium: 'Memory', sizeLimit: '1Mi' } }] : []),
  ];
}

/** Every pod of a pool comes from here, and is admitted under restricted Pod Security. */
export function podSpec({ pool, settings }: Inputs, plan: PodPlan): V1PodSpec {
  const { serviceAccountName, nodeSelector, tolerations, priorityClassName } = plan.pod;
  return {
    ...containersOf(plan, pool.spec.imagePullPolicy ?? settings.imagePullPolicy),
    volumes: volumesOf(plan),
    imagePullSecrets: pool.spec.imagePullSecrets ?? settings.imagePullSecrets.map((name) => ({ name })),
    serviceAccountName,
    automountServiceAccountToken: false,
    // A Service named sherd-node or etcd would otherwise become settings in the pod's environment.
    enableServiceLinks: false,
    terminationGracePeriodSeconds: 40,
    securityContext: {
      runAsNonRoot: true,
      runAsUser: USER_ID,
      runAsGroup: USER_ID,
      fsGroup: USER_ID,
      fsGroupChangePolicy: 'OnRootMismatch',
      seccompProfile: { type: 'RuntimeDefault' },
    },
    nodeSelector,
    tolerations,
    priorityClassName,
    ...placement(pool, plan),
  };
}
