// A pool of the real classes, put together as a node does it, on simulated time, network, stores and catalog.
import { BufferPool } from '#node/base/buffer-pool.js';
import { every } from '#node/base/clock.js';
import { SherdError } from '#node/base/errors.js';
import { journaled } from '#node/catalog/journaled.js';
import { derivePoolKeys } from '#node/format/pool-keys.js';
import { loadKernels } from '#node/kernels/load.js';
import { LocalPeer } from '#node/peers/local-peer.js';
import { guardCatalog } from '#node/pool/catalog-guard.js';
import { damageListener } from '#node/pool/damage.js';
import { Leases } from '#node/pool/leases.js';
import { Members } from '#node/pool/members.js';
import { Pool } from '#node/pool/pool.js';
import { joinPool, registerNode } from '#node/pool/registry.js';
import { poolSettingsSchema } from '#node/schemas/pool-settings.js';
import { FragmentStore } from '#node/stores/fragment-store.js';
import { publishLayoutLast } from '#node/upkeep/layout.js';
import { checkForRollback } from '#node/upkeep/rollback.js';
import { Upkeep } from '#node/upkeep/upkeep.js';
import { Engine, catalogFor } from './catalog.js';
import { Dice } from './dice.js';
import { Disk } from './disk.js';
import { peerFor } from './network.js';
import { Life, Timeline } from './time.js';

export const BLOCK_BYTES = 512;
export const KEYS = derivePoolKeys(Buffer.alloc(32, 7));
/** Between the sizes of a whole block's fragment and a short one's, so that both ways of storing are used. */
const PACKED_BYTES = 200;
const LOOK_MS = 4000;

/** The addon's threads would finish in an order of their own, and so would loading the WebAssembly in mid-run. */
export async function loadOrderlyKernels() {
  const kernels = await loadKernels({ name: 'portable' });
  for (const name of ['blake3', 'sha3-512']) await kernels.hash(name, Buffer.of(0));
  return kernels;
}

export class World {
  timeline = new Timeline();
  engine = new Engine();
  /** The share of messages that are lost, and that are very late. */
  weather = { loss: 0, delay: 0 };
  nodes = [];
  quietFromMs = 0;
  /** Sees each new disk. */
  onDisk;

  /** `trace` hears of faults, and of what the nodes log. */
  constructor(seed, kernels, trace) {
    this.dice = new Dice(seed);
    this.dice.replaceSystemRandomness();
    this.kernels = kernels;
    this.trace = (who, text, fields) => trace?.(`${(this.timeline.nowMs / 1000).toFixed(3)} ${who}: ${text}`, fields);
  }

  latencyMs() {
    return this.dice.chance(this.weather.delay) ? this.dice.between(100, 1500) : 1 + 9 * this.dice.random();
  }

  /** Notes a fault that lasts this long, and returns when it ends. */
  lastUntil(durationMs) {
    const untilMs = this.timeline.nowMs + durationMs;
    this.quietFromMs = Math.max(this.quietFromMs, untilMs + 1);
    return untilMs;
  }

  get gateways() {
    return this.nodes.filter((it) => it.pool);
  }

  /** `layout` is taken by the gateways as they start. */
  configure({ upkeep, ...layout }) {
    this.settings = poolSettingsSchema.parse({ blockSize: BLOCK_BYTES, upkeep, ...layout });
  }

  addNode({ host, isGateway = true, hasStore = true, isCloud = false } = {}) {
    const name = `node-${this.nodes.length}`;
    const disk = new Disk(this.dice, isCloud);
    const node = { name, host: host ?? name, isGateway, hasStore, disk, cutFrom: new Set() };
    this.onDisk?.(node);
    this.nodes.push(node);
    return node;
  }

  crash(node) {
    if (!node.life) return;
    node.life.isDead = true;
    node.life = node.peer = node.pool = node.context = undefined;
    node.disk.losePower();
  }

  /** Resolves when the node serves, and never if it crashes first. */
  async start(node) {
    if (node.life) return;
    const life = (node.life = new Life(this.timeline, this.dice));
    const patiently = async (work) => {
      for (; ; await life.sleep(1000)) {
        try {
          return await work();
        } catch (error) {
          if (!(error instanceof SherdError) || error.code === 'Invalid') throw error;
        }
      }
    };
    const { name, isGateway, hasStore } = node;
    const { kernels, dice } = this;
    const around = { settings: { ...this.settings }, clock: life.clock, log: this.#logOf(name) };
    const catalog = journaled(catalogFor(this, node, life));
    const poolId = await patiently(() => joinPool(catalog));
    const store = node.disk.mount(() => life.sleep(this.latencyMs()));
    const open = () => FragmentStore.open(store, { pool: poolId, node: name }, PACKED_BYTES, life.clock);
    const fragments = hasStore ? await patiently(open) : undefined;
    if (fragments) await patiently(() => checkForRollback(catalog, fragments));
    const buffers = new BufferPool();
    const self = (node.peer = new LocalPeer(fragments, kernels, buffers, life.clock));
    const roles = [...(hasStore ? ['store'] : []), ...(isGateway ? ['gateway'] : [])];
    const register = () =>
      registerNode(catalog, { name, roles, address: name, location: { host: node.host } }, fragments?.id);
    await patiently(register);
    let registeredId = fragments?.id;
    every(life.clock, 10_000, async () => {
      await fragments?.check();
      if (fragments?.id !== registeredId) await patiently(() => ((registeredId = fragments.id), register()));
    });
    if (isGateway) await patiently(() => publishLayoutLast(catalog, this.settings, around.log));

    const dial = (record) => {
      const other = this.nodes.find((it) => it.name === record.name);
      return other === node ? self : peerFor(this, node, life, other);
    };
    const members = new Members(catalog, dial, around);
    await members.start(LOOK_MS);
    const guarded = guardCatalog(catalog, members, around.settings);
    const onDamage = damageListener(guarded);
    node.context = { ...around, catalog: guarded, members, kernels, buffers, random: dice.random, onDamage };
    const own = { node: name, poolId, fragments, leases: new Leases(node.context) };
    if (isGateway) node.pool = new Pool(node.context, KEYS);
    node.upkeepContext = { ...node.context, ...own, pool: node.pool, savesKey: isGateway ? KEYS.saves : undefined };
    node.upkeep = new Upkeep(node.upkeepContext);
    node.upkeep.start(LOOK_MS);
  }

  async startAll() {
    await Promise.all(this.nodes.map((node) => this.start(node)));
    while (this.nodes.some((node) => !node.context)) await this.timeline.sleep(1000);
    await Promise.all(this.nodes.map((node) => node.context.members.refresh()));
  }

  #logOf(name) {
    const note = (fields, text) => this.trace(name, text, fields);
    return { debug: note, info: note, warn: note, error: ({ err }) => this.timeline.fail(err) };
  }
}
