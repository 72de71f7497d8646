import assert from 'node:assert/strict';
import { randomBytes, randomInt } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { SherdClient } from 'sherd/db';
import { startSherd } from './contenders.js';
import { MIB, row, secondsOf, takeTurns } from './measure.js';

const COUNTS = [10_000, 100_000];
/** Far less than either database, so that neither is measured from memory. */
const CACHE_BYTES = MIB;
const STEPS = { open: 'opening', insert: 'an insert', lookup: 'an indexed lookup' };
const RUNS = { open: 20, insert: 200, lookup: 200 };

const emailOf = (number) => `${(Math.imul(number, 2654435761) >>> 0).toString(36)}@example.com`;
const userOf = (email) => ({ email, joined: new Date(), about: randomBytes(120).toString('hex') });
const usersOf = (client) => client.db().collection('users');

/** Two databases that differ only in how many documents they hold, in folders and then on a pool. */
export async function tenTimesTheDocuments(atEnd) {
  const folder = await mkdtemp(join(tmpdir(), 'sherd-bench-'));
  atEnd(() => rm(folder, { recursive: true }));
  const inFolders = await compare('in a folder', (count) => `file:${join(folder, String(count))}`);
  const { endpoint, credentials } = await startSherd(atEnd);
  return [...inFolders, ...(await compare('on a pool', () => 'sherd:', { endpoint, ...credentials }))];
}

async function compare(where, addressOf, pool) {
  const databases = [];
  for (const count of COUNTS) {
    const options = { pool, key: randomBytes(32).toString('hex') };
    const connect = (cacheBytes = CACHE_BYTES) => SherdClient.connect(addressOf(count), { ...options, cacheBytes });
    databases.push(await fill(count, connect));
  }
  const [few, many] = await takeTurns(databases.map((it) => () => measure(it)));
  const compared = (name, unit, ours, peer) =>
    row(`100,000 documents ${where}: ${name}`, unit, ours, peer, '10,000', 2, true);
  return [
    ...Object.entries(STEPS).flatMap(([step, name]) => [
      compared(name, 'ms', many[`${step}Ms`], few[`${step}Ms`]),
      compared(`${name} moves`, 'KiB', many[`${step}KiB`], few[`${step}KiB`]),
    ]),
    row(
      `100,000 documents ${where}: memory kept after reading all`,
      'MiB',
      (await heldAfterReadingAll(databases[1])) / MIB,
      CACHE_BYTES / MIB,
      'the cache',
      2,
      true,
    ),
  ];
}

async function fill(count, connect) {
  const client = await connect(256 * MIB);
  await usersOf(client).createIndex({ email: 1 }, { unique: true });
  for (let first = 0; first < count; first += 10_000) {
    await usersOf(client).insertMany(Array.from({ length: 10_000 }, (_, at) => userOf(emailOf(first + at))));
  }
  await client.close();
  return { count, connect };
}

/** Means, so that the inserts that rewrite the tree count in full. */
async function measure({ count, connect }) {
  const figures = {};
  const bytesOf = async (client) => client.stats().then((it) => it.bytesRead + it.bytesWritten);
  async function time(step, work) {
    const client = await connect();
    let movedBytes = -(await bytesOf(client));
    const seconds = await secondsOf(async () => {
      for (let run = 0; run < RUNS[step]; run++) movedBytes += (await work(usersOf(client))) ?? 0;
    });
    figures[`${step}Ms`] = (1000 * seconds) / RUNS[step];
    figures[`${step}KiB`] = (movedBytes + (await bytesOf(client))) / 1024 / RUNS[step];
    await client.close();
  }
  const lookUp = async (users) => assert.ok(await users.findOne({ email: emailOf(randomInt(count)) }));
  await time(
    'insert',
    async (users) => void (await users.insertOne(userOf(`${randomBytes(5).toString('hex')}@example.org`))),
  );
  await time('lookup', lookUp);
  await time('open', async () => {
    const client = await connect();
    await lookUp(usersOf(client));
    return bytesOf(client).finally(() => client.close());
  });
  return figures;
}

/** What is freed when a client that has read every document and index entry is let go. */
async function heldAfterReadingAll({ count, connect }) {
  setFlagsFromString('--expose-gc');
  async function usedBytes() {
    for (let round = 0; round < 3; round++) await runInNewContext('gc')({ type: 'major', execution: 'async' });
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  }
  async function withClient() {
    const client = await connect();
    assert.ok((await usersOf(client).countDocuments({ about: { $exists: true } })) >= count);
    assert.ok(await usersOf(client).countDocuments({ email: /^a/ }));
    return usedBytes().finally(() => client.close());
  }
  return (await withClient()) - (await usedBytes());
}
