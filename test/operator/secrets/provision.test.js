import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { formatRecoveryKey } from '#node/format/recovery-key.js';
import { decodeSecret, keysSchema } from '#operator/objects/secrets.js';
import { provision } from '#operator/secrets/provision.js';
import { NOW, pool } from '../fixtures.js';

const provide = (secrets, spec) => provision({ pool: pool(spec), secrets }, false, NOW);
const names = (secrets) => secrets.map((it) => it.metadata.name);

describe("provisioning a pool's Secrets", () => {
  let first, made;
  before(async () => {
    first = await provide(new Map());
    made = new Map([...first.create, ...first.apply].map((it) => [it.metadata.name, decodeSecret(it)]));
  });
  const certificate = (name, key = 'tls.crt') => new X509Certificate(made.get(name)[key]);

  it('makes keys and authorities that have no owner, so that they outlive the pool', () => {
    assert.deepEqual(names(first.create), ['vault-keys', 'vault-ca']);
    for (const { metadata } of first.create) assert.equal(metadata.ownerReferences, undefined);
    assert.ok(keysSchema.safeParse(made.get('vault-keys')).success);
  });

  it('gives each pool its own keys', async () => {
    const other = decodeSecret((await provide(new Map())).create[0]);
    for (const [key, value] of Object.entries(made.get('vault-keys'))) assert.notEqual(other[key], value);
  });

  it('makes nothing when all exist', async () => {
    assert.deepEqual(await provide(made), { create: [], replace: [], apply: [] });
  });

  it('issues a lost certificate again from the same authority', async () => {
    const { create, apply } = await provide(new Map([...made].filter(([name]) => name !== 'vault-node-tls')));
    assert.deepEqual([names(create), names(apply)], [[], ['vault-node-tls']]);
    assert.equal(decodeSecret(apply[0])['ca.crt'], made.get('vault-ca')['nodes.crt']);
  });

  it('takes the master key from a recovery key', async () => {
    const secrets = new Map([['old', { recoveryKey: `${formatRecoveryKey(Buffer.alloc(32, 7))}\n` }]]);
    const { create } = await provide(secrets, { recovery: { keySecret: 'old' } });
    assert.equal(decodeSecret(create[0]).masterKey, '07'.repeat(32));
  });

  it('gives an access key its credentials once', async () => {
    const spec = { accessKeys: [{ name: 'app', grants: [{ bucket: '*', allow: ['read'] }] }] };
    const { apply } = await provide(made, spec);
    assert.deepEqual(names(apply), ['vault-key-app']);
    assert.deepEqual((await provide(new Map(made).set('vault-key-app', decodeSecret(apply[0])), spec)).apply, []);
  });

  const leaves = [
    ['vault-node-tls', 'nodes', 'DNS:node.sherd.internal'],
    ['vault-operator-tls', 'nodes', undefined],
    ['vault-etcd-tls', 'etcd', [0, 1, 2].map((it) => `DNS:vault-etcd-${it}.vault-etcd.team.svc`).join(', ')],
    ['vault-etcd-client-tls', 'etcd', undefined],
  ];
  for (const [name, authority, dnsNames] of leaves) {
    it(`signs ${name} with the ${authority} authority alone, for ${dnsNames ? 'its own names' : 'no name'}`, () => {
      const leaf = certificate(name);
      const signers = ['nodes', 'etcd'].filter((it) => leaf.verify(certificate('vault-ca', `${it}.crt`).publicKey));
      assert.deepEqual(signers, [authority]);
      assert.equal(leaf.subjectAltName, dnsNames);
      assert.equal(leaf.ca, false);
      assert.ok(leaf.checkPrivateKey(createPrivateKey(made.get(name)['tls.key'])));
    });
  }
});
