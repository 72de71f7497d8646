import type { V1NetworkPolicy, V1NetworkPolicyIngressRule, V1NetworkPolicyPeer } from '@kubernetes/client-node';
import { ETCD_SELECTOR } from './etcd.js';
import type { Inputs } from './inputs.js';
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
  publicName,
} from './names.js';

const OPERATOR_LABELS = { 'app.kubernetes.io/name': 'sherd-operator' };

function inNamespaces(values: string[]): V1NetworkPolicyPeer {
  return { namespaceSelector: { matchExpressions: [{ key: 'kubernetes.io/metadata.name', operator: 'In', values }] } };
}

/** With no `peers`, anyone. */
function allow(ports: number[], peers?: V1NetworkPolicyPeer[]): V1NetworkPolicyIngressRule {
  return { ports: ports.map((port) => ({ port, protocol: 'TCP' })), _from: peers };
}

/** They limit only what comes in, since a policy cannot name a cloud's addresses. */
export function networkPolicies({ pool, settings }: Inputs): V1NetworkPolicy[] {
  const { enabled = true, clientNamespaces } = pool.spec.networkPolicy ?? {};
  if (!enabled) return [];
  const policy = (name: string, components: string[], ingress: V1NetworkPolicyIngressRule[]): V1NetworkPolicy => ({
    apiVersion: 'networking.k8s.io/v1',
    kind: 'NetworkPolicy',
    metadata: ownedMetadata(pool, name),
    spec: {
      podSelector: {
        matchLabels: poolSelector(pool),
        matchExpressions: [{ key: LABELS.component, operator: 'In', values: components }],
      },
      policyTypes: ['Ingress'],
      ingress,
    },
  });
  const own = { podSelector: { matchLabels: poolSelector(pool) } };
  const unlimited = {
    podSelector: { ...own.podSelector, matchExpressions: [{ key: LABELS.limited, operator: 'DoesNotExist' }] },
  };
  const { operatorNamespace } = settings;
  const trusted = operatorNamespace
    ? [unlimited, { ...inNamespaces([operatorNamespace]), podSelector: { matchLabels: OPERATOR_LABELS } }]
    : undefined;
  const nodes = policy(
    nodesServiceName(pool),
    ['node', 'quorum'],
    [
      allow(
        Object.values(doorPorts(pool)),
        clientNamespaces && [inNamespaces([pool.metadata.namespace, ...clientNamespaces])],
      ),
      allow([PORTS.peers], [own]),
      allow([PORTS.control], trusted),
      allow([PORTS.probes]),
    ],
  );
  const etcd = policy(
    etcdName(pool),
    ['etcd'],
    [
      allow([ETCD_PORTS.client], trusted),
      allow([ETCD_PORTS.peer], [{ podSelector: { matchLabels: { ...poolSelector(pool), ...ETCD_SELECTOR } } }]),
      allow([ETCD_PORTS.metrics]),
    ],
  );
  const publicDoor = policy(
    publicName(pool),
    ['public'],
    [allow([PUBLIC_PORT]), allow([PORTS.control], trusted), allow([PORTS.probes])],
  );
  return [nodes, ...(pool.spec.catalog ? [] : [etcd]), ...(pool.spec.publicDoor ? [publicDoor] : [])];
}
