import { SYSTEM_CLOCK, waitAtMost } from '../../base/clock.js';
import { SherdError } from '../../base/errors.js';
import { sharedCall } from '../../base/shared-call.js';
import type { EtcdCatalogConfig } from '../../schemas/node-config.js';
import type { Addition, Quota } from '../catalog.js';
import { Channel } from './channel.js';
import { readTls, type Cluster } from './cluster.js';
import type { Examiner } from './examiner.js';
import {
  compactHistory,
  countKeys,
  DEFAULT_QUOTA_BYTES,
  defragment,
  liftSpaceAlarms,
  readStatus,
  readStatusOf,
  type MemberStatus,
} from './maintenance.js';

/** The share of the quota in use from which each kind is refused. The rest is for deleting, which takes room at first. */
const LIMITS: Record<Addition, number> = { content: 0.8, marker: 0.92 };
/** From here on, history is dropped as it arises. */
const COMPACTING_SHARE = 0.75;
/** A file this near to the quota would raise the alarm again at once. */
const ALARMING_SHARE = 0.97;
/** A node measures again when it has written this share of the quota, so no burst gets far past a limit. */
const UNMEASURED_SHARE = 0.005;
/** What etcd stores with a transaction besides its keys and values, its receipt included. */
const OVERHEAD_BYTES = 256;
const FRESH_MS = 2000;
const PATIENCE_MS = 2000;
const STATUS_MS = 30_000;
const LEAST_REST_MS = 5000;

/** Keeps etcd off its quota, at which it takes no put, and so no delete either: a delete puts its journal entry. */
export class EtcdQuota implements Quota {
  readonly #config: EtcdCatalogConfig;
  readonly #cluster: Cluster;
  readonly #examiner: Examiner;
  #status?: MemberStatus;
  /** It is 0 until etcd has been asked once. */
  #freshUntilMs = 0;
  #isStale = false;
  #unmeasuredBytes = 0;
  #compacting?: Promise<void>;
  /** The last time that defragmenting left etcd full. */
  #inVain?: { revision: number; restsUntilMs: number };

  constructor(config: EtcdCatalogConfig, cluster: Cluster, examiner: Examiner) {
    this.#config = config;
    this.#cluster = cluster;
    this.#examiner = examiner;
  }

  /** An etcd that does not tell its size is taken to have room. */
  async check(addition: Addition): Promise<void> {
    const isOver = (): boolean => this.#share() >= LIMITS[addition];
    if (this.#isStale || performance.now() >= this.#freshUntilMs) {
      const measuring = this.#measure();
      if (!this.#status || this.#share() >= COMPACTING_SHARE / 2)
        await waitAtMost(SYSTEM_CLOCK, PATIENCE_MS, measuring);
    }
    if (isOver() && this.#compacting) await waitAtMost(SYSTEM_CLOCK, PATIENCE_MS, this.#compacting);
    if (!isOver()) return;
    const orCompact = this.#mayCompact ? '' : ' and then compact and defragment etcd';
    throw new SherdError(
      'Full',
      `The catalog is nearly full, and keeps its last room for deleting. Delete objects or their old versions and run ` +
        `"sherd gc"${orCompact}, raise etcd's quota, or move the pool to PostgreSQL`,
    );
  }

  /** Hears of each transaction. */
  noteWritten(sizeBytes: number): void {
    this.#unmeasuredBytes += sizeBytes + OVERHEAD_BYTES;
    const quotaBytes = this.#status?.quotaBytes ?? this.#config.quota ?? DEFAULT_QUOTA_BYTES;
    if (this.#unmeasuredBytes < UNMEASURED_SHARE * quotaBytes && this.#freshUntilMs > 0) return;
    this.#unmeasuredBytes = 0;
    this.#isStale = true;
    void this.#measure().then(() => {
      if (this.#share() >= COMPACTING_SHARE) this.#compact().catch(() => {});
    });
  }

  async compact(): Promise<void> {
    await this.#compacting?.catch(() => {});
    await this.#compact();
  }

  countEntries(): Promise<number> {
    return countKeys(this.#cluster, this.#config.prefix);
  }

  async defragment(): Promise<boolean> {
    if (!this.#mayCompact) return false;
    const { origins, isWhole } = await this.#examiner.reach();
    // With one member away, stalling another could stop the pool.
    if (!isWhole) return false;
    await this.#onEach(origins, defragment);
    await this.#measure();
    return true;
  }

  /** For when etcd has reached its quota all the same. Resolves to whether it takes writes again. */
  readonly relieve = sharedCall(async (): Promise<boolean> => {
    if (!this.#mayCompact) return false;
    const startMs = performance.now();
    const { revision } = await readStatus(this.#cluster);
    const { origins } = await this.#examiner.reach();
    // Defragmenting stalls reads, so it is not repeated on the same data.
    const mayGain = !this.#inVain || (revision !== this.#inVain.revision && startMs >= this.#inVain.restsUntilMs);
    if (mayGain) await this.compact();
    let hasRoom = origins.length > 0;
    await this.#onEach(origins, async (member) => {
      const fits = async (): Promise<boolean> => {
        const { fileBytes, quotaBytes } = await readStatusOf(member, STATUS_MS, this.#config.quota);
        return fileBytes < ALARMING_SHARE * quotaBytes;
      };
      if (mayGain && !(await fits())) await defragment(member);
      hasRoom &&= await fits();
    });
    if (hasRoom) {
      this.#inVain = undefined;
      await liftSpaceAlarms(this.#cluster);
      await this.#measure();
    } else if (mayGain) {
      const nowMs = performance.now();
      this.#inVain = { revision, restsUntilMs: nowMs + Math.max(LEAST_REST_MS, 20 * (nowMs - startMs)) };
    }
    return hasRoom;
  });

  get #mayCompact(): boolean {
    return this.#config.compact !== false;
  }

  #share(): number {
    return this.#status ? this.#status.inUseBytes / this.#status.quotaBytes : 0;
  }

  readonly #measure = sharedCall(async () => {
    this.#status = await readStatus(this.#cluster, this.#config.quota).catch(() => this.#status);
    this.#freshUntilMs = performance.now() + FRESH_MS;
    this.#isStale = false;
  });

  /** Drops all history. Nothing in Sherd reads any. */
  #compact(): Promise<void> {
    const work = async (): Promise<void> => {
      if (!this.#mayCompact) return;
      await compactHistory(this.#cluster, (await readStatus(this.#cluster)).revision, { waits: true });
      await this.#measure();
    };
    return (this.#compacting ??= work().finally(() => (this.#compacting = undefined)));
  }

  /** One member at a time. */
  async #onEach(origins: string[], work: (member: Channel) => Promise<void>): Promise<void> {
    for (const origin of origins) {
      const member = new Channel(origin, await readTls(this.#config));
      await work(member).finally(() => member.destroy());
    }
  }
}
