import assert from 'node:assert/strict';
import { SherdError, hasCode } from '#node/base/errors.js';
import { decodeFileHeader } from '#node/format/file-block.js';
import { NameError } from '#node/pool/names/name-error.js';
import { RawFiles, block, fileAt, slotAt } from '../support/raw-files.js';

const SLOTS = [slotAt('a'), slotAt('b')];
/** So few that writes keep meeting those that the collector is after. */
const DIFFERENT_LEAVES = 8;

/** Clients of the file protocol. They build each tree on parts of others, which they then remove or replace. */
export class FileClients {
  acknowledged = 0;
  /** Every file that may exist, with whether it must. */
  #files = new Map();
  #made = 0;

  constructor(world) {
    this.world = world;
  }

  async work(untilMs) {
    const { timeline, dice } = this.world;
    const operations = [this.#putFile, this.#putFile, this.#changeSlot, this.#changeSlot, this.#remove];
    while (timeline.nowMs < untilMs) {
      const { pool } = dice.pick(this.world.gateways) ?? {};
      const done = pool && dice.pick(operations).call(this, new RawFiles(pool)).catch(this.#expectFailure);
      await Promise.race([done, timeline.sleep(dice.pick([2000, 30_000]))]);
      await timeline.sleep(dice.between(0, 600));
    }
  }

  /** Whatever can be opened is whole, and what was acknowledged can be opened. */
  async readAll(pool) {
    const raw = new RawFiles(pool);
    for (const address of this.#addresses()) {
      const exists = await raw.files.open(address).catch((error) => assert.ok(hasCode(error, 'NotFound'), error));
      assert.ok(exists || !this.#files.get(address), 'an acknowledged file was lost');
      if (exists) await raw.readAll(address).catch((cause) => assert.fail(`a file cannot be read: ${cause.message}`));
    }
  }

  #addresses() {
    return [...this.#files.keys(), ...SLOTS.map((it) => it.address)];
  }

  async #putFile(raw) {
    const { dice } = this.world;
    const upload = dice.chance(0.5) ? await raw.begin() : undefined;
    let blocks = await this.#makeTree(raw, upload);
    const address = fileAt(this.#made++);
    let root = blocks.at(-1);
    if (upload) [root, blocks] = [(await raw.write(upload, blocks)).at(-1), []];
    await this.#dawdle();
    this.#files.set(address, false);
    await raw.commit({ ...address, upload, root }, blocks);
    this.#files.set(address, true);
    this.acknowledged++;
    if (upload && dice.chance(0.8)) await raw.call('end', { upload });
  }

  async #changeSlot(raw) {
    const slot = this.world.dice.pick(SLOTS);
    const { sequence = 0 } = await raw.files.open(slot.address).catch(() => ({}));
    const blocks = await this.#makeTree(raw);
    if ((await raw.commit(slot.version(sequence + 1, blocks.at(-1)), blocks)).outcome === 'done') this.acknowledged++;
  }

  async #remove(raw) {
    const address = this.world.dice.pick([...this.#files.keys()].filter((it) => this.#files.get(it)));
    if (address) await this.#removeFile(raw, address);
  }

  async #removeFile(raw, address) {
    this.#files.set(address, false);
    await raw.call('remove', address);
  }

  async #makeTree(raw, upload) {
    const { dice } = this.world;
    const leaf = block(dice.between(1, DIFFERENT_LEAVES));
    const borrowed = await this.#borrow(raw, upload).catch(this.#expectFailure);
    await this.#dawdle();
    return [leaf, block(`root ${this.#made++}`, borrowed ? [leaf, borrowed] : [leaf])];
  }

  /** The last child of some root, whose file is then often removed. */
  async #borrow(raw, upload) {
    const { dice } = this.world;
    const address = dice.pick(this.#addresses());
    const { root } = await (upload ? raw.files.openInto(raw.signer, address, upload) : raw.files.open(address));
    const { blocks, tickets } = await raw.files.reader.read({ blocks: [root] });
    if (this.#files.get(address) && dice.chance(0.5)) await this.#removeFile(raw, address);
    return dice.chance(0.5) ? root : { ...decodeFileHeader(blocks[0]).children.at(-1), ticket: tickets[0].at(-1) };
  }

  #dawdle() {
    const { dice, timeline } = this.world;
    return timeline.sleep(dice.pick([0, 0, 0, 1500, 9000]));
  }

  #expectFailure = (error) => {
    if (!(error instanceof SherdError || error instanceof NameError)) this.world.timeline.fail(error);
  };
}
