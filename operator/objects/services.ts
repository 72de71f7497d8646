import type { V1Service, V1ServiceSpec } from '@kubernetes/client-node';
import type { StoragePool } from '../resources/storage-pool.js';
import { ETCD_SELECTOR } from './etcd.js';
import {
  doorPorts,
  ETCD_PORTS,
  etcdName,
  LABELS,
  nodesServiceName,
  ownedMetadata,
  poolSelector,
  PORTS,
  PUBLIC_PORT,
  PUBLIC_SELECTOR,
  publicName,
} from './names.js';

/** Pods must find each other by name before any of them can be ready. */
const HEADLESS: V1ServiceSpec = { clusterIP: 'None', publishNotReadyAddresses: true };

export function services(pool: StoragePool): V1Service[] {
  const service = (name: string, ports: Record<string, number>, spec: V1ServiceSpec): V1Service => ({
    apiVersion: 'v1',
    kind: 'Service',
    metadata: ownedMetadata(pool, name),
    spec: {
      ...spec,
      selector: { ...poolSelector(pool), ...spec.selector },
      ports: Object.entries(ports).map(([name, port]) => ({ name, port, targetPort: name })),
    },
  });
  return [
    service(pool.metadata.name, doorPorts(pool), { selector: { [LABELS.gateway]: 'true' } }),
    service(nodesServiceName(pool), { peers: PORTS.peers }, HEADLESS),
    ...(pool.spec.publicDoor
      ? [service(publicName(pool), { public: PUBLIC_PORT }, { selector: PUBLIC_SELECTOR })]
      : []),
    ...(pool.spec.catalog ? [] : [service(etcdName(pool), ETCD_PORTS, { ...HEADLESS, selector: ETCD_SELECTOR })]),
  ];
}
