import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { startClient } from '../../cluster/kubernetes/support/client.js';
import { CHART } from '../../cluster/kubernetes/support/cluster.js';
import { conditionOf, eventually, example } from '../../cluster/kubernetes/support/namespace.js';
import { sharedCluster } from '../../cluster/kubernetes/support/shared.js';
import { COLD_CACHE_TIMEOUT_MS } from '../../cluster/testbed/tools.js';

const POOL = 'pool/minimal';
const CHANGE_MS = 12 * 60_000;
const MEMBERS = [0, 1, 2].map((it) => `minimal-etcd-${it}`);

/** Each test also runs alone. */
export function status() {
  const [pool] = example('minimal');
  const [local] = pool.spec.nodeGroups;
  let cluster, namespace, client;

  const statusNow = async () => (await namespace.get(POOL)).status;
  const hostOf = async (pod) => (await namespace.get(`pod/${pod}`)).spec.nodeName;
  const watchNamespace = (name) =>
    cluster.helm('upgrade', 'sherd', CHART, '--reuse-values', '--wait', '--set', `watchNamespace=${name}`);

  /** Asks the API server whether the pod may be evicted. */
  function evict(name) {
    const input = JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } });
    const path = `/api/v1/namespaces/${namespace.name}/pods/${name}/eviction?dryRun=All`;
    return namespace.kubectl(['create', '--raw', path, '-f', '-'], { input });
  }

  async function applied() {
    await namespace.apply([pool]);
    await namespace.waitFor(POOL, 'UpToDate', 'Applied', CHANGE_MS);
    await namespace.waitFor(POOL, 'Ready', 'Online');
  }

  async function well() {
    await applied();
    client ??= await startClient(namespace, 'minimal');
    await client.put('file', randomBytes(100_000));
    await namespace.waitFor(POOL, 'FaultTolerant', 'Spread');
    await eventually(async () => assert.equal(conditionOf(await statusNow(), 'EvictionsBlocked'), undefined));
  }

  async function deletePool() {
    await namespace.kubectl(['delete', '--cascade=foreground', POOL]);
    await eventually(async () => assert.deepEqual(await namespace.uids('pods', 'minimal'), {}));
  }

  async function whileCordoned(host, work) {
    await namespace.kubectl(['cordon', host]);
    try {
      await work();
    } finally {
      await namespace.kubectl(['uncordon', host]);
    }
  }

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    cluster = await sharedCluster();
    namespace = await cluster.createNamespace('sherd-test-status');
  });
  after(() => namespace && cluster.run(['kubectl', 'delete', 'namespace', namespace.name]));

  it('names a misspelt StorageClass, which can be corrected in place or in a pool that is applied again', async () => {
    const classes = (await namespace.get('storageclasses')).items.map((it) => it.metadata);
    const { name } = classes.find((it) => it.annotations?.['storageclass.kubernetes.io/is-default-class']);
    const names = async (pattern) =>
      assert.match((await namespace.waitFor(POOL, 'Ready', 'StorageClassMissing')).message, pattern);
    pool.spec.etcd = { storageClassName: 'fsat' };
    local.store.disk.storageClassName = 'solw';
    await namespace.apply([pool]);
    await eventually(() => names(/data-minimal-etcd-0 names the StorageClass fsat, which does not exist/));

    pool.spec.etcd.storageClassName = name;
    await namespace.apply([pool]);
    await eventually(async () => assert.deepEqual((await statusNow()).boundGroups, ['etcd']));
    await names(/data-minimal-local-0 names the StorageClass solw/);
    const before = await namespace.uids('pvc', 'minimal');

    await deletePool();
    delete local.store.disk.storageClassName;
    await applied();
    const after = await namespace.uids('pvc', 'minimal');
    for (const member of MEMBERS) assert.equal(after[`data-${member}`], before[`data-${member}`]);

    for (const edit of [(it) => it.spec.etcd, (it) => it.spec.nodeGroups[0].store.disk]) {
      const edited = structuredClone(pool);
      edit(edited).storageClassName = 'other';
      await assert.rejects(namespace.apply([edited]), /cannot be changed once the claims are bound/);
    }
  });

  it('says that it can lose no more while a host is drained, and lets no other be drained', async () => {
    await well();
    assert.equal((await statusNow()).tolerance, 1);
    const host = await hostOf(MEMBERS[0]);
    await whileCordoned(host, async () => {
      await namespace.kubectl(['drain', host, '--pod-selector=sherd.dev/pool=minimal', '--delete-emptydir-data']);
      await client.put('meanwhile', randomBytes(100_000));
      await eventually(async () => {
        const status = await statusNow();
        assert.deepEqual([status.nodes, status.tolerance, conditionOf(status, 'Writable').status], ['2/3', 0, 'True']);
        assert.match(conditionOf(status, 'FaultTolerant').message, /^etcd has 2 of 3 members live/);
      });
      await assert.rejects(evict(MEMBERS[1]), /disruption budget/);
    });
    await well();
    assert.equal((await statusNow()).tolerance, 1);
  });

  it('closes its disruption budget while blocks are degraded, but not to the pod whose store has failed', async () => {
    await well();
    const setMode = (mode) =>
      namespace.kubectl(['exec', 'minimal-local-2', '-c', 'node', '--', 'chmod', mode, '/var/lib/sherd/store']);
    await setMode('0');
    try {
      await namespace.waitFor(POOL, 'EvictionsBlocked', 'BlocksDegraded');
      await assert.rejects(evict('minimal-local-0'), /disruption budget/);
      await evict('minimal-local-2');
    } finally {
      await setMode('770');
    }
    await well();
    await eventually(() => evict('minimal-local-0'));
  });

  it('stays Ready through an upgrade of every pod, and is UpToDate only at its end', async () => {
    await well();
    const before = await namespace.uids('pods', 'minimal');
    pool.spec.image = `${cluster.image}-next`;
    const statuses = await namespace.statusesDuring(POOL, applied);
    assert.deepEqual(
      statuses.map((it) => conditionOf(it, 'Ready')).filter((it) => it.status !== 'True'),
      [],
    );
    const replaced = new Set(statuses.flatMap((it) => it.replacing?.pods ?? []));
    assert.deepEqual([...replaced].sort(), Object.keys(before).sort());
    const upToDate = statuses.map((it) => conditionOf(it, 'UpToDate').status[0]).join('');
    assert.match(upToDate, /^T+F+T+$/);
  });

  it("takes its zones from the hosts' labels with no crash, and says when the operator may not read them", async () => {
    await well();
    pool.spec.failureDomain = 'zone';
    await well();
    const hosts = (await namespace.get('nodes')).items.map((it) => it.metadata);
    const { nodes } = JSON.parse(await client.exec(['sherd', 'status', '--json']));
    for (const { name, failureDomain } of nodes) {
      const { spec, status } = await namespace.get(`pod/${name}`);
      const { labels } = hosts.find((it) => it.name === spec.nodeName);
      assert.deepEqual(
        [failureDomain, status.containerStatuses[0].restartCount],
        [labels['topology.kubernetes.io/zone'], 0],
      );
    }

    if (!cluster.isTestBed) return;
    await watchNamespace(namespace.name);
    try {
      await namespace.kubectl(['delete', 'pod/minimal-local-1']);
      assert.match((await namespace.waitFor(POOL, 'Ready', 'ZoneUnknown')).message, /may not read its host/);
    } finally {
      await watchNamespace('');
    }
    await well();
    assert.equal((await namespace.get('pod/minimal-local-1')).status.containerStatuses[0].restartCount, 0);
  });

  it('is not UpToDate until a new node is online and the coding has widened', async () => {
    await well();
    local.replicas = 4;
    const statuses = await namespace.statusesDuring(POOL, applied);
    const growing = statuses.filter((it) => it.nodes === '3/4');
    assert.deepEqual([...new Set(growing.map((it) => conditionOf(it, 'UpToDate').reason))], ['ScalingUp']);
    assert.equal(statuses.at(-1).coding, '2+2');
  });

  it("says that the catalog is lost with etcd's volumes, and then how far its recovery is and what it restored", async () => {
    await well();
    await client.untilSaved();
    const [file, beforeLast] = [randomBytes(100_000), new Date().toISOString()];
    await client.put('last', file);
    await client.untilSaved();
    const { poolId } = await statusNow();
    const claims = MEMBERS.map((it) => `pvc/data-${it}`);

    const before = await namespace.uids('pvc', 'minimal');
    const statuses = await namespace.statusesDuring(POOL, async () => {
      await namespace.kubectl(['delete', '--wait=false', ...claims, ...MEMBERS.map((it) => `pod/${it}`)]);
      assert.match((await namespace.waitFor(POOL, 'Ready', 'CatalogLost')).message, /is lost.*spec\.recovery/);
      // The members have new volumes, and have given up on joining each other.
      await eventually(async () => {
        const { items } = await namespace.get('pods', ...MEMBERS);
        assert.ok(items.every((it) => it.status.initContainerStatuses[0].restartCount > 0));
      });
    });
    const lostAt = new Date().toISOString();
    assert.notDeepEqual(await namespace.uids('pvc', 'minimal'), before);
    for (const status of statuses.slice(
      statuses.findIndex((it) => conditionOf(it, 'Ready').reason === 'CatalogLost'),
    )) {
      const verdicts = ['Ready', 'Writable', 'FaultTolerant'].map((it) => conditionOf(status, it));
      assert.deepEqual(
        verdicts.map((it) => `${it.status} ${it.reason}`),
        Array(3).fill('False CatalogLost'),
      );
      assert.deepEqual([status.tolerance, status.coding, status.poolId], [undefined, undefined, poolId]);
    }

    await namespace.createSecret('old', { recoveryKey: await namespace.plugin('minimal', 'recovery-key') });
    const hosts = await Promise.all([0, 1, 2].map((it) => hostOf(`minimal-local-${it}`)));
    await deletePool();
    await namespace.kubectl(['delete', ...claims]);
    pool.spec.recovery = { keySecret: 'old' };
    // The recovery cannot end while a store's host is away.
    await whileCordoned(
      hosts.find((it) => it !== hosts[0]),
      async () => {
        await namespace.apply([pool]);
        const { message } = await namespace.waitFor(POOL, 'Ready', 'Recovering');
        assert.match(message, /lend their stores: \d of \d\. minimal-local-\d cannot be scheduled/);
        assert.equal(conditionOf(await statusNow(), 'Writable').status, 'False');
      },
    );
    await applied();

    const { recovery, poolId: recoveredId } = await statusNow();
    assert.deepEqual([recoveredId, recovery.hasGap], [poolId, false]);
    assert.ok(beforeLast <= recovery.restoredTo && recovery.restoredTo <= lostAt, recovery.restoredTo);
    assert.ok((await namespace.kubectl(['logs', 'minimal-local-0', '-c', 'recover'])).includes(recovery.restoredTo));
    await eventually(async () => assert.ok((await namespace.reasons('minimal')).includes('Recovered')));
    assert.ok(file.equals(await eventually(() => client.get('last'))));
  });
}
