import { randomBytes } from 'node:crypto';
import { every } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Change, Condition } from '../catalog/catalog.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import { encodeRecord } from '../format/record.js';
import type { PoolContext } from './context.js';

const TICK_MS = 2000;
export const RENEW_INTERVAL_MS = 10_000;
/** Whoever sees a lease unchanged for this long, by its own clock, may delete it. No two clocks are compared. */
const TTL_MS = 60_000;
/** After this a lease takes no new uploads. A sweep waits for it to end, even on a gateway that is never idle. */
const OPEN_MS = 4000;

type LeaseContext = Pick<PoolContext, 'catalog' | 'members' | 'clock' | 'log'>;

/**
 * While its record is in the catalog, the blocks pinned under it are kept, and its uploads may commit. Whoever writes a
 * fragment holds one from before that, and records the fragment only under it.
 *
 * It also fences drains. Its holders know of every drain that began before it, and a drain waits for the leases that
 * stood when it began.
 */
export class Lease {
  readonly id = randomBytes(12).toString('hex');
  readonly key = catalogKeys.lease(this.id);
  /** Part of every transaction made under the lease. */
  readonly condition: Condition = { if: 'present', key: this.key };
  readonly granted: Promise<unknown>;
  isOpen = true;
  hasEnded = false;
  #holders = 0;
  #uploads = 0;
  #ageMs = 0;
  readonly #stopTimer: () => void;

  constructor(private readonly context: LeaseContext) {
    this.#stopTimer = every(context.clock, TICK_MS, () => void this.#tick());
    this.granted = this.#write([]).then(() => context.members.catchUp());
  }

  /** Returns a number that no other holder of this lease has. */
  hold(): number {
    this.#holders++;
    return this.#uploads++;
  }

  release(): void {
    this.#holders--;
  }

  async end(): Promise<void> {
    this.isOpen = false;
    this.hasEnded = true;
    this.#stopTimer();
    await this.context.catalog
      .transact([], ending(this.id))
      .catch((error: unknown) =>
        this.context.log.warn({ cause: messageOf(error) }, 'could not end a lease; it will lapse'),
      );
  }

  async #tick(): Promise<void> {
    if (this.#holders === 0) return this.end();
    this.#ageMs += TICK_MS;
    if (this.#ageMs >= OPEN_MS) this.isOpen = false;
    if (this.#ageMs % RENEW_INTERVAL_MS !== 0) return;
    try {
      await this.#write([this.condition]);
    } catch (error) {
      this.context.log.warn({ cause: messageOf(error) }, 'could not renew a lease');
    }
  }

  #write(conditions: Condition[]): Promise<number | undefined> {
    return this.context.catalog.transact(conditions, [
      { do: 'put', key: this.key, value: encodeRecord({ ttlMs: TTL_MS }) },
    ]);
  }
}

export function ending(leaseId: string): Change[] {
  return [
    { do: 'delete', key: catalogKeys.lease(leaseId) },
    { do: 'deleteRange', ...under(catalogKeys.pin(leaseId, '')) },
  ];
}

/** Uploads that start close in time share a lease, so a small one costs a single commit. An idle gateway holds none. */
export class Leases {
  #current: Lease | undefined;

  constructor(private readonly context: LeaseContext) {}

  /** The caller releases the lease when its upload is over. */
  async acquire(): Promise<{ lease: Lease; upload: number }> {
    if (!this.#current?.isOpen) this.#current = new Lease(this.context);
    const lease = this.#current;
    const upload = lease.hold();
    try {
      await lease.granted;
    } catch (error) {
      lease.isOpen = false;
      lease.release();
      throw error;
    }
    return { lease, upload };
  }

  /** Runs `work` with a condition that must be part of the transaction that records what it wrote. */
  async during<T>(work: (leaseStands: Condition) => Promise<T>): Promise<T> {
    const { lease } = await this.acquire();
    try {
      return await work(lease.condition);
    } finally {
      lease.release();
    }
  }

  async close(): Promise<void> {
    if (this.#current && !this.#current.hasEnded) await this.#current.end();
  }
}
