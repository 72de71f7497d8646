import assert from 'node:assert/strict';
import { SherdError } from '#node/base/errors.js';
import { claimStore, readMarker } from '#node/stores/store-marker.js';
import { readProgress, writeProgress } from '#node/stores/store-progress.js';
import { MINUTE, simulated } from './cases.js';
import { Dice } from './dice.js';
import { Disk } from './disk.js';

const statusOf = async (sim, node) => (await sim.status()).nodes.find(({ name }) => name === node.name);
const untilState = (sim, node, state) => sim.until(state, async () => (await statusOf(sim, node)).state === state);
const countOn = (sim, node) =>
  sim.blocks().filter((block) => block.fragments.some((place) => sim.auditor.find(block, place).node === node)).length;

async function timed(sim, work) {
  const startedMs = sim.world.timeline.nowMs;
  await work();
  return sim.world.timeline.nowMs - startedMs;
}

for (const [fault, problem, spoil, mend] of [
  ['hangs on writes', /has finished no write/, (disk) => disk.hangWrites(), (disk) => disk.resumeWrites()],
  ['is read-only', /read-only/, (disk) => (disk.isReadOnly = true), (disk) => (disk.isReadOnly = false)],
]) {
  describe(`a store that ${fault}`, () => {
    it(
      'holds up one write at most, even on the gateway itself, and shows in status until it writes again',
      simulated({}, async (sim) => {
        const [node] = sim.nodes;
        spoil(node.disk);
        let isWritten = false;
        void sim.put('first', 4).then(() => (isWritten = true));
        await sim.sleep(15_000);
        assert.ok(isWritten);
        for (const key of ['second', 'third']) {
          assert.ok((await timed(sim, () => sim.put(key, 4))) < 1000);
          await sim.sleep(5000);
        }
        const status = await statusOf(sim, node);
        assert.equal(status.state, 'OFFLINE');
        assert.match(status.problem, problem);
        assert.notDeepEqual((await sim.status()).writes.coding, { data: 4, parity: 2 });
        mend(node.disk);
        await untilState(sim, node, 'ONLINE');
        await sim.untilWhole();
        await sim.readAll();
      }),
    );

    it(
      'is noticed in an idle pool, and still serves reads',
      simulated({}, async (sim) => {
        await sim.put('file', 10);
        await sim.sleep(2 * MINUTE);
        for (const node of sim.nodes.slice(3)) spoil(node.disk);
        await sim.sleep(MINUTE);
        for (const node of sim.nodes.slice(3)) assert.match((await statusOf(sim, node)).problem, problem);
        assert.equal((await sim.status()).blocks.lost, 0);
        await sim.readAll();
      }),
    );

    it(
      'is repaired away from after the grace time, and cleaned when it writes again',
      simulated({ nodes: 7, upkeep: { repairGrace: '3m' } }, async (sim) => {
        await sim.put('file', 20);
        await sim.run('rebalance');
        const node = sim.nodes[3];
        const held = countOn(sim, node);
        spoil(node.disk);
        await sim.sleep(2 * MINUTE);
        assert.equal(countOn(sim, node), held);
        await sim.until('moved', () => countOn(sim, node) === 0);
        await untilState(sim, node, 'PERMANENTLY_OFFLINE');
        await sim.run('collect', { graceMs: 0 });
        mend(node.disk);
        await untilState(sim, node, 'ONLINE');
        await sim.untilClean();
      }),
    );
  });
}

describe('stores that take no writes', () => {
  it(
    'keep a block that could only be written again with less parity',
    simulated({ upkeep: { repairGrace: '0s' } }, async (sim) => {
      await sim.put('file', 10);
      for (const node of sim.nodes.slice(3)) node.disk.isReadOnly = true;
      await sim.sleep(5 * MINUTE);
      assert.deepEqual(new Set(sim.blocks().map((it) => it.coding.parity)), new Set([2]));
    }),
  );
});

describe('a store that is well', () => {
  it(
    'stays online when it is full',
    simulated({}, async (sim) => {
      const { disk } = sim.nodes[2];
      disk.capacityBytes = disk.usedBytes;
      await sim.put('file', 10);
      await sim.sleep(2 * MINUTE);
      assert.equal((await statusOf(sim, sim.nodes[2])).state, 'ONLINE');
    }),
  );

  it(
    'is probed only every five minutes if it is an idle cloud',
    simulated({}, async (sim) => {
      const node = sim.world.addNode({ isCloud: true });
      node.disk.backend = 's3:bucket';
      await sim.world.startAll();
      await sim.sleep(2 * MINUTE);
      const before = node.disk.writeCalls;
      await sim.sleep(20 * MINUTE);
      const probes = node.disk.writeCalls - before;
      assert.ok(probes >= 3 && probes <= 5, `${probes} probes`);
    }),
  );
});

describe('a sweep of a bucket that keeps versions', () => {
  it(
    'purges them unless it is a dry run, and says so if the bucket refuses',
    simulated({}, async (sim) => {
      let purges = 0;
      Object.assign(sim.nodes[0].upkeepContext.fragments.store, {
        versions: { areKept: () => true },
        purge: async () => {
          purges++;
          throw new SherdError('Invalid', 'access denied');
        },
      });
      await sim.sleep(MINUTE);
      purges = 0;
      await sim.run('sweep', { isDryRun: true });
      assert.equal(purges, 0);
      const { notice, problem } = (await sim.runEverywhere('sweep')).find((it) => it.task === 'sweep/node-0');
      assert.deepEqual([notice, problem], ['old versions of deleted blobs still take space: access denied', undefined]);
    }),
  );
});

/** Runs `work` on a disk made by `prepare`, with a power cut at each step in turn. Yields each store as it is left. */
async function* afterEveryCrash(prepare, work) {
  for (const isCloud of [false, true]) {
    for (let seed = 1; seed <= 8; seed++) {
      for (let steps = 0, isDone = false; !isDone; steps++) {
        const disk = new Disk(new Dice(seed), isCloud);
        const store = disk.mount(async () => {});
        await prepare(store);
        let left = steps;
        isDone = await new Promise((resolve, reject) => {
          const pause = async () => left-- > 0 || new Promise(() => resolve(false));
          work(disk.mount(pause)).then(() => resolve(true), reject);
        });
        disk.losePower();
        yield { store, isDone };
      }
    }
  }
}

describe('a power cut at any step', () => {
  it("leaves a store's old progress or its new one", async () => {
    const write = (loggedTo) => (store) => writeProgress(store, { epoch: 1, loggedTo });
    for await (const { store, isDone } of afterEveryCrash(write(5), write(9))) {
      const { loggedTo } = await readProgress(store);
      assert.ok(loggedTo === 9 || (loggedTo === 5 && !isDone), `the store has heard of ${loggedTo}`);
    }
  });

  it('leaves a damaged marker as it was, or a sound one', async () => {
    const damage = (store) => store.put('store.json', [Buffer.from('damaged')]);
    const claim = (store) => claimStore(store, { pool: 'pool', node: 'node' });
    for await (const { store, isDone } of afterEveryCrash(damage, claim)) {
      if (await readMarker(store)) continue;
      const bytes = Buffer.alloc(7);
      await store.read('store.json', 0, bytes);
      assert.deepEqual([String(bytes), isDone], ['damaged', false]);
    }
  });
});
