// Asks a pool's pods, by their addresses, with the certificates in its Secrets.
import type { V1Pod } from '@kubernetes/client-node';
import type { Address } from '../../node/base/address.js';
import { messageOf, SherdError } from '../../node/base/errors.js';
import {
  askControl,
  callControl,
  readHealth,
  type ControlRequest,
  type ControlTls,
} from '../../node/client/control.js';
import { certificateDigest, certificatesSchema } from '../../node/schemas/certificates.js';
import { dnsNameOf, type LimitedRole } from '../../node/schemas/limited-roles.js';
import { RECOVERY_PATH, recoveryProgressSchema, type RecoveryProgress } from '../../node/schemas/recovery.js';
import { expectedNodes, isGateway, podNamed, type HealthReport, type Observation } from '../decide/observation.js';
import { readySince } from '../decide/pods.js';
import { recoveryLeader } from '../decide/recovery.js';
import type { EtcdMember } from '../etcd/gateway.js';
import {
  ANNOTATIONS,
  ETCD_PORTS,
  etcdHosts,
  etcdPods,
  LABELS,
  limitedSecretName,
  PORTS,
  secretName,
  type SecretPurpose,
} from '../objects/names.js';

const GATEWAYS_TO_ASK = 3;
const TIMEOUT_MS = 5000;

const controlOf = (pod: V1Pod): Address => ({ host: pod.status!.podIP!, port: PORTS.control });

function tlsOf({ pool, secrets }: Observation, purpose: SecretPurpose): ControlTls {
  const name = secretName(pool, purpose);
  const { 'ca.crt': ca, 'tls.crt': cert, 'tls.key': key } = secrets.get(name) ?? {};
  if (!ca || !cert || !key) throw new SherdError('NotFound', `The operator has no certificate in the Secret ${name}`);
  return { ca, cert, key };
}

export interface Contact {
  report: HealthReport;
  /** Sends a request to the gateway that reported. */
  send?: (request: ControlRequest) => Promise<unknown>;
}

/** A gateway that is running but not ready may still know why. */
export async function contactGateway(seen: Observation): Promise<Contact> {
  const expected = expectedNodes(seen);
  const rank = (pod: V1Pod): number => (readySince(pod) ? 0 : 2) + (expected.includes(pod.metadata!.name!) ? 0 : 1);
  const running = seen.pods.filter(
    (it) => isGateway(it) && !it.metadata?.deletionTimestamp && it.status?.containerStatuses?.[0]?.started,
  );
  let problem;
  for (const pod of running.sort((a, b) => rank(a) - rank(b)).slice(0, GATEWAYS_TO_ASK)) {
    try {
      const tls = tlsOf(seen, 'operatorTls');
      const health = await readHealth(controlOf(pod), tls, TIMEOUT_MS);
      return { report: { health }, send: (request) => askControl(controlOf(pod), tls, request) };
    } catch (error) {
      if (readySince(pod)) problem = messageOf(error);
    }
  }
  return { report: { problem: problem ?? 'No gateway is ready' } };
}

/** Nothing, unless a recovery is under way and its leader answers. */
export async function readRecoveryProgress(seen: Observation): Promise<RecoveryProgress | undefined> {
  const leader = recoveryLeader(seen);
  if (!leader?.status?.podIP) return undefined;
  try {
    const request = { method: 'GET', path: RECOVERY_PATH, timeoutMs: TIMEOUT_MS } as const;
    return await callControl(controlOf(leader), tlsOf(seen, 'operatorTls'), request, recoveryProgressSchema);
  } catch {
    // It does not listen until it has found the catalog empty, and the status of its pod says the rest.
    return undefined;
  }
}

/** Whether every pod has what the certificates' Secrets hold now. A node that is not ready catches up by itself. */
export async function haveTakenIn(seen: Observation): Promise<boolean> {
  const { pool, secrets } = seen;
  if (seen.pods.length === 0) return true;
  const digestOf = (name: string, keys = ['ca.crt', 'tls.crt']): string =>
    certificateDigest(...keys.map((key) => secrets.get(name)?.[key]));
  const members = etcdPods(pool).map((name) => podNamed(seen, name));
  if (
    !members.every(
      (it) =>
        readySince(it) &&
        it?.metadata?.annotations?.[ANNOTATIONS.digest] === digestOf(secretName(pool, 'etcdTls'), ['ca.crt']),
    )
  )
    return false;

  const nodes = seen.pods.filter((it) => it.metadata?.labels?.[LABELS.component] !== 'etcd' && readySince(it));
  const request = { method: 'GET', path: '/certificates', timeoutMs: TIMEOUT_MS } as const;
  const hasTakenIn = async (pod: V1Pod): Promise<boolean> => {
    const { labels = {}, ownerReferences } = pod.metadata!;
    const role = labels[LABELS.limited] && (labels[LABELS.component] as LimitedRole);
    const tls = { ...tlsOf(seen, 'operatorTls'), servername: role && dnsNameOf(role) };
    const { peers, catalog } = await callControl(controlOf(pod), tls, request, certificatesSchema);
    if (role) return peers === digestOf(limitedSecretName(ownerReferences![0]!.name));
    const hasLogin = members.length === 0 || catalog === digestOf(secretName(pool, 'etcdClientTls'));
    return hasLogin && peers === digestOf(secretName(pool, 'nodeTls'));
  };
  return (await Promise.all(nodes.map((it) => hasTakenIn(it).catch(() => false)))).every(Boolean);
}

/** None, unless all three run. */
export function etcdMembers(seen: Observation): EtcdMember[] {
  const pods = etcdPods(seen.pool).map((name) => podNamed(seen, name));
  if (!pods.every((it) => it?.status?.containerStatuses?.[0]?.state?.running && !it.metadata?.deletionTimestamp))
    return [];
  return pods.map((pod, index) => ({
    url: `https://${pod!.status!.podIP}:${ETCD_PORTS.client}`,
    servername: etcdHosts(seen.pool)[index],
    tls: tlsOf(seen, 'etcdClientTls'),
  }));
}
