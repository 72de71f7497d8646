import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startClient } from '../../cluster/kubernetes/support/client.js';
import { eventually, example } from '../../cluster/kubernetes/support/namespace.js';
import { sharedCluster } from '../../cluster/kubernetes/support/shared.js';
import { COLD_CACHE_TIMEOUT_MS } from '../../cluster/testbed/tools.js';
import { sherd } from '../../support/local-pool.js';

export function quorum() {
  const [file, secret] = [randomBytes(5 * 1024 ** 2), randomBytes(1000)];
  const [pool] = example('sealed-pool');
  let cluster, namespace, home, client, document;

  const keyFile = (name) => join(home, `${name}.key`);
  const run = async (...args) => (await namespace.pluginWith({ SHERD_HOME: home }, 'vault', ...args)).trim();
  const as = (name, ...args) => run(...args, '--as', keyFile(name));
  async function quorumNode(name, spec) {
    const { publicKey } = JSON.parse(
      (await sherd(['member', 'new', '-o', keyFile(name), '--no-passphrase', '--json'])).stdout,
    );
    return {
      apiVersion: pool.apiVersion,
      kind: 'QuorumNode',
      metadata: { name },
      spec: { pool: 'vault', member: { publicKey }, ...spec },
    };
  }
  async function open(id, names) {
    const proposal = await as(names[0], 'quorum', 'propose', 'open', id, '--reason', 'a test');
    for (const name of names) await as(name, 'quorum', 'approve', proposal);
    await as(names[0], 'unseal', proposal, '-o', join(home, 'opened'));
    return readFile(join(home, 'opened'));
  }
  async function proposalOf(name, reason) {
    await namespace.waitFor(`quorumnode/${name}`, 'Member', reason);
    return (await namespace.get(`quorumnode/${name}`)).status.proposal;
  }

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    [cluster, home] = [await sharedCluster(), await mkdtemp(join(tmpdir(), 'sherd-members-'))];
    namespace = await cluster.createNamespace('sherd-test-quorum');
  });
  after(async () => {
    await rm(home, { recursive: true, force: true });
    await cluster.run(['kubectl', 'delete', 'namespace', namespace.name]);
  });

  it('is founded by its third QuorumNode, and has its master key in no Secret', async () => {
    await namespace.apply([pool, await quorumNode('ann'), await quorumNode('bob')]);
    await namespace.waitFor('pool/vault', 'Sealed', 'NotFounded');
    await namespace.apply([await quorumNode('cy')]);
    await namespace.waitFor('pool/vault', 'Ready', 'Online');
    client = await startClient(namespace, 'vault');
    await client.put('file', file);
    await writeFile(join(home, 'secret'), secret);
    document = await as('ann', 'seal', join(home, 'secret'));

    const masterKey = String(await open('master-key', ['ann', 'bob']))
      .replaceAll('-', '')
      .slice(6, 70)
      .toLowerCase();
    assert.match(masterKey, /^[0-9a-f]{64}$/);
    const values = (await namespace.get('secrets')).items.flatMap((it) => Object.values(it.data ?? {}));
    assert.ok(values.every((it) => !atob(it).toLowerCase().includes(masterKey)));
  });

  it('has a public door and quorum nodes with limited certificates, which serve on when the authority is replaced', async () => {
    pool.spec.publicDoor = { replicas: 1 };
    await namespace.apply([pool]);
    const link = (await client.exec(['env', 'SHERD_HOME=/dev/shm/sherd', 'sherd', 'put', '/etc/passwd']))
      .trim()
      .replace('magnet:?xt=', '');
    const program = 'fetch(process.argv[1]).then((it) => it.text()).then(console.log)';
    const isServed = () =>
      eventually(async () =>
        assert.match(await client.exec(['node', '-e', program, `http://vault-public:8080/${link}`]), /^root:/),
      );
    await isServed();
    const limited = async () => (await namespace.get('pods', '--selector', 'sherd.dev/limited')).items;
    const before = await limited();
    assert.deepEqual(
      before.map(({ spec }) => spec.volumes.flatMap((it) => it.secret?.secretName ?? [])),
      ['public', 'quorum-ann', 'quorum-bob', 'quorum-cy'].map((it) => [`vault-${it}-peer-tls`]),
    );

    const trusted = async () => atob((await namespace.get('secret/vault-public-peer-tls')).data['ca.crt']);
    const former = await trusted();
    pool.spec.tls = { rotation: 1 };
    await namespace.apply([pool]);
    await eventually(async () => assert.ok(!(await trusted()).includes(former)), 12 * 60_000);
    await namespace.waitFor('pool/vault', 'UpToDate', 'Applied');
    await isServed();
    assert.ok(secret.equals(await open(document, ['ann', 'cy'])));
    const lives = (pods) => pods.map((it) => [it.metadata.uid, it.status.containerStatuses[0].restartCount]);
    assert.deepEqual(lives(await limited()), lives(before));
  });

  it('only proposes when a QuorumNode is applied or deleted, and keeps a node for as long as a document needs it', async () => {
    await namespace.apply([await quorumNode('dee', { holdsFragments: true })]);
    const addition = await proposalOf('dee', 'AdditionProposed');
    await namespace.waitFor('quorumnode/dee', 'Ready', 'Joined');
    for (const name of ['ann', 'bob']) await as(name, 'quorum', 'approve', addition);
    await as('ann', 'quorum', 'deal');
    await namespace.waitFor('quorumnode/dee', 'Member', 'Member');
    await as('ann', 'seal', join(home, 'secret'), '--threshold', '100%');

    await namespace.kubectl(['delete', 'quorumnode/ann', '--wait=false']);
    const removal = await proposalOf('ann', 'RemovalProposed');
    for (const name of ['bob', 'cy', 'dee']) await as(name, 'quorum', 'approve', removal);
    for (const name of ['bob', 'cy']) await as(name, 'quorum', 'deal');
    await namespace.waitFor('quorumnode/ann', 'Member', 'StillHoldsShares');
    await as('ann', 'quorum', 'deal');
    await eventually(async () =>
      assert.equal((await namespace.uids('statefulsets', 'vault'))['vault-quorum-ann'], undefined),
    );
    assert.ok(secret.equals(await open(document, ['dee', 'cy'])));
    await namespace.waitFor('pool/vault', 'UpToDate', 'Applied');
    const { nodes } = JSON.parse(await run('status', '--json'));
    assert.deepEqual(nodes.find((it) => it.name === 'vault-quorum-dee-0').roles, ['quorum', 'store']);
  });

  it('is updated with no member, while a client writes and reads', async () => {
    const before = await namespace.uids('pods', 'vault');
    await client.during(async () => {
      await namespace.apply([{ ...pool, spec: { ...pool.spec, audit: 'changes' } }]);
      await namespace.waitUntilReplaced(
        'vault',
        before,
        [0, 1, 2].map((it) => `vault-local-${it}`),
      );
      await namespace.waitFor('pool/vault', 'UpToDate', 'Applied');
    });
  });

  it('is sealed after a full restart, and is read once enough members approve', async () => {
    await namespace.kubectl(['patch', 'pool/vault', '--type=merge', '--patch', '{"spec":{"paused":true}}']);
    await namespace.waitFor('pool/vault', 'UpToDate', 'Paused');
    await namespace.kubectl(['scale', 'statefulsets', '--all', '--replicas=0']);
    await eventually(async () => assert.deepEqual(await namespace.uids('pods', 'vault'), {}));
    await namespace.kubectl(['patch', 'pool/vault', '--type=merge', '--patch', '{"spec":{"paused":false}}']);
    const request = await eventually(
      async () => /approve (\w+)/.exec((await namespace.waitFor('pool/vault', 'Ready', 'Sealed')).message)[1],
    );
    await eventually(() => assert.rejects(client.get('file'), /The pool is sealed/));
    for (const name of ['bob', 'dee']) await namespace.waitFor(`quorumnode/${name}`, 'Ready', 'Joined');
    await as('bob', 'quorum', 'approve', request);
    await assert.rejects(client.get('file'), /The pool is sealed/);
    await as('dee', 'quorum', 'approve', request);
    await namespace.waitFor('pool/vault', 'Ready', 'Online');
    assert.ok(file.equals(await client.get('file')));
    assert.ok(secret.equals(await open(document, ['bob', 'dee'])));
    assert.match(await as('cy', 'quorum', 'audit'), /is sound/);
  });

  it('gives its master key back to the Secret, and hands it over again', async () => {
    const keys = async () => Object.keys((await namespace.get('secret/vault-keys')).data);
    await namespace.createSecret('exported', { recoveryKey: String(await open('master-key', ['bob', 'dee'])) });
    await namespace.apply([{ ...pool, spec: { ...pool.spec, audit: 'changes', recovery: { keySecret: 'exported' } } }]);
    await eventually(async () => assert.ok((await keys()).includes('masterKey')));
    await namespace.kubectl(['delete', 'secret/exported']);
    await eventually(async () => assert.ok(!(await keys()).includes('masterKey')), 6 * 60_000);
    await namespace.waitFor('pool/vault', 'Ready', 'Online');
    assert.ok(file.equals(await client.get('file')));
  });
}
