import { X509Certificate } from 'node:crypto';
import { NODE_CERTIFICATE_NAME, OPERATOR_COMMON_NAME } from '../../node/schemas/status.js';
import { ETCD_COMMON_NAME } from '../objects/etcd.js';
import { etcdHosts, nodeHost, serviceHost, type SecretPurpose } from '../objects/names.js';
import type { SecretData } from '../objects/secrets.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { signerOf, trustedBy, type AuthorityName } from './authorities.js';
import { isDue, issueCertificate, parseIdentity, type Subject } from './x509.js';

export interface Leaf extends Subject {
  purpose: SecretPurpose;
  authority: AuthorityName;
}

export function leaves(pool: StoragePool): Leaf[] {
  const { name, namespace } = pool.metadata;
  const { door } = pool.spec.tls ?? {};
  const list: Leaf[] = [
    { purpose: 'nodeTls', authority: 'nodes', commonName: 'sherd-node', dnsNames: [NODE_CERTIFICATE_NAME] },
    { purpose: 'operatorTls', authority: 'nodes', commonName: OPERATOR_COMMON_NAME },
  ];
  if (!pool.spec.catalog) {
    list.push(
      { purpose: 'etcdTls', authority: 'etcd', commonName: ETCD_COMMON_NAME, dnsNames: etcdHosts(pool) },
      { purpose: 'etcdClientTls', authority: 'etcd', commonName: 'sherd-node' },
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
    list.push({ purpose: 'doorTls', authority: 'door', commonName: 'sherd-door', dnsNames });
  }
  return list;
}

/** What the leaf's Secret should hold. It keeps the certificate in `present` for as long as that will do. */
export async function leafData(
  leaf: Leaf,
  authorities: SecretData,
  present: SecretData | undefined,
  now: Date,
): Promise<SecretData> {
  const authority = signerOf(authorities, leaf.authority);
  const signer = new X509Certificate(authority.certificate);
  const before = { certificate: present?.['tls.crt'], key: present?.['tls.key'] };
  const parsed = parseIdentity(before);
  const willDo =
    parsed?.checkIssued(signer) &&
    parsed.verify(signer.publicKey) &&
    parsed.subjectAltName === leaf.dnsNames?.map((it) => `DNS:${it}`).join(', ') &&
    // A new one could not outlast its authority either.
    (!isDue(parsed, now) || parsed.validTo === signer.validTo);
  const { certificate, key } = willDo ? before : await issueCertificate(authority, leaf, now);
  return { 'ca.crt': trustedBy(authorities, leaf.authority), 'tls.crt': certificate!, 'tls.key': key! };
}
