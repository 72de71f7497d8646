// A whole pool in the test's own process, with real stores, catalog and kernels, and a hook on every call between them.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BufferPool } from '#node/base/buffer-pool.js';
import { SYSTEM_CLOCK } from '#node/base/clock.js';
import { SherdError } from '#node/base/errors.js';
import { createLog } from '#node/base/log.js';
import { openCatalog } from '#node/catalog/open.js';
import { walk } from '#node/catalog/walk.js';
import { decodeBlockRecord } from '#node/format/block-record.js';
import { under } from '#node/format/catalog-keys.js';
import { derivePoolKeys } from '#node/format/pool-keys.js';
import { loadKernels } from '#node/kernels/load.js';
import { LocalPeer } from '#node/peers/local-peer.js';
import { Members } from '#node/pool/members.js';
import { Pool } from '#node/pool/pool.js';
import { registerNode } from '#node/pool/registry.js';
import { readBlockHealth } from '#node/pool/status.js';
import { poolSettingsSchema } from '#node/schemas/pool-settings.js';
import { FragmentStore } from '#node/stores/fragment-store.js';
import { openStore } from '#node/stores/open.js';
import { seededRandom } from './seeded.js';

export const BUCKET = 'bucket';

/** Passes each method call on `target` through `owner.hook(method, args, proceed)`, if that is set. */
function hooked(target, owner) {
  return new Proxy(target, {
    get(_, method) {
      if (method === 'isAtHand') return !!owner.isAtHand;
      if (typeof target[method] !== 'function') return target[method];
      return (...args) => {
        const proceed = () => target[method](...args);
        return owner.hook && method !== 'disconnect' ? owner.hook(method, args, proceed) : proceed();
      };
    },
  });
}

export const DEAD = async () => {
  throw new SherdError('Unavailable', 'connection refused');
};

/** Flips a bit of whatever is read. */
export const CORRUPT = async (method, args, proceed) => {
  const result = await proceed();
  if (method === 'read' && !args[3].abandoned) args[2][args[2].length >> 1] ^= 1;
  return method === 'verify' ? false : result;
};

/** Answers reports, and never a read. */
export const STALLED = (method, _args, proceed) => (method === 'read' ? new Promise(() => {}) : proceed());

export function bodyOf(bytes, chunks = [bytes]) {
  return { sizeBytes: bytes.length, chunks, describe: () => ({ etag: 'etag', headers: [] }) };
}

class WiredPool {
  nodes = [];
  /** For calls to the catalog. Each of `nodes` has a `hook` too. */
  hook;
  #gateways = [];

  async open({ hosts = [0, 1, 2, 3, 4, 5], capacities = [], catalog, ...settings }) {
    this.folder = await mkdtemp(join(tmpdir(), 'sherd-wired-'));
    this.catalog = catalog ?? (await openCatalog({ lmdb: { path: this.folder } }));
    this.kernels = await loadKernels();
    this.settings = poolSettingsSchema.parse(settings);
    for (const [index, host] of hosts.entries()) {
      this.nodes.push({ name: `node-${index}`, host: `host-${host}` });
      await this.giveEmptyStore(index, capacities[index]);
    }
    this.pool = await this.addGateway();
    await this.pool.buckets.create(BUCKET, 'owner');
  }

  async giveEmptyStore(index, capacity = 2 ** 30) {
    const node = this.nodes[index];
    const { name, host } = node;
    await node.store?.close();
    node.store = await openStore({ memory: { capacity } }, name);
    const fragments = await FragmentStore.open(node.store, { pool: 'pool', node: name });
    node.peer = hooked(new LocalPeer(fragments, this.kernels, new BufferPool()), node);
    node.storeId = fragments.id;
    await registerNode(
      this.catalog,
      { name, roles: ['store'], address: fragments.id, location: { host } },
      fragments.id,
    );
  }

  async addGateway(masterKey = Buffer.alloc(32, 7)) {
    const log = createLog('test', 'silent');
    const dial = (record) => this.nodes.find((node) => node.name === record.name).peer;
    const { settings, kernels } = this;
    const clock = SYSTEM_CLOCK;
    const members = new Members(this.catalog, dial, { settings, clock, log });
    await members.refresh();
    const context = {
      settings,
      kernels,
      members,
      clock,
      log,
      catalog: hooked(this.catalog, this),
      buffers: new BufferPool(),
      random: seededRandom(1),
    };
    this.#gateways.push(new Pool(context, derivePoolKeys(masterKey)));
    return this.#gateways.at(-1);
  }

  /** Sets the hook of these nodes, and clears that of all others. */
  hurt(hook, ...indexes) {
    this.nodes.forEach((node, index) => (node.hook = indexes.includes(index) ? hook : undefined));
  }

  put(key, bytes, chunks) {
    return this.pool.objects.put({ bucket: BUCKET, key }, bodyOf(bytes, chunks));
  }

  async get(key, range) {
    const { root } = await this.pool.objects.require({ bucket: BUCKET, key });
    const copies = [];
    if (root)
      for await (const bytes of this.pool.content.read(root, range ?? { start: 0, end: root.sizeBytes }))
        copies.push(Buffer.from(bytes));
    return Buffer.concat(copies);
  }

  async entries(prefix) {
    const entries = [];
    for await (const entry of walk(this.catalog, under(Buffer.from(prefix)))) entries.push(entry);
    return entries;
  }

  async blocks() {
    return (await this.entries('b/')).map(({ key, value }) => decodeBlockRecord(key.subarray(2), value));
  }

  usedBytes() {
    return this.nodes.reduce((total, node) => total + node.store.usage().usedBytes, 0);
  }

  status() {
    return readBlockHealth(this.pool.context);
  }

  async close() {
    this.hook = undefined;
    for (const gateway of this.#gateways) await gateway.content.close();
    for (const node of this.nodes) await node.store.close();
    await this.catalog.close();
    await rm(this.folder, { recursive: true });
  }
}

/** Call inside `describe`. Returns a function that makes pools, each closed after its test. */
export function wiredPools() {
  const pools = [];
  afterEach(() => Promise.all(pools.splice(0).map((pool) => pool.close())));
  return async (options = {}) => {
    const pool = new WiredPool();
    await pool.open(options);
    pools.push(pool);
    return pool;
  };
}
