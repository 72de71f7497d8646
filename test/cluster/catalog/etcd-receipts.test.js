import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { atRevision, EVERYTHING, put } from '../../support/catalog-suite.js';
import { askEtcd, etcdClients, etcdForSuite, freshPrefix, KEY, valueIn } from './etcd-support.js';

const MARKED = 'the marked value';
const NO_HURRY = { timeoutMs: 50_000, patienceMs: 1000, keepAliveMs: 600_000 };
const REMOVE = { do: 'delete', key: KEY };

/** Makes the call of `headers` and `body` to a member. */
async function passOn(endpoint, { ':path': path, 'content-type': type }, body) {
  const session = connect(endpoint);
  try {
    const stream = session.request({ ':method': 'POST', ':path': path, 'content-type': type, te: 'trailers' });
    let last;
    stream.on('response', (it) => (last = it)).on('trailers', (it) => (last = it));
    const reply = await buffer(stream.end(body));
    return { reply, trailers: { 'grpc-status': last['grpc-status'], 'grpc-message': last['grpc-message'] ?? '' } };
  } finally {
    session.close();
  }
}

describe("the etcd catalog's transactions", () => {
  const { open, serve } = etcdClients();

  describe('whose outcome is in doubt', () => {
    const etcd = etcdForSuite();
    const ask = (path, request) => askEtcd(etcd.endpoints[0], path, request);
    const base64 = (text) => Buffer.from(text, 'latin1').toString('base64');
    const silenced = new WeakSet();
    let prefix, direct;
    beforeEach(async () => (direct = await open({ endpoints: etcd.endpoints, prefix: (prefix = freshPrefix()) })));

    const timesPut = async () => Number((await ask('kv/range', { key: base64(`${prefix}a`) })).kvs[0].version);
    const receipts = async () =>
      (await ask('kv/range', { key: base64(`${prefix}\xffr`), range_end: base64(`${prefix}\xffs`) })).kvs ?? [];
    const revokeLeases = async () =>
      Promise.all((await receipts()).map(({ lease }) => ask('lease/revoke', { ID: lease })));

    /**
     * A catalog behind a proxy. Each call that holds `MARKED` meets the next of `mishaps`, which gets a function that
     * delivers the call, and the connection. What it resolves to is the answer. With none, the call is broken off.
     */
    async function openWith(...mishaps) {
      const proxy = createServer().on('stream', async (stream, headers) => {
        stream.on('error', () => {});
        const chunks = [];
        await new Promise((resolve) => stream.on('data', (it) => chunks.push(it)).on('end', resolve));
        const body = Buffer.concat(chunks);
        const { session } = stream;
        if (!session || silenced.has(session)) return;
        const deliver = () => passOn(etcd.endpoints[0], headers, body);
        const mishap = body.includes(MARKED) && mishaps.shift();
        const answer = await (mishap ? mishap(deliver, session) : deliver());
        if (!answer || stream.destroyed) return stream.destroy();
        stream.respond({ ':status': 200 }, { waitForTrailers: true });
        stream.on('wantTrailers', () => stream.sendTrailers(answer.trailers)).end(answer.reply);
      });
      return open({ endpoints: [await serve(proxy)], prefix }, NO_HURRY);
    }
    const loseRequest = () => {};
    const loseReply = async (deliver) => void (await deliver());
    const silence = (_, session) => new Promise(() => silenced.add(session));

    for (const [what, ...mishaps] of [
      ['its request is lost', loseRequest],
      ['its reply is lost', loseReply],
      ['its member falls silent before it', silence],
      ['its member falls silent after it', (deliver, session) => deliver().then(() => silence(deliver, session))],
      ['its request is lost, and then its reply', loseRequest, loseReply],
    ]) {
      it(`commits one once, and gives its revision, when ${what}`, async () => {
        const catalog = await openWith(...mishaps);
        const before = await catalog.transact([], [put('a', 'one')]);
        const revision = await catalog.transact([atRevision('a', before)], [put('a', MARKED)]);
        assert.deepEqual(await direct.get(KEY), { key: KEY, value: Buffer.from(MARKED), revision });
        assert.equal(await timesPut(), 2);
      });
    }

    it('waits for one that is only slow, while its member answers under the same leader', async () => {
      const slow = async (deliver, session) => {
        for (let probes = 0; probes < 3; probes++) await once(session, 'stream');
        return deliver();
      };
      const catalog = await openWith(slow, loseRequest, loseRequest);
      assert.ok(await catalog.transact([], [put('a', MARKED)]));
      assert.equal((await receipts()).length, 1);
    });

    it('gives the revision of one that another writer has overwritten since', async () => {
      let own;
      const catalog = await openWith(async (deliver) => {
        await deliver();
        own = (await direct.get(KEY)).revision;
        await direct.transact([], [put('a', 'later')]);
      });
      assert.equal(await catalog.transact([], [put('a', MARKED)]), own);
      assert.equal(await valueIn(direct), 'later');
    });

    it('reports a condition that fails, though the first answer is lost', async () => {
      const catalog = await openWith(loseReply);
      await catalog.transact([], [put('a', 'one')]);
      assert.equal(await catalog.transact([atRevision('a', 0)], [put('a', MARKED)]), undefined);
      assert.equal(await valueIn(direct), 'one');
    });

    for (const [when, meanwhile] of [
      ['at once', () => {}],
      ['after its lease has ended', revokeLeases],
    ]) {
      it(`lets a refused one change nothing when its first copy arrives ${when}`, async () => {
        let deliverLate;
        const catalog = await openWith((deliver) => void (deliverLate = deliver));
        await direct.transact([], [put('a', 'in the way')]);
        assert.equal(await catalog.transact([atRevision('a', 0)], [put('a', MARKED)]), undefined);
        await direct.transact([], [REMOVE]);
        await meanwhile();
        await deliverLate();
        assert.equal(await valueIn(direct), undefined);
      });
    }

    it('does not guess when the receipt is gone with the reply', async () => {
      const catalog = await openWith(async (deliver) => void (await deliver().then(revokeLeases)));
      await assert.rejects(catalog.transact([], [put('a', MARKED)]), { code: 'Unavailable' });
      assert.equal(await timesPut(), 1);
    });

    it('gives up on one that is lost three times', async () => {
      const catalog = await openWith(loseRequest, loseRequest, loseRequest);
      await assert.rejects(catalog.transact([], [put('a', MARKED)]), { code: 'Unavailable', message: /3 times/ });
      assert.equal(await valueIn(direct), undefined);
    });

    it('does not send one again that only deletes', async () => {
      const catalog = await openWith(loseRequest);
      await direct.transact([], [put('a', 'one')]);
      await assert.rejects(catalog.transact([atRevision(MARKED, 0)], [REMOVE]), { code: 'Unavailable' });
      assert.equal(await valueIn(direct), 'one');
    });

    it('takes a new lease when etcd has ended its own', async () => {
      await direct.transact([], [put('a', 'one')]);
      await revokeLeases();
      assert.deepEqual(await receipts(), []);
      assert.ok(await direct.transact([], [put('a', 'two')]));
      assert.equal(await timesPut(), 2);
    });

    it('keeps no more receipts than it ran transactions at once, and shows them to no scan or delete', async () => {
      const keys = ['a', 'b', '\xff', '\xffreceipt'];
      for (let round = 0; round < 10; round++) await Promise.all(keys.map((key) => direct.transact([], [put(key)])));
      const found = await direct.scan(EVERYTHING, 100);
      assert.deepEqual(
        found.map(({ key }) => key.toString('latin1')),
        keys,
      );
      await direct.transact([], [{ do: 'deleteRange', ...EVERYTHING }]);
      assert.deepEqual(await direct.scan(EVERYTHING, 100), []);
      assert.equal((await receipts()).length, keys.length);
    });
  });

  describe('on three members', () => {
    const etcd = etcdForSuite(() => ({ size: 3 }));

    async function indexOfLeader() {
      const statuses = await Promise.all(etcd.endpoints.map((it) => askEtcd(it, 'maintenance/status')));
      return statuses.findIndex(({ header, leader }) => header.member_id === leader);
    }

    it('commit when a follower has passed them to a leader that is dead', async () => {
      const leader = await indexOfLeader();
      const follower = etcd.endpoints[(leader + 1) % 3];
      const catalog = await open({ endpoints: [follower] }, { timeoutMs: 50_000 });
      const before = await catalog.transact([], [put('a', 'one')]);
      await etcd.members[leader].stop();
      const revision = await catalog.transact([atRevision('a', before)], [put('a', 'two')]);
      assert.deepEqual(await catalog.get(KEY), { key: KEY, value: Buffer.from('two'), revision });
    });
  });
});
