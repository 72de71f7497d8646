import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { hasCode } from '#node/base/errors.js';
import { startDrain } from '#node/upkeep/drains.js';
import { MINUTE, simulated } from './cases.js';

const CAPACITY_BYTES = 120_000;
const POOL = {
  nodes: 3,
  erasure: { data: 2, parity: 1 },
  upkeep: { collectEvery: '20s', collectGrace: '0s', repairGrace: '10m' },
};

function putObject(sim, key, { sizeBytes = 0, headerBytes = 0 }) {
  const headers = [['x-amz-meta-filler', randomBytes(headerBytes).toString('base64')]];
  const body = { sizeBytes, chunks: [randomBytes(sizeBytes)], describe: () => ({ etag: 'etag', headers }) };
  return sim.pool().objects.put(sim.name(key), body);
}

const isRefused = (putting) =>
  putting.then(
    () => false,
    (error) => hasCode(error, 'Full') || Promise.reject(error),
  );

/** Resolves to the keys of the objects that the pool took. */
async function fill(sim, sizeBytes) {
  await sim.run('snapshot');
  for (const { disk } of sim.nodes) disk.capacityBytes = CAPACITY_BYTES;
  const keys = [];
  // Room is kept for records that are not saved yet, and some of it comes back when they are.
  for (let round = 0; round < 3; round++) {
    await sim.sleep(MINUTE);
    while (!(await isRefused(putObject(sim, `file-${keys.length}`, { sizeBytes })))) keys.push(`file-${keys.length}`);
  }
  return keys;
}

const removeAll = (sim, keys) => Promise.all(keys.map((key) => sim.pool().objects.delete(sim.name(key))));
const untilWritable = (sim) =>
  sim.until('writable', async () => !(await isRefused(putObject(sim, 'again', { sizeBytes: 5000 }))));

async function assertSavedAgain(sim) {
  await sim.until('saved', async () => (await sim.status()).savedCatalog.isCurrent);
  assert.equal(await sim.auditor.checkRecovery(), 0);
}

describe('a full pool', () => {
  it(
    'saves a snapshot in place of a log that is larger than all its stores',
    simulated(POOL, async (sim) => {
      const keys = await fill(sim, 5000);
      await sim.sleep(MINUTE);
      const overwrites = Array.from({ length: 400 }, () => putObject(sim, 'empty', { headerBytes: 3000 }));
      await Promise.all(overwrites.map(isRefused));
      await assertSavedAgain(sim);
      await removeAll(sim, keys);
      await untilWritable(sim);
      assert.equal(sim.auditor.wasOutOfRoom, false);
    }),
  );

  it(
    'keeps room to save a catalog of many small objects, so that deleting every second one frees space',
    simulated(POOL, async (sim) => {
      const keys = await fill(sim, 100);
      assert.ok(keys.length > 50, `only ${keys.length} objects were taken`);
      await removeAll(
        sim,
        keys.filter((_, index) => index % 2 === 0),
      );
      await untilWritable(sim);
      await assertSavedAgain(sim);
      assert.equal(sim.auditor.wasOutOfRoom, false);
    }),
  );

  for (const sizeBytes of [100, 5000]) {
    it(
      `frees objects of ${sizeBytes} bytes though not one byte is left for the saved catalog`,
      simulated(POOL, async (sim) => {
        const keys = await fill(sim, sizeBytes);
        await sim.sleep(MINUTE);
        for (const { disk } of sim.nodes) disk.capacityBytes = disk.usedBytes;
        await removeAll(sim, keys.slice(0, 1));
        await sim.until('said', async () => /^log: .*no room/m.test((await sim.status()).warnings.join('\n')));
        await removeAll(sim, keys.slice(1));
        await untilWritable(sim);
        await assertSavedAgain(sim);
      }),
    );
  }

  it(
    'keeps the old copy of a moved fragment until the log has the move, even with no room to save it',
    simulated({ ...POOL, nodes: 4 }, async (sim) => {
      await sim.put('file', 10);
      await sim.run('snapshot');
      const { onCommit } = sim.world.engine;
      sim.world.engine.onCommit = (changes) => {
        onCommit(changes);
        if (changes.some(({ key }) => key?.toString().startsWith('t/')))
          for (const { disk } of sim.nodes) disk.capacityBytes = 1;
      };
      await startDrain(sim.context(), 'node-3', { isPermanent: true });
      await sim.until('out of room', () => sim.auditor.wasOutOfRoom);
      await sim.sleep(2 * MINUTE);
      assert.ok((await sim.auditor.checkRecovery()) > MINUTE);
    }),
  );

  it(
    'saves a smaller snapshot when a few large records are deleted',
    simulated(POOL, async (sim) => {
      await Promise.all(Array.from({ length: 200 }, (_, index) => putObject(sim, `small-${index}`, {})));
      const keys = Array.from({ length: 40 }, (_, index) => `large-${index}`);
      await Promise.all(keys.map((key) => putObject(sim, key, { headerBytes: 3000 })));
      await sim.run('snapshot');
      for (const { disk } of sim.nodes) disk.capacityBytes = 2.2 * disk.usedBytes;
      await sim.sleep(MINUTE);
      assert.ok(await isRefused(putObject(sim, 'refused', { sizeBytes: 5000 })));
      await removeAll(sim, keys);
      await untilWritable(sim);
    }),
  );

  it(
    'is not taken for full while a pool with no parity has one store with room',
    simulated({ nodes: 2, erasure: { data: 1, parity: 0 } }, async (sim) => {
      sim.nodes[0].disk.capacityBytes = sim.nodes[0].disk.usedBytes;
      await sim.sleep(10_000);
      assert.equal(await isRefused(putObject(sim, 'taken', { sizeBytes: 5000 })), false);
    }),
  );

  it(
    'refuses new names once they could not be saved, and still takes deletes',
    simulated(POOL, async (sim) => {
      const keys = await fill(sim, 5000);
      for (; !(await isRefused(putObject(sim, `name-${keys.length}`, { headerBytes: 3000 }))); await sim.sleep(2000)) {
        keys.push(`name-${keys.length}`);
        assert.ok(keys.length < 200, 'the catalog grows without bound');
      }
      await assert.rejects(sim.pool().buckets.create('another', 'owner'), { code: 'Full' });
      await removeAll(sim, keys);
      await untilWritable(sim);
      await assertSavedAgain(sim);
    }),
  );
});
