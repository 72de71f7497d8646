import assert from 'node:assert/strict';
import { PostgresCatalog } from '#node/catalog/postgres/catalog.js';
import { EVERYTHING, put } from '../../support/catalog-suite.js';
import { eventually } from '../../support/local-pool.js';
import { outcomeOf } from '../../support/s3.js';
import { scratchFolders } from '../../support/scratch.js';
import { startPostgres } from '../../support/servers/postgres.js';
import { startNodes } from './nodes.js';
import { serverForSuite } from './servers.js';

const PATIENT = { timeoutMs: 50_000, connectMs: 50_000 };
const UNCONFIRMED = { code: 'Unavailable', message: /synchronous standby has not confirmed/ };
const valueIn = async (catalog, key) => (await catalog.get(Buffer.from(key)))?.value.toString();

describe('a catalog on PostgreSQL with a synchronous standby', function () {
  this.timeout(180_000);
  const scratch = scratchFolders();
  // The server speaks German where it has the words, and keeps its warnings to itself unless it is asked.
  const settings = { client_min_messages: 'error', lc_messages: 'C.UTF-8', statement_timeout: '30s' };
  const primary = serverForSuite(startPostgres, () => ({ isLocal: true, settings, env: { LANGUAGE: 'de' } }));
  const standby = serverForSuite(startPostgres, () => ({ primary: primary.config }));
  const cleanUps = [];
  let schemas = 0;

  async function startStandby() {
    await standby.start();
    const isSynchronous = "SELECT FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming'";
    await eventually('the standby', async () => (await primary.query(isSynchronous)).length > 0);
  }

  before(async () => {
    await primary.query("ALTER SYSTEM SET synchronous_standby_names = '*'");
    await primary.query('SELECT pg_reload_conf()');
  });
  beforeEach(startStandby);
  afterEach(async () => {
    await standby.start();
    await Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp()));
  });

  async function open(config, timing) {
    const catalog = await PostgresCatalog.open(config, timing);
    cleanUps.push(() => catalog.close());
    return catalog;
  }

  /** Two nodes' catalogs that hold `old` and `gone`, and whose standby has then died. */
  async function withDeadStandby() {
    const config = { ...primary.config, schema: `pool_${schemas++}` };
    const [writer, reader] = [await open(config, PATIENT), await open(config, { timeoutMs: 2000 })];
    await writer.transact([], [put('old', 'kept'), put('gone')]);
    await standby.stop();
    return { writer, reader };
  }

  /** Resolves to the sessions whose commit waits, once there is one. */
  const waiting = () =>
    eventually('a commit that waits', async () => {
      const rows = await primary.query("SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'");
      return rows.length > 0 && rows.map((it) => it.pid);
    });
  const signalWaiting = async (how) => primary.query(`SELECT ${how}(unnest($1::int[]))`, [await waiting()]);

  for (const [fate, cutShort] of [
    ['cancelled', () => signalWaiting('pg_cancel_backend')],
    ['terminated', () => signalWaiting('pg_terminate_backend')],
    ['ended by a crash', () => waiting().then(primary.stop).then(primary.start)],
  ]) {
    it(`neither acknowledges nor shows a commit whose wait is ${fate}, until the standby has it`, async () => {
      const { writer, reader } = await withDeadStandby();
      const writing = writer.transact([], [put('new', 'doubtful'), { do: 'delete', key: Buffer.from('gone') }]);
      await Promise.all([assert.rejects(writing, { code: 'Unavailable' }), cutShort()]);
      await eventually('the older entry', async () => (await valueIn(reader, 'old').catch(() => {})) === 'kept');
      const reads = [valueIn(reader, 'new'), valueIn(reader, 'gone'), reader.scan(EVERYTHING, 10)];
      await Promise.all(reads.map((it) => assert.rejects(it, UNCONFIRMED)));
      await startStandby();
      assert.deepEqual([await valueIn(writer, 'new'), await valueIn(writer, 'gone')], ['doubtful', undefined]);
      assert.deepEqual(
        (await writer.scan(EVERYTHING, 10)).map((it) => `${it.key}`),
        ['new', 'old'],
      );
    });
  }

  it('does not say that a condition failed, or that its tables are made, when the wait is cancelled', async () => {
    const { writer } = await withDeadStandby();
    const failing = writer.transact([{ if: 'present', key: Buffer.from('none') }], [put('a')]);
    await Promise.all([assert.rejects(failing, UNCONFIRMED), signalWaiting('pg_cancel_backend')]);
    const fresh = await open({ ...primary.config, schema: 'fresh' }, { timeoutMs: 3000 });
    const first = fresh.transact([], [put('a')]);
    await Promise.all([assert.rejects(first, { code: 'Unavailable' }), signalWaiting('pg_cancel_backend')]);
  });

  it('reads on while the standby is dead', async () => {
    const { reader } = await withDeadStandby();
    await assert.rejects(reader.transact([], [put('new')]), { code: 'Unavailable' });
    assert.deepEqual([await valueIn(reader, 'new'), (await reader.scan(EVERYTHING, 10)).length], [undefined, 2]);
  });

  it('shows an idle pool as refusing writes while the standby is dead, and answers 503 for a cancelled one', async () => {
    const pool = await startNodes(scratch(), { postgres: primary.config });
    cleanUps.push(pool.stop);
    const status = async () => JSON.parse(await pool.sherd('status', '--json'));
    const Bucket = 'bucket';
    await pool.s3.createBucket({ Bucket });
    await pool.s3.putObject({ Bucket, Key: 'kept', Body: 'yes' });
    await eventually('healthy writes', async () => (await pool.metrics()).catalog_writable === 1);
    await standby.stop();
    await eventually('the metric', async () => (await pool.metrics()).catalog_writable === 0);
    const { writes, catalog } = await status();
    assert.match(catalog.problem, /synchronous standby.*Bring the standby back/);
    assert.deepEqual(writes, { coding: null, tolerance: 0, problem: catalog.problem });
    assert.equal((await pool.metrics()).writes_accepted, 0);

    // The second finds the bucket there, and so has nothing to write.
    for (const attempt of [1, 2]) {
      let outcome;
      void outcomeOf(pool.s3.createBucket({ Bucket: 'doubtful' })).then((it) => (outcome = it));
      const cancel = "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
      await eventually('an answer', () => primary.query(cancel).then(() => outcome));
      assert.equal(outcome, 'ServiceUnavailable', `attempt ${attempt}`);
    }
    await startStandby();
    await eventually('healthy writes', async () => (await pool.metrics()).writes_accepted === 1);
  });

  it('has every acknowledged commit, and no cancelled one, after a failover', async () => {
    const { writer } = await withDeadStandby();
    await Promise.all([
      assert.rejects(writer.transact([], [put('new')]), UNCONFIRMED),
      signalWaiting('pg_cancel_backend'),
    ]);
    await primary.stop();
    await standby.start();
    await standby.query('SELECT pg_promote()');
    const promoted = await open({ ...standby.config, schema: `pool_${schemas - 1}` }, PATIENT);
    assert.deepEqual([await valueIn(promoted, 'old'), await valueIn(promoted, 'new')], ['kept', undefined]);
  });
});
