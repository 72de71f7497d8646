import type { V1ObjectMeta, V1Secret } from '@kubernetes/client-node';
import { z } from 'zod';
import { credentialsSchema, masterKeySchema, type Credentials } from '../../node/schemas/node-config.js';
import type { NodeGroup } from '../resources/node-group.js';
import type { Inputs } from './inputs.js';
import {
  accessKeySecretName,
  doorSecretName,
  endpointOf,
  keptMetadata,
  LABELS,
  ownedMetadata,
  secretName,
} from './names.js';

/** A Secret's data, decoded. */
export type SecretData = Record<string, string>;

/** The Secret POOL-keys. A node ignores white space around the master key, which an editor may have added. */
export const keysSchema = z.object({
  masterKey: z.string().trim().pipe(masterKeySchema),
  ...credentialsSchema.shape,
});

export function secret(metadata: V1ObjectMeta, data: SecretData, type = 'Opaque'): V1Secret {
  const encoded = Object.entries(data).map(([key, value]) => [key, Buffer.from(value).toString('base64')] as const);
  return { apiVersion: 'v1', kind: 'Secret', metadata, type, data: Object.fromEntries(encoded) };
}

export function decodeSecret({ data = {} }: V1Secret): SecretData {
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]));
}

type Source = Pick<Inputs, 'pool' | 'secrets'>;

function clientVariables({ pool, secrets }: Source, credentials: Partial<Credentials> = {}): SecretData {
  const authority = secrets.get(doorSecretName(pool) ?? '')?.['ca.crt'];
  return {
    SHERD_ENDPOINT: endpointOf(pool),
    AWS_ENDPOINT_URL: endpointOf(pool),
    AWS_ACCESS_KEY_ID: credentials.accessKeyId ?? '',
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey ?? '',
    AWS_REGION: pool.spec.region,
    ...(authority && { SHERD_CA: authority }),
  };
}

/** A copy of the credentials for `envFrom`, so that no application's pod need name the Secret with the master key. */
export function adminSecret(source: Source): V1Secret {
  const { pool, secrets } = source;
  const keys = secrets.get(secretName(pool, 'keys'));
  return secret(ownedMetadata(pool, secretName(pool, 'admin')), clientVariables(source, keys));
}

/** Undefined if the key's Secret is missing or damaged. */
export function accessKeyCredentials({ pool, secrets }: Source, name: string): Credentials | undefined {
  const data = secrets.get(accessKeySecretName(pool, name));
  return credentialsSchema.safeParse({
    accessKeyId: data?.AWS_ACCESS_KEY_ID,
    secretAccessKey: data?.AWS_SECRET_ACCESS_KEY,
  }).data;
}

/** It outlives the pool, so that applications keep their credentials when the pool is applied again. */
export function accessKeySecret(
  source: Source,
  name: string,
  credentials = accessKeyCredentials(source, name),
): V1Secret {
  const metadata = keptMetadata(source.pool, accessKeySecretName(source.pool, name));
  const labels = { ...metadata.labels, [LABELS.accessKey]: name };
  return secret({ ...metadata, labels }, clientVariables(source, credentials));
}

export function credentialsSecretOf({ store }: NodeGroup): string | undefined {
  return (store?.s3 ?? store?.azure)?.credentialsSecret;
}

export const SIDECAR_SECRET_KEY = 'SHERD_SIDECAR_SECRET';

/** The sets of keys that a credentials Secret may hold, best first, each with the store's field that it fills. */
const CREDENTIAL_FORMS: Record<'s3' | 'azure', Record<string, string>[]> = {
  s3: [
    { AWS_ACCESS_KEY_ID: 'accessKeyId', AWS_SECRET_ACCESS_KEY: 'secretAccessKey', AWS_SESSION_TOKEN: 'sessionToken' },
    { AWS_ACCESS_KEY_ID: 'accessKeyId', AWS_SECRET_ACCESS_KEY: 'secretAccessKey' },
  ],
  azure: [{ AZURE_STORAGE_KEY: 'accountKey' }, { AZURE_STORAGE_SAS_TOKEN: 'sasToken' }],
};

export function credentialForm(kind: 's3' | 'azure', data: SecretData): Record<string, string> | undefined {
  return CREDENTIAL_FORMS[kind].find((form) => Object.keys(form).every((key) => data[key]));
}
