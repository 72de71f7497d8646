import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';
import { startClient } from './support/client.js';
import { eventually, example } from './support/namespace.js';
import { sharedCluster, TEST_TIMEOUT_MS } from './support/shared.js';

describe('the life of the minimal pool on Kubernetes', function () {
  this.timeout(TEST_TIMEOUT_MS);
  const file = randomBytes(1024 ** 2);
  const [pool] = example('minimal');
  let namespace, client;

  const ready = () => namespace.waitFor('pool/minimal', 'Ready', 'Online');
  const assertFileIsThere = async () => assert.ok(file.equals(await client.get('file')));

  async function deletePool() {
    await namespace.kubectl(['delete', '--cascade=foreground', '--ignore-not-found', 'pool/minimal']);
    await eventually(async () => assert.deepEqual(await namespace.uids('pods', 'minimal'), {}));
  }

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    namespace = await (await sharedCluster()).createNamespace('sherd-test-lifecycle');
    await namespace.apply([pool]);
    await ready();
    client = await startClient(namespace, 'minimal');
    await client.put('file', file);
  });
  after(() => namespace?.kubectl(['delete', '--ignore-not-found', 'pool/minimal']));

  it('replaces a deleted pod, and an etcd member that lost its volume, and fails no request', () =>
    client.during(async () => {
      const before = await namespace.uids('pods,pvc', 'minimal');
      await namespace.kubectl([
        'delete',
        '--wait=false',
        'pvc/data-minimal-etcd-1',
        'pod/minimal-etcd-1',
        'pod/minimal-local-0',
      ]);
      await namespace.waitUntilReplaced('minimal', before, [
        'data-minimal-etcd-1',
        'minimal-etcd-1',
        'minimal-local-0',
      ]);
      await ready();
    }));

  it('keeps its volumes and keys when deleted, never makes new keys for them, and comes back with its data', async () => {
    const claims = await namespace.uids('pvc', 'minimal');
    await deletePool();
    assert.deepEqual(Object.keys(await namespace.uids('secrets', 'minimal')), ['minimal-ca', 'minimal-keys']);

    const backup = await namespace.get('secret/minimal-keys');
    await namespace.kubectl(['delete', 'secret/minimal-keys']);
    pool.spec.nodeGroups[0].replicas = 4;
    await namespace.apply([pool]);
    await namespace.waitFor('pool/minimal', 'Ready', 'KeysMissing');
    assert.deepEqual(Object.keys(await namespace.uids('secrets,statefulsets', 'minimal')), ['minimal-ca']);

    await namespace.kubectl(['create', '-f', '-'], { input: JSON.stringify(backup) });
    await ready();
    const { 'data-minimal-local-3': added, ...kept } = await namespace.uids('pvc', 'minimal');
    assert.ok(added);
    assert.deepEqual(kept, claims);
    await assertFileIsThere();
  });
});
