import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';
import { CHART, OPERATOR_NAMESPACE } from './support/cluster.js';
import { eventually } from './support/namespace.js';
import { sharedPool, TEST_TIMEOUT_MS } from './support/shared.js';

describe('a pool on disks, S3 and Azure with three QuorumNodes, on Kubernetes', function () {
  this.timeout(TEST_TIMEOUT_MS);
  const file = randomBytes(9 * 1024 ** 2 + 1);
  let cluster, namespace, client, azure, collector;

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    ({ cluster, namespace, client, azure, collector } = await sharedPool());
    await client.put('file', file);
  });

  const table = async (kind) =>
    (await namespace.kubectl(['get', kind]))
      .trim()
      .split('\n')
      .map((line) => line.split(/\s+/).slice(0, -1).join(' '));

  const plugin = (...args) => namespace.plugin('vault', ...args);

  /** Each pass lists the claims once, and nothing else does. The second has begun only when the first has ended. */
  async function wholePass() {
    const lists = () => cluster.requests('LIST', ['persistentvolumeclaims']);
    const before = await lists();
    await eventually(async () => assert.ok((await lists()) >= before + 2));
  }

  it('shows its state in the columns of kubectl get', async () => {
    assert.deepEqual(await table('pools'), [
      'NAME READY NODES CODING CAN-LOSE DOMAIN REASON',
      'vault True 9/9 4+2 1 group Online',
    ]);
    const names = ['legal', 'operations', 'security'];
    for (const name of names) await namespace.waitFor(`quorumnode/${name}`, 'Member', 'Member');
    assert.deepEqual(await table('quorumnodes'), [
      'NAME READY POOL STANDING PROPOSAL REASON',
      ...names.map((name) => `${name} True vault Member Joined`),
    ]);
  });

  it('runs every pod, with no restart, where restricted Pod Security refuses an ordinary one', async () => {
    await assert.rejects(namespace.kubectl(['run', 'plain', '--image', cluster.image]), /violates PodSecurity/);
    const { items } = await namespace.get('pods', '--selector', 'sherd.dev/pool=vault');
    assert.deepEqual(
      items.map(({ status }) => [status.phase, status.containerStatuses[0].restartCount]),
      Array(12).fill(['Running', 0]),
    );
  });

  it('codes with the native kernels, and gives each of its six stores a part of a file', async () => {
    await eventually(async () => {
      const { kernel, nodes } = JSON.parse(await client.exec(['sherd', 'status', '--json']));
      assert.notEqual(kernel, 'portable');
      assert.equal(nodes.filter((it) => it.usedBytes >= file.length / 4).length, 6);
    });
  });

  it('saves its catalog, scrubs every store, and gives its recovery key in a gateway pod', async () => {
    assert.match(await client.exec(['sherd', 'snapshot']), /^Saved the catalog/);
    assert.match(await client.exec(['sherd', 'scrub', '--wait']), /: 0 damaged or missing/);
    assert.match(await namespace.kubectl(['exec', 'vault-local-0', '--', 'sherd', 'recovery-key']), /^SHERD1-/);
  });

  it('traces a PUT from its door to the stores of other nodes', () =>
    eventually(() => {
      const { traceId } = collector.spans().find((it) => it.name === 'PutObject');
      const stores = collector.spans().filter((it) => it.traceId === traceId && it.name.startsWith('store'));
      assert.equal(new Set(stores.map((it) => it.node)).size, 6);
    }));

  it('has every metric that an alert or a panel names', async () => {
    const queries = ['alerts.yaml', 'dashboard.json'].map((it) => readFileSync(`${CHART}/files/${it}`, 'utf8')).join();
    const { operatorNamespace } = cluster;
    const [operator] = (await operatorNamespace.get('pods')).items;
    const gateways = ['local-0', 'local-1', 'aws-0', 'aws-1', 'azure-0', 'azure-1'].map((it) =>
      namespace.metricsOf(`vault-${it}`),
    );
    const metrics = (await Promise.all([...gateways, operatorNamespace.metricsOf(operator.metadata.name)])).join('');
    const present = new Set(metrics.match(/^\w+/gm));
    assert.deepEqual(
      queries.match(/\b(sherd|process)_\w+/g).filter((it) => !present.has(it)),
      [],
    );
  });

  it('has its declared buckets, and a Secret for each key that opens no more than its grants', async () => {
    assert.match(await plugin('ls'), /backups\n.*files\n.*photos\n/);
    const { data } = await namespace.get('secret/vault-key-web');
    const asWeb = (...args) =>
      client.exec(['env', ...Object.keys(data).map((it) => `${it}=${atob(data[it])}`), 'sherd', ...args], {
        input: 'text',
      });
    await asWeb('cp', '-', 's3://photos/uploads/new');
    await assert.rejects(asWeb('cp', '-', 's3://photos/new'), /lacks the right write/);
    assert.equal(await plugin('cp', 's3://photos/uploads/new', '-'), 'text');
  });

  it('serves on after helm uninstall, and is taken over unchanged by a new operator', async () => {
    const state = async () => [
      await namespace.uids('pods,pvc,secrets,services', 'vault'),
      (await namespace.get('statefulsets')).items.map((it) => it.metadata.generation),
      (await namespace.get('pool/vault')).status,
    ];
    const before = await state();
    await cluster.helm('uninstall', 'sherd', '--wait');
    await eventually(async () =>
      assert.equal(await cluster.run(['kubectl', 'get', 'pods', '-n', OPERATOR_NAMESPACE]), ''),
    );
    await client.put('later', file.subarray(0, 1000));
    assert.ok(file.equals(await client.get('file')));

    await cluster.installOperator();
    await wholePass();
    assert.deepEqual(await state(), before);
  });

  it('reads a file back, and takes new ones, with the whole Azure server stopped', async () => {
    await azure.stop();
    try {
      assert.ok(file.equals(await client.get('file')));
      const { message } = await namespace.waitFor('pool/vault', 'Ready', 'NodesNotOnline');
      assert.match(message, /nodes are not online\. vault-azure-/);

      const another = randomBytes(100_000);
      await client.put('another', another);
      assert.ok(another.equals(await client.get('another')));
    } finally {
      await azure.start();
    }
    await namespace.waitFor('pool/vault', 'Ready', 'Online');
  });
});
