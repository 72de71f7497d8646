import { SYSTEM_CLOCK, waitAtMost } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import { after } from '../../format/catalog-keys.js';
import type { PostgresCatalogConfig } from '../../schemas/node-config.js';
import type { CatalogHealth } from '../../schemas/status.js';
import { MAX_SCAN_LIMIT, type Catalog, type Change, type Condition, type Entry, type KeyRange } from '../catalog.js';
import { CatalogError, plainly, reasonOf, SILENT, type Reason } from '../failure.js';
import { checkKey, checkScan, checkTransaction } from '../limits.js';
import { Batcher } from './batcher.js';
import { Database, DEFAULT_TIMING, type Timing } from './database.js';
import { readLogin } from './login.js';
import { AWAITS_STANDBY, DISK_FULL, STALLED, UNCONFIRMED } from './reasons.js';
import {
  orTryingDisk,
  reading,
  transacting,
  type Read,
  type Reading,
  type Transaction,
  type Trial,
} from './statements.js';

const MAX_GETS_IN_BATCH = 128;
const NO_KEY = Buffer.alloc(0);
const NOTHING: Read = { start: NO_KEY, end: NO_KEY, limit: 1 };
/** Its condition never holds. It still locks the counter's row, which takes a commit that waits for the standby. */
const EMPTY_COMMIT: Transaction = { steps: [{ if: 'present', key: NO_KEY }], sizeBytes: 0 };

/** A catalog in one schema of a PostgreSQL database. Each kind of call has a connection, so none waits for another. */
export class PostgresCatalog implements Catalog {
  private readonly gets: Batcher<Read, Reading>;
  private readonly scans: Batcher<Read | 'disk', Reading | Trial>;
  private readonly transactions: Batcher<Transaction, number | undefined>;

  /** Checks the settings, and does not wait for the server to answer. */
  static async open(config: PostgresCatalogConfig, timing: Partial<Timing> = {}): Promise<PostgresCatalog> {
    await readLogin(config);
    return new PostgresCatalog(new Database(config, { ...DEFAULT_TIMING, ...timing }));
  }

  private constructor(private readonly database: Database) {
    this.gets = new Batcher(database, reading(database, MAX_GETS_IN_BATCH));
    this.scans = new Batcher(database, orTryingDisk(database, reading(database, MAX_SCAN_LIMIT)));
    this.transactions = new Batcher(database, transacting(database));
  }

  async get(key: Buffer): Promise<Entry | undefined> {
    checkKey(key);
    const { entries, latest, confirmed } = await this.gets.send({ start: key, end: after(key), limit: 1 }, key.length);
    // Any commit may have deleted a key that is absent.
    const restsOn = entries[0]?.revision ?? latest;
    if (latest > confirmed && restsOn > confirmed) await this.#awaitStandby(restsOn);
    return entries[0];
  }

  async scan({ start, end }: KeyRange, limit: number): Promise<Entry[]> {
    checkScan({ start, end }, limit);
    const { entries, latest, confirmed } = (await this.scans.send(
      { start, end, limit },
      start.length + end.length,
    )) as Reading;
    if (latest > confirmed) await this.#awaitStandby(latest);
    return entries;
  }

  async transact(conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    const sizeBytes = checkTransaction(conditions, changes);
    return this.transactions.send({ steps: [...conditions, ...changes], sizeBytes }, sizeBytes);
  }

  /** Commits without changing anything, and tries the disk, since such a commit needs no room on it. */
  async examine(): Promise<CatalogHealth> {
    let trial: Trial | undefined;
    let commit: { reason?: Reason } | undefined;
    const trials = [
      this.scans.send('disk', 0).then((it) => (trial = it as Trial)),
      this.transactions.send(EMPTY_COMMIT, 0).then(
        () => (commit = {}),
        (error: unknown) => (commit = { reason: reasonOf(error) }),
      ),
    ];
    await waitAtMost(SYSTEM_CLOCK, this.database.timing.examinationMs, Promise.allSettled(trials));
    let reason = commit ? commit.reason : this.transactions.explainDelay().reason;
    // Whether it answers at all tells a server that is frozen from one whose commits are held up.
    if (trial && reason === SILENT) reason = this.database.hasStandby ? AWAITS_STANDBY : STALLED;
    if (!trial && reason === AWAITS_STANDBY) reason = SILENT;
    if (trial?.failure?.reason === DISK_FULL) reason = DISK_FULL;
    return reason ? { problem: plainly(reason) } : {};
  }

  async close(): Promise<void> {
    this.database.close();
    await Promise.all([this.gets.close(), this.scans.close(), this.transactions.close()]);
  }

  /**
   * A commit whose wait for the standby was cut short is visible, though a failover would lose it. Whoever read it could
   * take a write for done, so a read is held back until the standby has all that it rests on.
   */
  async #awaitStandby(revision: number): Promise<void> {
    const isConfirmed = async (): Promise<boolean> => (await this.gets.send(NOTHING, 0)).confirmed >= revision;
    // Usually the writer's note was only a moment behind its commit.
    if (await isConfirmed()) return;
    try {
      await this.transactions.send({ ...EMPTY_COMMIT, confirms: revision }, 0);
    } catch (error) {
      if (await isConfirmed()) return;
      throw new CatalogError('Unavailable', this.database.description, UNCONFIRMED, messageOf(error));
    }
  }
}
