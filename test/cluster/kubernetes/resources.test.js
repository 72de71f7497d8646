import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { COLD_CACHE_TIMEOUT_MS, ensureDebianPackages, run } from '../testbed/tools.js';
import { CHART } from './support/cluster.js';
import { example, EXAMPLES } from './support/namespace.js';
import { sharedCluster, TEST_TIMEOUT_MS } from './support/shared.js';

const [local, aws, azure] = [0, 1, 2].map((index) => (pool) => pool.spec.nodeGroups[index]);

describe('resources on Kubernetes', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let cluster, namespace, empty;

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    cluster = await sharedCluster();
    namespace = await cluster.createNamespace('sherd-test-resources');
    empty = await cluster.createNamespace('sherd-test-examples');
    // Without the Secrets that it names, this pool gets no pods.
    await namespace.apply([...example('three-providers'), ...example('quorum-nodes')]);
  });
  after(() => namespace?.kubectl(['delete', 'sherd', '--all']));

  function refuses(what, file, name, change, message) {
    it(`refuses ${what}, and names the field`, async () => {
      const [resource] = example(file);
      resource.metadata.name = name;
      change(resource);
      await assert.rejects(namespace.apply([resource], '--dry-run=server'), ({ stderr }) => {
        assert.match(stderr, message);
        return true;
      });
    });
  }

  const wrongPools = [
    ['more fragments than nodes', (it) => (it.spec.erasure.data = 5), /spec\.erasure.*more fragments than/],
    ['a name that leaves no room for its pods', (it) => (it.metadata.name = 'a'.repeat(63)), /at most 32 characters/],
    ['two stores in a group', (it) => (local(it).store.s3 = aws(it).store.s3), /\[0\]\.store.*exactly one of/],
    ['a size with no unit', (it) => (local(it).store.disk.size = '100'), /disk\.size.*such as 100Gi/],
    ['a size that is a word', (it) => (aws(it).store.s3.capacity = 'lots'), /s3\.capacity.*such as 100Gi/],
    ['a group named etcd', (it) => (local(it).name = 'etcd'), /\[0\]\.name.*Choose another/],
    ['two groups of one name', (it) => (aws(it).name = 'local'), /nodeGroups\[1\].*Duplicate/],
    ['no gateway', (it) => it.spec.nodeGroups.forEach((group) => (group.roles = ['store'])), /gateway role/],
    ['no credentials', (it) => delete azure(it).store.azure.credentialsSecret, /\[2\]\.store.*credentialsSecret/],
    ['a sidecar with no port', (it) => (aws(it).sidecar = { host: { address: 'mac', secret: 'mac' } }), /HOST:PORT/],
    ['resources for no sidecar', (it) => (aws(it).sidecar = { enabled: false, resources: {} }), /sidecar.*only one/],
    ['an impossible threshold', (it) => (it.spec.quorum.threshold = '120%'), /threshold.*percentage/],
    ['a bucket in capitals', (it) => (it.spec.buckets = [{ name: 'Photos' }]), /buckets\[0\]\.name.*lower-case/],
    [
      'a right that does not exist',
      (it) => (it.spec.accessKeys = [{ name: 'app', grants: [{ bucket: '*', allow: ['all'] }] }]),
      /allow\[0\].*"read"/,
    ],
    [
      'a password in a URL',
      (it) => (it.spec.catalog = { postgres: { url: 'postgres://me:word@db/pool' } }),
      /postgres\.url.*passwordSecret/,
    ],
    [
      'verify-ca and no authority',
      (it) => (it.spec.catalog = { postgres: { url: 'postgres://me@db/pool?sslmode=verify-ca' } }),
      /verify-ca needs tlsSecret/,
    ],
    ['a misspelt field', (it) => (local(it).replica = 3), /unknown field .*replica/],
    ['memory that is no quantity', (it) => (aws(it).resources = { limits: { memory: '1 GB' } }), /limits\.memory/],
  ];
  for (const [what, ...rest] of wrongPools) refuses(`a pool with ${what}`, 'three-providers', 'new', ...rest);

  const unsafeEdits = [
    ['shrinks a disk', (it) => (local(it).store.disk.size = '1Gi'), /\[0\]\.store\.disk.*size/],
    [
      'moves the catalog',
      (it) => (it.spec.catalog = { postgres: { url: 'postgres://me@db/pool' } }),
      /spec\.catalog.*cannot change its kind/,
    ],
    ['names another bucket', (it) => (aws(it).store.s3.bucket = 'other'), /\[1\]\.store\.s3.*cannot be changed/],
    ['adds a prefix', (it) => (azure(it).store.azure.prefix = 'other/'), /\[2\]\.store\.azure.*cannot be changed/],
    ['swaps a disk for a bucket', (it) => (local(it).store = aws(it).store), /\[0\]\.store.*cannot change its kind/],
    ["shrinks etcd's volumes", (it) => (it.spec.etcd = { size: '1Gi' }), /spec\.etcd.*size/],
  ];
  for (const [what, ...rest] of unsafeEdits) refuses(`an edit that ${what}`, 'three-providers', 'vault', ...rest);

  const setKey = (publicKey) => (it) => (it.spec.member = { publicKey });
  refuses('a key that is cut short', 'quorum-nodes', 'new', setKey('02ab'), /publicKey.*66 lower-case hex/);
  refuses("another member's key", 'quorum-nodes', 'security', setKey(`03${'a'.repeat(64)}`), /member.*be changed/);

  it('accepts an edit that adds and removes nodes, grows disks and changes the coding', async () => {
    const [pool] = example('three-providers');
    pool.spec.nodeGroups.unshift({ ...aws(pool), name: 'more' });
    pool.spec.nodeGroups.pop();
    Object.assign(pool.spec.nodeGroups[1], { replicas: 1 }).store.disk.size = '9Ti';
    pool.spec.erasure = { data: 2, parity: 3 };
    assert.match(await namespace.apply([pool], '--dry-run=server'), /vault configured/);
  });

  for (const file of readdirSync(EXAMPLES).filter((it) => it.endsWith('.yaml'))) {
    it(`accepts docs/examples/${file} as it is`, async () => {
      const path = fileURLToPath(new URL(file, EXAMPLES));
      assert.match(await empty.kubectl(['apply', '--dry-run=server', '-f', path]), /\(server dry run\)/);
    });
  }

  it('explains a missing Secret, and makes nothing meanwhile', async () => {
    const { message } = await namespace.waitFor('pool/vault', 'Ready', 'CredentialsMissing');
    assert.match(message, /The Secret aws, which the group aws names, does not exist/);
    await namespace.waitFor('quorumnode/legal', 'Ready', 'PoolHeld');
    assert.deepEqual(await namespace.uids('secrets,services,statefulsets', 'vault'), {});
  });

  it('explains a QuorumNode whose pool does not exist', async () => {
    const [{ spec, ...node }] = example('quorum-nodes');
    await namespace.apply([{ ...node, metadata: { name: 'stray' }, spec: { ...spec, pool: 'absent' } }]);
    assert.match((await namespace.waitFor('quorumnode/stray', 'Ready', 'PoolNotFound')).message, /absent/);
  });

  it("explains a name that is taken, and leaves the other's object alone", async () => {
    await namespace.kubectl(['create', 'service', 'clusterip', 'minimal', '--tcp', '80']);
    const before = await namespace.get('service/minimal');
    await namespace.apply(example('minimal'));
    assert.match((await namespace.waitFor('pool/minimal', 'Ready', 'NameTaken')).message, /Service minimal/);
    assert.deepEqual(await namespace.get('service/minimal'), before);
  });

  it('explains an object that a quota refuses', async () => {
    await namespace.kubectl(['create', 'quota', 'none', '--hard', 'count/statefulsets.apps=0']);
    await namespace.apply(example('separate-gateways'));
    assert.match((await namespace.waitFor('pool/archive', 'Ready', 'ApplyRefused')).message, /archive-etcd.*quota/);
    await namespace.kubectl(['delete', 'pool/archive']);
  });

  it('has a chart that passes helm lint, and refuses a misspelt value', async () => {
    const all = 'monitoring.podMonitor=true,monitoring.alerts=true,monitoring.dashboard=true,watchNamespace=team';
    for (const flags of [[], ['--set', all]]) await cluster.helm('lint', '--strict', CHART, ...flags);
    await assert.rejects(
      cluster.helm('template', 'other', CHART, '--set', 'monitoring.alert=true'),
      /alert.* not allowed/,
    );
  });

  it('has alerts that pass promtool, each with an entry in the runbook', async () => {
    await ensureDebianPackages(['prometheus']);
    const path = `${CHART}/files/alerts.yaml`;
    assert.match(await run('promtool', ['check', 'rules', path]), /SUCCESS/);
    const runbook = readFileSync(new URL('../monitoring.md', EXAMPLES), 'utf8');
    assert.deepEqual(runbook.match(/(?<=^\| `)Sherd\w+/gm), readFileSync(path, 'utf8').match(/(?<=alert: )\w+/g));
  });

  it("passes the chart's images and pull secrets to the operator", async () => {
    const values = 'image.repository=mine/sherd,image.tag=7,etcd.image=mine/etcd,imagePullSecrets[0].name=registry';
    const only = ['--show-only', 'templates/deployment.yaml'];
    const input = await cluster.helm('template', 'other', CHART, '--set', values, ...only);
    const created = await cluster.run(['kubectl', 'create', '--dry-run=server', '-o', 'json', '-f', '-'], { input });
    const { containers, imagePullSecrets } = JSON.parse(created).spec.template.spec;
    assert.deepEqual([containers[0].image, imagePullSecrets], ['mine/sherd:7', [{ name: 'registry' }]]);
    for (const flag of ['--node-image=mine/sherd:7', '--etcd-image=mine/etcd', '--image-pull-secret=registry']) {
      assert.ok(containers[0].args.includes(flag), flag);
    }
  });
});
