import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { openCatalog } from '#node/catalog/open.js';
import { PostgresCatalog } from '#node/catalog/postgres/catalog.js';
import { createAuthority, issueCertificate } from '#operator/secrets/x509.js';
import { catalogSuite, EVERYTHING, increment, put } from '../../support/catalog-suite.js';
import { eventually } from '../../support/local-pool.js';
import { scratchFolders } from '../../support/scratch.js';
import { startPostgres } from '../../support/servers/postgres.js';
import { createRelay, serverForSuite } from './servers.js';

const KEY = Buffer.from('a');
const IMPATIENT = { timeoutMs: 2000 };
const PATIENT = { timeoutMs: 50_000, connectMs: 50_000 };
const valueIn = async (catalog) => (await catalog.get(KEY))?.value.toString();
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

describe('the PostgreSQL catalog', () => {
  const scratch = scratchFolders();
  const cleanUps = [];
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));
  let schemas = 0;
  const freshSchema = () => `pool_${schemas++}`;

  async function open(config, timing = PATIENT) {
    const catalog = await PostgresCatalog.open({ schema: freshSchema(), ...config }, timing);
    cleanUps.push(() => catalog.close());
    return catalog;
  }

  const postgresForSuite = (options) => serverForSuite(startPostgres, options);

  async function createUser(postgres, name, password) {
    await postgres.query(`CREATE USER ${name} PASSWORD '${password}'; CREATE SCHEMA ${name} AUTHORIZATION ${name}`);
    return { url: postgres.config.url.replace('//postgres@', `//${name}@`), schema: name };
  }

  async function relayTo(config, onReply) {
    const url = new URL(config.url);
    const relay = createRelay(config.url, onReply);
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    cleanUps.push(() => void relay.close());
    url.port = relay.address().port;
    return { ...config, url: url.href };
  }

  describe('on a server whose defaults are unsafe', () => {
    const settings = {
      synchronous_commit: 'off',
      default_transaction_isolation: 'serializable',
      wal_writer_delay: '10s',
    };
    const postgres = postgresForSuite(() => ({ settings }));
    const shared = () => ({ ...postgres.config, schema: freshSchema() });

    describe('as any catalog', () => {
      catalogSuite(() => {
        const config = shared();
        return () => openCatalog({ postgres: config });
      });
    });

    it('sees and deletes nothing in another schema', async () => {
      const [one, other] = [await open({ ...postgres.config, schema: 'select' }), await open(postgres.config)];
      await other.transact([], [put('a', 'theirs')]);
      assert.deepEqual(await one.scan(EVERYTHING, 10), []);
      await one.transact([], [{ do: 'deleteRange', ...EVERYTHING }]);
      assert.equal(await valueIn(other), 'theirs');
    });

    it('makes its tables once when many nodes start together, and loses none of their updates', async () => {
      const config = shared();
      const catalogs = await times(12, () => open(config));
      await Promise.all(catalogs.map((catalog, index) => catalog.transact([], [put(`${index}`)])));
      await Promise.all(catalogs.map((catalog) => times(3, () => increment(catalog, 'a'))));
      assert.equal(await valueIn(catalogs[0]), '36');
    });

    it('shows every lower revision once a transaction has returned, whichever node made it', async () => {
      const config = shared();
      await times(4, async (node) => {
        const catalog = await open(config);
        for (let round = 0; round < 50; round++) {
          const revision = await catalog.transact([], [put(`${node}/${round}`)]);
          const entries = await catalog.scan(EVERYTHING, 1000);
          assert.equal(entries.filter((entry) => entry.revision <= revision).length, revision);
        }
      });
    });

    it('gives concurrent transactions one commit, and each its own revision', async () => {
      const config = shared();
      const catalog = await open(config);
      const revisions = await times(200, (index) => catalog.transact([], [put(`${index}`)]));
      assert.equal(new Set(revisions).size, 200);
      const commits = await postgres.query(`SELECT DISTINCT xmin::text FROM ${config.schema}.entries_1`);
      assert.equal(commits.length, 1);
    });

    it('gives each of many reads at once its own answer', async () => {
      const catalog = await open(postgres.config);
      await times(150, (half) => catalog.transact([], [put(`${2 * half}`, `${2 * half}`)]));
      await times(300, async (index) => {
        const key = Buffer.from(`${index}`);
        const [got, scanned] = await Promise.all([
          catalog.get(key),
          catalog.scan({ start: key, end: Buffer.from(`${index}!`) }, 5),
        ]);
        assert.deepEqual(got?.value, index % 2 ? undefined : key);
        assert.deepEqual(scanned, got ? [got] : []);
      });
    });

    it('is busy when too many calls or bytes wait, and takes more once they are through', async () => {
      const catalog = await open(postgres.config);
      const codesOf = async (count, call) => [
        ...new Set(await times(count, () => call().then(Boolean, (error) => error.code))),
      ];
      const write = () => catalog.transact([], [put('a', 'v'.repeat(256 * 1024))]);
      assert.deepEqual(await codesOf(130, write), [true, 'Busy']);
      assert.ok(await catalog.transact([], [put('a')]));
      assert.deepEqual(await codesOf(5000, () => catalog.get(KEY)), [true, 'Busy']);
      assert.equal(await valueIn(catalog), '');
    });

    it('asks again when the reply to a read is lost, and never sends a transaction again', async () => {
      let losing = false;
      const relayed = await relayTo(postgres.config, (client) => {
        if (!losing) return false;
        losing = false;
        return client.destroy();
      });
      const catalog = await open(relayed);
      const before = await catalog.transact([], [put('a', 'one')]);
      losing = true;
      await assert.rejects(catalog.transact([], [put('a', 'two')]), { code: 'Unavailable' });
      await eventually('the commit', async () => (await valueIn(catalog)) === 'two');
      losing = true;
      assert.equal((await catalog.get(KEY)).revision, before + 1);
      assert.equal(await catalog.transact([], [put('b')]), before + 2);
    });

    it('refuses a wrong password without showing it, and logs in once its file is mended', async () => {
      const passwordFile = join(scratch(), 'password');
      await writeFile(passwordFile, 'wrong-horse\n');
      const catalog = await open({ ...(await createUser(postgres, 'rotated', 'right-horse')), passwordFile });
      const error = await valueIn(catalog).catch((it) => it);
      assert.equal(error.code, 'Invalid');
      assert.match(error.message, /password authentication failed for user "rotated"/);
      assert.doesNotMatch(inspect(error), /horse/);
      await writeFile(passwordFile, 'right-horse\n');
      assert.ok(await catalog.transact([], [put('a')]));
    });

    it('takes a password from the URL, and keeps it out of errors', async () => {
      const { url, schema } = await createUser(postgres, 'inline', 'horse/@:%');
      const withPassword = (password) => open({ url: url.replace('@', `:${encodeURIComponent(password)}@`), schema });
      assert.ok(await (await withPassword('horse/@:%')).transact([], [put('a')]));
      await assert.rejects(valueIn(await withPassword('horse')), (error) => !inspect(error).includes('horse'));
    });

    it('names a missing password, database or right', async () => {
      const refused = async (config, message) =>
        assert.rejects(valueIn(await open(config)), { code: 'Invalid', message });
      const { url, password } = postgres.config;
      await refused({ url }, /asks for a password/);
      await refused({ url: `${url}2`, password }, /"postgres2" does not exist/);
      await refused(
        { ...(await createUser(postgres, 'humble', password)), password, schema: 'other' },
        /own the schema/,
      );
    });

    it('reads on while the database is read-only, and writes again afterwards', async () => {
      const config = { ...(await createUser(postgres, 'paused', 'secret')), password: 'secret' };
      await (await open(config)).transact([], [put('a', 'one')]);
      await postgres.query('ALTER USER paused SET default_transaction_read_only = on');
      const catalog = await open(config);
      await assert.rejects(catalog.transact([], [put('a')]), { code: 'Unavailable', message: /read-only/ });
      assert.equal(await valueIn(catalog), 'one');
      await eventually('the cause', async () => /is set to be read-only/.test((await catalog.examine()).problem));
      await postgres.query('ALTER USER paused RESET default_transaction_read_only');
      assert.ok(await catalog.transact([], [put('a')]));
    });

    it('does not carry on with empty tables when its own are dropped', async () => {
      const config = shared();
      const catalog = await open(config, { timeoutMs: 5000 });
      await catalog.transact([], [put('a', 'one')]);
      await postgres.query(`DROP SCHEMA ${config.schema} CASCADE`);
      await assert.rejects(valueIn(catalog), { code: 'Unavailable', message: /tables in the schema \w+ are gone/ });
    });

    it('names the cause while the server is down, and has every commit when it is back from a crash', async () => {
      const config = shared();
      const [catalog, impatient] = [await open(config), await open(config, IMPATIENT)];
      await valueIn(catalog);
      const before = await catalog.transact([], [put('a', 'one')]);
      await postgres.stop();
      const message = /PostgreSQL at 127.0.0.1.*ECONNREFUSED/;
      await assert.rejects(valueIn(impatient), { code: 'Unavailable', message });
      const [revision] = await Promise.all([catalog.transact([], [put('b')]), postgres.start()]);
      assert.equal(revision, before + 1);
      assert.equal(await valueIn(catalog), 'one');
    });
  });

  describe('on a server that freezes', () => {
    const postgres = postgresForSuite(() => ({ isLocal: true }));

    it('gives up at its deadline, and carries on after the thaw', async () => {
      const catalog = await open(postgres.config, { timeoutMs: 4000 });
      await catalog.transact([], [put('a', 'one')]);
      await valueIn(catalog);
      const thaw = await postgres.freeze();
      try {
        const calls = [valueIn(catalog), catalog.scan(EVERYTHING, 1), catalog.transact([], [put('b')])];
        await Promise.all(calls.map((it) => assert.rejects(it, { code: 'Unavailable', message: /did not answer/ })));
      } finally {
        await thaw();
      }
      assert.equal(await valueIn(catalog), 'one');
      assert.ok(await catalog.transact([], [put('c')]));
    });

    it('can be closed meanwhile, which fails the calls that wait', async () => {
      const catalog = await open(postgres.config, { timeoutMs: 600_000, connectMs: 600_000 });
      await catalog.transact([], [put('a')]);
      const thaw = await postgres.freeze();
      try {
        const waiting = assert.rejects(valueIn(catalog), { code: 'Unavailable', message: /is closed/ });
        await assert.rejects(valueIn(await open(postgres.config, IMPATIENT)), { code: 'Unavailable' });
        await Promise.all([catalog.close(), waiting]);
      } finally {
        await thaw();
      }
    });
  });

  describe('on a disk that fills', () => {
    const canMount = spawnSync('unshare', ['--mount', 'true']).status === 0;
    const postgres = {};
    let disk;
    before(async function () {
      if (!canMount) this.skip();
      disk = scratch();
      const mount = `mount -t tmpfs -o size=16m,uid=$(id -u postgres) tmpfs "$0" && exec "$@"`;
      Object.assign(postgres, await startPostgres({ enter: ['unshare', '--mount', 'sh', '-c', mount, disk] }));
    });
    after(() => postgres.close?.());

    it('says so though nothing is written, and no more once there is room', async () => {
      await postgres.query(`CREATE TABLESPACE small LOCATION '${disk}'`);
      await postgres.query('CREATE DATABASE small TABLESPACE small');
      const url = postgres.config.url.replace(/postgres$/, 'small');
      const catalog = await open({ ...postgres.config, url }, { ...PATIENT, examinationMs: 50_000 });
      assert.deepEqual(await catalog.examine(), {});
      const fill = `COPY (SELECT repeat('x', 1000) FROM generate_series(1, 20000)) TO '${disk}/filler'`;
      await assert.rejects(postgres.query(fill), { code: '53100' });
      assert.match((await catalog.examine()).problem, /has a full disk. Free some room/);
      await postgres.query(`COPY (SELECT) TO '${disk}/filler'`);
      assert.deepEqual(await catalog.examine(), {});
    });
  });

  describe('on a standby', () => {
    const postgres = postgresForSuite(() => ({ isStandby: true }));

    it('neither reads nor writes until it is promoted', async () => {
      const catalog = await open(postgres.config, { timeoutMs: 4000 });
      const calls = [valueIn(catalog), catalog.transact([], [put('a', 'early')])];
      await Promise.all(calls.map((it) => assert.rejects(it, { code: 'Unavailable', message: /read-only standby/ })));
      await postgres.query('SELECT pg_promote()');
      assert.equal(await valueIn(catalog), undefined);
      assert.ok(await catalog.transact([], [put('a')]));
    });
  });

  describe('on a server that does not sync', () => {
    const postgres = postgresForSuite(() => ({ settings: { fsync: 'off' } }));

    it('refuses to run', async () => {
      await assert.rejects(valueIn(await open(postgres.config)), { code: 'Invalid', message: /fsync off/ });
    });
  });

  describe('with mutual TLS', () => {
    let authority, user;
    async function writeTls(signer, dir = scratch()) {
      const { certificate, key } = await issueCertificate(signer, { commonName: 'test', dnsNames: ['localhost'] });
      const files = { caFile: authority.certificate, certFile: certificate, keyFile: key };
      for (const [name, text] of Object.entries(files)) await writeFile(join(dir, name), text);
      return Object.fromEntries(Object.keys(files).map((name) => [name, join(dir, name)]));
    }
    const postgres = postgresForSuite(async () => ({ tls: await writeTls((authority = await createAuthority('db'))) }));
    before(async () => (user = { ...(await createUser(postgres, 'sherd', 'secret')), password: 'secret' }));
    const named = () => ({ ...user, url: user.url.replace('127.0.0.1', 'localhost') });

    it('refuses a server whose certificate has another name, or an unknown authority', async () => {
      const refused = async (config, message) =>
        assert.rejects(valueIn(await open(config, IMPATIENT)), { code: 'Unavailable', message });
      await refused({ ...user, tls: await writeTls(authority) }, /does not match certificate/);
      await refused({ ...user, url: `${named().url}?sslmode=verify-full` }, /certificate/);
    });

    it('with verify-ca, takes a certificate of any name from its own authority, and none from another', async () => {
      const config = { ...user, url: `${user.url}?sslmode=verify-ca` };
      const tls = await writeTls(authority);
      const catalog = await open({ ...config, tls });
      assert.ok(await catalog.transact([], [put('a')]));
      const caFile = join(scratch(), 'other');
      await writeFile(caFile, (await createAuthority('other')).certificate);
      const misled = await open({ ...config, tls: { ...tls, caFile } }, IMPATIENT);
      await assert.rejects(valueIn(misled), { code: 'Unavailable', message: /over TLS/ });
      await assert.rejects(open(config), { code: 'Invalid', message: /verify-ca needs .*caFile/ });
    });

    it('is turned away without TLS', async () => {
      await assert.rejects(valueIn(await open(user)), { code: 'Invalid', message: /no encryption.*postgres\.tls/ });
    });

    it("is turned away with a stranger's certificate, and let in once its files are renewed", async () => {
      const dir = scratch();
      const catalog = await open({ ...named(), tls: await writeTls(await createAuthority('other'), dir) }, IMPATIENT);
      await assert.rejects(valueIn(catalog), { code: 'Unavailable' });
      await writeTls(authority, dir);
      assert.ok(await catalog.transact([], [put('a')]));
    });
  });

  it('refuses settings that cannot work', async () => {
    const refused = (config, message) =>
      assert.rejects(open({ url: 'postgres://sherd@127.0.0.1:1/sherd', ...config }), { code: 'Invalid', message });
    await refused({ tls: { caFile: '/no/such/ca' } }, /\/no\/such\/ca/);
    await refused({ passwordFile: 'a-password-by-mistake' }, /passwordFile: the file does not exist$/);
    await refused({ schema: 'my"pool' }, /schema must be/);
  });
});
