import { every, type Clock } from '../base/clock.js';
import { SherdError, hasCode, messageOf } from '../base/errors.js';
import { sharedCall } from '../base/shared-call.js';
import { blobName } from '../format/locator.js';
import type { GuardedStore } from './guarded.js';

export const PROBE = 'probe';

/** Waiting is counted in ticks, so that a process that was frozen does not blame its store. */
const TICK_MS = 1000;
/** When no write has finished for this long, a probe tells a store that is busy from one that hangs. */
const SLOW_TICKS = 3;
const HUNG_TICKS = 8;
/** How long a store may go without a write, while it is well and while it is not. A cloud charges for each probe. */
const PROBE_INTERVALS_MS = { local: { well: 30_000, failing: 0 }, cloud: { well: 5 * 60_000, failing: 5000 } };

/** Learns whether a store takes writes, from its real ones and a few probes. A full or busy store counts as well. */
export class WriteHealth {
  /** Why the store takes no writes. */
  problem: string | undefined;
  /** For each write under way, what releases its caller. */
  readonly #waiting = new Set<(error: Error) => void>();
  #stopTimer: (() => void) | undefined;
  #stalledTicks = 0;
  #isHung = false;
  #successes = 0;
  #triedAtMs = -Infinity;
  /** The size of the last write, if that failed. */
  #failedBytes: number | undefined;

  constructor(
    private readonly store: GuardedStore,
    private readonly clock: Clock,
    private readonly nextId: () => Buffer,
  ) {}

  /** Throws if the store would only keep a write or a delete waiting. */
  refuseIfHung(): void {
    if (this.#isHung) throw new SherdError('Unavailable', this.problem!);
  }

  /** Fails as soon as the store is known to take no writes, though the write itself may go on. */
  run<T>(sizeBytes: number, write: () => Promise<T>): Promise<T> {
    if (this.problem) return Promise.reject(new SherdError('Unavailable', this.problem));
    return new Promise((resolve, reject) => {
      this.#watch(reject);
      write().then(
        (result) => {
          this.#waiting.delete(reject);
          this.#succeeded();
          resolve(result);
        },
        (error: Error) => {
          this.#waiting.delete(reject);
          reject(error);
          if (hasCode(error, 'Full') || hasCode(error, 'Busy')) return;
          this.#failedBytes = sizeBytes;
          void this.#probe();
        },
      );
    });
  }

  probeIfDue(): void {
    const { well, failing } = PROBE_INTERVALS_MS[this.store.backend ? 'cloud' : 'local'];
    if (this.clock.nowMs() - this.#triedAtMs >= (this.problem ? failing : well)) void this.#probe();
  }

  readonly #probe = sharedCall(async () => {
    const successes = this.#successes;
    const nobody = (): void => {};
    this.#watch(nobody);
    try {
      // This does not queue behind fragments, and needs no room.
      await this.store.replace(PROBE, [Buffer.of(0)]);
      if (this.#failedBytes !== undefined) await this.#rehearse(this.#failedBytes);
      this.#succeeded();
    } catch (error) {
      if (hasCode(error, 'Full')) this.#succeeded();
      else if (!hasCode(error, 'Busy') && successes === this.#successes) this.#fail(messageOf(error));
    }
    this.#waiting.delete(nobody);
    this.#triedAtMs = this.clock.nowMs();
  });

  /** A store may take a byte at its root, and still no fragment. A blob that is left behind is swept as an orphan. */
  async #rehearse(sizeBytes: number): Promise<void> {
    const name = blobName('fragments', this.nextId());
    await this.store.put(name, [Buffer.alloc(sizeBytes)], undefined, true);
    await this.store.delete(name, undefined, sizeBytes).catch(() => {});
  }

  #watch(release: (error: Error) => void): void {
    if (this.#waiting.size === 0) this.#stalledTicks = 0;
    this.#waiting.add(release);
    this.#stopTimer ??= every(this.clock, TICK_MS, () => this.#tick());
  }

  #tick(): void {
    if (this.#waiting.size === 0) {
      this.#stopTimer!();
      this.#stopTimer = undefined;
    } else if (this.#stalledTicks >= SLOW_TICKS && this.store.isThrottled) {
      // A store that asks for patience does not hang. The probe's own deadline decides.
    } else if (++this.#stalledTicks === SLOW_TICKS) {
      void this.#probe();
    } else if (this.#stalledTicks === HUNG_TICKS) {
      this.#isHung = true;
      this.#fail(`${this.store.description} has finished no write for ${(HUNG_TICKS * TICK_MS) / 1000} s`);
    }
  }

  #succeeded(): void {
    this.#successes++;
    this.#isHung = false;
    this.#stalledTicks = 0;
    this.#triedAtMs = this.clock.nowMs();
    this.problem = this.#failedBytes = undefined;
  }

  #fail(cause: string): void {
    this.problem = `it takes no writes: ${cause}`;
    const error = new SherdError('Unavailable', this.problem);
    for (const release of this.#waiting) release(error);
    this.#waiting.clear();
  }
}
