import assert from 'node:assert/strict';
import { writeProgress } from '#node/stores/store-progress.js';
import { publishLayout } from '#node/upkeep/layout.js';
import { MINUTE, simulated } from './cases.js';
import { Engine } from './catalog.js';
import { BUCKET } from './clients.js';

/** The first node is a gateway with no store, so it can learn of a rollback only from the others. */
const NODES = [{ hasStore: false }, ...Array(6).fill({ isGateway: false })];

/** Resolves to a copy of the catalog that lacks the last write. */
async function outdatedCopy(sim) {
  await sim.put('older', 1);
  await sim.run('snapshot');
  const copy = new Engine();
  for (const { key, value } of sim.world.engine.under('')) copy.transact([], [{ do: 'put', key, value }]);
  await sim.put('newer', 1);
  await sim.sleep(30_000);
  return copy;
}

async function assertRefusesAll(sim, message) {
  const { objects, buckets } = sim.pool();
  const { revision } = sim.world.engine;
  const requests = [
    () => objects.delete(sim.name('older')),
    () => sim.put('empty', 0),
    () => buckets.create('another', 'owner'),
    () => objects.find(sim.name('older')),
    () => objects.list(BUCKET, { prefix: '', delimiter: '', after: '', limit: 10 }),
    () => publishLayout(sim.context().catalog, { blockSize: 1024 }, sim.context().log),
  ];
  for (const request of requests) await assert.rejects(request, { code: 'Unavailable', message });
  await sim.sleep(MINUTE);
  assert.equal(sim.world.engine.revision, revision);
  const { writes } = await sim.status();
  assert.deepEqual([writes.coding, writes.tolerance], [null, 0]);
  assert.match(writes.problem, message);
}

describe('a pool whose catalog has gone back in time', () => {
  it(
    'refuses every read and change, and says why',
    simulated({ nodes: NODES }, async (sim) => {
      sim.world.engine = await outdatedCopy(sim);
      await sim.sleep(20_000);
      await assertRefusesAll(sim, /has served a newer catalog.*sherd recover/);
    }),
  );

  it(
    'refuses them after a restart too, when the stores will not start',
    simulated({ nodes: NODES }, async (sim) => {
      const copy = await outdatedCopy(sim);
      for (const node of sim.nodes) sim.world.crash(node);
      sim.world.engine = copy;
      for (const node of sim.nodes.slice(1)) await assert.rejects(sim.world.start(node), /has served a newer catalog/);
      await sim.world.start(sim.nodes[0]);
      await assertRefusesAll(sim, /has served a newer catalog.*sherd recover/);
    }),
  );

  it(
    'refuses them when the catalog is replaced by an empty one',
    simulated({ nodes: NODES }, async (sim) => {
      await sim.put('older', 1);
      sim.world.engine = new Engine();
      await sim.sleep(10_000);
      await assertRefusesAll(sim, /knows none of the pool's stores.*sherd recover/);
    }),
  );

  it(
    'serves again once the one store that was ahead has been emptied',
    simulated({ nodes: NODES }, async (sim) => {
      await sim.put('file', 1);
      await sim.run('snapshot');
      const ahead = sim.nodes[3];
      sim.world.crash(ahead);
      await writeProgress(
        ahead.disk.mount(async () => {}),
        { epoch: 5, loggedTo: 1 },
      );
      await assert.rejects(sim.world.start(ahead), /has served a newer catalog/);
      await sim.sleep(10_000);
      await assert.rejects(sim.put('refused', 1), /node-3 has served a newer catalog/);
      sim.world.crash(ahead);
      sim.empty(ahead);
      await sim.world.start(ahead);
      await sim.sleep(10_000);
      await sim.put('taken', 1);
      await sim.untilWhole();
    }),
  );
});
