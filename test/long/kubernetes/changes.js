import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startClient } from '../../cluster/kubernetes/support/client.js';
import { CHART } from '../../cluster/kubernetes/support/cluster.js';
import { eventually, example } from '../../cluster/kubernetes/support/namespace.js';
import { sharedClouds, sharedCluster } from '../../cluster/kubernetes/support/shared.js';
import { COLD_CACHE_TIMEOUT_MS } from '../../cluster/testbed/tools.js';
import { scratchFolders } from '../../support/scratch.js';

const POOL = 'pool/minimal';
const CHANGE_MS = 12 * 60_000;

export function changes() {
  const scratch = scratchFolders();
  const [pool] = example('minimal');
  const [local] = pool.spec.nodeGroups;
  let cluster, namespace, client;

  const uids = (kinds = 'pods,pvc') => namespace.uids(kinds, 'minimal');
  const nodePods = async () => (await namespace.get('pods', '--selector', 'sherd.dev/component=node')).items;
  const status = async () => JSON.parse(await client.exec(['sherd', 'status', '--json']));
  const upgrade = (chart, values) =>
    cluster.helm('upgrade', 'sherd', chart, '--reuse-values', '--wait', '--set', values);

  async function settled() {
    await namespace.waitFor(POOL, 'UpToDate', 'Applied', CHANGE_MS);
    await namespace.waitFor(POOL, 'Ready', 'Online');
    await eventually(async () => assert.equal((await status()).blocks.degraded, 0));
  }

  async function change(fields) {
    Object.assign(pool.spec, fields);
    await namespace.apply([pool]);
    await settled();
  }

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    cluster = await sharedCluster();
    namespace = await cluster.createNamespace('sherd-test-changes');
    await namespace.apply([pool]);
    await namespace.waitFor(POOL, 'Ready', 'Online');
    client = await startClient(namespace, 'minimal');
  });
  after(() => namespace?.kubectl(['delete', '--ignore-not-found', POOL]));

  const underLoad = (title, work) => it(title, () => client.during(work));

  underLoad('scales up and widens its coding, and restarts no pod', async () => {
    const before = await uids();
    local.replicas = 4;
    await change();
    assert.deepEqual({ ...(await uids()), ...before }, await uids());
    assert.equal((await namespace.get(POOL)).status.coding, '2+2');
  });

  underLoad('scales down, though the operator is killed in the middle of the drain', async () => {
    const file = randomBytes(30 * 1024 ** 2);
    await client.put('large', file);
    local.replicas = 3;
    await namespace.apply([pool]);
    await eventually(async () => assert.ok((await namespace.reasons('minimal')).includes('DrainStarted')));
    await cluster.operatorNamespace.kubectl(['delete', 'pods', '--all', '--force', '--grace-period=0']);
    assert.equal((await nodePods()).length, 4);
    await settled();
    assert.deepEqual([(await nodePods()).length, (await status()).nodes.length], [3, 3]);
    assert.ok(file.equals(await client.get('large')));
  });

  underLoad('gets new CRDs and a new image from helm upgrade, one host at a time', async () => {
    const chart = scratch();
    await cp(CHART, chart, { recursive: true });
    const crds = join(chart, 'templates', 'crds.yaml');
    await writeFile(crds, (await readFile(crds, 'utf8')).replace(/^( +)paused:$/m, '$1novelty: { type: string }\n$&'));
    await upgrade(chart, `image.tag=${cluster.image.split(':').at(-1)}-next`);
    assert.match(await namespace.kubectl(['get', 'crd/storagepools.sherd.dev', '-o', 'yaml']), /novelty/);

    let mostDown = 0;
    await eventually(async () => {
      const up = (await nodePods()).filter(
        (it) => !it.metadata.deletionTimestamp && it.status.containerStatuses?.[0].ready,
      );
      mostDown = Math.max(mostDown, 3 - up.length);
      assert.equal(up.filter((it) => it.spec.containers[0].image.endsWith('-next')).length, 3);
    }, CHANGE_MS);
    assert.equal(mostDown, 1);
    await settled();
  });

  underLoad('replaces its authorities and certificates, and restarts no node', async () => {
    const state = async () => ({
      trusted: (await namespace.get('secrets', 'minimal-node-tls', 'minimal-etcd-client-tls')).items.map((it) =>
        atob(it.data['ca.crt']),
      ),
      nodes: (await nodePods()).map((it) => [it.metadata.uid, it.status.containerStatuses[0].restartCount]),
    });
    const before = await state();
    await change({ tls: { rotation: 1 } });
    const after = await state();
    assert.deepEqual(after.nodes, before.nodes);
    for (const [index, old] of before.trusted.entries()) assert.ok(!after.trusted[index].includes(old));
  });

  for (const [what, names] of [
    ['a deleted pod', ['minimal-local-0']],
    ['a deleted volume', ['data-minimal-local-1', 'minimal-local-1']],
    ['a lost etcd member', ['data-minimal-etcd-0', 'minimal-etcd-0']],
  ]) {
    underLoad(`replaces ${what}`, async () => {
      const before = await uids();
      await namespace.kubectl([
        'delete',
        '--wait=false',
        ...names.map((it) => `${it.startsWith('data-') ? 'pvc' : 'pod'}/${it}`),
      ]);
      await namespace.waitUntilReplaced('minimal', before, names);
      await settled();
      assert.match(await client.exec(['sherd', 'scrub', '--wait']), /: 0 damaged or missing/);
    });
  }

  underLoad('causes no write to the API server in two idle minutes, leases aside', async () => {
    await namespace.waitFor(POOL, 'FaultTolerant', 'Spread');
    await sleep(20_000);
    const writes = () => cluster.writes('pods', 'persistentvolumeclaims', 'events');
    const before = await writes();
    await sleep(120_000);
    assert.equal(await writes(), before);
  });

  underLoad('serves after helm uninstall, and is run by an operator with rights in its namespace alone', async () => {
    await cluster.helm('uninstall', 'sherd', '--wait');
    await client.put('alone', Buffer.from('text'));
    await cluster.installOperator({
      'image.tag': `${cluster.image.split(':').at(-1)}-next`,
      watchNamespace: namespace.name,
      replicas: 2,
    });
    const account = `system:serviceaccount:${cluster.operatorNamespace.name}:sherd-operator`;
    await assert.rejects(cluster.run(['kubectl', 'get', 'secrets', '-n', 'default', '--as', account]), /forbidden/);
    await change({ buckets: [{ name: 'later' }] });
    assert.match(await client.exec(['sherd', 'ls']), /later/);
    const pods = (await cluster.operatorNamespace.get('pods')).items.filter((it) => !it.metadata.deletionTimestamp);
    const metrics = await Promise.all(pods.map((it) => cluster.operatorNamespace.metricsOf(it.metadata.name)));
    assert.deepEqual(metrics.map((it) => /^sherd_operator_leader (\d)/m.exec(it)[1]).sort(), ['0', '1']);
    await upgrade(CHART, 'watchNamespace=,replicas=1');
  });

  underLoad('mends a deleted budget, but not while it is paused', async () => {
    await namespace.apply([{ ...pool, spec: { ...pool.spec, paused: true } }]);
    await namespace.waitFor(POOL, 'UpToDate', 'Paused');
    await namespace.kubectl(['delete', 'pdb/minimal-stores']);
    await sleep(10_000);
    assert.equal((await uids('pdb'))['minimal-stores'], undefined);
    await change({ paused: false });
    assert.ok((await uids('pdb'))['minimal-stores']);
  });

  underLoad('says why its disks cannot grow, and moves from them to S3 and Azure', async () => {
    local.store.disk.size = '200Gi';
    await namespace.apply([pool]);
    assert.match((await namespace.waitFor(POOL, 'UpToDate', 'CannotGrow')).message, /data-minimal-local-0/);

    const { groups, createSecrets } = await sharedClouds();
    await createSecrets(namespace);
    await change({ nodeGroups: groups.map((it) => ({ ...it, replicas: 1 })) });
    assert.deepEqual((await status()).nodes.map((it) => it.name).sort(), ['minimal-aws-0', 'minimal-azure-0']);
    assert.equal((await uids('statefulsets'))['minimal-local'], undefined);
  });
}
