import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { startClient } from '../../cluster/kubernetes/support/client.js';
import { example } from '../../cluster/kubernetes/support/namespace.js';
import { sharedClouds, sharedCluster } from '../../cluster/kubernetes/support/shared.js';
import { COLD_CACHE_TIMEOUT_MS } from '../../cluster/testbed/tools.js';
import { startPostgres } from '../../support/servers/postgres.js';

const NAMESPACE = 'sherd-test-recovery';

export function recovery() {
  const file = randomBytes(9 * 1024 ** 2);
  const [pool] = example('three-providers');
  let cluster, clouds, namespace, postgres, catalog, recoveryKey, written;

  async function start(spec, secrets = {}) {
    namespace = await cluster.createNamespace(NAMESPACE);
    await clouds.createSecrets(namespace);
    for (const [name, data] of Object.entries(secrets)) await namespace.createSecret(name, data);
    await namespace.apply([{ ...pool, spec: { ...pool.spec, ...spec } }]);
    await namespace.waitFor('pool/vault', 'Ready', 'Online');
    return startClient(namespace, 'vault', { written });
  }

  async function recoverInto(spec, secrets) {
    await cluster.run(['kubectl', 'delete', 'namespace', NAMESPACE]);
    const client = await start({ recovery: { keySecret: 'old' }, ...spec }, { old: { recoveryKey }, ...secrets });
    assert.ok(file.equals(await client.get('file')));
    written = await client.during(() => {});
    await client.untilSaved();
  }

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    [cluster, clouds] = [await sharedCluster(), await sharedClouds()];
    Object.assign(pool.spec, { nodeGroups: clouds.groups, erasure: { data: 2, parity: 2 } });
    const client = await start();
    written = await client.during(() => client.put('file', file));
    recoveryKey = await namespace.plugin('vault', 'recovery-key');
    await client.untilSaved();
  });
  after(() => postgres?.close());

  it('is recovered as a new pool from its stores and its recovery key', () => recoverInto({}));

  it("is recovered onto the user's PostgreSQL, and serves TLS", async () => {
    postgres = await startPostgres(cluster.network);
    const { url, password } = postgres.config;
    catalog = { postgres: { url, passwordSecret: 'postgres' } };
    await recoverInto({ catalog, tls: { door: {} }, deletionPolicy: 'Delete' }, { postgres: { password } });
    assert.equal((await namespace.uids('statefulsets', 'vault'))['vault-etcd'], undefined);
    const overTls = ['env', `SHERD_ENDPOINT=https://vault.${NAMESPACE}.svc:9443`, 'sherd', 'ls'];
    assert.match(await namespace.kubectl(['exec', 'client', '--', ...overTls]), /files/);
  });

  it('is erased when it is deleted with deletionPolicy: Delete, so that a new pool can take its place', async () => {
    const { poolId } = (await namespace.get('pool/vault')).status;
    await namespace.kubectl(['delete', 'pool/vault']);
    assert.deepEqual(await namespace.uids('secrets,pvc', 'vault'), {});
    // A store or a catalog that still held anything of the old pool would refuse the new one's nodes.
    await namespace.apply([{ ...pool, spec: { ...pool.spec, catalog } }]);
    await namespace.waitFor('pool/vault', 'Ready', 'Online');
    assert.notEqual((await namespace.get('pool/vault')).status.poolId, poolId);
    await namespace.kubectl(['delete', 'pool/vault']);
  });
}
