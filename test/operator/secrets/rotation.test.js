import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { decodeSecret } from '#operator/objects/secrets.js';
import { isRotating } from '#operator/secrets/authorities.js';
import { provision } from '#operator/secrets/provision.js';
import { createAuthority } from '#operator/secrets/x509.js';
import { NOW, pool } from '../fixtures.js';

const LEAVES = ['vault-node-tls', 'vault-etcd-tls'];
const daysLater = (days) => new Date(NOW.getTime() + days * 86_400_000);

function trusts(holder, other) {
  const roots = holder['ca.crt'].match(/-----BEGIN[^]+?-----END CERTIFICATE-----/g);
  return roots.some((it) => new X509Certificate(other['tls.crt']).verify(new X509Certificate(it).publicKey));
}

describe('replacing certificates', () => {
  let secrets;

  /** One pass of the operator, which stops after `most` writes. Returns the names that it wrote. */
  async function pass({ spec, isTakenIn = true, now = NOW, most = Infinity } = {}) {
    const { create, replace, apply } = await provision({ pool: pool(spec), secrets }, isTakenIn, now);
    const written = [...create, ...replace, ...apply].slice(0, most);
    secrets = new Map([...secrets, ...written.map((it) => [it.metadata.name, decodeSecret(it)])]);
    return written.map((it) => it.metadata.name);
  }
  beforeEach(() => ((secrets = new Map()), pass()));

  async function assertRotates(options) {
    const first = secrets;
    for (let before = secrets; (await pass(options)).length > 0; before = secrets) {
      for (const [old, young] of LEAVES.map((name) => [before.get(name), secrets.get(name)]))
        assert.ok(trusts(old, young) && trusts(young, old), 'pods that are one step apart must trust each other');
    }
    assert.ok(!isRotating({ pool: pool(), secrets }));
    assert.ok(!trusts(secrets.get(LEAVES[0]), first.get(LEAVES[0])));
  }

  it('renews them after two thirds of a year, under the same authorities', async () => {
    assert.deepEqual(await pass({ now: daysLater(230) }), []);
    const written = await pass({ now: daysLater(250) });
    assert.deepEqual([written.length, written.includes('vault-ca')], [4, false]);
  });

  it('replaces the authorities when asked to', () => assertRotates({ spec: { tls: { rotation: 1 } } }));

  it('replaces the authorities before they expire', () => assertRotates({ now: daysLater(7 * 365) }));

  it('skips no step when the operator stops after each write', () =>
    assertRotates({ spec: { tls: { rotation: 1 } }, most: 1 }));

  it("moves to the user's authority", async () => {
    const { certificate, key } = await createAuthority('company', NOW);
    secrets.set('mine', { 'tls.crt': certificate, 'tls.key': key });
    await assertRotates({ spec: { tls: { authoritySecret: 'mine' } } });
    assert.ok(trusts({ 'ca.crt': certificate }, secrets.get('vault-node-tls')));
  });

  it('takes no second step until the pods have the first', async () => {
    const options = { spec: { tls: { rotation: 1 } }, isTakenIn: false };
    assert.ok((await pass(options)).includes('vault-ca'));
    assert.deepEqual(await pass(options), []);
  });
});
