import assert from 'node:assert/strict';
import { crc32 } from 'node:zlib';
import { decodeBlockRecord } from '#node/format/block-record.js';
import { catalogKeys, idOfBlockKey } from '#node/format/catalog-keys.js';
import { describeId } from '#node/format/hashes.js';
import { storedFragmentSize } from '#node/format/fragment.js';
import { isSaved } from '#node/format/journal.js';
import { decodeLocator } from '#node/format/locator.js';
import { decodeRecord } from '#node/format/record.js';
import { recover } from '#node/upkeep/recovery/recover.js';
import { Engine } from './catalog.js';
import { Disk } from './disk.js';
import { KEYS } from './world.js';

const hasPrefix = (change, ...prefixes) => prefixes.includes(change.key?.toString('latin1', 0, 2));
export const recordOf = ({ key, value }) => decodeBlockRecord(idOfBlockKey(key), value);
export const recordsIn = (engine) =>
  [...engine.under('b/'), ...engine.under('s/')].map(recordOf).filter((it) => !it.tuple);

/** Watches the order of writes from outside, at every commit and every delete. */
export class Auditor {
  /** The node that may lose what it had synced. */
  victim;
  /** Whether the log has ever found no room, and whether a snapshot has too. Collected blocks may then go unsaved. */
  hasLogLackedRoom = false;
  wasOutOfRoom = false;
  /** The ids of the blocks that the catalog has forgotten at some time. */
  #collected = new Set();
  /** By blob name, for every blob that a record has ever named. */
  #owners = new Map();
  /** Every change that belongs in the saved catalog, and when it was made. */
  #history = [];

  constructor(world) {
    this.world = world;
    world.engine.onCommit = (changes) => this.#guard(() => this.#checkCommit(changes));
    world.onDisk = (node) => (node.disk.onDelete = (name) => this.#guard(() => this.#checkDelete(node, name)));
  }

  /** Where a fragment lies, if its blob exists. */
  find(record, { locator }) {
    const { name, offset } = decodeLocator(locator);
    const node = this.world.nodes.find((it) => it.disk.blobs.has(name));
    return { name, offset, end: offset + storedFragmentSize(record), node, blob: node?.disk.blobs.get(name) };
  }

  /**
   * Recovers the catalog from the disks as they are at this instant. It must be the catalog of some earlier moment,
   * and name no fragment that upkeep has deleted. Resolves to how long ago the first change that it lacks was made.
   */
  async checkRecovery() {
    const { engine: live, nodes, timeline, kernels } = this.world;
    if (live.under('upkeep/snapshot').length === 0) return Infinity;
    const stores = nodes.map(({ disk }) =>
      Object.assign(new Disk(this.world.dice), { blobs: new Map(disk.blobs) }).mount(async () => {}),
    );
    const engine = new Engine();
    await recover({ stores, keys: KEYS, kernels, openCatalog: async () => engine, acceptsGap: this.hasLogLackedRoom });
    for (const record of recordsIn(engine)) {
      if (this.wasOutOfRoom && this.#collected.has(record.id.toString('hex'))) continue;
      for (const fragment of record.fragments) {
        const { name, blob } = this.find(record, fragment);
        const isExcused = (this.#owners.get(name) ?? this.victim) === this.victim;
        assert.ok(blob || isExcused, `a recovered catalog would name ${name}, which is deleted`);
      }
    }
    const replay = new Engine();
    const wanted = fingerprint(engine);
    let matches = 0;
    for (const [index, { changes }] of this.#history.entries()) {
      replay.transact([], changes);
      if (fingerprint(replay) === wanted) matches = index + 1;
    }
    assert.ok(matches > 0, 'the recovered catalog is not the catalog of any moment');
    return timeline.nowMs - (this.#history[matches]?.atMs ?? timeline.nowMs);
  }

  #checkCommit(changes) {
    const saved = changes.filter((it) => isSaved(it.key ?? it.start));
    if (saved.length > 0) this.#history.push({ changes: saved, atMs: this.world.timeline.nowMs });
    this.#noteRoom(changes);
    for (const { key } of changes.filter((it) => it.do === 'delete' && hasPrefix(it, 'b/')))
      this.#collected.add(key.toString('hex', 2));
    for (const change of changes.filter((it) => it.do === 'put' && hasPrefix(it, 'b/', 's/'))) {
      const record = recordOf(change);
      const entry = this.world.engine.get(change.key);
      const before = entry ? recordOf(entry).fragments : [];
      for (const fragment of record.fragments.filter((it) => !before.some((old) => old.locator.equals(it.locator)))) {
        const { name, offset, end, node, blob } = this.find(record, fragment);
        const what = `a fragment of block ${describeId(record.id)} in ${name}`;
        if (!blob && this.victim.disk.wasEmptied) continue;
        assert.ok(blob?.syncedBytes >= end, `the catalog names ${what}, which is not durable`);
        this.#owners.set(name, node);
        const listed = this.world.engine.get(catalogKeys.node(node.name));
        const isDrained = listed && decodeRecord(listed.value).drain?.isDone;
        assert.ok(!isDrained, `the catalog names ${what}, on ${node.name}, whose drain is done`);
        const isWrong = blob.wrongOffsets.some((at) => at >= offset && at < end);
        assert.ok(
          !entry || !isWrong || fragment.isDamaged,
          `the pool gave up the old copy for ${what}, which was written wrong`,
        );
      }
    }
  }

  #noteRoom(changes) {
    const lacksRoom = (job) => {
      const key = catalogKeys.job(job);
      const value = changes.find((it) => it.key?.equals(key))?.value;
      return !!value && !!decodeRecord(value).last?.counts['room/lacking'];
    };
    this.hasLogLackedRoom ||= lacksRoom('log');
    this.wasOutOfRoom ||= lacksRoom('snapshot');
  }

  #checkDelete(node, name) {
    if (!this.#owners.has(name)) return;
    const blobId = Buffer.from(name.split('/')[2], 'hex');
    const { engine } = this.world;
    const isNamed = [...engine.under('b/'), ...engine.under('s/')].some((it) => it.value.includes(blobId));
    assert.ok(!isNamed, `${node.name} deleted ${name}, which the catalog names`);
  }

  #guard(check) {
    try {
      check();
    } catch (error) {
      this.world.timeline.fail(error);
    }
  }
}

const sums = new WeakMap();

function fingerprint(engine) {
  let total = 0;
  for (const entry of engine.under('')) {
    if (!sums.has(entry)) sums.set(entry, isSaved(entry.key) ? crc32(entry.value, crc32(entry.key)) : 0);
    total += sums.get(entry);
  }
  return total;
}
