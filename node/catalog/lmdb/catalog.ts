import { open, type Database, type RangeOptions, type RootDatabase } from 'lmdb';
import { constants } from 'node:os';
import { limitTime } from '../../base/deadline.js';
import { makeDurableFolder, syncFolder } from '../../base/durable-folders.js';
import { hasCode, messageOf, SherdError } from '../../base/errors.js';
import type { Catalog, Change, Condition, Entry, KeyRange } from '../catalog.js';
import { CatalogError, CLOSED, OVERLOADED, UNEXPECTED } from '../failure.js';
import { checkKey, checkScan, checkTransaction, isEmptyRange, MAX_QUEUED, MAX_QUEUED_BYTES } from '../limits.js';
import { Gate } from './gate.js';
import { checkWholeFile } from './whole-file.js';

const TIMEOUT_MS = 15_000;
const READER_CHECK_INTERVAL_MS = 1000;
const DELETE_PAGE_KEYS = 1024;
/** Address space, not disk or memory. LMDB grows the map if the catalog outgrows it. */
const MAP_BYTES = 16 * 1024 ** 3;

/** A stored value is its revision, as a big-endian double, and then the caller's bytes. */
const REVISION_BYTES = 8;
/** The names of the tables carry the format's version. */
const ENTRIES_TABLE = 'entries-1';
const COUNTERS_TABLE = 'counters-1';
const LAST_REVISION = Buffer.from('revision');

const OPTIONS = {
  noSubdir: false,
  mapSize: MAP_BYTES,
  maxReaders: 1024,
  // By default a commit is visible before it is synced, so a power cut could undo what was already read.
  overlappingSync: false,
  // lmdb-js's own batches hold a promise that nobody can catch, so a full disk would end the process.
  eventTurnBatching: false,
};

type Table = Database<Uint8Array, Uint8Array>;

interface Waiting {
  conditions: Condition[];
  changes: Change[];
  sizeBytes: number;
  resolve(revision: number | undefined): void;
  reject(error: SherdError): void;
}

/** A catalog in a folder, which any number of processes on one machine may share. */
export class LmdbCatalog implements Catalog {
  private readonly entries: Table;
  private readonly counters: Table;
  private readonly queue = new Set<Waiting>();
  private queuedBytes = 0;
  private committing?: Promise<void>;
  private readersCheckedAt = 0;
  private closed = false;

  static async open(path: string): Promise<LmdbCatalog> {
    let gate: Gate | undefined;
    try {
      await makeDurableFolder(path);
      gate = await Gate.open(path);
      const catalog = await gate.hold(async () => {
        await checkWholeFile(path, [ENTRIES_TABLE, COUNTERS_TABLE]);
        return new LmdbCatalog(`The catalog in ${path}`, open({ path, ...OPTIONS }), gate!);
      });
      await syncFolder(path);
      return catalog;
    } catch (cause) {
      await gate?.close();
      if (hasCode(cause, 'Damaged')) throw cause;
      const message = `Cannot open the catalog in ${path}: ${messageOf(cause)}. It needs a writable folder on a local disk`;
      throw new SherdError('Invalid', message, { cause });
    }
  }

  private constructor(
    private readonly description: string,
    private readonly root: RootDatabase,
    private readonly gate: Gate,
  ) {
    this.entries = root.openDB({ name: ENTRIES_TABLE, keyEncoding: 'binary', encoding: 'binary' });
    this.counters = root.openDB({ name: COUNTERS_TABLE, keyEncoding: 'binary', encoding: 'binary' });
  }

  async get(key: Buffer): Promise<Entry | undefined> {
    checkKey(key);
    return this.readLatest(() => {
      const stored = this.entries.getBinaryFast(key);
      // These bytes lie in a buffer that the next read overwrites.
      return stored && toEntry(key, Buffer.from(stored.subarray(0, stored.length)));
    });
  }

  async scan(range: KeyRange, limit: number): Promise<Entry[]> {
    checkScan(range, limit);
    return this.readLatest(() => {
      if (isEmptyRange(range)) return [];
      const found = this.entries.getRange(rangeOptions(range, limit));
      return Array.from(found, ({ key, value }) => toEntry(asBuffer(key), asBuffer(value)));
    });
  }

  async transact(conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    const sizeBytes = checkTransaction(conditions, changes);
    this.checkOpen();
    if (this.queue.size >= MAX_QUEUED || this.queuedBytes + sizeBytes > MAX_QUEUED_BYTES) {
      throw new CatalogError('Busy', this.description, OVERLOADED);
    }
    let waiting: Waiting;
    const outcome = new Promise<number | undefined>((resolve, reject) => {
      waiting = { conditions, changes, sizeBytes, resolve, reject };
      this.queue.add(waiting);
      this.queuedBytes += sizeBytes;
    });
    this.committing ??= this.commitQueue();
    return limitTime(this.description, TIMEOUT_MS, outcome, () => {
      if (this.queue.delete(waiting)) this.queuedBytes -= sizeBytes;
    });
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    const closing = Promise.resolve(this.committing).then(() => Promise.all([this.root.close(), this.gate.close()]));
    await limitTime(this.description, TIMEOUT_MS, closing);
  }

  private checkOpen(): void {
    if (this.closed) throw new CatalogError('Unavailable', this.description, CLOSED);
  }

  private readLatest<T>(read: () => T): T {
    this.checkOpen();
    try {
      // lmdb-js keeps a snapshot until its next timer, and would miss what another process has just committed.
      this.root.resetReadTxn();
      return read();
    } catch (error) {
      throw this.explain(error);
    }
  }

  private async commitQueue(): Promise<void> {
    const fail = (error: unknown): void => this.takeQueue().forEach((waiting) => waiting.reject(this.explain(error)));
    do await this.gate.holdForCommit((isHeld) => this.commitBatch(isHeld)).catch(fail);
    while (this.queue.size > 0);
    this.committing = undefined;
  }

  /** Everything that is queued by the time this process gets the writer's lock shares one commit and one sync. */
  private async commitBatch(isHeld: () => boolean): Promise<void> {
    let batch: Waiting[] | undefined;
    try {
      const revisions = await this.root.childTransaction(() => {
        batch = isHeld() ? this.takeQueue() : [];
        this.clearStaleReaders();
        return this.applyAll(batch);
      });
      // A failed condition waits for the commit too: it may have failed on a change made earlier in this batch.
      batch?.forEach((waiting, index) => waiting.resolve(revisions[index]));
    } catch (error) {
      const { commitError } = error as { commitError?: Promise<never> };
      const cause: unknown = commitError
        ? await limitTime(this.description, 1000, commitError).catch((reason: unknown) => reason)
        : error;
      for (const waiting of batch ?? this.takeQueue()) waiting.reject(this.explain(cause));
    }
  }

  private takeQueue(): Waiting[] {
    const batch = [...this.queue];
    this.queue.clear();
    this.queuedBytes = 0;
    return batch;
  }

  /** A process killed in the middle of a read pins its snapshot, and the file would grow with every commit. */
  private clearStaleReaders(): void {
    if (performance.now() - this.readersCheckedAt < READER_CHECK_INTERVAL_MS) return;
    this.readersCheckedAt = performance.now();
    this.root.readerCheck();
  }

  private applyAll(batch: Waiting[]): (number | undefined)[] {
    const before = revisionIn(this.counters, LAST_REVISION);
    let revision = before;
    const revisions = batch.map(({ conditions, changes }) => {
      if (!conditions.every((condition) => this.holds(condition))) return undefined;
      revision++;
      for (const change of changes) this.apply(change, revision);
      return revision;
    });
    if (revision > before) this.counters.putSync(LAST_REVISION, toStored(revision, Buffer.alloc(0)));
    return revisions;
  }

  private holds(condition: Condition): boolean {
    if (condition.if === 'empty') return this.keysIn(condition, 1).length === 0;
    const revision = revisionIn(this.entries, condition.key);
    return condition.if === 'present' ? revision > 0 : revision === condition.revision;
  }

  private apply(change: Change, revision: number): void {
    if (change.do === 'put') this.entries.putSync(change.key, toStored(revision, change.value));
    else if (change.do === 'delete') this.entries.removeSync(change.key);
    else {
      let keys;
      do {
        keys = this.keysIn(change, DELETE_PAGE_KEYS);
        for (const key of keys) this.entries.removeSync(key);
      } while (keys.length === DELETE_PAGE_KEYS);
    }
  }

  private keysIn(range: KeyRange, limit: number): Uint8Array[] {
    return isEmptyRange(range) ? [] : [...this.entries.getKeys(rangeOptions(range, limit))];
  }

  private explain(cause: unknown): SherdError {
    const { code } = cause as { code?: unknown };
    if (code === constants.errno.ENOSPC || code === constants.errno.EDQUOT) {
      const reason = { what: 'cannot grow: its disk is full', advice: 'Free some room' };
      return new CatalogError('Full', this.description, reason, undefined, { cause });
    }
    return new CatalogError('Unavailable', this.description, UNEXPECTED, messageOf(cause), { cause });
  }
}

/** LMDB has no empty key, not even as a bound. */
function rangeOptions({ start, end }: KeyRange, limit: number): RangeOptions {
  return start.length > 0 ? { start, end, limit } : { end, limit };
}

function revisionIn(table: Table, key: Buffer): number {
  const stored = table.getBinaryFast(key);
  return stored ? asBuffer(stored).readDoubleBE(0) : 0;
}

function toStored(revision: number, value: Buffer): Buffer {
  const stored = Buffer.allocUnsafe(REVISION_BYTES + value.length);
  stored.writeDoubleBE(revision);
  stored.set(value, REVISION_BYTES);
  return stored;
}

function toEntry(key: Buffer, stored: Buffer): Entry {
  return { key, value: stored.subarray(REVISION_BYTES), revision: stored.readDoubleBE(0) };
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
