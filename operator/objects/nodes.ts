import { createHmac } from 'node:crypto';
import type { V1Container, V1StatefulSet } from '@kubernetes/client-node';
import type { NodeGroup } from '../resources/node-group.js';
import type { QuorumNode } from '../resources/quorum-node.js';
import { accessThroughNodes, catalogAccess, tlsFiles, type CatalogAccess } from './catalog.js';
import { expanded, fromField, fromSecret, nodeEnvironment, type NodeSettings } from './environment.js';
import { nodeImage, type Inputs } from './inputs.js';
import {
  ANNOTATIONS,
  DOOR_TLS_PORT,
  doorPorts,
  doorSecretName,
  endpointOf,
  groupSetName,
  LABELS,
  limitedSecretName,
  nodeHost,
  nodesServiceName,
  podNames,
  PORTS,
  PUBLIC_PORT,
  quorumSetName,
  RECOVERY_CONTAINER,
  secretName,
} from './names.js';
import { DATA_PATH, fieldVariable, secretPath, type SecretMount } from './pod.js';
import { credentialsSecretOf } from './secrets.js';
import { sidecarOf } from './sidecar.js';
import { statefulSet, type Workload } from './stateful-set.js';
import { diskSettings, identityLabels, placeOf, storeSettings } from './store.js';

type RoleSettings = Pick<
  NodeSettings,
  'roles' | 'store' | 'masterKeyFile' | 'keyCustody' | 'admin' | 'member' | 'door' | 'audit' | 'sidecar' | 'public'
>;

/** Requests keep arriving until every host has heard that the pod is leaving the Service. */
export const LINGER_SECONDS = 5;

function nodeContainer(inputs: Inputs, { group, settings: own }: Role, catalog: CatalogAccess): V1Container {
  const { pool } = inputs;
  const { blockSize, hash, dedup, ownerFree, failureDomain, region, upkeep, tracing, logLevel } = pool.spec;
  const settings: NodeSettings = {
    name: expanded('$(POD_NAME)'),
    location: { host: fromField('spec.nodeName'), zone: fromField(`metadata.labels['${LABELS.zone}']`), group },
    // The coding follows from the number of nodes, and adding one must not restart the others.
    layoutBy: 'operator',
    pool: { blockSize, hash, dedup, ownerFree, failureDomain, region, upkeep },
    catalog: catalog.settings,
    peers: { listen: `0.0.0.0:${PORTS.peers}`, advertise: expanded(`$(POD_IP):${PORTS.peers}`), tls: tlsFiles('tls') },
    control: { listen: `0.0.0.0:${PORTS.control}` },
    probes: { listen: `0.0.0.0:${PORTS.probes}` },
    tracing,
    logLevel,
    ...own,
  };
  const served: Record<string, number> = own.public
    ? { public: PUBLIC_PORT }
    : { ...(own.door && doorPorts(pool)), peers: PORTS.peers };
  const ports = { ...served, control: PORTS.control, probes: PORTS.probes };
  const live = { httpGet: { path: '/livez', port: 'probes' }, timeoutSeconds: 5 };
  return {
    name: 'node',
    image: nodeImage(inputs),
    args: ['node'],
    env: [
      fieldVariable('POD_NAME', 'metadata.name'),
      fieldVariable('POD_IP', 'status.podIP'),
      ...nodeEnvironment(settings),
    ],
    ports: Object.entries(ports).map(([name, containerPort]) => ({ name, containerPort })),
    resources: { requests: { cpu: '100m', memory: '300Mi' } },
    startupProbe: { ...live, periodSeconds: 2, failureThreshold: 90 },
    livenessProbe: { ...live, periodSeconds: 10, failureThreshold: 6 },
    readinessProbe: { httpGet: { path: '/readyz', port: 'probes' }, periodSeconds: 3, timeoutSeconds: 3 },
  };
}

/** The first gateway rebuilds the catalog from the stores that the others lend it. All wait until it has. */
function recovering({ pool, members = [] }: Inputs, { env }: V1Container): V1Container | undefined {
  const { recovery, nodeGroups } = pool.spec;
  if (!recovery) return undefined;
  const nodes = (role: 'store' | 'gateway'): string[] =>
    nodeGroups
      .filter((it) => it.roles.includes(role))
      .flatMap((it) => podNames(groupSetName(pool, it.name), it.replicas));
  const holders = members
    .filter((it) => it.spec.holdsFragments)
    .map((it) => `${quorumSetName(pool, it.metadata.name)}-0`);
  const lenders = [...nodes('store'), ...holders].map((it) => `${nodeHost(pool, it)}:${PORTS.control}`);
  const args = ['recover', `--leader=${nodes('gateway')[0]}`, ...(recovery.acceptGap ? ['--accept-gap'] : [])];
  return { name: RECOVERY_CONTAINER, args: [...args, '--lenders', ...lenders], env };
}

interface Role {
  group: string;
  settings: RoleSettings;
  mounts?: SecretMount[];
  /** What of Secrets the node reads only as it starts. */
  credentials?: unknown[];
  /** The name of its StatefulSet, if that can do with a certificate of its own role and no login to the catalog. */
  limitable?: string;
}

export function nodeWorkload(
  inputs: Inputs,
  role: Role,
): Pick<Workload, 'serviceName' | 'needsZone' | 'container' | 'preparation' | 'secrets' | 'digest' | 'isLimited'> {
  const { pool, secrets } = inputs;
  const isLimited = !!role.limitable && !inputs.unlimited?.includes(role.limitable);
  const catalog = (isLimited ? accessThroughNodes : catalogAccess)(inputs);
  const { mounts } = catalog;
  const container = nodeContainer(inputs, role, catalog);
  const certificate = isLimited ? limitedSecretName(role.limitable!) : secretName(pool, 'nodeTls');
  const catalogSecrets = pool.spec.catalog ? mounts.map((it) => secrets.get(it.secret)) : [];
  // The digest is keyed, so that whoever may read pods cannot test guesses against it.
  const keys = secrets.get(secretName(pool, 'keys'));
  const digestKey = pool.spec.keyCustody === 'quorum' ? keys?.secretAccessKey : keys?.masterKey?.trim();
  const digest = createHmac('sha256', `credentials digest ${digestKey}`)
    .update(JSON.stringify([role.credentials, catalogSecrets]))
    .digest('hex');
  return {
    serviceName: nodesServiceName(pool),
    needsZone: pool.spec.failureDomain === 'zone' && !!role.settings.store,
    container,
    isLimited,
    // A limited pod has no store to lend, and no node answers it before the catalog is whole.
    preparation: isLimited ? undefined : recovering(inputs, container),
    secrets: [{ volume: 'tls', secret: certificate }, ...mounts, ...(role.mounts ?? [])],
    digest: digest.slice(0, 12),
  };
}

function gatewayRole({ pool, secrets }: Inputs): Omit<Role, 'group'> {
  const [keys, doorSecret] = [secretName(pool, 'keys'), doorSecretName(pool)];
  const { certFile, keyFile } = tlsFiles('door-tls');
  const [plain, secure] = [doorPorts(pool).s3 && `0.0.0.0:${PORTS.s3}`, `0.0.0.0:${DOOR_TLS_PORT}`];
  // The key is still mounted, so that a pool can hand it over to the quorum, or recover, with no further restart.
  const isSealable = pool.spec.keyCustody === 'quorum' || undefined;
  return {
    settings: {
      masterKeyFile: `${secretPath('keys')}/masterKey`,
      keyCustody: isSealable && 'quorum',
      admin: { accessKeyId: fromSecret(keys, 'accessKeyId'), secretAccessKey: fromSecret(keys, 'secretAccessKey') },
      door: {
        listen: plain || secure,
        advertise: expanded(endpointOf(pool, nodeHost(pool, '$(POD_NAME)'))),
        tls: doorSecret ? { certFile, keyFile, listen: plain ? secure : undefined } : undefined,
        lingerSeconds: LINGER_SECONDS,
        domains: pool.spec.domains,
      },
      audit: { level: pool.spec.audit },
    },
    mounts: [
      { volume: 'keys', secret: keys, key: 'masterKey', optional: isSealable },
      ...(doorSecret ? [{ volume: 'door-tls', secret: doorSecret }] : []),
    ],
    credentials: [secrets.get(keys)?.accessKeyId, secrets.get(keys)?.secretAccessKey],
  };
}

export function groupSet(inputs: Inputs, group: NodeGroup): V1StatefulSet {
  const gateway = group.roles.includes('gateway') ? gatewayRole(inputs) : undefined;
  const sidecar = sidecarOf(group);
  const named = [credentialsSecretOf(group), group.sidecar?.host?.secret].map((it) => inputs.secrets.get(it ?? ''));
  return statefulSet(inputs, {
    name: groupSetName(inputs.pool, group.name),
    replicas: group.replicas,
    selector: { [LABELS.component]: 'node', [LABELS.group]: group.name },
    labels: { [LABELS.gateway]: String(!!gateway), [LABELS.store]: String(!!group.store), ...identityLabels(group) },
    annotations: { [ANNOTATIONS.store]: placeOf(group) },
    apartFrom: group.store ? { [LABELS.store]: 'true' } : { [LABELS.group]: group.name },
    volume: group.store?.disk,
    pod: group,
    sidecar: sidecar.container,
    ...nodeWorkload(inputs, {
      group: group.name,
      settings: {
        roles: group.roles,
        store: storeSettings(inputs, group),
        sidecar: sidecar.settings,
        ...gateway?.settings,
      },
      mounts: gateway?.mounts,
      credentials: [named, gateway?.credentials],
    }),
  });
}

/** It belongs to the pool and not to the QuorumNode, so that the operator decides when the node may go. */
export function quorumSet(inputs: Inputs, { metadata, spec }: QuorumNode): V1StatefulSet {
  const member = { publicKey: spec.member.publicKey, votingTypes: spec.votingTypes, path: `${DATA_PATH}/shares` };
  const store = spec.holdsFragments ? diskSettings(spec.volume.size) : undefined;
  const name = quorumSetName(inputs.pool, metadata.name);
  return statefulSet(inputs, {
    name,
    annotations: store ? undefined : { [ANNOTATIONS.member]: member.publicKey },
    replicas: 1,
    selector: { [LABELS.component]: 'quorum', [LABELS.quorumNode]: metadata.name },
    labels: store && { [LABELS.store]: 'true' },
    apartFrom: { [LABELS.component]: 'quorum' },
    volume: spec.volume,
    pod: spec,
    ...nodeWorkload(inputs, {
      group: 'quorum',
      settings: { roles: store ? ['quorum', 'store'] : ['quorum'], member, store },
      // A store repairs and collects, which takes a full node's authority.
      limitable: store ? undefined : name,
      // What it has read of the quorum's log may be ahead of a recovered catalog, so it starts afresh.
      credentials: inputs.pool.spec.recovery && ['recovery'],
    }),
  });
}
