import assert from 'node:assert/strict';
import { loadNodeConfig } from '#node/runtime/config.js';
import { DISK, objectsOf, pool, quorumNode, S3, secrets } from '../fixtures.js';

/** What a node reads in the first pod of a StatefulSet, once Kubernetes has filled in its environment. */
function settingsOf(setName, inputs = {}) {
  const stored = inputs.secrets ?? secrets();
  const set = objectsOf(inputs).find((it) => it.kind === 'StatefulSet' && it.metadata.name === setName);
  const fields = { 'metadata.name': `${setName}-0`, 'status.podIP': '192.0.2.7', 'spec.nodeName': 'host0' };
  const environment = {};
  for (const { name, value, valueFrom: { fieldRef, secretKeyRef } = {} } of set.spec.template.spec.containers[0].env) {
    if (fieldRef) environment[name] = fields[fieldRef.fieldPath] ?? '';
    else if (secretKeyRef) environment[name] = stored.get(secretKeyRef.name)[secretKeyRef.key];
    else environment[name] = value.replace(/\$\$|\$\((\w+)\)/g, (_, earlier) => (earlier ? environment[earlier] : '$'));
  }
  return loadNodeConfig(undefined, environment);
}

describe("a pod's environment, as its node reads it", () => {
  it("gives a disk node its name, its place and the pool's settings", async () => {
    const spec = { blockSize: 'Medium', dedup: false, failureDomain: 'group' };
    const node = await settingsOf('vault-local', { pool: pool({ ...spec, upkeep: { repairGrace: '1h30m' } }) });
    assert.equal(node.name, 'vault-local-0');
    assert.deepEqual(node.location, { host: 'host0', group: 'local' });
    assert.equal(node.peers.advertise, '192.0.2.7:9001');
    const { upkeep, blockSize, dedup, failureDomain } = node.pool;
    assert.deepEqual([upkeep.repairGrace, upkeep.rate], [90 * 60_000, 64 * 1024 ** 2]);
    assert.deepEqual([blockSize, dedup, failureDomain, node.layoutBy], [1024 ** 2, false, 'group', 'operator']);
    assert.deepEqual(node.store, { disk: { path: '/var/lib/sherd/store', capacity: 100 * 1024 ** 3 } });
    assert.deepEqual(node.admin, { accessKeyId: 'ADMIN', secretAccessKey: 'admin-secret' });
    assert.equal(node.catalog.etcd.endpoints[2], 'https://vault-etcd-2.vault-etcd.team.svc:2379');
  });

  const s3 = { bucket: 'fragments', region: 'us-east-1', prefix: 'sherd/team/vault-aws-0/', capacity: 1024 ** 4 };
  const azure = { account: 'mine', container: 'fragments', prefix: 'sherd/team/vault-azure-0/', capacity: 1024 ** 4 };
  const keyPair = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b' };
  const stores = [
    ['aws', keyPair, { s3: { ...s3, accessKeyId: 'a', secretAccessKey: 'b' } }],
    [
      'aws',
      { ...keyPair, AWS_SESSION_TOKEN: 'c' },
      { s3: { ...s3, accessKeyId: 'a', secretAccessKey: 'b', sessionToken: 'c' } },
    ],
    ['azure', { AZURE_STORAGE_KEY: 'k' }, { azure: { ...azure, accountKey: 'k' } }],
    ['azure', { AZURE_STORAGE_SAS_TOKEN: 't' }, { azure: { ...azure, sasToken: 't' } }],
  ];
  for (const [group, data, store] of stores) {
    it(`gives a cloud node a prefix of its own, and ${Object.keys(data).at(-1)}`, async () => {
      assert.deepEqual((await settingsOf(`vault-${group}`, { secrets: secrets().set(group, data) })).store, store);
    });
  }

  it('gives a gateway a second port for TLS, or TLS alone', async () => {
    const doorOf = async (door) => (await settingsOf('vault-local', { pool: pool({ tls: { door } }) })).door;
    const [both, only] = [await doorOf({}), await doorOf({ required: true })];
    assert.deepEqual([both.listen, both.tls.listen], ['0.0.0.0:9000', '0.0.0.0:9443']);
    assert.deepEqual(
      [only.listen, only.tls.listen, new URL(only.advertise).protocol],
      ['0.0.0.0:9443', undefined, 'https:'],
    );
  });

  it('gives the public door its port, limits and deny list', async () => {
    const publicDoor = { denySecret: 'denied', tlsSecret: 'certificate', cache: '1Gi', trustedProxies: 1 };
    const node = await settingsOf('vault-public', { pool: pool({ publicDoor }) });
    assert.deepEqual([node.roles, node.door.listen], [['public'], '0.0.0.0:8080']);
    assert.equal(node.door.tls.keyFile, '/etc/sherd/public-tls/tls.key');
    const { denyFile, cache, trustedProxies, requestsPerSecond } = node.public;
    assert.deepEqual([denyFile, cache, trustedProxies, requestsPerSecond], ['/etc/sherd/deny/deny', 1024 ** 3, 1, 50]);
  });

  it('sends the public door and a quorum node to the full nodes for the catalog', async () => {
    const inputs = { pool: pool({ publicDoor: {} }), quorumNodes: [quorumNode('security', 'a')] };
    for (const set of ['vault-public', 'vault-quorum-security'])
      assert.deepEqual((await settingsOf(set, inputs)).catalog, {
        peers: { addresses: ['vault-nodes.team.svc:9001'] },
      });
  });

  it('makes a pool owner-free only if it asks', async () => {
    for (const ownerFree of [true, undefined])
      assert.equal((await settingsOf('vault-local', { pool: pool({ ownerFree }) })).pool.ownerFree, !!ownerFree);
  });

  it("names the user's PostgreSQL, with its password from a Secret", async () => {
    const postgres = { url: 'postgres://me@db/pool', passwordSecret: 'db', schema: 'mine' };
    const inputs = { pool: pool({ catalog: { postgres } }), secrets: secrets().set('db', { password: 'word' }) };
    const { catalog } = await settingsOf('vault-local', inputs);
    assert.deepEqual(catalog, {
      postgres: { url: postgres.url, passwordFile: '/etc/sherd/catalog-password/password', schema: 'mine' },
    });
  });

  it("keeps a user's $(…) as text", async () => {
    const endpoint = 'https://s3.example.com/$(POD_NAME)$$';
    const nodeGroups = [{ ...S3, store: { s3: { ...S3.store.s3, endpoint } } }];
    assert.equal((await settingsOf('vault-aws', { pool: pool({ nodeGroups }) })).store.s3.endpoint, endpoint);
  });

  const nodeGroups = [
    { ...DISK, roles: ['store'] },
    { name: 'door', roles: ['gateway'] },
  ];
  for (const [setName, role, has] of [
    ['vault-local', 'store', ['store']],
    ['vault-door', 'gateway', ['masterKeyFile', 'admin']],
    ['vault-quorum-security', 'quorum', ['member']],
  ]) {
    it(`gives a node with only the ${role} role only what that needs`, async () => {
      const node = await settingsOf(setName, {
        pool: pool({ nodeGroups }),
        quorumNodes: [quorumNode('security', 'a')],
      });
      assert.deepEqual(node.roles, [role]);
      assert.deepEqual(
        ['store', 'masterKeyFile', 'admin', 'member'].filter((it) => node[it]),
        has,
      );
    });
  }
});
