import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { eventually, launch } from '../../support/local-pool.js';

const WORKER = fileURLToPath(new URL('worker.js', import.meta.url));

/** Several processes on one database. `place()` gives its `address`, the `env` that they need, and `connect`. */
export function sharingSuite(place) {
  const workers = [];
  let client, db;
  async function startWorkers(task, count) {
    const { address, env } = place();
    const started = Array.from({ length: count }, () =>
      launch([process.execPath, WORKER, address, task], { env, input: null }),
    );
    workers.push(...started);
    await eventually('the workers', () =>
      started.every(({ output }) => assert.equal(output.stderr, '') ?? output.stdout),
    );
    return started;
  }
  const linesOf = ({ stdout }) => stdout.trim().split('\n').slice(1);

  beforeEach(async () => {
    db = (client = await place().connect()).db('shared');
    await db.dropDatabase();
  });
  afterEach(() => {
    for (const { child } of workers.splice(0)) child.kill('SIGKILL');
    return client.close();
  });

  it('lose no update, let one insert win, and are seen by a watcher', async () => {
    await db.collection('users').createIndex({ name: 1 }, { unique: true });
    const changes = db.collection('counters').watch();
    const racers = await startWorkers('race', 4);
    for (const { child } of racers) child.stdin.write('go');
    const results = await Promise.all(racers.map((it) => it.ended));
    assert.deepEqual(results.map((it) => it.stderr + linesOf(it)).sort(), ['11000', '11000', '11000', 'won']);
    assert.deepEqual(await db.collection('counters').findOne(), { _id: 'one', count: 80 });
    assert.equal(await db.collection('users').countDocuments({ name: 'taken' }), 1);
    for (let count = 1; count <= 80; count++) {
      const { fullDocument, updateDescription } = await changes.next();
      assert.equal((fullDocument ?? updateDescription.updatedFields).count, count);
    }
  });

  it('leave the old state or the new when they are killed in a commit', async () => {
    const entries = db.collection('entries');
    await entries.createIndex({ number: 1 }, { unique: true });
    for (const [round, { child, output, ended }] of (await startWorkers('commit', 5)).entries()) {
      child.stdin.write('go');
      await eventually('two commits', () => assert.equal(output.stderr, '') ?? linesOf(output).length > 1);
      await sleep(3 * round);
      child.kill('SIGKILL');
      const acknowledged = Number(linesOf(await ended).at(-1));
      // A request that the killed process had sent may still land, so all is read in one state.
      await client.withSession((session) =>
        session.withTransaction(async () => {
          const { count } = await db.collection('totals').findOne({}, { session });
          assert.ok(
            [0, 1].includes(count - acknowledged),
            `${count} are stored, and ${acknowledged} were acknowledged`,
          );
          const found = await entries.find({ number: { $gt: 0 } }, { session }).toArray();
          assert.deepEqual(
            found.map((it) => [it.number, it.text.length]),
            Array.from({ length: count }, (_, at) => [at + 1, 20_000]),
          );
        }),
      );
      // This commit comes after that request, or makes it fail.
      await db.collection('rounds').insertOne({ round });
    }
  });
}
