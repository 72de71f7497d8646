import { SherdError } from '#node/base/errors.js';

export const CAPACITY_BYTES = 64 * 1024 ** 2;

/** A disk or a bucket. It outlives its node's process. */
export class Disk {
  /** By name: its `bytes`, how many of them are synced, and the offsets that were written wrong. */
  blobs = new Map();
  capacityBytes = CAPACITY_BYTES;
  usedBytes = 0;
  wasEmptied = false;
  /** Set for a cloud that charges for reads. */
  backend;
  /** The name of a blob that cannot be read. */
  badSector;
  readBytes = 0;
  /** The share of writes that silently store other bytes. */
  badWrites = 0;
  /** Sees each blob just before it is deleted. */
  onDelete;
  isReadOnly = false;
  /** How many calls have tried to change it. */
  writeCalls = 0;
  #lastDeleted = [];
  /** By name, what lay there before a replacement that is not synced yet. */
  #replaced = new Map();
  /** While writes hang, what lets each of them go on. */
  #hung;

  constructor(dice, isCloud) {
    Object.assign(this, { dice, isCloud });
  }

  hangWrites() {
    this.#hung ??= [];
  }

  resumeWrites() {
    for (const resume of this.#hung ?? []) resume();
    this.#hung = undefined;
  }

  /** What was not synced is torn or gone, and the last deletes may be undone. */
  losePower() {
    for (const [name, blob] of this.#replaced) {
      if (this.isCloud || this.dice.chance(0.5)) continue;
      if (blob) this.blobs.set(name, blob);
      else this.blobs.delete(name);
    }
    this.#replaced.clear();
    for (const [name, blob] of this.#lastDeleted.splice(0))
      if (!this.isCloud && !this.blobs.has(name) && this.dice.chance(0.5)) this.blobs.set(name, blob);
    for (const [name, blob] of this.blobs) {
      if (blob.syncedBytes === blob.bytes.length) continue;
      blob.bytes = blob.bytes.subarray(0, this.dice.between(blob.syncedBytes, blob.bytes.length));
      if (blob.syncedBytes === 0 && this.dice.chance(0.5)) this.blobs.delete(name);
      blob.syncedBytes = blob.bytes.length;
    }
    this.usedBytes = [...this.blobs.values()].reduce((sum, it) => sum + it.bytes.length, 0);
  }

  empty() {
    this.wasEmptied = true;
    this.blobs.clear();
    this.#lastDeleted = [];
    this.#replaced.clear();
    this.usedBytes = 0;
  }

  flipBit() {
    const { bytes } = this.dice.pick([...this.blobs.values()]) ?? {};
    if (bytes?.length > 0) bytes[this.dice.between(0, bytes.length - 1)] ^= 1 << this.dice.between(0, 7);
  }

  /** The store that a process sees. Each call waits for `pause` somewhere. */
  mount(pause) {
    const writing =
      (work) =>
      async (...args) => {
        this.writeCalls++;
        if (this.#hung) await new Promise((resume) => this.#hung.push(resume)).then(pause);
        if (this.isReadOnly) throw new SherdError('Unavailable', 'the file system is read-only');
        return work(...args);
      };
    const openAppender = writing(async (name) => {
      await pause();
      const blob = this.#create(name);
      return { append: writing((parts) => this.#append(name, blob, parts, pause)), close: async () => {} };
    });
    return {
      description: 'The simulated store',
      backend: this.backend,
      openAppender: this.isCloud ? undefined : openAppender,
      put: writing((name, parts) => this.#append(name, this.#create(name), parts, pause)),
      replace: writing((name, parts) => this.#replace(name, Buffer.concat(parts), pause)),
      read: async (name, offset, into) => {
        await pause();
        const blob = this.blobs.get(name);
        if (name === this.badSector) throw new SherdError('Unavailable', 'input/output error');
        if (!blob) throw new SherdError('NotFound', `there is no blob ${name}`);
        if (name.includes('/')) this.readBytes += into.length;
        return offset >= blob.bytes.length ? 0 : blob.bytes.copy(into, 0, offset);
      },
      delete: writing(async (name) => {
        await pause();
        const blob = this.blobs.get(name);
        if (!blob) return;
        this.onDelete?.(name);
        this.blobs.delete(name);
        this.usedBytes -= blob.bytes.length;
        if (name.includes('/')) this.#lastDeleted = [...this.#lastDeleted.slice(-2), [name, blob]];
      }),
      list: async (cursor = '') => {
        await pause();
        const names = [...this.blobs.keys()].filter((it) => it > cursor).sort();
        const blobs = names.slice(0, 32).map((name) => ({ name, sizeBytes: this.blobs.get(name).bytes.length }));
        return { blobs, next: names.length > blobs.length ? blobs.at(-1).name : undefined };
      },
      usage: () => {
        const { usedBytes, capacityBytes } = this;
        return { usedBytes, capacityBytes, freeBytes: Math.max(0, capacityBytes - usedBytes) };
      },
      recount: async () => {},
    };
  }

  #create(name) {
    this.usedBytes -= this.blobs.get(name)?.bytes.length ?? 0;
    const blob = { bytes: Buffer.alloc(0), syncedBytes: 0, wrongOffsets: [] };
    this.blobs.set(name, blob);
    return blob;
  }

  async #replace(name, bytes, pause) {
    await pause();
    this.#replaced.set(name, this.blobs.get(name));
    Object.assign(this.#create(name), { bytes, syncedBytes: bytes.length });
    this.usedBytes += bytes.length;
    await pause();
    this.#replaced.delete(name);
  }

  async #append(name, blob, parts, pause) {
    const checkLinked = () => {
      if (this.blobs.get(name) !== blob) throw new SherdError('Unavailable', `${name} was lost while it was written`);
    };
    checkLinked();
    const bytes = Buffer.concat([blob.bytes, ...parts]);
    const addedBytes = bytes.length - blob.bytes.length;
    if (this.usedBytes + addedBytes > this.capacityBytes) throw new SherdError('Full', 'the disk is full');
    if (this.dice.chance(this.badWrites)) {
      blob.wrongOffsets.push(this.dice.between(blob.bytes.length, bytes.length - 1));
      bytes[blob.wrongOffsets.at(-1)] ^= 1;
    }
    blob.bytes = bytes;
    this.usedBytes += addedBytes;
    await pause();
    checkLinked();
    blob.syncedBytes = Math.max(blob.syncedBytes, bytes.length);
  }
}
