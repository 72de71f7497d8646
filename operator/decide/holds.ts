import { messageOf } from '../../node/base/errors.js';
import { ANNOTATIONS, LABELS, secretName } from '../objects/names.js';
import { keysSchema } from '../objects/secrets.js';
import { placeOf } from '../objects/store.js';
import { INNER_AUTHORITIES, signerOf } from '../secrets/authorities.js';
import { namedSecrets } from '../secrets/named.js';
import { recoveredMasterKey } from '../secrets/provision.js';
import { parseIdentity } from '../secrets/x509.js';
import { groupSetOf, type Finding, type Observation } from './observation.js';

function keysHold({ pool, secrets, sets, claims }: Observation): Finding | undefined {
  const name = secretName(pool, 'keys');
  const keys = secrets.get(name);
  if (keys) {
    const canDoWithout = pool.spec.keyCustody === 'quorum' || pool.spec.recovery;
    const fault = (canDoWithout ? keysSchema.partial({ masterKey: true }) : keysSchema).safeParse(keys).error
      ?.issues[0];
    if (!fault) return undefined;
    const key = String(fault.path[0]);
    const what = key in keys ? `has a key ${key} that ${fault.message}` : `lacks the key ${key}`;
    return { reason: 'KeysInvalid', message: `The Secret ${name} ${what}. Restore it from your backup.` };
  }
  const hasRun =
    sets.length > 0 || claims.length > 0 || secrets.has(secretName(pool, 'authorities')) || pool.status?.poolId;
  if (!hasRun || pool.spec.recovery) return undefined;
  return {
    reason: 'KeysMissing',
    message:
      `The Secret ${name} is missing, and a new master key could not read what the pool has stored. ` +
      `Restore it from your backup, or give the recovery key in spec.recovery. To give up the data instead, delete ` +
      `the pool, and the PersistentVolumeClaims and Secrets labelled ${LABELS.pool}=${pool.metadata.name}.`,
  };
}

function recoveryHold(seen: Observation): Finding | undefined {
  const { pool, secrets } = seen;
  const [name, keysName] = [pool.spec.recovery?.keySecret, secretName(pool, 'keys')];
  const present = secrets.get(keysName)?.masterKey?.trim().toLowerCase();
  const isSettled = present || (pool.spec.keyCustody === 'quorum' && secrets.has(keysName));
  if (!name || (isSettled && !secrets.has(name))) return undefined;
  let recovered;
  try {
    recovered = recoveredMasterKey(seen);
  } catch (error) {
    return { reason: 'CredentialsIncomplete', message: `${messageOf(error)}.` };
  }
  if (!recovered) return missing(seen, name, 'recovery.keySecret', 'the recovery key under recoveryKey');
  if (!present || present === recovered) return undefined;
  return {
    reason: 'RecoveryKeyDiffers',
    message: `The recovery key in the Secret ${name} is not the master key in ${keysName}. Remove whichever is wrong.`,
  };
}

function authoritiesHold({ pool, secrets, sets }: Observation): Finding | undefined {
  const name = secretName(pool, 'authorities');
  const data = secrets.get(name);
  if (sets.length === 0 || (data && INNER_AUTHORITIES.every((it) => parseIdentity(signerOf(data, it)))))
    return undefined;
  return {
    reason: 'AuthoritiesMissing',
    message:
      `The Secret ${name} is missing or damaged, and running pods would not trust a new one. ` +
      `Restore it, or delete the pool and apply it again, which with deletionPolicy: Retain keeps the data.`,
  };
}

function missing({ pool }: Observation, name: string, namedBy: string, wanted: string): Finding {
  return {
    reason: 'CredentialsMissing',
    message: `The Secret ${name}, which ${namedBy} names, does not exist. Create it in the namespace ${pool.metadata.namespace} with ${wanted}.`,
  };
}

export function credentialsHold(seen: Observation, now: Date): Finding | undefined {
  const { pool, secrets } = seen;
  const lacking = namedSecrets(pool).find((it) => !it.isWhole(secrets.get(it.name) ?? {}, now));
  if (!lacking) return undefined;
  const { name, namedBy, wanted } = lacking;
  if (!secrets.has(name)) return missing(seen, name, namedBy, wanted);
  return {
    reason: 'CredentialsIncomplete',
    message: `The Secret ${name}, which ${namedBy} names, must hold ${wanted}.`,
  };
}

function nameHold({ strangers }: Observation): Finding | undefined {
  if (strangers.length === 0) return undefined;
  return {
    reason: 'NameTaken',
    message: `The ${strangers[0]} exists and is not this pool's. Remove it, or give the pool another name.`,
  };
}

/** The CRD refuses such an edit, but it does not see a group that is taken out and put back while its nodes drain. */
function storeHold(seen: Observation): Finding | undefined {
  for (const group of seen.pool.spec.nodeGroups) {
    const place = groupSetOf(seen, group.name)?.metadata?.annotations?.[ANNOTATIONS.store];
    if (!place || place === placeOf(group)) continue;
    return {
      reason: 'StoreChanged',
      message: `The nodes of the group ${group.name} keep their fragments in another store (${place}). Name that one again, or give the new group another name.`,
    };
  }
  return undefined;
}

/** Why nothing of the pool may be made or changed. What already runs is left running. */
export function findHold(seen: Observation, now: Date): Finding | undefined {
  return (
    nameHold(seen) ??
    keysHold(seen) ??
    recoveryHold(seen) ??
    authoritiesHold(seen) ??
    credentialsHold(seen, now) ??
    storeHold(seen)
  );
}
