import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { ObjectId, SherdClient } from 'sherd/db';
import { startPool } from '../../support/local-pool.js';
import { seededBytes } from '../../support/seeded.js';
import { startTap } from '../../support/tap.js';
import { TrialQuorum } from '../../support/trial-quorum.js';
import { sharingSuite } from './sharing-suite.js';
import { shopSuite } from './shop-suite.js';

const newKey = () => randomBytes(32).toString('hex');

describe('a database on a pool', function () {
  this.timeout(120_000);
  const key = newKey();
  let pool, client;
  const connect = ({ endpoint = pool.endpoint, ...options } = {}) =>
    SherdClient.connect('sherd:', { key, pool: { endpoint, ...pool.credentials }, ...options });

  before(async () => {
    pool = await startPool({ flags: '--nodes 3 --data 2 --parity 1 --quorum 3'.split(' ') });
    process.env.SHERD_HOME = pool.home;
  });
  afterEach(() => client?.close());
  after(() => {
    delete process.env.SHERD_HOME;
    return pool?.stop();
  });

  describe('under the example application', () => shopSuite(connect, ObjectId));
  describe('and its processes', () =>
    sharingSuite(() => ({ address: 'sherd:', env: { ...pool.env, SHERD_DB_KEY: key }, connect })));

  it('shows the nodes no name or value, and counts a commit once when its answer is lost', async () => {
    const tap = await startTap(pool.endpoint);
    try {
      client = await connect({ endpoint: tap.endpoint, key: newKey() });
      const secrets = client.db('plainbase').collection('plaincollection');
      const { received } = await tap.during(() => secrets.insertOne({ _id: 1, plainfield: 'plainvalue', count: 0 }));
      assert.doesNotMatch(received.toString('latin1'), /plain(base|collection|field|value)/);
      let commits = 0;
      tap.hook = async ({ operation }, proceed) => {
        const reply = await proceed();
        return operation === 'commit' && ++commits === 1 ? undefined : reply;
      };
      await secrets.updateOne({ _id: 1 }, { $inc: { count: 1 } });
      assert.equal((await secrets.findOne()).count, 1);
      assert.ok(commits > 0);
    } finally {
      tap.close();
    }
  });

  it('gives superseded blocks to the collector, but not those of a snapshot', async () => {
    client = await connect({ key: newKey(), historyBytes: 0, cacheBytes: 0 });
    const files = client.db().collection('files');
    const store = (seed) => files.replaceOne({ _id: 1 }, { bytes: seededBytes(seed, 1e6) }, { upsert: true });
    await store(0);
    await client.createSnapshot('first');
    for (const seed of [1, 2, 3, 4]) await store(seed);
    await client.collect({ graceMs: 0 });
    const { bytes } = JSON.parse((await pool.sherd(['gc', '--wait', '--grace', '0s', '--json'])).stdout);
    assert.ok(bytes > 3e6, `it freed ${bytes} bytes`);
    const old = (await client.openSnapshot('first')).db().collection('files');
    assert.ok(seededBytes(0, 1e6).equals((await old.findOne()).bytes.buffer));
    assert.ok(seededBytes(4, 1e6).equals((await files.findOne()).bytes.buffer));
  });

  it('opens a sealed document only when the quorum approves', async () => {
    const quorum = new TrialQuorum(pool);
    client = await connect();
    const cases = await client.db().createCollection('cases', { sealed: { clear: ['number'] } });
    const whole = { _id: 1, number: 7, witness: 'a name', at: new Date(0) };
    await cases.insertOne(whole);
    assert.deepEqual(Object.keys(await cases.findOne({ number: 7 })), ['_id', 'number', '_sealed']);
    assert.equal(await cases.countDocuments({ witness: 'a name' }), 0);
    await assert.rejects(cases.updateOne({}, { $set: { number: 8 } }), /is sealed/);
    await assert.rejects(cases.replaceOne({}, { ...(await cases.findOne()), number: 8 }), /would drop the rest/);
    await assert.rejects(cases.proposeOpen({ number: 7 }, 'curious'), /member/);
    await client.close();

    client = await connect({ memberKeyFile: quorum.keyFile(0) });
    const asMember = client.db().collection('cases');
    const proposal = await asMember.proposeOpen({ number: 7 }, 'an order of the court');
    await quorum.approve(proposal, [1]);
    await assert.rejects(asMember.unseal(proposal), /1 of/);
    await quorum.approve(proposal, [2]);
    assert.deepEqual(await asMember.unseal(proposal), whole);
  });

  describe('with one node dead', () => {
    before(() => pool.kill(1));
    shopSuite(connect, ObjectId);
  });
});
