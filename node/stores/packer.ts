import { totalBytes } from '../base/buffer-pool.js';
import { SherdError } from '../base/errors.js';
import { blobName, encodeLocator, type Locator } from '../format/locator.js';
import { blobIds } from './blob-ids.js';
import type { Appender, Store } from './store.js';

const PACK_BYTES = 64 * 1024 * 1024;
const BATCH_BYTES = 4 * 1024 * 1024;
const MAX_WAITING = 16384;
/** Where blobs cannot grow, each batch is a blob and a paid request. Another starts beside it only for this much. */
const WORTH_A_REQUEST_BYTES = 1024 * 1024;
const BLOBS_AT_ONCE = 4;

interface Waiting {
  parts: Buffer[];
  sizeBytes: number;
  resolve(locator: Locator): void;
  reject(error: unknown): void;
}

/**
 * Writes small fragments end to end into packs. Those that arrive during one write share the next, and so its sync
 * or its request. Nothing waits on a timer.
 */
export class Packer {
  readonly #waiting: Waiting[] = [];
  readonly #nextId = blobIds();
  #waitingBytes = 0;
  #writers = 0;
  #generation = 0;
  #open: { id: Buffer; appender: Appender; sizeBytes: number; generation: number } | undefined;

  /** A pack, and a batch, end when they have grown past `mostBytes`, if that is less than usual. */
  constructor(
    private readonly store: Store,
    private readonly mostBytes: () => number = () => PACK_BYTES,
  ) {}

  get waitingBytes(): number {
    return this.#waitingBytes;
  }

  add(parts: Buffer[]): Promise<Locator> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length >= MAX_WAITING) {
        throw new SherdError('Busy', `${MAX_WAITING} fragments are already waiting for ${this.store.description}`);
      }
      const sizeBytes = totalBytes(parts);
      this.#waiting.push({ parts, sizeBytes, resolve, reject });
      this.#waitingBytes += sizeBytes;
      const isBacklog = !this.store.openAppender && this.#waitingBytes >= WORTH_A_REQUEST_BYTES;
      if (this.#writers < (isBacklog ? BLOBS_AT_ONCE : 1)) void this.#drain();
    });
  }

  /** The next write starts a new pack. One under way is not disturbed. */
  endPack(): void {
    this.#generation++;
    // An open file keeps its space on the disk, even when it is deleted.
    if (this.#writers === 0) void this.close();
  }

  async close(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    // Every append was synced, so a failure to close loses nothing.
    await open?.appender.close().catch(() => {});
  }

  async #drain(): Promise<void> {
    this.#writers++;
    // Fragments that came in the same read from a socket join the first batch.
    await Promise.resolve();
    while (this.#waiting.length > 0) {
      let [count, batchBytes] = [0, 0];
      const fullBytes = Math.min(BATCH_BYTES, this.mostBytes());
      do batchBytes += this.#waiting[count++]!.sizeBytes;
      while (count < this.#waiting.length && batchBytes < fullBytes);
      const batch = this.#waiting.splice(0, count);
      this.#waitingBytes -= batchBytes;
      try {
        const written = await this.#write(
          batch.flatMap((it) => it.parts),
          batchBytes,
        );
        let { offset } = written;
        for (const fragment of batch) {
          fragment.resolve(encodeLocator('packs', written.id, offset));
          offset += fragment.sizeBytes;
        }
      } catch (error) {
        // The pack's length is unknown now, so nothing more may go into it.
        await this.close();
        for (const fragment of batch) fragment.reject(error);
      }
    }
    this.#writers--;
  }

  async #write(parts: Buffer[], sizeBytes: number): Promise<{ id: Buffer; offset: number }> {
    if (!this.store.openAppender) {
      const id = this.#nextId();
      await this.store.put(blobName('packs', id), parts);
      return { id, offset: 0 };
    }
    const fullBytes = Math.min(PACK_BYTES, this.mostBytes());
    if (this.#open && (this.#open.sizeBytes >= fullBytes || this.#open.generation !== this.#generation))
      await this.close();
    if (!this.#open) {
      const [id, generation] = [this.#nextId(), this.#generation];
      this.#open = { id, appender: await this.store.openAppender(blobName('packs', id)), sizeBytes: 0, generation };
    }
    const pack = this.#open;
    const offset = pack.sizeBytes;
    await pack.appender.append(parts);
    pack.sizeBytes += sizeBytes;
    return { id: pack.id, offset };
  }
}
