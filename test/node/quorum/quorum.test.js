import assert from 'node:assert/strict';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { openCatalog } from '#node/catalog/open.js';
import { putRecord } from '#node/catalog/records.js';
import { PoolClient } from '#node/client/client.js';
import { FileClient } from '#node/client/files/index.js';
import { openQuorum } from '#node/client/quorum/index.js';
import { QuorumRoutes } from '#node/client/quorum/routes.js';
import { fetchStatus } from '#node/client/status.js';
import { catalogKeys } from '#node/format/catalog-keys.js';
import { owedBy } from '#node/format/quorum/document-rules.js';
import { writeEntry } from '#node/format/quorum/entries.js';
import { newKeyPair } from '#node/format/quorum/keys.js';
import { digestOf, shareNames } from '#node/format/quorum/pieces.js';
import { dealTo, ownShare, releaseShare } from '#node/format/quorum/sealing.js';
import { eventually } from '../../support/local-pool.js';
import { seededBytes } from '../../support/seeded.js';
import { TrialQuorum, subsetsOf } from '../../support/trial-quorum.js';
import { readReleased, readSealed } from '../format/second-quorum-reader.js';

describe('a quorum of five with a threshold of three', () => {
  const content = seededBytes('document', 20_000);
  const ALL = [0, 1, 2, 3, 4];
  let trial, members, keys, document;

  const routesOf = (key) => new QuorumRoutes(new PoolClient(trial.connection), key);
  /** Sends what no honest client would. */
  async function submit(action, author, { pieces = [], atMs = Date.now(), alter = (it) => it } = {}) {
    const entry = alter(writeEntry(await members[0].sync(), atMs, action, author));
    await routesOf().submit('send', entry, pieces);
    return entry;
  }
  async function tamper(changes) {
    const catalog = await openCatalog({ lmdb: { path: join(trial.pool.dir, 'catalog') } });
    await catalog.transact([], changes).finally(() => catalog.close());
  }
  const rejection = (proposal) => ({ do: 'vote', proposal, approves: false });

  before(async () => {
    trial = await TrialQuorum.start('--quorum', '5', '--threshold', '3');
    [members, keys] = await Promise.all(
      [(it) => trial.member(it), (it) => trial.key(it)].map((make) => Promise.all(ALL.map(make))),
    );
    const path = join(trial.pool.home, 'plain');
    await writeFile(path, content);
    document = await trial.as(0, 'seal', path);
  });
  after(() => trial?.pool.stop());

  it('yields to the disks with every three keys, and with no two', async () => {
    const sealed = { id: document, ciphertext: await routesOf(keys[0]).getContent(document, content.length + 16) };
    const state = await members[0].sync();
    for (const size of [2, 3])
      for (const some of subsetsOf(ALL, size))
        assert.equal(await trial.yieldsTo(some, sealed, state), size === 3, String(some));
    const catalog = await readFile(join(trial.pool.dir, 'catalog', 'data.mdb'));
    for (const path of await trial.pieces()) {
      const piece = await readFile(path);
      assert.ok(!catalog.includes(piece) && !catalog.includes(piece.toString('base64')));
    }
  });

  it('opens a document by the approval of every three, and of no two, for the requester alone', async () => {
    for (const [first, second, third] of subsetsOf(members, 3)) {
      const proposal = await first.proposeOpen(document, 'a test');
      await Promise.all([first, second].map((it) => it.vote(proposal, true)));
      await assert.rejects(first.unseal(proposal), /has 2 of the 3 approvals needed/);
      await assert.rejects(routesOf(keys[members.indexOf(first)]).releases(proposal), /AccessDenied/);
      await third.vote(proposal, true);
      await assert.rejects(routesOf(keys[members.indexOf(third)]).releases(proposal), /AccessDenied/);
      assert.ok(content.equals(await first.unseal(proposal)));
    }
  });

  it('refuses forged, replayed, doubled and late votes, and names the culprit', async () => {
    const [proposal, other] = [
      await members[0].proposeOpen(document, 'one'),
      await members[0].proposeOpen(document, 'two'),
    ];
    const impostor = { ...newKeyPair(), publicKey: keys[1].publicKey };
    await assert.rejects(
      submit(rejection(proposal), impostor),
      /the vote of member-1 is forged.* access key \(admin\)/,
    );
    await assert.rejects(submit(rejection(proposal), undefined), /forged: nobody signed it/);
    const moved = (it) => ({ ...it, text: it.text.replace(proposal, other) });
    await assert.rejects(submit(rejection(proposal), keys[1], { alter: moved }), /the vote of member-1 is forged/);
    const cast = await submit(rejection(proposal), keys[1]);
    await assert.rejects(routesOf().submit('send', cast, []), /the vote of member-1 is replayed/);
    await assert.rejects(submit(rejection(proposal), keys[1]), /member-1 has voted on the proposal \w+ already/);
    const stranger = newKeyPair();
    await assert.rejects(submit(rejection(proposal), stranger), new RegExp(`${stranger.publicKey} is no member`));

    // The gateway goes by its own clock too, so it is no use to date a vote back.
    const deadlineMs = Date.now() + 2000;
    const brief = await members[0].propose({ type: 'DOCUMENT_RECONSTRUCTION', document }, 'brief', deadlineMs);
    await eventually('the lapse', async () => (await members[0].sync()).proposal(brief).state === 'lapsed');
    await assert.rejects(
      submit(rejection(brief), keys[2], { atMs: deadlineMs - 1 }),
      /the vote of member-2 is late: the deadline was/,
    );
    assert.deepEqual((await members[0].sync()).proposal(proposal).rejections, [keys[1].publicKey]);
  });

  it('names a member who releases or deals a wrong share, and a node that gives one', async () => {
    const proposal = await members[0].proposeOpen(document, 'a test');
    const wrong = releaseShare(members[0].state.proposal(proposal), seededBytes('wrong', 32));
    await submit({ do: 'vote', proposal, approves: true, release: digestOf(wrong) }, keys[4], { pieces: [wrong] });
    for (const it of members.slice(0, 2)) await it.vote(proposal, true);
    await assert.rejects(members[0].unseal(proposal), /member-4 gave a wrong share; 2 of the 3/);

    const [name] = shareNames(members[0].state.documents.get(document), keys[2].publicKey);
    const path = (await trial.pieces()).find((it) => it.endsWith(name));
    const piece = await readFile(path);
    await writeFile(path, Buffer.from(piece).reverse());
    await assert.rejects(members[2].vote(proposal, true), /the node of member-2 gave a wrong share/);
    await writeFile(path, piece);
    await members[2].vote(proposal, true);
    const faults = [];
    assert.ok(content.equals(await members[0].unseal(proposal, (it) => faults.push(it))));
    assert.deepEqual(faults, ['member-4 gave a wrong share']);
  });

  it('refuses a dealing before its change has passed, and advises a fresh sharing where its log holds one', async () => {
    const lower = await members[4].propose({ type: 'THRESHOLD_CHANGE', threshold: 1 }, 'a test');
    assert.match(
      await trial.as(0, 'quorum', 'approve', lower),
      /is open.\nNothing is dealt for it until it has passed/,
    );
    const state = await members[0].sync();
    const held = state.documents.get(document);
    function dealing(proposal, share) {
      const [target, pieces] = [owedBy(keys[0].publicKey, held, state.proposal(proposal)), []];
      const documents = [{ id: document, ...dealTo(target, `share ${document}`, share, pieces) }];
      return [{ do: 'deal', proposal, documents }, keys[0], { pieces }];
    }
    const early = dealing(lower, ownShare(state, held, keys[0], await routesOf(keys[0]).shares([document])));
    await assert.rejects(submit(...early), /member-0 cannot deal for the proposal \w+ before it has passed/);
    // The first release's gateway took it.
    await tamper([putRecord(catalogKeys.quorumLog(state.seq + 1), writeEntry(state, Date.now(), early[0], keys[0]))]);
    for (const it of members.slice(1, 4)) await it.vote(lower, false);
    const advice = /A sealed document has given shares.*sherd quorum propose reshare.*does not undo/;
    for (const command of [['status'], ['quorum', 'list']])
      assert.match((await trial.pool.sherd(command)).stdout, advice);

    const reshare = await trial.as(1, 'quorum', 'propose', 'reshare', '--reason', 'as advised');
    for (const it of members.slice(0, 3)) await it.vote(reshare, true);
    await members[0].sync();
    await assert.rejects(submit(...dealing(reshare, seededBytes('wrong', 32))), /member-0 dealt a wrong share/);
    for (const it of members.slice(0, 3)) await it.deal();
    const { quorum, warnings } = await fetchStatus(new PoolClient(trial.connection));
    assert.deepEqual([quorum.exposedDocuments, quorum.pendingDocuments, quorum.fingerprint], [0, 0, state.fingerprint]);
    assert.doesNotMatch(warnings.join(), advice);
  });

  it('is written as docs/format.md says', async () => {
    const proposal = await members[1].proposeOpen(document, 'a test');
    for (const it of members.slice(1, 4)) await it.vote(proposal, true);
    assert.ok(content.equals(await readSealed(trial.pool.dir, document, [0, 2, 4])));
    assert.ok(content.equals(await readReleased(trial.pool.dir, proposal, 1)));
  });

  it('proposes to restore a node that lost its volume, and deals its shares anew', async () => {
    await rm(join(trial.pool.dir, 'quorum', '3', 'shares'), { recursive: true });
    const isRestore = (it) => it.motion.type === 'MEMBER_ADDITION';
    const { id } = await eventually('the proposal', async () => [...(await members[0].sync()).active].find(isRestore));
    await trial.approve(id, [0, 1, 2]);
    assert.deepEqual(await members[3].checkShares(), { checked: 1, faults: [] });
  });

  it('publishes a file under an alias, and tells its author only to those whom it approves', async () => {
    const { pool } = trial;
    const key = JSON.parse((await pool.sherd(['key', 'create', 'whistler', '--create-buckets', '--json'])).stdout);
    const env = { AWS_ACCESS_KEY_ID: key.accessKeyId, AWS_SECRET_ACCESS_KEY: key.secretAccessKey };
    const { stdout, stderr } = await pool.sherd(['publish', '-', '--alias', 'A reader', '--until', '1d'], {
      env,
      input: content,
    });
    const files = new FileClient(trial.connection);
    const file = await files.open(stdout.trim() || assert.fail(stderr));
    assert.deepEqual([file.metadata, Buffer.from(await file.bytes())], [{ author: 'A reader' }, content]);
    for await (const { leases } of files.leases())
      assert.deepEqual(leases, [{ accessKeyId: '(published)', expiresMs: null }]);
    const audit = () => readFile(join(pool.dir, 'audit.log'), 'utf8');
    await eventually('the audit log', async () => (await audit()).includes('files/commit'));
    assert.ok(!(await audit()).includes('"who":"whistler"'));

    const proposal = await trial.as(0, 'quorum', 'propose', 'open', stdout.trim(), '--reason', 'an order');
    for (const it of members.slice(0, 3)) await it.vote(proposal, true);
    const { accessKeyId, name } = JSON.parse(await members[0].unseal(proposal));
    assert.deepEqual([accessKeyId, name], [key.accessKeyId, 'whistler']);
  });

  it("publishes a file that shares no block, key or time with its author's own copy", async () => {
    const path = join(trial.pool.home, 'plain');
    const options = { ...trial.connection, secret: seededBytes('secret', 32) };
    const [own, publisher] = [
      new FileClient(options),
      new FileClient({ ...options, publishUntilMs: Date.now() + 864e5 }),
    ];
    const capabilities = [await own.put(path), await publisher.put(path), await publisher.put(path)];
    const files = await Promise.all(capabilities.map((it) => own.open(it)));
    assert.equal(new Set(capabilities.map(String)).size, 3);
    assert.equal(new Set(files.map((it) => it.id)).size, 3);
    assert.deepEqual([typeof files[0].modifiedMs, files[1].modifiedMs], ['number', undefined]);

    let resume;
    const first = await new FileClient(trial.connection).put(path, { onResumable: (token) => (resume = token) });
    assert.notEqual((await own.open(await publisher.put(path, { resume }))).id, (await own.open(first)).id);
    const folder = await own.createFolder();
    await own.add(folder, 'a', content);
    await assert.rejects(publisher.share(folder, { path: 'a' }), /only by put/);
  });

  it('lets a key with no grants seal, and not pile up content that it never seals', async () => {
    const key = JSON.parse((await trial.pool.sherd(['key', 'create', 'idle', '--json'])).stdout);
    const connection = { ...trial.connection, accessKeyId: key.accessKeyId, secretAccessKey: key.secretAccessKey };
    await (await openQuorum(connection, { home: trial.pool.home })).seal(content);
    const routes = new QuorumRoutes(new PoolClient(connection));
    const send = (number) => routes.putContent(String(number).repeat(20), Buffer.alloc(16 * 1024 ** 2));
    for (const number of [1, 2, 3, 4]) await send(number);
    await assert.rejects(send(5), /at most 256 documents or 64.0 MiB that have not been sealed/);
  });

  it('opens a document from the command line with two nodes dead, and seals none to them', async () => {
    const proposal = await trial.as(0, 'quorum', 'propose', 'open', document, '--reason', 'an audit');
    await members[0].vote(proposal, true);
    for (const index of [0, 1]) await trial.kill(index);
    await members[3].vote(proposal, true);
    assert.match(await trial.as(4, 'quorum', 'approve', proposal), /3 of 3 approvals, and is approved/);
    const path = join(trial.pool.home, 'opened');
    await trial.as(0, 'unseal', proposal, '-o', path);
    assert.ok(content.equals(await readFile(path)));
    await assert.rejects(members[2].seal(content), /quorum-0, the node of member-0, failed/);
    const outsider = await openQuorum(trial.connection, { home: trial.pool.home });
    const small = await outsider.seal(Buffer.alloc(0), {
      subset: [keys[2].publicKey, keys[3].publicKey],
      threshold: 2,
    });
    assert.equal((await trial.open(small, [2, 3])).length, 0);
  });

  it('refuses a vote by a removed member', async () => {
    const removal = await members[2].propose({ type: 'MEMBER_REMOVAL', key: keys[0].publicKey }, 'gone');
    for (const it of members.slice(2)) await it.vote(removal, true);
    const proposal = await members[2].propose({ type: 'THRESHOLD_CHANGE', threshold: 2 }, 'a test');
    await assert.rejects(submit(rejection(proposal), keys[0]), /member-0 was removed from the quorum, and cannot vote/);
  });

  it('does not let the catalog slip in a member, or take back an entry', async () => {
    assert.match(
      await trial.as(2, 'quorum', 'audit'),
      /member-3 approved[^]*is sound[^]*Good shares on your node: 7 of 7/,
    );
    const state = await (await trial.member(2)).sync();
    const proposal = [...state.active].at(-1).id;
    const forged = writeEntry(
      state,
      Date.now(),
      { do: 'vote', proposal, approves: true },
      { ...newKeyPair(), publicKey: keys[3].publicKey },
    );
    await tamper([putRecord(catalogKeys.quorumLog(state.seq + 1), forged)]);
    await assert.rejects(trial.member(2), /entry \d+ of the quorum's log is invalid: the vote of member-3 is forged/);
    await tamper([state.seq, state.seq + 1].map((seq) => ({ do: 'delete', key: catalogKeys.quorumLog(seq) })));
    await assert.rejects(trial.member(2), /log ends at entry \d+, before entry \d+, which this client has seen/);
    const roster = [
      ...state.roster.members,
      { ...state.roster.members[0], name: 'intruder', key: newKeyPair().publicKey },
    ];
    const founding = writeEntry({ seq: 0 }, Date.now(), { do: 'found', members: roster, threshold: 1, wishes: [] });
    await tamper([putRecord(catalogKeys.quorumLog(1), founding)]);
    await assert.rejects(trial.member(2), new RegExp(`your key is pinned to the quorum ${state.fingerprint}`));
  });
});
