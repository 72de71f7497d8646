import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { sidecarPath } from '#node/kernels/builder.js';
import { launch } from '../../support/local-pool.js';
import { sealCounts } from '../../support/metrics.js';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';
import { startClient } from './support/client.js';
import { eventually, example } from './support/namespace.js';
import { sharedCluster, TEST_TIMEOUT_MS } from './support/shared.js';

describe('a pool with separate stores and gateways, all on one host', function () {
  this.timeout(TEST_TIMEOUT_MS);
  const [pool] = example('separate-gateways');
  const [stores, gateways] = pool.spec.nodeGroups;
  const gateway = 'archive-gateways-0';
  let namespace, client;

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    namespace = await (await sharedCluster()).createNamespace('sherd-test-one-host');
  });
  after(() => namespace?.kubectl(['delete', 'sherd', '--all']));

  it('becomes Ready and serves, and says that it can lose no host', async () => {
    const host = (await namespace.get('nodes')).items.find((it) => !it.spec.taints?.length);
    const nodeSelector = { 'kubernetes.io/hostname': host.metadata.labels['kubernetes.io/hostname'] };
    Object.assign(pool.spec, { failureDomain: 'host', etcd: { nodeSelector } });
    Object.assign(stores, { nodeSelector, replicas: 2, store: { disk: { size: '1Gi' } } });
    Object.assign(gateways, { nodeSelector, replicas: 1, resources: { requests: { memory: '200Mi' } } });
    await namespace.apply([pool]);

    await namespace.waitFor('pool/archive', 'Ready', 'Online');
    const { message } = await namespace.waitFor('pool/archive', 'FaultTolerant', 'CanLoseNone');
    assert.match(message, /can lose no host: at 1\+1/);
    client = await startClient(namespace, 'archive');
    await storeBlocks();
  });

  /** Stores and reads back three blocks. */
  async function storeBlocks() {
    const file = randomBytes(9 * 1024 ** 2);
    await client.put('file', file);
    assert.ok(file.equals(await client.get('file')));
  }

  const metrics = () => namespace.metricsOf(gateway);
  const inSidecar = (script) => namespace.kubectl(['exec', gateway, '-c', 'sidecar', '--', 'sh', '-c', script]);

  it("has coded those blocks in the pod's sidecar, with none falling back", async () => {
    const { sidecar, fallback } = sealCounts(await metrics());
    assert.deepEqual({ sidecar, fallback }, { sidecar: 3, fallback: 0 });
  });

  it('keeps its gateway ready when the sidecar is killed, and uses the next one', async () => {
    await inSidecar('kill -9 $(cat /proc/1/task/1/children)');
    await eventually(async () =>
      assert.match(await metrics(), /^sherd_sidecar_connected\S* 1$.*^sherd_sidecar_disconnects_total 1$/ms),
    );
    await storeBlocks();
    assert.equal(sealCounts(await metrics()).sidecar, 6);
    assert.equal((await namespace.get(`pod/${gateway}`)).status.initContainerStatuses[0].restartCount, 0);
  });

  it('codes in a sidecar on the host once its group names one, with none falling back', async () => {
    const { host, enter } = namespace.cluster.network;
    const [address, env] = [`${host}:9010`, { SHERD_SIDECAR_SECRET: randomBytes(32).toString('hex') }];
    const onHost = launch([...enter, await sidecarPath(), '--listen', address], { env });
    try {
      await namespace.createSecret('host-sidecar', env);
      gateways.sidecar = { host: { address, secret: 'host-sidecar' } };
      await namespace.apply([pool]);
      await eventually(async () => assert.ok((await metrics()).includes(`connected{address="${address}"} 1`)));
      await namespace.waitFor('pool/archive', 'UpToDate', 'Applied');
      await namespace.waitFor('pool/archive', 'Ready', 'Online');
      await storeBlocks();
      const { sidecar, fallback } = sealCounts(await metrics());
      assert.deepEqual({ sidecar, fallback }, { sidecar: 3, fallback: 0 });
      assert.equal((await namespace.get(`pod/${gateway}`)).spec.initContainers, undefined);
    } finally {
      onHost.child.kill('SIGKILL');
      await onHost.ended;
    }
  });
});
