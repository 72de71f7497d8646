import { sidecarSecretSchema } from '../../node/schemas/sidecar-config.js';
import { DENY_KEY } from '../objects/public-door.js';
import { credentialForm, credentialsSecretOf, SIDECAR_SECRET_KEY, type SecretData } from '../objects/secrets.js';
import type { NodeGroup } from '../resources/node-group.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { givenAuthority } from './authorities.js';
import { isAuthority, parseIdentity } from './x509.js';

/** A Secret of the user's that a pool names. */
export interface NamedSecret {
  name: string;
  namedBy: string;
  wanted: string;
  isWhole(data: SecretData, now: Date): boolean;
}

type Mention = Omit<NamedSecret, 'name'> & { name: string | undefined };

const hasCertificate = (data: SecretData): boolean =>
  !!parseIdentity({ certificate: data['tls.crt'], key: data['tls.key'] });

function ofGroup(group: NodeGroup): Mention[] {
  const kind = group.store?.s3 ? 's3' : 'azure';
  const namedBy = `the group ${group.name}`;
  return [
    {
      name: credentialsSecretOf(group),
      namedBy,
      wanted:
        kind === 's3' ? 'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY' : 'AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN',
      isWhole: (data) => !!credentialForm(kind, data),
    },
    {
      name: group.sidecar?.host?.secret,
      namedBy,
      wanted: `${SIDECAR_SECRET_KEY}, of 32 to 1024 characters`,
      isWhole: (data) => sidecarSecretSchema.safeParse(data[SIDECAR_SECRET_KEY]).success,
    },
  ];
}

export function namedSecrets({ spec }: StoragePool): NamedSecret[] {
  const { tls, catalog, publicDoor } = spec;
  const mentions: Mention[] = [
    ...spec.nodeGroups.flatMap(ofGroup),
    ...(['authoritySecret', 'etcdAuthoritySecret'] as const).map((field): Mention => ({
      name: tls?.[field],
      namedBy: `tls.${field}`,
      wanted:
        'the tls.crt and tls.key of an RSA or ECDSA authority that has not expired, and its root in tls.crt or ca.crt',
      isWhole: (data, now) => isAuthority(givenAuthority(data), now),
    })),
    {
      name: tls?.door?.secret,
      namedBy: 'tls.door.secret',
      wanted: 'a certificate in tls.crt and its key in tls.key',
      isWhole: hasCertificate,
    },
    {
      name: publicDoor?.tlsSecret,
      namedBy: 'publicDoor.tlsSecret',
      wanted: 'a certificate in tls.crt and its key in tls.key',
      isWhole: hasCertificate,
    },
    {
      name: publicDoor?.denySecret,
      namedBy: 'publicDoor.denySecret',
      wanted: `the deny list, which may be empty, under ${DENY_KEY}`,
      isWhole: (data) => DENY_KEY in data,
    },
    {
      name: (catalog?.etcd ?? catalog?.postgres)?.tlsSecret,
      namedBy: "the catalog's tlsSecret",
      wanted: 'ca.crt, and perhaps a certificate in tls.crt with its key in tls.key',
      isWhole: (data) => !!data['ca.crt'] && (!data['tls.crt'] || hasCertificate(data)),
    },
    {
      name: catalog?.postgres?.passwordSecret,
      namedBy: 'catalog.postgres.passwordSecret',
      wanted: 'password',
      isWhole: (data) => !!data.password,
    },
  ];
  return mentions.filter((it): it is NamedSecret => it.name !== undefined);
}
