import assert from 'node:assert/strict';
import { formatRecoveryKey } from '#node/format/recovery-key.js';
import { findHold } from '#operator/decide/holds.js';
import { NOW, running } from '../fixtures.js';

function forget(seen, ...secretNames) {
  for (const name of secretNames) seen.secrets.delete(name);
  return seen;
}

function recoverWith(seen, recoveryKey) {
  seen.pool.spec.recovery = { keySecret: 'old' };
  seen.secrets.set('old', { recoveryKey });
  return seen;
}
const keyOf = (byte) => formatRecoveryKey(Buffer.alloc(32, byte));

describe('holding a pool', () => {
  const free = {
    'a pool that is well': () => {},
    'a new pool, which has no keys yet': (seen) =>
      Object.assign(forget(seen, 'vault-keys', 'vault-ca'), { sets: [], claims: [] }),
    'a pool that is applied again over its volumes and keys, without its authorities': (seen) =>
      (forget(seen, 'vault-ca').sets = []),
    'a pool whose keys are gone, given its recovery key': (seen) =>
      recoverWith(forget(seen, 'vault-keys'), keyOf(0xab)),
    'a master key that ends with a line break': (seen) => (seen.secrets.get('vault-keys').masterKey += '\n'),
    'an Azure Secret with a SAS token': (seen) => seen.secrets.set('azure', { AZURE_STORAGE_SAS_TOKEN: 'sv=1' }),
  };
  for (const [what, change] of Object.entries(free)) {
    it(`does not hold ${what}`, () => {
      const { seen } = running();
      change(seen);
      assert.equal(findHold(seen, NOW), undefined);
    });
  }

  const held = [
    ['its keys are gone', (seen) => forget(seen, 'vault-keys'), 'KeysMissing', /vault-keys is missing/],
    [
      'its keys are gone and only its volumes are left',
      (seen) => (forget(seen, 'vault-keys').sets = []),
      'KeysMissing',
      /Restore it/,
    ],
    [
      'its master key is cut short',
      (seen) => (seen.secrets.get('vault-keys').masterKey = 'abab'),
      'KeysInvalid',
      /^The Secret vault-keys has a key masterKey that must be 64 hex digits\. Restore it from your backup\.$/,
    ],
    [
      'its keys lack one',
      (seen) => delete seen.secrets.get('vault-keys').accessKeyId,
      'KeysInvalid',
      /lacks the key accessKeyId/,
    ],
    ['its authorities are gone while it runs', (seen) => forget(seen, 'vault-ca'), 'AuthoritiesMissing', /vault-ca/],
    ['a Secret that it names is absent', (seen) => forget(seen, 'aws'), 'CredentialsMissing', /aws.*namespace team/],
    [
      'a Secret that it names has the wrong keys',
      (seen) => seen.secrets.set('azure', { key: 'x' }),
      'CredentialsIncomplete',
      /AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN/,
    ],
    [
      "the Secret of a host's sidecar is too short",
      (seen) => {
        seen.pool.spec.nodeGroups[0].sidecar = { host: { address: 'mac:9010', secret: 'mac' } };
        seen.secrets.set('mac', { SHERD_SIDECAR_SECRET: 'short' });
      },
      'CredentialsIncomplete',
      /mac.*SHERD_SIDECAR_SECRET, of 32 to 1024 characters/,
    ],
    ["one of its names is another's", (seen) => seen.strangers.push('Service vault'), 'NameTaken', /Service vault/],
    [
      'its keys are gone and only its status is left',
      (seen) =>
        (Object.assign(forget(seen, 'vault-keys', 'vault-ca'), { sets: [], claims: [] }).pool.status = { poolId: 'p' }),
      'KeysMissing',
      /spec\.recovery/,
    ],
    ["its recovery key is another pool's", (seen) => recoverWith(seen, keyOf(1)), 'RecoveryKeyDiffers', /Secret old/],
    [
      'its recovery key is cut short',
      (seen) => recoverWith(seen, keyOf(0xab).slice(0, -3)),
      'CredentialsIncomplete',
      /recoveryKey of the Secret old/,
    ],
    [
      'its own authority is no certificate',
      (seen) => {
        seen.pool.spec.tls = { authoritySecret: 'mine' };
        seen.secrets.set('mine', { 'tls.crt': 'text', 'tls.key': 'text' });
      },
      'CredentialsIncomplete',
      /mine, which tls\.authoritySecret names/,
    ],
    [
      'a group that still drains is put back with another bucket',
      (seen) => (seen.pool.spec.nodeGroups[1].store.s3.bucket = 'other'),
      'StoreChanged',
      /group aws/,
    ],
  ];
  for (const [when, change, reason, message] of held) {
    it(`holds a pool with ${reason} when ${when}`, () => {
      const { seen } = running();
      change(seen);
      assert.equal(findHold(seen, NOW).reason, reason);
      assert.match(findHold(seen, NOW).message, message);
    });
  }
});
