import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, messageOf, SherdError } from '../base/errors.js';
import { Throttled } from './throttled.js';

const MAX_THROTTLED_PAUSE_MS = 2000;

export interface CallLimits {
  /** The deadline of one attempt that moves no bytes. Waiting in the queue counts. */
  timeoutMs: number;
  /** Each byte lengthens the deadline as if it moved at this rate. */
  slowestBytesPerSecond: number;
  /** Those that are throttled do not count: they are repeated until the first one's deadline. */
  attempts: number;
  /** The pause before the second attempt. Each later one is four times longer, or twice if throttled. */
  backoffMs: number;
  concurrency: number;
  maxQueued: number;
}

export interface Call<T> {
  work: (signal: AbortSignal) => Promise<T>;
  sizeBytes?: number;
  signal?: AbortSignal;
  /** For a call that must not be repeated. */
  once?: boolean;
}

/** Runs calls to a store with a deadline, a few attempts, and a bound on how many run and wait. */
export class Lane {
  private running = 0;
  private readonly queue = new Set<() => Promise<void>>();
  #backingOff = 0;

  constructor(
    private readonly description: string,
    private readonly limits: CallLimits,
    private readonly closing: AbortSignal,
  ) {}

  /** Whether a call waits because the store has asked it to. */
  get isThrottled(): boolean {
    return this.#backingOff > 0;
  }

  async run<T>(call: Call<T>): Promise<T> {
    const deadlineMs = performance.now() + this.#timeoutMs(call);
    for (let failures = 0, throttlings = 0; ;) {
      const progress = { inStore: false };
      try {
        return await this.attempt(call, progress);
      } catch (error) {
        if (!hasCode(error, 'Unavailable') || call.once || call.signal?.aborted) throw error;
        if (error instanceof Throttled) {
          await this.#backOff(error, throttlings++, deadlineMs, call.signal);
          continue;
        }
        if (++failures >= this.limits.attempts) throw error;
        await sleep(this.limits.backoffMs * 4 ** (failures - 1) * (0.5 + Math.random()));
        // An attempt that has outlived its deadline could still overwrite the buffer or the blob of the next one.
        if (progress.inStore) throw error;
      }
    }
  }

  /** Throws `error` if the call cannot wait that long, is cancelled meanwhile, or too many wait already. */
  async #backOff(error: Throttled, earlier: number, deadlineMs: number, signal?: AbortSignal): Promise<void> {
    const ownMs = Math.min(this.limits.backoffMs * 2 ** earlier, MAX_THROTTLED_PAUSE_MS) * (0.5 + Math.random());
    const pauseMs = error.retryAfterMs + ownMs;
    if (performance.now() + pauseMs >= deadlineMs || this.#backingOff >= this.limits.maxQueued) throw error;
    const stop = AbortSignal.any(signal ? [signal, this.closing] : [this.closing]);
    this.#backingOff++;
    await sleep(pauseMs, undefined, { signal: stop }).catch(() => {});
    this.#backingOff--;
    if (stop.aborted) throw error;
  }

  #timeoutMs({ sizeBytes = 0 }: Call<unknown>): number {
    return Math.round(this.limits.timeoutMs + (1000 * sizeBytes) / this.limits.slowestBytesPerSecond);
  }

  private attempt<T>(call: Call<T>, progress: { inStore: boolean }): Promise<T> {
    const { work, signal } = call;
    if (signal?.aborted) throw this.cancelled();
    if (this.running >= this.limits.concurrency && this.queue.size >= this.limits.maxQueued) {
      throw new SherdError('Busy', `${this.description} has ${this.queue.size} calls waiting. Try again soon`);
    }
    return new Promise((resolve, reject) => {
      const controller = new AbortController();
      const stopWatching = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', cancel);
      };
      const giveUp = (error: SherdError): void => {
        stopWatching();
        this.queue.delete(start);
        reject(error);
        controller.abort(error);
      };
      // A call keeps its place until the store lets go of it, so a hung store is not handed ever more work.
      const start = async (): Promise<void> => {
        this.running++;
        progress.inStore = true;
        try {
          resolve(await work(controller.signal));
        } catch (cause) {
          reject(this.explain(cause));
        }
        progress.inStore = false;
        stopWatching();
        this.running--;
        this.startNext();
      };
      const cancel = (): void => giveUp(this.cancelled());
      const timeoutMs = this.#timeoutMs(call);
      const timer = setTimeout(() => {
        giveUp(new SherdError('Unavailable', `${this.description} did not answer within ${timeoutMs} ms`));
      }, timeoutMs);
      signal?.addEventListener('abort', cancel);
      if (this.running < this.limits.concurrency) void start();
      else this.queue.add(start);
    });
  }

  private startNext(): void {
    const [start] = this.queue;
    if (!start) return;
    this.queue.delete(start);
    void start();
  }

  private cancelled(): SherdError {
    return new SherdError('Unavailable', `${this.description} was told to give up the call`);
  }

  private explain(cause: unknown): SherdError {
    if (cause instanceof SherdError) return cause;
    return new SherdError('Unavailable', `${this.description} failed: ${messageOf(cause)}`, { cause });
  }
}
