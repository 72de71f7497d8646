import assert from 'node:assert/strict';
import { SherdError } from '#node/base/errors.js';
import { catalogKeys } from '#node/format/catalog-keys.js';
import { decodeRecord } from '#node/format/record.js';
import { noteDamage } from '#node/pool/damage.js';
import { wake } from '#node/pool/signals.js';
import { cancelDrain, readDrain, startDrain } from '#node/upkeep/drains.js';
import { publishLayout, publishLayoutLast, readLayout } from '#node/upkeep/layout.js';
import { recordOf } from './auditor.js';
import { MINUTE, simulated } from './cases.js';
import { CAPACITY_BYTES } from './disk.js';

const stateOf = async (sim, node) => (await sim.status()).nodes.find(({ name }) => name === node.name).state;
const countOn = (sim, node) =>
  sim.blocks().filter((block) => block.fragments.some((place) => sim.auditor.find(block, place).node === node)).length;
const placesNow = (sim) => sim.blocks().map((block) => block.fragments.map((place) => place.storeId).join());

describe('repair', () => {
  it(
    'moves nothing for a node that is back within the grace time',
    simulated({ nodes: 7 }, async (sim) => {
      await sim.put('file', 40);
      await sim.run('rebalance');
      const before = placesNow(sim);
      sim.world.crash(sim.nodes[3]);
      await sim.sleep(5 * MINUTE);
      assert.equal(await stateOf(sim, sim.nodes[3]), 'OFFLINE');
      await sim.world.start(sim.nodes[3]);
      await sim.sleep(MINUTE);
      assert.deepEqual(placesNow(sim), before);
    }),
  );

  it(
    'rebuilds a node that stays away, and cleans it when it returns',
    simulated({ nodes: 7, upkeep: { repairGrace: '1m' } }, async (sim) => {
      await sim.put('file', 20);
      const gone = sim.nodes[3];
      sim.world.crash(gone);
      await sim.until('rebuilt', () => countOn(sim, gone) === 0);
      await sim.until('given up', async () => (await stateOf(sim, gone)) === 'PERMANENTLY_OFFLINE');
      assert.deepEqual((await sim.status()).blocks, { total: 25, degraded: 0, lost: 0 });
      await sim.world.start(gone);
      await sim.untilClean();
      assert.equal(await stateOf(sim, gone), 'ONLINE');
      assert.ok((await sim.status()).nodes[3].reliability < 1);
    }),
  );

  it(
    'takes the most endangered blocks first',
    simulated({ nodes: 10, upkeep: { repairGrace: '30s' } }, async (sim) => {
      await sim.put('file', 60);
      await sim.run('rebalance');
      const gone = sim.nodes.slice(0, 2);
      const lostOf = (block) =>
        block.fragments.filter((place) => gone.includes(sim.auditor.find(block, place).node)).length;
      const lost = new Map(sim.blocks().map((block) => [block.id.toString('hex'), lostOf(block)]));
      for (const node of gone) sim.world.crash(node);
      await sim.until('rebuilt', () => sim.blocks().every((block) => lostOf(block) === 0));
      const inOrder = sim.world.engine.under('b/').sort((a, b) => a.revision - b.revision);
      const counts = inOrder.map((entry) => lost.get(recordOf(entry).id.toString('hex'))).filter(Boolean);
      assert.deepEqual([...new Set(counts)], [2, 1]);
      assert.deepEqual(counts, counts.toSorted().reverse());
    }),
  );

  for (const [what, hurt] of Object.entries({
    'a store is lost': (sim) => sim.empty(sim.nodes[2]),
    'a read meets damage': async (sim) => {
      const [block] = sim.blocks();
      await noteDamage(sim.context().catalog, catalogKeys.block(block.id), block.fragments[0].locator, true);
    },
  })) {
    it(
      `does not rest after a long pass when ${what}`,
      simulated({ nodes: 3, erasure: { data: 2, parity: 1 }, upkeep: { rate: '1Ki' } }, async (sim) => {
        const job = () => decodeRecord(sim.world.engine.get(catalogKeys.job('repair')).value);
        await sim.put('file', 50);
        await sim.run('repair');
        await sim.context().catalog.transact([], [wake('repair')]);
        await sim.until('through a long pass', () => !job().running && job().last.tookMs > MINUTE);
        const hurtMs = sim.world.timeline.nowMs;
        await hurt(sim);
        await sim.until('repairing', () => job().running);
        assert.ok(sim.world.timeline.nowMs - hurtMs < MINUTE);
      }),
    );
  }

  it(
    'counts blocks that crowd into one host as degraded, and spreads them',
    simulated({ nodes: Array(6).fill({ host: 'a' }) }, async (sim) => {
      await sim.put('file', 5);
      for (const host of ['b', 'b', 'c', 'c']) sim.world.addNode({ host });
      for (const node of sim.nodes.slice(6)) node.disk.capacityBytes = 100_000;
      await sim.world.startAll();
      assert.equal((await sim.status()).blocks.degraded, 6);
      await sim.untilWhole();
      assert.equal((await sim.status()).blocks.degraded, 0);
    }),
  );

  it(
    'codes every block anew when a gateway starts with another coding',
    simulated({}, async (sim) => {
      await sim.put('file', 10);
      sim.world.settings = { ...sim.world.settings, erasure: { data: 3, parity: 3 } };
      sim.world.crash(sim.nodes[5]);
      await sim.world.start(sim.nodes[5]);
      await sim.untilWhole();
      for (const node of sim.nodes.slice(3)) sim.world.crash(node);
      await sim.readAll();
    }),
  );

  it(
    'changes only what a gateway that starts has been told of the layout',
    simulated({ erasure: { data: 3, parity: 3 }, failureDomain: 'node' }, async (sim) => {
      const before = await readLayout(sim.world.engine);
      for (const [stated, erasure] of [
        [{}, { data: 3, parity: 3 }],
        [{ erasure: { data: 2 } }, { data: 2, parity: 3 }],
      ]) {
        await publishLayoutLast(sim.world.engine, stated, { warn() {} });
        assert.deepEqual(await readLayout(sim.world.engine), { ...before, erasure });
      }
    }),
  );

  it(
    'keeps the coding of the gateway that started last, though the write of one before it arrives late',
    simulated({}, async (sim) => {
      const { engine, settings } = sim.world;
      let arrive;
      const slowCatalog = {
        get: (key) => engine.get(key),
        transact: (...steps) => (arrive = () => engine.transact(...steps)),
      };
      await publishLayout(slowCatalog, { ...settings, erasure: { data: 3, parity: 3 } }, { warn() {} });
      sim.world.crash(sim.nodes[5]);
      await sim.world.start(sim.nodes[5]);
      arrive();
      assert.deepEqual((await readLayout(engine)).erasure, settings.erasure);
    }),
  );

  it(
    'lets a gateway start on a catalog that takes no writes, unless it would change the coding',
    simulated({}, async ({ world: { engine, settings } }) => {
      const full = { get: (key) => engine.get(key), transact: () => Promise.reject(new SherdError('Full', 'no room')) };
      const start = (layout) => publishLayoutLast(full, layout, { warn() {}, debug() {} });
      await assert.doesNotReject(start(settings));
      await assert.rejects(start({ ...settings, erasure: { data: 3, parity: 3 } }), { code: 'Full' });
    }),
  );

  it(
    'keeps to its rate',
    simulated({ upkeep: { rate: '4Ki' } }, async (sim) => {
      await sim.put('file', 100);
      const startedMs = sim.world.timeline.nowMs;
      sim.empty(sim.nodes[2]);
      await sim.untilWhole();
      // It reads each of 116 records at least twice, which counts 2 KiB each time.
      assert.ok(sim.world.timeline.nowMs - startedMs > MINUTE);
    }),
  );

  it(
    'mends the damage that a read came across',
    simulated({}, async (sim) => {
      await sim.put('file', 1);
      const [block] = sim.blocks();
      const { blob, end } = sim.auditor.find(block, block.fragments[0]);
      blob.bytes[end - 1] ^= 1;
      await sim.readAll();
      await sim.untilWhole();
    }),
  );
});

describe('scrub', () => {
  it(
    'runs on its schedule, and in a cloud reads only its budget each time',
    simulated({ upkeep: { scrubEvery: '1m', cloudScrubBudget: '640Ki' } }, async (sim) => {
      sim.nodes[5].disk.backend = 'a bucket';
      sim.world.crash(sim.nodes[5]);
      await sim.world.startAll();
      await sim.put('file', 30);
      const last = sim.blocks().at(-1);
      const { blob, end } = last.fragments
        .map((place) => sim.auditor.find(last, place))
        .find(({ node }) => node === sim.nodes[5]);
      blob.bytes[end - 1] ^= 1;
      const countsOf = async (task) =>
        (await sim.status()).upkeep.find((job) => job.task === task && !job.runningOn)?.counts;
      await sim.until('scrubbed', async () => (await countsOf('scrub/node-5')) && (await countsOf('scrub/node-4')));
      assert.equal((await countsOf('scrub/node-5')).fragments, 10);
      assert.ok((await countsOf('scrub/node-4')).fragments >= 35);
      await sim.untilWhole();
    }),
  );

  it(
    'has a fragment rebuilt that cannot be read at all',
    simulated({}, async (sim) => {
      await sim.put('file', 1);
      const [block] = sim.blocks();
      const { name, node } = sim.auditor.find(block, block.fragments[5]);
      node.disk.badSector = name;
      assert.equal((await sim.runEverywhere('scrub')).filter(({ counts }) => counts.damaged === 1).length, 1);
      await sim.until('replaced', () => !node.disk.blobs.has(name));
    }),
  );

  it(
    'goes on where it was after a crash',
    simulated({ upkeep: { scrubEvery: '1m', rate: '128Ki' } }, async (sim) => {
      await sim.put('file', 480);
      const job = async () => (await sim.status()).upkeep.find(({ task }) => task === 'scrub/node-5');
      await sim.until('past its first page', async () => (await job())?.counts.fragments > 520);
      sim.world.crash(sim.nodes[5]);
      const before = sim.nodes[5].disk.readBytes;
      await sim.world.start(sim.nodes[5]);
      await sim.until('ended', async () => (await job()).endedAt);
      assert.ok(sim.nodes[5].disk.readBytes - before < sim.nodes[5].disk.usedBytes / 2);
    }),
  );
});

describe('a drain', () => {
  it(
    'for a restart moves nothing that is safe, and ends with the restart',
    simulated({}, async (sim) => {
      await sim.put('file', 10);
      const before = placesNow(sim);
      await startDrain(sim.context(), 'node-4', { isPermanent: false });
      await sim.until('done', async () => (await readDrain(sim.context(), 'node-4')).isDone);
      assert.equal(await stateOf(sim, sim.nodes[4]), 'SCHEDULED_SHUTDOWN');
      assert.deepEqual(placesNow(sim), before);
      const held = countOn(sim, sim.nodes[4]);
      await sim.put('meanwhile', 3);
      assert.equal(countOn(sim, sim.nodes[4]), held);
      sim.world.crash(sim.nodes[4]);
      await sim.world.startAll();
      assert.equal(await stateOf(sim, sim.nodes[4]), 'ONLINE');
      await sim.untilWhole();
    }),
  );

  it(
    'for a restart secures the blocks that could not bear another failure',
    simulated({ nodes: 8 }, async (sim) => {
      await sim.put('file', 20);
      sim.world.crash(sim.nodes[7]);
      await sim.sleep(10_000);
      await startDrain(sim.context(), 'node-6', { isPermanent: false });
      await sim.until('done', async () => (await readDrain(sim.context(), 'node-6')).isDone);
      assert.ok((await readDrain(sim.context(), 'node-6')).completed > 0);
      for (const node of sim.nodes.slice(5)) sim.world.crash(node);
      await sim.readAll();
    }),
  );

  it(
    'onto full disks keeps the source, and goes on when there is room',
    simulated({ nodes: 7 }, async (sim) => {
      await sim.put('file', 20);
      await sim.run('snapshot');
      const [leaving, held] = [sim.nodes[6], countOn(sim, sim.nodes[6])];
      for (const { disk } of sim.nodes.slice(0, 6)) disk.capacityBytes = disk.usedBytes;
      await startDrain(sim.context(), leaving.name, { isPermanent: true });
      await sim.until('stuck', async () => (await readDrain(sim.context(), leaving.name)).stuck > 0);
      assert.equal(countOn(sim, leaving), held);
      for (const { disk } of sim.nodes) disk.capacityBytes = CAPACITY_BYTES;
      await sim.until('done', async () => (await stateOf(sim, leaving)) === 'PERMANENTLY_OFFLINE');
      assert.equal(countOn(sim, leaving), 0);
      await cancelDrain(sim.context(), leaving.name);
      assert.equal(await stateOf(sim, leaving), 'ONLINE');
    }),
  );

  it(
    'with a near deadline is an emergency, and has no rate limit',
    simulated({ nodes: 7, upkeep: { rate: '1Ki' } }, async (sim) => {
      for (const { life } of sim.nodes) life.wallOffsetMs = 1.8e12;
      await sim.put('file', 200);
      await startDrain(sim.context(), 'node-6', { isPermanent: true, withinMs: 2 * MINUTE });
      assert.equal(await stateOf(sim, sim.nodes[6]), 'EMERGENCY_SHUTDOWN');
      await sim.sleep(2 * MINUTE);
      assert.equal(countOn(sim, sim.nodes[6]), 0);
    }),
  );

  it(
    'that is asked for again looks again',
    simulated({}, async (sim) => {
      await sim.put('file', 5);
      await startDrain(sim.context(), 'node-5', { isPermanent: false });
      await sim.until('done', async () => (await readDrain(sim.context(), 'node-5')).isDone);
      for (const node of sim.nodes.slice(3, 5)) sim.world.crash(node);
      await startDrain(sim.context(), 'node-5', { isPermanent: false });
      await sim.until('done', async () => (await readDrain(sim.context(), 'node-5')).isDone);
      sim.world.crash(sim.nodes[5]);
      await sim.readAll();
    }),
  );

  it(
    'is not undone by a gateway whose list of nodes is stale',
    simulated({ nodes: 7 }, async (sim) => {
      const [stale, leaving] = [sim.nodes[0], sim.nodes[6]];
      const { context } = sim.nodes[1];
      stale.hasStaleList = true;
      await startDrain(context, leaving.name, { isPermanent: true });
      await sim.until('done', async () => (await readDrain(context, leaving.name)).isDone);
      await assert.rejects(sim.put('refused', 20), { code: 'Unavailable' });
      stale.hasStaleList = false;
      await sim.put('taken', 20);
      assert.equal(countOn(sim, leaving), 0);
    }),
  );

  it(
    'ends though long uploads always overlap',
    simulated({ nodes: 7 }, async (sim) => {
      await startDrain(sim.context(), 'node-6', { isPermanent: true });
      async function* slowly() {
        yield await sim.sleep(MINUTE).then(() => Buffer.of(1));
      }
      const body = () => ({ sizeBytes: 1, chunks: slowly(), describe: () => ({ etag: 'etag', headers: [] }) });
      await sim.until('done', async () => {
        void sim.pool().objects.put(sim.name('slow'), body());
        return (await readDrain(sim.context(), 'node-6')).isDone;
      });
    }),
  );
});
