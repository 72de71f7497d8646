import { X509Certificate } from 'node:crypto';
import type { V1StatefulSet } from '@kubernetes/client-node';
import { namesOf, type Limit } from '../../node/schemas/limited-roles.js';
import { NODE_CERTIFICATE_NAME, OPERATOR_COMMON_NAME } from '../../node/schemas/status.js';
import { ETCD_COMMON_NAME } from '../objects/etcd.js';
import {
  ANNOTATIONS,
  etcdHosts,
  limitedSecretName,
  nodeHost,
  publicName,
  quorumSetName,
  secretName,
  serviceHost,
} from '../objects/names.js';
import type { SecretData } from '../objects/secrets.js';
import type { QuorumNode } from '../resources/quorum-node.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { signerFor, trustedBy, type AuthorityName } from './authorities.js';
import { isDue, issueCertificate, parseIdentity, type Subject } from './x509.js';

export interface Leaf extends Subject {
  /** Of its Secret. */
  name: string;
  authority: AuthorityName;
}

/** All that says which certificates a pool needs. */
export interface Holders {
  pool: StoragePool;
  quorumNodes?: QuorumNode[];
  sets?: V1StatefulSet[];
}

/** A quorum node whose resource is gone keeps its StatefulSet while the quorum needs it, and so its certificate. */
function limitedLeaves({ pool, quorumNodes = [], sets = [] }: Holders): Leaf[] {
  const memberOfSet = new Map([
    ...sets.map(({ metadata }) => [metadata!.name!, metadata!.annotations?.[ANNOTATIONS.member]] as const),
    ...quorumNodes.map(
      ({ metadata, spec }) =>
        [quorumSetName(pool, metadata.name), spec.holdsFragments ? undefined : spec.member.publicKey] as const,
    ),
  ]);
  const leaf = (set: string, limit: Limit): Leaf => ({
    name: limitedSecretName(set),
    authority: 'limited',
    commonName: `sherd-${limit.role}`,
    ...namesOf(limit),
  });
  return [
    ...(pool.spec.publicDoor ? [leaf(publicName(pool), { role: 'public' })] : []),
    ...[...memberOfSet].flatMap(([set, member]) =>
      member ? leaf(set, { role: 'quorum', node: `${set}-0`, member }) : [],
    ),
  ];
}

export function leaves(holders: Holders): Leaf[] {
  const { pool } = holders;
  const { name, namespace } = pool.metadata;
  const { door } = pool.spec.tls ?? {};
  const list: Leaf[] = [
    {
      name: secretName(pool, 'nodeTls'),
      authority: 'nodes',
      commonName: 'sherd-node',
      dnsNames: [NODE_CERTIFICATE_NAME],
    },
    { name: secretName(pool, 'operatorTls'), authority: 'nodes', commonName: OPERATOR_COMMON_NAME },
  ];
  if (!pool.spec.catalog) {
    list.push(
      { name: secretName(pool, 'etcdTls'), authority: 'etcd', commonName: ETCD_COMMON_NAME, dnsNames: etcdHosts(pool) },
      { name: secretName(pool, 'etcdClientTls'), authority: 'etcd', commonName: 'sherd-node' },
    );
  }
  if (door && !door.secret) {
    const dnsNames = [
      serviceHost(pool, name),
      `${name}.${namespace}`,
      name,
      nodeHost(pool, '*'),
      ...(door.dnsNames ?? []),
    ];
    list.push({ name: secretName(pool, 'doorTls'), authority: 'door', commonName: 'sherd-door', dnsNames });
  }
  return [...list, ...limitedLeaves(holders)];
}

function altNamesOf({ dnsNames, uris = [] }: Subject): string | undefined {
  return dnsNames && [...dnsNames.map((it) => `DNS:${it}`), ...uris.map((it) => `URI:${it}`)].join(', ');
}

/** What the leaf's Secret should hold. It keeps the certificate in `present` for as long as that will do. */
export async function leafData(
  leaf: Leaf,
  authorities: SecretData,
  present: SecretData | undefined,
  now: Date,
): Promise<SecretData> {
  const authority = signerFor(authorities, leaf.authority);
  const signer = new X509Certificate(authority.certificate);
  const before = { certificate: present?.['tls.crt'], key: present?.['tls.key'] };
  const parsed = parseIdentity(before);
  const willDo =
    parsed?.checkIssued(signer) &&
    parsed.verify(signer.publicKey) &&
    parsed.subjectAltName === altNamesOf(leaf) &&
    // A new one could not outlast its authority either.
    (!isDue(parsed, now) || parsed.validTo === signer.validTo);
  const { certificate, key } = willDo ? before : await issueCertificate(authority, leaf, now);
  return { 'ca.crt': trustedBy(authorities, leaf.authority), 'tls.crt': certificate!, 'tls.key': key! };
}
