import { SherdError } from '#node/base/errors.js';
import { cancelDrain, startDrain } from '#node/upkeep/drains.js';
import { placeOrder } from '#node/upkeep/orders.js';
import { CAPACITY_BYTES } from './disk.js';

export const CODINGS = [
  { data: 4, parity: 2 },
  { data: 3, parity: 2 },
  { data: 2, parity: 2 },
];

/**
 * What goes wrong. Any number of nodes may be away at once. Only one, the victim, loses what it had synced, because a
 * block that was written during an outage may have just one fragment to spare.
 */
export class Faults {
  #undoings = new Set();

  constructor(world, victim) {
    Object.assign(this, { world, victim, dice: world.dice });
  }

  async strike(untilMs) {
    const { timeline } = this.world;
    // Each run has its own few kinds, which then meet more often than if all were drawn alike.
    const kinds = Object.keys(this.#kinds).filter(() => this.dice.chance(0.5));
    // A drain takes most of a storm, so it would seldom end by chance while a gateway has yet to hear of it.
    if (kinds.includes('staleList') && kinds.includes('drain') && this.dice.chance(0.5)) {
      this.#kinds.staleList(this.world.nodes[1], 40_000);
      this.#kinds.drain(this.world.nodes.at(-1));
    }
    for (kinds.push('crash'); timeline.nowMs < untilMs; await timeline.sleep(this.dice.between(300, 5000))) {
      const [kind, node] = [this.dice.pick(kinds), this.dice.pick(this.world.nodes)];
      this.world.trace('fault', `${kind}, ${node.name}`);
      this.#kinds[kind](node);
    }
  }

  async heal() {
    const { world } = this;
    for (const undo of this.#undoings) undo();
    world.weather = { loss: 0, delay: 0 };
    await world.startAll();
    // A frozen process, or a transaction on its way, cannot be called back.
    await world.timeline.sleep(Math.max(2000, world.quietFromMs - world.timeline.nowMs));
    const { context } = world.gateways[0];
    for (const { name } of world.nodes) {
      await cancelDrain(context, name).catch(async (error) => {
        // A read of the list of nodes that was lost in the storm may still be waiting out its deadline.
        if (error.code !== 'NotFound') throw error;
        await context.members.catchUp();
        await cancelDrain(context, name);
      });
    }
  }

  #lasting(undo, durationMs = this.dice.pick([500, 2000, 6000, 15_000, 40_000])) {
    const once = () => this.#undoings.delete(once) && undo();
    this.#undoings.add(once);
    this.world.timeline.after(durationMs, once);
  }

  #start(node) {
    this.world.start(node).catch((error) => this.world.timeline.fail(error));
  }

  #ask(work) {
    const { context } = this.dice.pick(this.world.gateways) ?? {};
    if (context) work(context).catch((error) => error instanceof SherdError || this.world.timeline.fail(error));
  }

  #kinds = {
    crash: (node) => {
      this.world.crash(node);
      this.#lasting(() => this.#start(node));
    },
    powerCut: () => {
      if (this.dice.chance(0.3)) for (const node of this.world.nodes) this.#kinds.crash(node);
    },
    freeze: ({ life }) => {
      if (life) life.frozenUntilMs = this.world.lastUntil(this.dice.pick([1000, 5000, 18_000]));
    },
    partition: (node) => {
      const others = this.world.nodes.filter((it) => it !== node && this.dice.chance(0.6));
      for (const other of others) node.cutFrom.add(other);
      this.#lasting(() => node.cutFrom.clear());
    },
    catalogPartition: (node) => {
      node.isCutFromCatalog = true;
      this.#lasting(() => (node.isCutFromCatalog = false));
    },
    fullDisk: ({ disk }) => {
      disk.capacityBytes = disk.usedBytes + this.dice.between(0, 2000);
      this.#lasting(() => (disk.capacityBytes = CAPACITY_BYTES));
    },
    fullPool: () => {
      for (const node of this.world.nodes) node.disk.capacityBytes = node.disk.usedBytes + this.dice.between(0, 4000);
      this.#lasting(() => this.world.nodes.forEach(({ disk }) => (disk.capacityBytes = CAPACITY_BYTES)));
    },
    staleList: (node, durationMs) => {
      node.hasStaleList = true;
      this.#lasting(() => (node.hasStaleList = false), durationMs);
    },
    hungWrites: ({ disk }) => {
      disk.hangWrites();
      this.#lasting(() => disk.resumeWrites());
    },
    readOnlyDisk: ({ disk }) => {
      disk.isReadOnly = true;
      this.#lasting(() => (disk.isReadOnly = false));
    },
    clockJump: ({ life }) => {
      if (life) life.wallOffsetMs += this.dice.between(-400, 400) * 86_400_000;
    },
    bitFlips: () => {
      for (let count = this.dice.between(1, 8); count > 0; count--) this.victim.disk.flipBit();
    },
    badWrites: () => {
      this.victim.disk.badWrites = 0.5;
      this.#lasting(() => (this.victim.disk.badWrites = 0));
    },
    emptyDisk: () => this.victim.disk.empty(),
    newNode: () => {
      if (this.world.nodes.length < 8) this.#start(this.world.addNode());
    },
    newCoding: (node) => {
      this.world.settings = { ...this.world.settings, erasure: this.dice.pick(CODINGS) };
      const gateway = node.isGateway ? node : this.world.nodes[0];
      this.#kinds.crash(gateway);
    },
    drain: ({ name }) => this.#ask((context) => startDrain(context, name, { isPermanent: this.dice.chance(0.5) })),
    order: () => {
      const job = this.dice.pick(['repair', 'collect', 'sweep', 'scrub', 'snapshot', 'rebalance']);
      this.#ask((context) => placeOrder(context, job, { graceMs: 0, isImpatient: true }));
    },
  };
}
