// The Secrets that hold fresh randomness. Unlike everything in objects/, they do not follow from the resources alone.
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { V1Secret } from '@kubernetes/client-node';
import type { Credentials } from '../../node/schemas/node-config.js';
import { parseRecoveryKey } from '../../node/schemas/recovery-key.js';
import type { Inputs } from '../objects/inputs.js';
import { keptMetadata, LABELS, ownedMetadata, secretName } from '../objects/names.js';
import { accessKeyCredentials, accessKeySecret, secret, type SecretData } from '../objects/secrets.js';
import { nextAuthorities } from './authorities.js';
import { leafData, leaves, type Holders } from './leaves.js';

type Source = Pick<Inputs, 'pool' | 'secrets'>;

function newCredentials(): Credentials {
  return {
    accessKeyId: `SH${randomBytes(9).toString('hex').toUpperCase()}`,
    secretAccessKey: randomBytes(20).toString('hex'),
  };
}

/** The master key, in hex, that `spec.recovery` leads to. It throws if the Secret holds no recovery key. */
export function recoveredMasterKey({ pool, secrets }: Source): string | undefined {
  const name = pool.spec.recovery?.keySecret ?? '';
  const data = secrets.get(name);
  return data && parseRecoveryKey(data.recoveryKey ?? '', `The key recoveryKey of the Secret ${name}`).toString('hex');
}

export interface Provision {
  /** These must never replace a Secret that exists. */
  create: V1Secret[];
  /** The whole data of each, in place of what it holds. */
  replace: V1Secret[];
  apply: V1Secret[];
}

/**
 * What a pool with no hold on it lacks, in the order in which to write it.
 * `isTakenIn` says that every pod has the certificates that its Secrets hold now.
 */
export async function provision(source: Source & Holders, isTakenIn: boolean, now: Date): Promise<Provision> {
  const { pool, secrets } = source;
  const result: Provision = { create: [], replace: [], apply: [] };
  const [keysName, authoritiesName] = [secretName(pool, 'keys'), secretName(pool, 'authorities')];
  const [keys, recovered] = [secrets.get(keysName), recoveredMasterKey(source)];
  if (!keys) {
    // Under the quorum's custody, the first gateway makes the key, and it is never written down.
    const masterKey = recovered ?? (pool.spec.keyCustody === 'quorum' ? undefined : randomBytes(32).toString('hex'));
    result.create.push(secret(keptMetadata(pool, keysName), { ...(masterKey && { masterKey }), ...newCredentials() }));
  } else if (!keys.masterKey && recovered) {
    result.replace.push(secret(keptMetadata(pool, keysName), { ...keys, masterKey: recovered }));
  }

  const staleLeaves = async (authorities: SecretData): Promise<V1Secret[]> => {
    const stale = [];
    for (const leaf of leaves(source)) {
      const { name } = leaf;
      const metadata = ownedMetadata(pool, name);
      if (leaf.authority === 'limited') metadata.labels![LABELS.limited] = 'true';
      const data = await leafData(leaf, authorities, secrets.get(name), now);
      if (Object.entries(data).some(([key, value]) => secrets.get(name)?.[key] !== value))
        stale.push(secret(metadata, data, 'kubernetes.io/tls'));
    }
    return stale;
  };
  let authorities = await nextAuthorities(source, false, now);
  let stale = await staleLeaves(authorities);
  // An operator that stopped between two writes has left certificates that are a step behind.
  if (isTakenIn && stale.length === 0) {
    authorities = await nextAuthorities(source, true, now);
    stale = await staleLeaves(authorities);
  }
  const before = secrets.get(authoritiesName);
  if (!isDeepStrictEqual(before, authorities))
    result[before ? 'replace' : 'create'].push(secret(keptMetadata(pool, authoritiesName), authorities));

  const keyless = (pool.spec.accessKeys ?? []).filter(({ name }) => !accessKeyCredentials(source, name));
  result.apply.push(...stale, ...keyless.map(({ name }) => accessKeySecret(source, name, newCredentials())));
  return result;
}
