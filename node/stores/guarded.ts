import { setTimeout as sleep } from 'node:timers/promises';
import { SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import { Lane, type Call, type CallLimits } from './lane.js';
import { Ledger, type Usage } from './ledger.js';
import { checkBlobName } from './names.js';
import { deleteOldVersions } from './old-versions.js';
import { pagesOf } from './pages.js';
import { sizeOfParts } from './parts.js';
import type { Appender, BlobInfo, Store, Versions } from './store.js';

export type { Usage };

export const DEFAULT_LIMITS: CallLimits = {
  timeoutMs: 15_000,
  slowestBytesPerSecond: 256 * 1024,
  attempts: 3,
  backoffMs: 50,
  concurrency: 32,
  maxQueued: 2048,
};

const MEASURE_INTERVAL_MS = 2000;
const RECOUNT_PAUSE_MS = 5000;

/** Gives any store deadlines, retries, bounded queues, checked names and a capacity. */
export class GuardedStore implements Store {
  readonly description: string;
  readonly backend?: string;
  readonly versions?: Versions;
  readonly openAppender?: (name: string) => Promise<Appender>;
  readonly space?: () => Promise<{ totalBytes: number; freeBytes: number }>;
  /** Reads have a lane of their own, so that they never queue behind syncs. */
  private readonly reads: Lane;
  private readonly writes: Lane;
  /** So do replacements, by which a store that is busy shows that it still writes. */
  readonly #notes: Lane;
  private readonly ledger: Ledger;
  private readonly closing = new AbortController();
  private counting = Promise.resolve();

  /** Without `capacityBytes`, the capacity is the size of the store's medium. */
  static async open(store: Store, capacityBytes?: number, limits: Partial<CallLimits> = {}): Promise<GuardedStore> {
    const guarded = new GuardedStore(store, capacityBytes, { ...DEFAULT_LIMITS, ...limits });
    if (guarded.space) {
      guarded.ledger.measured(await guarded.space());
      void guarded.keepMeasuring(guarded.space);
    }
    void guarded.recount();
    return guarded;
  }

  private constructor(
    private readonly store: Store,
    capacityBytes: number | undefined,
    limits: CallLimits,
  ) {
    this.description = store.description;
    this.backend = store.backend;
    this.reads = new Lane(store.description, limits, this.closing.signal);
    this.writes = new Lane(store.description, limits, this.closing.signal);
    this.#notes = new Lane(store.description, limits, this.closing.signal);
    this.ledger = new Ledger(capacityBytes);
    if (store.openAppender) this.openAppender = (name) => this.guardAppender(name);
    if (store.space) this.space = () => this.reads.run({ work: () => store.space!() });
    const { versions } = store;
    this.versions = versions && {
      areKept: () => versions.areKept(),
      list: (start, cursor, signal) => this.reads.run({ work: (stop) => versions.list(start, cursor, stop), signal }),
      delete: (version, signal) => this.writes.run({ work: (stop) => versions.delete(version, stop), signal }),
    };
  }

  /** Whether a write waits because the store has asked it to. */
  get isThrottled(): boolean {
    return this.writes.isThrottled || this.#notes.isThrottled;
  }

  /** From counters. `usedBytes` is too low until the first listing has ended. */
  usage(): Usage {
    return this.ledger.usage();
  }

  /**
   * Counts the store's bytes anew, for when it was changed from outside. It never rejects: while the store does not
   * answer it keeps trying, until the store is closed.
   */
  recount(): Promise<void> {
    return (this.counting = this.counting.then(async () => {
      while (!this.closing.signal.aborted) {
        try {
          return await this.ledger.recount(pagesOf(this, this.closing.signal));
        } catch {
          await this.pause(RECOUNT_PAUSE_MS);
        }
      }
    }));
  }

  async put(name: string, parts: Buffer[], signal?: AbortSignal, isCold?: boolean): Promise<void> {
    checkBlobName(name);
    const sizeBytes = sizeOfParts(parts);
    await this.write(name, sizeBytes, { work: (stop) => this.store.put(name, parts, stop, isCold), sizeBytes, signal });
  }

  /** A note is a few bytes, and is not held to the capacity. */
  async replace(name: string, parts: Buffer[], signal?: AbortSignal): Promise<void> {
    checkBlobName(name);
    await this.#notes.run({ work: (stop) => this.store.replace(name, parts, stop), signal });
  }

  async read(name: string, offset: number, into: Buffer, signal?: AbortSignal): Promise<number> {
    checkBlobName(name);
    if (!Number.isSafeInteger(offset) || offset < 0) {
      throw new SherdError('Invalid', `Cannot read ${name} from offset ${offset}: an offset is a whole number from 0`);
    }
    return this.reads.run({
      work: (stop) => this.store.read(name, offset, into, stop),
      sizeBytes: into.length,
      signal,
    });
  }

  /** `sizeBytes` is what the blob counted for. Without it, its room is not free until the next count. */
  async delete(name: string, signal?: AbortSignal, sizeBytes = 0): Promise<void> {
    checkBlobName(name);
    await this.writes.run({ work: (stop) => this.store.delete(name, stop), signal });
    this.ledger.deleted(name, sizeBytes);
    // The blob is gone either way. What stays behind is met again by `purge`, which reports it.
    if (this.versions?.areKept()) await deleteOldVersions(this.versions, { named: name }).catch(() => {});
  }

  /** Deletes all that a versioned bucket has kept of deleted and replaced blobs, whichever process left it. */
  async purge(afterPage?: () => Promise<void>): Promise<void> {
    if (!this.versions) return;
    try {
      await deleteOldVersions(this.versions, { afterPage });
    } catch (error) {
      // A bucket that shows no sign of versions need not allow or understand their listing.
      if (this.versions.areKept()) throw error;
    }
  }

  list(cursor?: string, signal?: AbortSignal): Promise<{ blobs: BlobInfo[]; next?: string }> {
    return this.reads.run({ work: (stop) => this.store.list(cursor, stop), signal });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.store.close();
  }

  private async guardAppender(name: string): Promise<Appender> {
    checkBlobName(name);
    const appender = await this.writes.run({ work: (stop) => this.openUnlessLate(name, stop), once: true });
    let blobBytes = 0;
    return {
      append: async (parts) => {
        const sizeBytes = sizeOfParts(parts);
        await this.write(name, blobBytes + sizeBytes, { work: () => appender.append(parts), sizeBytes, once: true });
        blobBytes += sizeBytes;
      },
      close: () => this.writes.run({ work: () => appender.close(), once: true }),
    };
  }

  /** Nobody else would close an appender that arrives after its deadline. */
  private async openUnlessLate(name: string, stop: AbortSignal): Promise<Appender> {
    const appender = await this.store.openAppender!(name);
    if (stop.aborted) await appender.close();
    return appender;
  }

  private async write(name: string, blobBytes: number, call: Call<void> & { sizeBytes: number }): Promise<void> {
    if (!this.ledger.promise(call.sizeBytes)) {
      const { freeBytes, capacityBytes } = this.usage();
      const room = `${formatSize(freeBytes)} of ${formatSize(capacityBytes)} is free`;
      const message = `${this.description} has no room for ${formatSize(call.sizeBytes)}: ${room}. Add capacity or a node`;
      throw new SherdError('Full', message);
    }
    try {
      this.ledger.writing(name);
      await this.writes.run(call);
      this.ledger.wrote(name, call.sizeBytes, blobBytes);
    } finally {
      this.ledger.release(call.sizeBytes);
    }
  }

  private async keepMeasuring(space: NonNullable<Store['space']>): Promise<void> {
    while (await this.pause(MEASURE_INTERVAL_MS)) {
      // The last figure stands while the medium does not answer; reads and writes report that themselves.
      const measured = await space().catch(() => undefined);
      if (measured) this.ledger.measured(measured);
    }
  }

  /** Resolves to false if the store is closed meanwhile. */
  private pause(durationMs: number): Promise<boolean> {
    return sleep(durationMs, true, { signal: this.closing.signal, ref: false }).catch(() => false);
  }
}
