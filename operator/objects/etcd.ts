import type { V1Container, V1Secret, V1StatefulSet } from '@kubernetes/client-node';
import { certificateDigest } from '../../node/schemas/certificates.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { fromSecret } from './environment.js';
import { nodeImage, type Inputs } from './inputs.js';
import {
  ETCD_MEMBERS,
  ETCD_PORTS,
  etcdHosts,
  etcdName,
  LABELS,
  ownedMetadata,
  secretName,
  serviceHost,
} from './names.js';
import { DATA_PATH, fieldVariable, secretPath } from './pod.js';
import { secret } from './secrets.js';
import { statefulSet } from './stateful-set.js';

export const ETCD_SELECTOR = { [LABELS.component]: 'etcd' };
export const ETCD_COMMON_NAME = 'sherd-etcd';

/** The largest database that etcd's authors advise. */
const MAX_QUOTA_BYTES = 8 * 1024 ** 3;

const DATA_FOLDER = `${DATA_PATH}/etcd`;

const ownHost = (pool: StoragePool): string => `$(POD_NAME).${serviceHost(pool, etcdName(pool))}`;

export const etcdEndpoints = (pool: StoragePool): string[] =>
  etcdHosts(pool).map((it) => `https://${it}:${ETCD_PORTS.client}`);

function flags(pool: StoragePool, volumeBytes: number): Record<string, string | number | boolean> {
  const host = ownHost(pool);
  const members = etcdHosts(pool).map((it) => `${it.split('.')[0]}=https://${it}:${ETCD_PORTS.peer}`);
  const tls = secretPath('tls');
  const mutualTls = (prefix: string): Record<string, string | boolean> => ({
    [`${prefix}cert-file`]: `${tls}/tls.crt`,
    [`${prefix}key-file`]: `${tls}/tls.key`,
    [`${prefix}trusted-ca-file`]: `${tls}/ca.crt`,
    [`${prefix}client-cert-auth`]: true,
  });
  return {
    name: '$(POD_NAME)',
    'data-dir': DATA_FOLDER,
    'listen-client-urls': `https://0.0.0.0:${ETCD_PORTS.client}`,
    'listen-peer-urls': `https://0.0.0.0:${ETCD_PORTS.peer}`,
    'listen-metrics-urls': `http://0.0.0.0:${ETCD_PORTS.metrics}`,
    'advertise-client-urls': `https://${host}:${ETCD_PORTS.client}`,
    'initial-advertise-peer-urls': `https://${host}:${ETCD_PORTS.peer}`,
    'initial-cluster': members.join(','),
    'initial-cluster-state': '$(CLUSTER_STATE)',
    // Not the pool's uid: a pool that is applied again must find the same cluster on its volumes.
    'initial-cluster-token': `${pool.metadata.namespace}.${pool.metadata.name}`,
    ...mutualTls(''),
    ...mutualTls('peer-'),
    // A member is known by its certificate's name. Matching its address to DNS fails while a new pod's record spreads.
    'peer-cert-allowed-cn': ETCD_COMMON_NAME,
    'peer-skip-client-san-verification': true,
    'auto-compaction-mode': 'periodic',
    'auto-compaction-retention': '15m',
    // The rest of the volume is for the log, and for the second copy that defragmenting makes.
    'quota-backend-bytes': Math.min(Math.floor(volumeBytes * 0.4), MAX_QUOTA_BYTES),
    'log-level': 'warn',
  };
}

/** Whether a member with an empty volume founds the cluster or joins it. In a Secret, it can change with no restart. */
export function etcdState(pool: StoragePool, isFounded: boolean): V1Secret {
  return secret(ownedMetadata(pool, secretName(pool, 'etcdState')), { state: isFounded ? 'existing' : 'new' });
}

function rejoining(inputs: Inputs): V1Container {
  const { pool } = inputs;
  return {
    name: 'rejoin',
    image: nodeImage(inputs),
    args: [
      'etcd-rejoin',
      '--cluster-state=$(CLUSTER_STATE)',
      `--data-dir=${DATA_FOLDER}`,
      `--peer-url=https://${ownHost(pool)}:${ETCD_PORTS.peer}`,
      `--tls-dir=${secretPath('tls')}`,
      '--endpoints',
      ...etcdEndpoints(pool),
    ],
  };
}

export function etcdSet(inputs: Inputs, volumeBytes: number): V1StatefulSet {
  const { pool, settings, secrets } = inputs;
  const { etcd } = pool.spec;
  const env = [
    fieldVariable('POD_NAME', 'metadata.name'),
    { name: 'CLUSTER_STATE', ...fromSecret(secretName(pool, 'etcdState'), 'state').source },
  ];
  return statefulSet(inputs, {
    name: etcdName(pool),
    serviceName: etcdName(pool),
    replicas: ETCD_MEMBERS,
    selector: ETCD_SELECTOR,
    apartFrom: ETCD_SELECTOR,
    secrets: [{ volume: 'tls', secret: secretName(pool, 'etcdTls') }],
    volume: etcd,
    pod: etcd,
    // etcd reads its own certificate for each connection, but its authorities only once.
    digest: certificateDigest(secrets.get(secretName(pool, 'etcdTls'))?.['ca.crt']),
    preparation: { ...rejoining(inputs), env },
    container: {
      name: 'etcd',
      image: etcd.image ?? settings.etcdImage,
      command: ['etcd'],
      args: Object.entries(flags(pool, volumeBytes)).map(([name, value]) => `--${name}=${value}`),
      env,
      ports: Object.entries(ETCD_PORTS).map(([name, containerPort]) => ({ name, containerPort })),
      resources: { requests: { cpu: '100m', memory: '256Mi' } },
      // There is no liveness probe: a member that waits for its peers or replays its log gains nothing from a restart.
      readinessProbe: { httpGet: { path: '/readyz', port: 'metrics' }, periodSeconds: 3, timeoutSeconds: 3 },
    },
  });
}
