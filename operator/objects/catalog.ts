import { createHash } from 'node:crypto';
import type { TlsFiles } from '../../node/schemas/node-config.js';
import type { NodeSettings } from './environment.js';
import { etcdEndpoints } from './etcd.js';
import type { Inputs } from './inputs.js';
import { nodesServiceName, PORTS, secretName, serviceHost } from './names.js';
import { secretPath, type SecretMount } from './pod.js';

export function tlsFiles(volume: string): TlsFiles {
  const folder = secretPath(volume);
  return { caFile: `${folder}/ca.crt`, certFile: `${folder}/tls.crt`, keyFile: `${folder}/tls.key` };
}

export interface CatalogAccess {
  settings: NodeSettings['catalog'];
  mounts: SecretMount[];
}

/** The name stands for every pod of the pool, so that adding or removing a node restarts no other. */
export function accessThroughNodes({ pool }: Inputs): CatalogAccess {
  return {
    settings: { peers: { addresses: [`${serviceHost(pool, nodesServiceName(pool))}:${PORTS.peers}`] } },
    mounts: [],
  };
}

/** How a full node reaches the pool's catalog. */
export function catalogAccess({ pool, secrets }: Inputs): CatalogAccess {
  const { name, namespace } = pool.metadata;
  const { etcd, postgres } = pool.spec.catalog ?? {};
  const given = etcd ?? postgres;
  if (!given) {
    return {
      settings: { etcd: { endpoints: etcdEndpoints(pool), tls: tlsFiles('etcd-tls') } },
      mounts: [{ volume: 'etcd-tls', secret: secretName(pool, 'etcdClientTls') }],
    };
  }
  const mounts: SecretMount[] = given.tlsSecret ? [{ volume: 'catalog-tls', secret: given.tlsSecret }] : [];
  const files = tlsFiles('catalog-tls');
  const hasCertificate = secrets.get(given.tlsSecret ?? '')?.['tls.crt'];
  const tls = given.tlsSecret ? (hasCertificate ? files : { caFile: files.caFile }) : undefined;
  if (etcd) {
    const { endpoints, compact, prefix = `/sherd/${namespace}/${name}/` } = etcd;
    return { settings: { etcd: { endpoints, compact, prefix, tls } }, mounts };
  }
  // A schema's name has no room for the namespace itself.
  const place = createHash('sha256').update(namespace).digest('hex').slice(0, 8);
  const { url, passwordSecret, schema = `sherd_${name.replaceAll('-', '_')}_${place}` } = postgres!;
  if (passwordSecret) mounts.push({ volume: 'catalog-password', secret: passwordSecret, key: 'password' });
  const passwordFile = passwordSecret && `${secretPath('catalog-password')}/password`;
  return { settings: { postgres: { url, schema, passwordFile, tls } }, mounts };
}
