import assert from 'node:assert/strict';
import { cp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PoolClient } from '#node/client/client.js';
import { QuorumRoutes } from '#node/client/quorum/routes.js';
import { piecesInUse } from '#node/format/quorum/pieces.js';
import { viewDocument } from '#node/format/quorum/views.js';
import { eventually } from '../support/local-pool.js';
import { download, s3Client } from '../support/s3.js';
import { seededBytes } from '../support/seeded.js';
import { TrialQuorum, subsetsOf } from '../support/trial-quorum.js';

describe('a quorum, over crashes and recoveries', function () {
  this.timeout(10 * 60_000);
  const content = seededBytes('document', 5000);
  let trial, pool;
  afterEach(() => pool?.stop());

  const start = async (...flags) => ({ pool } = trial = await TrialQuorum.start(...flags));
  const run = async (...args) => {
    const { code, stdout, stderr } = await pool.sherd(args);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const crash = async (flags) => {
    await pool.halt('SIGKILL');
    await pool.start(flags);
  };
  const withCiphertext = async (id) => {
    const routes = new QuorumRoutes(new PoolClient(trial.connection), await trial.key(1));
    return { id, ciphertext: await routes.getContent(id, content.length + 16) };
  };
  const openProposals = async () =>
    JSON.parse(await run('quorum', 'list', '--json')).proposals.filter((it) => it.state === 'open');

  it('replaces a member, and keeps every document openable through a crash at each step', async () => {
    await start('--quorum', '5', '--threshold', '3');
    const sealer = await trial.member(0);
    // More than one entry can deal.
    const documents = await Promise.all(Array.from({ length: 34 }, () => sealer.seal(content)));
    const ends = [documents[0], documents.at(-1)];
    await trial.open(ends[0], [0, 1, 2]);
    const survive = async () => {
      await crash();
      for (const index of [1, 2, 3, 4])
        assert.deepEqual(await (await trial.member(index)).checkShares(), { checked: 34, faults: [] });
      for (const id of ends) assert.ok(content.equals(await trial.open(id, [2, 3, 4])));
    };
    async function change(proposal) {
      await survive();
      for (const index of [1, 2, 3]) {
        await (await trial.member(index)).vote(proposal, true);
        await survive();
      }
      for (const index of [1, 2, 3]) {
        // The pieces reach some nodes, and the entry never reaches the log.
        await trial.kill(5);
        await assert.rejects((await trial.member(index)).deal(), /quorum-5/);
        await survive();
        const member = await trial.member(index);
        const submit = member.routes.submit.bind(member.routes);
        member.routes.submit = (...args) => (
          (member.routes.submit = () => Promise.reject(new Error('the client died'))),
          submit(...args)
        );
        await assert.rejects(member.deal(), /the client died/);
        await survive();
        assert.match(await trial.as(index, 'quorum', 'deal'), /Dealt 2 shares/);
      }
      await survive();
    }
    await crash(['--quorum', '6']);
    const [addition] = await openProposals();
    assert.deepEqual([addition.type, addition.member.name], ['MEMBER_ADDITION', 'member-5']);
    await change(addition.id);
    await change(await trial.as(1, 'quorum', 'propose', 'remove', 'member-0', '--reason', 'has left'));

    const { state } = await trial.member(1);
    assert.deepEqual(
      viewDocument(state, state.documents.get(ends[1]), Date.now()).holders,
      [1, 2, 3, 4, 5].map((it) => `member-${it}`),
    );
    const keys = await Promise.all([0, 1, 2, 3, 4, 5].map((it) => trial.key(it)));
    await eventually('the old shares to be erased', async () =>
      (await trial.pieces()).every((path) =>
        piecesInUse(state, keys[/quorum\/(\d)/.exec(path)[1]].publicKey).has(path.split('/').at(-1)),
      ),
    );
    assert.deepEqual(
      (await trial.pieces()).filter((it) => it.includes('quorum/0/')),
      [],
    );
    // What member-2 was allowed to open a moment ago is theirs, so the others are tried.
    const sealed = await withCiphertext(ends[0]);
    for (const two of subsetsOf([1, 3, 4, 5], 2)) assert.equal(await trial.yieldsTo([0, ...two], sealed, state), false);
    assert.equal(await trial.yieldsTo([1, 4, 5], sealed, state), true);
    for (const id of ends) assert.ok(content.equals(await trial.open(id, [5, 4, 1])));
    assert.deepEqual(await openProposals(), []);
  });

  it('keeps an expired document shut with all five keys, also after a recovery from before it expired', async () => {
    await start('--quorum', '5', '--threshold', '3');
    const ALL = [0, 1, 2, 3, 4];
    const member = await trial.member(0);
    const [lasting, expiring] = [
      await member.seal(content),
      await member.seal(content, { expiresMs: Date.now() + 25_000 }),
    ];
    const sealed = await withCiphertext(expiring);
    const approved = await member.proposeOpen(expiring, 'in time');
    await trial.approve(approved, ALL);
    assert.equal(await trial.yieldsTo(ALL, sealed, await member.sync()), true);
    const before = member.state;
    await run('gc', '--wait', '--grace', '0s');
    await run('snapshot');
    await pool.halt();
    await cp(join(pool.dir, 'nodes'), join(pool.home, 'stores'), { recursive: true });
    await pool.start();

    async function staysShut() {
      await eventually('the shares to be erased', async () => (await trial.pieces()).length === 5);
      assert.equal(await trial.yieldsTo(ALL, sealed, before), false);
      await assert.rejects(trial.open(expiring, ALL), /expired at/);
      await assert.rejects((await trial.member(0)).unseal(approved), /expired at/);
    }
    await staysShut();
    await pool.halt();
    for (const name of ['catalog', 'nodes']) await rm(join(pool.dir, name), { recursive: true });
    await cp(join(pool.home, 'stores'), join(pool.dir, 'nodes'), { recursive: true });
    await run('recover', '--dir', pool.dir);
    await pool.start();
    await trial.as(0, 'quorum', 'pin', before.id);
    await staysShut();
    assert.ok(content.equals(await trial.open(lasting, [2, 3, 4])));
  });

  for (const isNew of [true, false]) {
    it(`seals ${isNew ? 'a new' : 'an existing'} pool, repairs it while sealed, and opens it by approval or by the recovery key`, async () => {
      const [quorum, custody] = [
        ['--quorum', '3'],
        ['--key-custody', 'quorum'],
      ];
      await start(...quorum, ...(isNew ? custody : []));
      const object = { Bucket: 'files', Key: 'file' };
      await s3Client(pool).createBucket(object);
      await s3Client(pool).putObject({ ...object, Body: content });
      const reads = async () => assert.ok(content.equals(await download(s3Client(pool), object)));
      const exported = isNew ? undefined : await run('recovery-key');
      if (!isNew) await crash(custody);
      await reads();
      assert.doesNotMatch(await readFile(join(pool.dir, 'keys.json'), 'utf8'), /masterKey/);
      assert.match((await pool.sherd(['recovery-key'])).stderr, /the quorum has the master key/);
      const recoveryKey = String(await trial.open((await trial.member(0)).state.masterKey.id, [0, 1]));
      assert.equal(recoveryKey, exported ?? recoveryKey);
      const { accessKeyId, secretAccessKey } = JSON.parse(await run('key', 'create', 'member', '--json'));
      await run('snapshot');

      async function unseal() {
        await assert.rejects(reads(), /The pool is sealed/);
        assert.equal(JSON.parse(await run('status', '--json')).sealed, true);
        const [request, ...others] = await openProposals();
        assert.deepEqual([request.type, others], ['POOL_UNSEAL', []]);
        await trial.as(2, 'quorum', 'approve', request.id);
        await assert.rejects(reads(), /The pool is sealed/);
        // A sealed pool cannot read this access key, and knows the member by their own.
        const env = { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey };
        assert.match((await pool.sherd(['quorum', 'list'], { env })).stderr, /sealed/);
        const { code, stderr } = await pool.sherd(['quorum', 'approve', request.id, '--as', trial.keyFile(1)], { env });
        assert.equal(code, 0, stderr);
        await eventually('the pool to open', () =>
          reads().then(
            () => true,
            () => false,
          ),
        );
      }
      await pool.halt();
      await rm(pool.storeOf(0), { recursive: true });
      await pool.start();
      await run('repair', '--wait');
      assert.deepEqual(JSON.parse(await run('status', '--json')).blocks, { total: 1, degraded: 0, lost: 0 });
      await unseal();

      await pool.halt();
      await rm(join(pool.dir, 'catalog'), { recursive: true });
      await writeFile(join(pool.home, 'recovery'), recoveryKey);
      await run('recover', '--dir', pool.dir, '--key', join(pool.home, 'recovery'));
      await pool.start();
      await trial.as(0, 'quorum', 'pin', JSON.parse(await run('status', '--json')).quorum.id);
      await unseal();
    });
  }
});
