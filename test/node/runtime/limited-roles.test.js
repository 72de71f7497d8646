// A sealed pool of real processes under mutual TLS, with a public door and two quorum nodes that have no catalog.
import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseAddress } from '#node/base/address.js';
import { askControl } from '#node/client/control.js';
import { FileClient } from '#node/client/files/index.js';
import { openQuorum } from '#node/client/quorum/index.js';
import { formatKeyFile } from '#node/client/quorum/key-file.js';
import { BLOCKS, EVERYTHING, catalogKeys, under } from '#node/format/catalog-keys.js';
import { encodeFragmentHeader } from '#node/format/fragment.js';
import { HASHES } from '#node/format/hashes.js';
import { newKeyPair } from '#node/format/quorum/keys.js';
import { Connection } from '#node/peers/connection.js';
import { Op, TRACED } from '#node/peers/frames.js';
import { PeerCatalog } from '#node/peers/peer-catalog.js';
import { RemotePeer } from '#node/peers/remote-peer.js';
import { wake } from '#node/pool/signals.js';
import { dnsNameOf, namesOf } from '#node/schemas/limited-roles.js';
import { NODE_CERTIFICATE_NAME, OPERATOR_COMMON_NAME, VOTING_TYPES } from '#node/schemas/status.js';
import { issueCertificate } from '#operator/secrets/x509.js';
import { SHERD, eventually, launch } from '../../support/local-pool.js';
import { download } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { ManagedPool } from './managed-pool.js';

const FILM = seededBytes('film', 2 * 1024 ** 2 + 5);
const OBJECT = { Bucket: 'files', Key: 'private-name' };
const KEYS = [newKeyPair(), newKeyPair()];
const MEMBERS = KEYS.map((it, at) => ({ key: it.publicKey, name: `member-${at}`, votingTypes: [...VOTING_TYPES] }));
/** By their index among the pool's ports. */
const [GATEWAY, STORE, QUORUM, PUBLIC] = [0, 1, 2, 4];
const LIMITS = {
  public: { role: 'public' },
  quorum: { role: 'quorum', node: 'quorum-0', member: KEYS[0].publicKey },
};
const HEADER = encodeFragmentHeader({
  id: Buffer.alloc(33, HASHES.blake3.tag),
  blockBytes: 1,
  coding: { data: 1, parity: 0 },
  index: 0,
  digest: Buffer.alloc(32),
});
/** Those of every other call are zeros, which lead to no fragment. */
const ARGS = { report: Buffer.alloc(0), verify: Buffer.concat([Buffer.alloc(17), HEADER]) };

describe('public doors and quorum nodes with certificates of their own roles', function () {
  this.timeout(120_000);
  let pool, poolId, link;
  let limited = [];
  const closers = [];

  async function tlsOf(names, commonName = 'test') {
    const { certificate, key } = await issueCertificate(pool.authority, { commonName, ...names });
    return { ca: pool.authority.certificate, cert: certificate, key };
  }
  const tlsFor = (role) => tlsOf(role === 'node' ? { dnsNames: [NODE_CERTIFICATE_NAME] } : namesOf(LIMITS[role]));
  const peersAt = (index) => parseAddress(pool.address(10 + index));
  const health = async () => JSON.parse(await pool.ask('GET', '/health'));
  const visit = () => fetch(`http://${pool.address(5)}/${link}`);
  const served = () =>
    visit().then(
      async (it) => it.ok && Buffer.from(await it.arrayBuffer()),
      () => false,
    );

  async function configure(name, index, limit, own) {
    const { cert, key } = await tlsOf(namesOf(limit));
    const tls = { caFile: 'ca.crt', certFile: `${name}.crt`, keyFile: `${name}.key` };
    const settings = {
      name,
      roles: [limit.role],
      // Nothing listens at the first address.
      catalog: { peers: { addresses: [9, 10, 11, 12].map((it) => pool.address(it)) } },
      peers: { listen: pool.address(10 + index), tls },
      control: { listen: pool.address(20 + index) },
      ...own,
    };
    for (const [file, text] of [
      [tls.certFile, cert],
      [tls.keyFile, key],
      [`${name}.json`, JSON.stringify(settings)],
    ])
      await writeFile(join(pool.folder, file), text);
  }
  function startLimited() {
    const start = (name) => launch([...SHERD, 'node', '--config', `${name}.json`], { cwd: pool.folder });
    limited = ['quorum-0', 'quorum-1', 'public'].map(start);
  }
  const haltLimited = () => Promise.all(limited.map(({ child, ended }) => (child.kill(), ended)));
  const quorumNodesOnline = () =>
    eventually('the quorum nodes', async () => {
      for (const { child, output } of limited) assert.equal(child.exitCode, null, output.stderr);
      return (await health()).nodes.filter((it) => it.memberPublicKey && it.state === 'ONLINE').length === 2;
    });

  async function catalogAs(role) {
    const catalog = new PeerCatalog([peersAt(STORE)], await tlsFor(role));
    closers.push(() => catalog.close());
    return catalog;
  }

  before(async () => {
    pool = await ManagedPool.start({ keyCustody: 'quorum' });
    for (const [at, key] of KEYS.entries()) {
      const [name, member] = [`quorum-${at}`, key.publicKey];
      await configure(
        name,
        QUORUM + at,
        { role: 'quorum', node: name, member },
        { member: { publicKey: member, path: name } },
      );
      await writeFile(join(pool.folder, `member-${at}.key`), formatKeyFile(key));
    }
    await configure('public', PUBLIC, LIMITS.public, { door: { listen: pool.address(5) } });
    startLimited();
    await pool.declare({ buckets: [{ name: OBJECT.Bucket }] });
    await pool.s3.putObject({ ...OBJECT, Body: FILM });
    link = (await new FileClient({ endpoint: pool.endpoint, ...pool.credentials }).put(FILM)).urn;
    await quorumNodesOnline();
    await pool.ask('PUT', '/quorum/declared', { members: MEMBERS, threshold: 2, founders: 2 });
    await eventually('the master key to be sealed', async () => (await health()).quorum?.hasMasterKey);
    ({ poolId } = await health());
  });
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));
  after(() => haltLimited().then(() => pool?.stop()));

  it('do their work, and are refused nothing in it', async () => {
    assert.ok(FILM.equals(await eventually('the public door', served)));
    const control = { ...(await tlsOf({}, OPERATOR_COMMON_NAME)), servername: dnsNameOf('public') };
    const digests = await askControl(parseAddress(pool.address(20 + PUBLIC)), control, {
      method: 'GET',
      path: '/certificates',
    });
    assert.deepEqual(Object.keys(JSON.parse(digests)), ['peers']);
    assert.deepEqual(
      (await health()).nodes.filter((it) => it.checksRoles).map((it) => it.name),
      ['gateway', 'store'],
    );
    for (const { output } of [...pool.nodes, ...limited]) assert.doesNotMatch(output.stderr, /may not/);
  });

  for (const [role, needed] of Object.entries({
    public: ['report', 'read', 'get', 'scan'],
    quorum: ['report', 'get', 'scan', 'transact', 'register'],
    node: ['report', 'put', 'read', 'verify', 'discard', 'ask'],
  })) {
    it(`leave a certificate of the role ${role} no call but those that it needs`, async () => {
      for (const [name, index, limit] of [
        ['store', STORE],
        ['quorum-0', QUORUM, LIMITS.quorum],
      ]) {
        const connection = new Connection(name, peersAt(index), { poolId, tls: await tlsFor(role) }, limit);
        closers.push(() => connection.close('the test has ended'));
        for (const [flag, prefix] of [
          [0, ''],
          [TRACED, `00-${'1'.repeat(32)}-${'1'.repeat(16)}-01`],
        ]) {
          const allowed = [];
          for (const [call, op] of Object.entries(Op)) {
            const args = Buffer.concat([Buffer.from(prefix), ARGS[call] ?? Buffer.alloc(25)]);
            const body = call === 'put' ? [Buffer.alloc(100_000)] : [];
            const outcome = await connection
              .call({ op: op | flag, args, body, wantsBody: true, timeoutMs: 30_000 })
              .catch((it) => it);
            assert.equal(connection.failure, undefined, call);
            if (outcome.code !== 'Forbidden') allowed.push(call);
          }
          assert.deepEqual(allowed.sort(), needed.toSorted());
        }
      }
    });
  }

  it('cannot have a node check its store, and are counted and logged when they ask', async () => {
    const peer = new RemotePeer('gateway', peersAt(GATEWAY), { poolId, tls: await tlsFor('public') });
    closers.push(() => peer.disconnect());
    await assert.rejects(peer.report(true), { code: 'Forbidden' });
    const metrics = await (await fetch(`http://${pool.address(30 + GATEWAY)}/metrics`)).text();
    assert.match(metrics, /^sherd_peer_calls_refused_total\{role="public"\} 1$/m);
    await eventually('the warning', () => pool.nodes[GATEWAY].output.stderr.includes('refused a call'));
  });

  for (const [role, gets, scans] of [
    ['public', ['pool', 'recovering', 'block', 'root'], ['node']],
    ['quorum', ['pool', 'recovering', 'upkeep'], ['node', 'quorumLog']],
  ]) {
    it(`show the role ${role} no kind of record in the catalog but those that it needs`, async () => {
      const catalog = await catalogAs(role);
      const isAllowed = (call) =>
        call.then(
          () => true,
          (error) => (assert.equal(error.code, 'Forbidden'), false),
        );
      const found = { gets: [], scans: [] };
      for (const [kind, keyOf] of Object.entries(catalogKeys)) {
        const key = keyOf(['block', 'reuse'].includes(kind) ? Buffer.from('id') : 'log', 'b', 'c');
        if (await isAllowed(catalog.get(key))) found.gets.push(kind);
        if (await isAllowed(catalog.scan(under(key), 1))) found.scans.push(kind);
      }
      assert.deepEqual([found.gets.sort(), found.scans.sort()], [gets.toSorted(), scans.toSorted()]);
      const nodes = under(catalogKeys.node(''));
      for (const range of [EVERYTHING, under(BLOCKS), { ...nodes, end: EVERYTHING.end }, { ...nodes, start: BLOCKS }])
        await assert.rejects(catalog.scan(range, 10), { code: 'Forbidden' });
      await assert.rejects(catalog.get(catalogKeys.object(OBJECT.Bucket, OBJECT.Key)), { code: 'Forbidden' });
    });
  }

  it('let a quorum node change nothing in the catalog, and only ask that its log be saved', async () => {
    const catalog = await catalogAs('quorum');
    const key = catalogKeys.object(OBJECT.Bucket, OBJECT.Key);
    for (const [conditions, changes] of [
      [[], [{ do: 'delete', key }]],
      [[], [{ do: 'deleteRange', ...EVERYTHING }]],
      [[], [{ do: 'put', key: catalogKeys.quorumLog(99), value: Buffer.of(1) }]],
      [[], [wake('log'), { do: 'delete', key }]],
      [[], [{ ...wake('log'), value: Buffer.of(1) }]],
      [[], [wake('collect')]],
      [[{ if: 'present', key }], [wake('log')]],
    ])
      await assert.rejects(catalog.transact(conditions, changes), { code: 'Forbidden' });
    const saving = () => catalog.transact([], [wake('log')]);
    await eventually('its turn', () => saving().catch((error) => assert.match(error.message, /once a second/)));
    await eventually('a refusal', () =>
      saving().then(
        () => false,
        (error) => /once a second/.test(error.message),
      ),
    );
  });

  it('let a quorum node register only itself, for its own member and with its own role', async () => {
    const member = { publicKey: KEYS[0].publicKey, votingTypes: [] };
    const own = { name: 'quorum-0', roles: ['quorum'], address: pool.address(12), location: { host: 'h' }, member };
    const catalog = await catalogAs('quorum');
    for (const other of [
      { name: 'store' },
      { name: 'quorum-1' },
      { member: { ...member, publicKey: KEYS[1].publicKey } },
      { roles: ['quorum', 'store'] },
      { roles: ['gateway'] },
      { stores: ['0123456789abcdef'] },
      { drain: { isPermanent: true } },
      { address: 'nowhere' },
    ])
      await assert.rejects(catalog.register({ ...own, ...other }), { code: 'Forbidden' });
    const misissued = new PeerCatalog([peersAt(STORE)], await tlsOf(namesOf({ ...LIMITS.quorum, node: 'store' })));
    closers.push(() => misissued.close());
    await assert.rejects(misissued.register({ ...own, name: 'store' }), /may not take the name of the full node store/);
  });

  it("do not pass as a full node's server, as another quorum node's, or as the way to the catalog", async () => {
    const trust = { poolId, tls: await tlsFor('node') };
    for (const limit of [
      undefined,
      { ...LIMITS.quorum, node: 'quorum-1' },
      { ...LIMITS.quorum, member: KEYS[1].publicKey },
    ])
      await assert.rejects(new RemotePeer('quorum-0', peersAt(QUORUM), trust, limit).report(), /another's certificate/);
    const catalog = new PeerCatalog([peersAt(QUORUM)], await tlsFor('public'));
    await assert.rejects(catalog.get(catalogKeys.pool()), /no full node answers.*another's certificate/);
    const asked = askControl(parseAddress(pool.address(20 + PUBLIC)), trust.tls, { method: 'GET', path: '/health' });
    await assert.rejects(asked, /does not match certificate's altnames/);
  });

  it("are refused on the control port, even under the operator's common name", async () => {
    for (const limit of Object.values(LIMITS)) {
      const tls = await tlsOf(namesOf(limit), OPERATOR_COMMON_NAME);
      for (const [method, path] of [
        ['GET', '/health'],
        ['PUT', '/nodes/store/drain'],
        ['PUT', '/declared'],
      ])
        await assert.rejects(
          askControl(parseAddress(pool.address(20)), tls, { method, path }),
          /403: A certificate of the role/,
        );
    }
  });

  it("leave the master key with its gateway, which wants the admin's secret beside a node's certificate", async () => {
    const recipient = newKeyPair().publicKey;
    const ask = async (role, secret) => {
      const peer = new RemotePeer('gateway', peersAt(GATEWAY), { poolId, tls: await tlsFor(role) });
      closers.push(() => peer.disconnect());
      const proof = createHmac('sha256', secret).update(`sherd 1 gateway ${recipient}`).digest('hex');
      return peer.ask({ ask: 'master-key', recipient, proof });
    };
    const { secretAccessKey } = pool.credentials;
    assert.ok((await ask('node', secretAccessKey)).key);
    await assert.rejects(ask('node', 'another-secret'), /different admin's keys/);
    for (const role of Object.keys(LIMITS)) await assert.rejects(ask(role, secretAccessKey), { code: 'Forbidden' });
  });

  it('unseal the pool after a full stop, in which they start first', async () => {
    await Promise.all([haltLimited(), pool.halt()]);
    const path = join(pool.folder, 'gateway.json');
    await writeFile(path, JSON.stringify({ ...JSON.parse(await readFile(path)), masterKey: undefined }));
    startLimited();
    await eventually('them to wait', () => limited.every((it) => it.output.stderr.includes('no full node answers')));
    await pool.resume();
    await quorumNodesOnline();
    const request = await eventually('the request', async () =>
      (await health()).quorum?.proposals.find((it) => it.type === 'POOL_UNSEAL'),
    );
    for (const at of KEYS.keys()) {
      assert.equal((await health()).sealed, true);
      const options = { keyFile: join(pool.folder, `member-${at}.key`), home: pool.folder };
      const member = await openQuorum({ endpoint: pool.endpoint, ...pool.credentials, region: 'us-east-1' }, options);
      await member.vote(request.id, true);
    }
    await eventually('the pool to open', async () => !(await health()).sealed);
    assert.ok(FILM.equals(await download(pool.s3, OBJECT)));
  });

  it('turn to another node when the one that reads the catalog for them hangs', async () => {
    await eventually('the public door', served);
    for (const { child } of pool.nodes) {
      child.kill('SIGSTOP');
      const body = await served().finally(() => child.kill('SIGCONT'));
      assert.ok(body && FILM.equals(body));
    }
  });
});
