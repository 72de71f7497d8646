import assert from 'node:assert/strict';
import { placeOrder, readOrder } from '#node/upkeep/orders.js';
import { Auditor } from './auditor.js';
import { BUCKET, Clients } from './clients.js';
import { CODINGS, Faults } from './faults.js';
import { FileClients } from './file-clients.js';
import { findGarbage, findWeakness } from './inspection.js';
import { World } from './world.js';

const STORM_MS = 25_000;
const CLIENTS = 3;
/** From this seed on, clients of the file protocol work too, and every second pool is owner-free. */
export const FIRST_FILE_SEED = 1_000_000;
const HEALING_MS = 10 * 60_000;

/** A pool with its watchers, ready for work. */
export async function foundPool(world, { nodes, ...settings }) {
  const auditor = new Auditor(world);
  world.configure(settings);
  for (const node of nodes) world.addNode(node);
  auditor.victim = world.dice.pick(world.nodes);
  await world.startAll();
  await world.gateways[0].pool.buckets.create(BUCKET, 'owner');
  return { auditor, clients: new Clients(world) };
}

/** Lets time pass until `findFlaw` finds none. `nudge` runs after each that it does find. */
export async function awaitNo(world, findFlaw, nudge = () => world.timeline.sleep(6000)) {
  const untilMs = world.timeline.nowMs + HEALING_MS;
  for (let flaw = await findFlaw(); flaw; flaw = await findFlaw()) {
    assert.ok(world.timeline.nowMs < untilMs, `after ten minutes, ${flaw}`);
    await nudge(flaw);
  }
}

/** Orders a pass, and resolves to its tasks when they have ended. */
export async function runJob(world, job, options = {}) {
  const { context } = world.gateways[0];
  let order = await placeOrder(context, job, options);
  const findUnfinished = async () => {
    order = await readOrder(context, order.id);
    return order.tasks.some((it) => !it.isDone) && `${job} has not ended`;
  };
  await awaitNo(world, findUnfinished, () => world.timeline.sleep(1000));
  return order.tasks;
}

/** One seed's run. It rejects if the pool breaks a promise. */
export async function simulate(seed, kernels, trace) {
  const world = new World(seed, kernels, trace);
  const onRejection = (error) => world.timeline.fail(error);
  process.on('unhandledRejection', onRejection);
  let acknowledged;
  await world.timeline
    .run(play(world, seed).then((count) => (acknowledged = count)))
    .finally(() => process.off('unhandledRejection', onRejection));
  return { acknowledged, events: world.timeline.events, revision: world.engine.revision };
}

async function play(world, seed) {
  const { dice, timeline } = world;
  const files = seed >= FIRST_FILE_SEED ? new FileClients(world) : undefined;
  const nodesPerHost = dice.pick([1, 1, 2]);
  const { auditor, clients } = await foundPool(world, {
    nodes: Array.from({ length: dice.pick([6, 6, 7]) }, (_, index) => ({
      host: `host-${Math.floor(index / nodesPerHost)}`,
      isGateway: index < 2 || dice.chance(0.5),
      isCloud: dice.chance(0.3),
    })),
    erasure: dice.pick(CODINGS),
    dedup: dice.chance(0.9),
    ownerFree: !!files && seed % 2 === 1,
    upkeep: {
      repairGrace: dice.pick(['0s', '8s', '10m']),
      collectEvery: dice.pick(['1s', '1s', '20s']),
      collectGrace: dice.pick(['0s', '0s', '5s']),
      abandonAfter: '15s',
    },
  });

  const faults = new Faults(world, auditor.victim);
  world.weather = { loss: dice.pick([0, 0.003, 0.02]), delay: dice.pick([0, 0.02, 0.1]) };
  const untilMs = timeline.nowMs + STORM_MS;
  const workers = files ? [clients, files, files, files] : Array(CLIENTS).fill(clients);
  const storm = Promise.all([faults.strike(untilMs), ...workers.map((it) => it.work(untilMs))]);
  await timeline.sleep(dice.between(STORM_MS / 2, STORM_MS));
  await auditor.checkRecovery();
  await storm;

  world.trace('world', 'healing');
  await faults.heal();
  await clients.readAll(world.gateways[0].pool);
  await files?.readAll(world.gateways[0].pool);
  // Only silent damage and orphans need asking for, since their schedules are of days.
  const acknowledged = () => clients.acknowledged + (files?.acknowledged ?? 0);
  let scrubbedWrites = acknowledged();
  await runJob(world, 'scrub');
  // A storm may leave the first snapshot claimed by a node that crashed, and the claim takes a while to lapse.
  const findUnsaved = () => world.engine.under('upkeep/snapshot').length === 0 && 'there is no snapshot';
  const findFlaw = async () => (await findWeakness(world, auditor)) ?? findGarbage(world, auditor) ?? findUnsaved();
  await awaitNo(world, findFlaw, async (flaw) => {
    world.trace('world', flaw);
    // An upload that had stalled may commit what a disk spoiled in the storm only after the scrub.
    if (flaw.includes(' is damaged in ') && scrubbedWrites < acknowledged()) {
      scrubbedWrites = acknowledged();
      await runJob(world, 'scrub');
    }
    await (flaw.includes(' keeps ') ? runJob(world, 'sweep') : timeline.sleep(6000));
  });
  assert.equal(await auditor.checkRecovery(), 0, 'the saved catalog is behind, though the pool is idle');

  const [first, second] = [dice.between(1, 3), dice.between(4, 5)];
  for (const index of [first, second]) world.crash(world.nodes[index]);
  await clients.readAll(world.nodes[0].pool);
  await files?.readAll(world.nodes[0].pool);
  return acknowledged();
}
