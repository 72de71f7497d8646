import { hasCode, messageOf, SherdError } from '../../base/errors.js';
import type { Storage } from '../storage/storage.js';
import { Blocks } from '../tree/blocks.js';
import type { Cipher } from '../tree/cipher.js';
import type { Draft } from './draft.js';
import { expireDocuments } from './expiry.js';
import { Heads } from './heads.js';
import { isLogDue, trimLog } from './log.js';
import { View } from './view.js';
import { Writer, type Work } from './writer.js';

const TICK_MS = 1000;
/** How long a superseded block of a folder stays, and how often the head is read unasked. */
export const GRACE_MS = 60_000;

/** Where an operation reads and writes: the database itself, a transaction or a snapshot. */
export interface Access {
  read(): Promise<View>;
  write<T>(work: (draft: Draft) => Promise<T>): Promise<T>;
  /** For what changes a collection as a whole, which no transaction can. */
  administer<T>(work: Work<T>): Promise<T>;
}

/** An open database. */
export class Engine implements Access {
  readonly blocks: Blocks;
  readonly heads: Heads;
  private readonly writer: Writer;
  private readonly timer: NodeJS.Timeout;
  private upkeep?: Promise<void>;
  private collectAtMs = performance.now() + GRACE_MS;
  private lastWarning = '';
  private hasWritten = false;

  constructor(
    private readonly storage: Storage,
    cipher: Cipher,
    private readonly sizes: { cacheBytes: number; historyBytes: number },
  ) {
    this.blocks = new Blocks(storage, cipher, sizes.cacheBytes);
    this.heads = new Heads(storage, cipher, this.blocks);
    this.writer = new Writer({ storage, cipher, blocks: this.blocks, heads: this.heads }, sizes.historyBytes);
    this.timer = setInterval(() => {
      this.upkeep ??= this.keepUp()
        .catch((error: unknown) => this.warn(error))
        .finally(() => (this.upkeep = undefined));
    }, TICK_MS).unref();
  }

  async read(): Promise<View> {
    await this.heads.current();
    return this.lastRead();
  }

  write<T>(work: Work<T>): Promise<T> {
    this.hasWritten = true;
    return this.writer.write(work);
  }

  administer<T>(work: Work<T>): Promise<T> {
    return this.write(work);
  }

  /** With no grace it also drops the events beyond `historyBytes`, and what recent changes have superseded. */
  async collect(graceMs: number): Promise<void> {
    await this.writer.write(async (commit) => {
      if (graceMs === 0) await trimLog(commit, this.sizes.historyBytes, true);
      if (commit.state.facts.shadowedBytes > 0) await commit.flush();
    });
    await this.storage.collect?.(graceMs);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.upkeep;
    await this.writer.idle();
    // A process that never lives for a minute must collect too.
    if (this.hasWritten) await this.storage.collect?.(GRACE_MS).catch((error: unknown) => this.warn(error));
  }

  private lastRead(): View {
    return new View(this.blocks, this.heads.known.state, async (old) => {
      const { state } = await this.heads.current();
      if (state !== old) return state;
      throw new SherdError('Damaged', `The database in ${this.storage.place} has lost a block`);
    });
  }

  /** It judges by the last head that was read, so an idle client calls its storage only once a minute. */
  private async keepUp(): Promise<void> {
    const startedMs = performance.now();
    if (startedMs > this.collectAtMs) {
      this.collectAtMs = startedMs + GRACE_MS;
      await this.heads.current();
      await this.storage.collect?.(GRACE_MS);
      this.collectAtMs += 20 * (performance.now() - startedMs);
    }
    await expireDocuments(this.lastRead(), this);
    // Each commit trims the log when that is due.
    if (this.hasWritten && isLogDue(this.heads.known.state, this.sizes.historyBytes))
      await this.writer.write(async () => {});
  }

  /** A pool that is away is for the application's own calls to report. */
  private warn(error: unknown): void {
    const message = `The upkeep of the database failed: ${messageOf(error)}`;
    if (message === this.lastWarning || hasCode(error, 'Unavailable')) return;
    process.emitWarning((this.lastWarning = message), 'SherdWarning');
  }
}
