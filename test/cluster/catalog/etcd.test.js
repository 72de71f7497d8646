import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { createServer as createHttp2Server } from 'node:http2';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { openCatalog } from '#node/catalog/open.js';
import { createAuthority, issueCertificate } from '#operator/secrets/x509.js';
import { atRevision, catalogSuite, EVERYTHING, put } from '../../support/catalog-suite.js';
import { eventually } from '../../support/local-pool.js';
import { scratchFolders } from '../../support/scratch.js';
import { askEtcd, etcdClients, etcdForSuite, freshPrefix, KEY, valueIn } from './etcd-support.js';
import { createRelay } from './servers.js';

const IMPATIENT = { timeoutMs: 1000, patienceMs: 200 };

describe('the etcd catalog', () => {
  const { open, serve } = etcdClients();

  describe('on one member', () => {
    const etcd = etcdForSuite();

    describe('as any catalog', () => {
      catalogSuite(() => {
        const prefix = freshPrefix();
        return () => openCatalog({ etcd: { endpoints: etcd.endpoints, prefix } });
      });
    });

    it('sees and deletes nothing under another prefix', async () => {
      const [one, other] = [await open({ endpoints: etcd.endpoints }), await open({ endpoints: etcd.endpoints })];
      await other.transact([], [put('a', 'theirs')]);
      assert.deepEqual(await one.scan(EVERYTHING, 10), []);
      await one.transact([], [{ do: 'deleteRange', ...EVERYTHING }]);
      assert.equal(await valueIn(other), 'theirs');
    });

    it('gives each of many gets at once its own answer', async () => {
      const catalog = await open({ endpoints: etcd.endpoints });
      const keys = Array.from({ length: 200 }, (_, index) => `${index}`);
      const stored = keys.filter((key) => key % 2);
      await catalog.transact(
        [],
        stored.map((key) => put(key, key)),
      );
      const found = await Promise.all(keys.map((key) => catalog.get(Buffer.from(key))));
      assert.deepEqual(
        found.map((entry) => entry?.value.toString()),
        keys.map((key) => (key % 2 ? key : undefined)),
      );
    });

    it('returns a scan of 30 MiB', async () => {
      const catalog = await open({ endpoints: etcd.endpoints });
      for (let index = 0; index < 120; index++) await catalog.transact([], [put(`${index}`, 'v'.repeat(256 * 1024))]);
      assert.equal((await catalog.scan(EVERYTHING, 1000)).length, 120);
    });

    it('leaves a connection that has gone silent', async () => {
      const seen = new Set();
      let silenced = [];
      const relay = await serve(
        createRelay(etcd.endpoints[0], (client) => seen.add(client) && silenced.includes(client)),
      );
      const catalog = await open({ endpoints: [relay] }, { patienceMs: 500, keepAliveMs: 50 });
      await catalog.transact([], [put('a', 'one')]);
      silenced = [...seen].filter((client) => !client.destroyed);
      await Promise.all(silenced.map((client) => new Promise((resolve) => client.once('close', resolve))));
      assert.ok(await catalog.transact([], [put('a', 'two')]));
    });

    it('is busy when too many bytes wait, and takes more once they are through', async () => {
      const catalog = await open({ endpoints: etcd.endpoints }, { timeoutMs: 50_000 });
      const write = () => catalog.transact([atRevision('a', 1)], [put('a', 'v'.repeat(256 * 1024))]);
      const outcomes = await Promise.allSettled(Array.from({ length: 130 }, write));
      assert.deepEqual([...new Set(outcomes.map(({ reason }) => reason?.code))], [undefined, 'Busy']);
      assert.ok(await catalog.transact([], [put('a')]));
    });

    it('names the cause while etcd is down, and carries on when it is back', async () => {
      const config = { endpoints: etcd.endpoints, prefix: '/outage/' };
      const [catalog, impatient] = [await open(config, { timeoutMs: 50_000 }), await open(config, IMPATIENT)];
      await catalog.transact([], [put('a', 'one')]);
      await etcd.members[0].stop();
      await assert.rejects(valueIn(impatient), { code: 'Unavailable', message: /etcd at 127.0.0.1.*ECONNREFUSED/ });
      const [revision] = await Promise.all([catalog.transact([], [put('b')]), etcd.members[0].start()]);
      assert.ok(revision);
      assert.equal(await valueIn(catalog), 'one');
    });
  });

  describe('at its quota', () => {
    const etcd = etcdForSuite(() => ({ flags: ['--quota-backend-bytes=1000000'] }));

    it('is full, while reads and deletes go on', async () => {
      const catalog = await open({ endpoints: etcd.endpoints });
      await catalog.transact([], [put('a', 'one')]);
      const fill = async () => {
        for (let index = 0; index < 1000; index++) await catalog.transact([], [put(`${index}`, 'v'.repeat(100_000))]);
      };
      await assert.rejects(fill, { code: 'Full', message: /defragment/ });
      assert.equal(await valueIn(catalog), 'one');
      await catalog.transact([], [{ do: 'delete', key: KEY }]);
      assert.equal(await valueIn(catalog), undefined);
    });
  });

  describe('under care', () => {
    const QUOTA_BYTES = 8 * 1024 ** 2;
    const etcd = etcdForSuite(() => ({ flags: [`--quota-backend-bytes=${QUOTA_BYTES}`] }));

    const ask = (path, request) => askEtcd(etcd.endpoints[0], path, request);
    const hasHistory = async (revision) => 'header' in (await ask('kv/range', { key: 'AA==', revision }));

    it("reports the size and the quota that etcd itself gives, whatever the setting's quota", async () => {
      const catalog = await open({ endpoints: etcd.endpoints, quota: 1234 });
      await catalog.transact([], [put('a', 'v'.repeat(200_000))]);
      await ask('maintenance/defragment');
      const usedBytes = Number((await ask('maintenance/status')).dbSize);
      assert.ok(usedBytes > 200_000);
      assert.deepEqual(await catalog.usage(), { usedBytes, quotaBytes: QUOTA_BYTES });
    });

    it('drops history before a revision and no entry, however often it is asked', async () => {
      const catalog = await open({ endpoints: etcd.endpoints });
      const first = await catalog.transact([], [put('a', 'one')]);
      const second = await catalog.transact([], [put('b')]);
      for (const revision of [second, second, first]) await catalog.compact(revision);
      assert.deepEqual([await hasHistory(first), await hasHistory(second)], [false, true]);
      assert.ok(await catalog.transact([atRevision('a', first)], [put('a')]));
      await assert.rejects(catalog.compact(second + 100), { code: 'Invalid', message: /future revision/ });
    });

    it('leaves history alone when told to', async () => {
      const catalog = await open({ endpoints: etcd.endpoints, compact: false });
      const first = await catalog.transact([], [put('a')]);
      await catalog.compact(await catalog.transact([], [put('a')]));
      assert.ok(await hasHistory(first));
    });

    it('never reaches its quota by overwriting while it is compacted, and does when it is not', async () => {
      const catalog = await open({ endpoints: etcd.endpoints });
      const value = 'v'.repeat(32 * 1024);
      async function overwriteFourQuotas(afterRound) {
        for (let written = 0; written < 4 * QUOTA_BYTES; written += 8 * value.length) {
          const changes = Array.from({ length: 8 }, (_, index) => put(`${index}`, value));
          await afterRound(await catalog.transact([], changes));
        }
      }
      await overwriteFourQuotas((revision) => catalog.compact(revision));
      assert.ok((await catalog.usage()).usedBytes < QUOTA_BYTES);
      await assert.rejects(
        overwriteFourQuotas(() => {}),
        { code: 'Full' },
      );
      assert.ok((await catalog.usage()).usedBytes > 0.7 * QUOTA_BYTES);
    });
  });

  describe('that reports no quota', () => {
    /** Answers every call as an etcd before 3.6 answers Status: a header, a size of 5 bytes in field 3, and no field 12. */
    async function startOldEtcd() {
      const server = createHttp2Server().on('stream', (stream) => {
        stream.on('error', () => {}).resume();
        stream.respond({ ':status': 200 }, { waitForTrailers: true });
        stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' }));
        stream.end(Buffer.of(0, 0, 0, 0, 4, (1 << 3) | 2, 0, 3 << 3, 5));
      });
      return [await serve(server)];
    }

    it("takes it from the settings, or else assumes etcd's default", async () => {
      const endpoints = await startOldEtcd();
      assert.deepEqual(await (await open({ endpoints, quota: 1000 })).usage(), { usedBytes: 5, quotaBytes: 1000 });
      assert.deepEqual(await (await open({ endpoints })).usage(), { usedBytes: 5, quotaBytes: 2 * 1024 ** 3 });
    });
  });

  describe('on three members with mutual TLS', () => {
    const scratch = scratchFolders();
    let authority;
    async function writeTls(signer, dir = scratch()) {
      const { certificate, key } = await issueCertificate(signer, { commonName: 'test', dnsNames: ['localhost'] });
      const files = { caFile: authority.certificate, certFile: certificate, keyFile: key };
      for (const [name, text] of Object.entries(files)) await writeFile(join(dir, name), text);
      return Object.fromEntries(Object.keys(files).map((name) => [name, join(dir, name)]));
    }
    const etcd = etcdForSuite(async () => ({
      size: 3,
      tls: await writeTls((authority = await createAuthority('etcd'))),
    }));
    const named = () => etcd.endpoints.map((endpoint) => endpoint.replace('127.0.0.1', 'localhost'));

    it('refuses a server whose certificate has another name', async () => {
      const catalog = await open({ endpoints: etcd.endpoints, tls: await writeTls(authority) }, { timeoutMs: 3000 });
      await assert.rejects(valueIn(catalog), { code: 'Unavailable', message: /does not match certificate/ });
    });

    it("is turned away with a stranger's certificate, and let in once its files are renewed", async () => {
      const dir = scratch();
      const tls = await writeTls(await createAuthority('other'), dir);
      const catalog = await open({ endpoints: named(), tls }, { timeoutMs: 3000 });
      await assert.rejects(valueIn(catalog), { code: 'Unavailable', message: /no member serves/ });
      await writeTls(authority, dir);
      assert.ok(await catalog.transact([], [put('a')]));
    });

    for (const [fate, harm, heal] of [
      ['killed', (member) => member.stop(), (member) => member.start()],
      [
        'frozen',
        (member) => member.signal('SIGSTOP'),
        (member) => Promise.all([member.signal('SIGCONT'), member.start()]),
      ],
    ]) {
      it(`reads and writes on while each member in turn is ${fate}`, async () => {
        const catalog = await open({ endpoints: named(), tls: await writeTls(authority) }, { timeoutMs: 30_000 });
        await catalog.transact([], [put('a', '0')]);
        for (const [index, member] of etcd.members.entries()) {
          await harm(member);
          try {
            assert.equal(await valueIn(catalog), `${index}`);
            await catalog.transact([], [put('a', `${index + 1}`)]);
          } finally {
            await heal(member);
          }
        }
        assert.equal(await valueIn(catalog), '3');
      });
    }

    it('counts the members that answer, and says when they are too few to commit', async () => {
      const catalog = await open({ endpoints: named(), tls: await writeTls(authority) });
      const reaches = (figures) =>
        eventually(`${figures.live} live members`, async () => {
          const { problem, ...found } = await catalog.examine();
          return isDeepStrictEqual(found, { members: 3, ...figures }) && (problem ?? 'no problem');
        });
      assert.equal(await reaches({ live: 3, tolerance: 1 }), 'no problem');
      try {
        await etcd.members[0].stop();
        await eventually('a leader', async () => (await reaches({ live: 2, tolerance: 0 })) === 'no problem');
        await etcd.members[1].stop();
        assert.match(await reaches({ live: 1, tolerance: 0 }), /has 1 of its 3 members, and needs 2/);
        await etcd.members[2].stop();
        assert.match(await reaches({ live: 0, tolerance: 0 }), /^No member .* recover the pool/);
      } finally {
        await Promise.all(etcd.members.map((member) => member.start()));
      }
    });

    it('gives no answer, rather than an old one, without a quorum', async () => {
      const catalog = await open({ endpoints: named(), tls: await writeTls(authority) }, { timeoutMs: 3000 });
      await catalog.transact([], [put('a', 'one')]);
      await Promise.all(etcd.members.slice(1).map((member) => member.stop()));
      await assert.rejects(valueIn(catalog), { code: 'Unavailable' });
    });
  });

  it('refuses TLS settings that cannot work', async () => {
    const refused = (config, message) => assert.rejects(open(config), { code: 'Invalid', message });
    const endpoints = ['https://127.0.0.1:1'];
    await refused({ endpoints, tls: { caFile: '/no/such/ca' } }, /\/no\/such\/ca/);
    await refused({ endpoints, tls: { caFile: 'ca', certFile: 'cert' } }, /both certFile and keyFile/);
    await refused({ endpoints: ['http://127.0.0.1:1'], tls: { caFile: 'ca' } }, /https/);
  });
});
