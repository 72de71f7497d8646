import { setTimeout as sleep } from 'node:timers/promises';
import { V1MicroTime, type V1Lease } from '@kubernetes/client-node';
import { messageOf, SherdError } from '../../node/base/errors.js';
import type { Log } from '../../node/base/log.js';
import type { KubeApi } from './api.js';

export interface Candidacy {
  namespace: string;
  name: string;
  identity: string;
  /** Others take the lease when it has not changed for this long. The leader gives up after two thirds of it. */
  leaseMs?: number;
}

/** One candidate's part in an election by a Lease. Time is read from its own clock alone, so skew does not matter. */
export class Election {
  readonly #leaseMs: number;
  #seen: { version?: string; atMs: number } = { atMs: 0 };

  constructor(
    private readonly api: Pick<KubeApi, 'get' | 'create' | 'patch'>,
    private readonly candidacy: Candidacy,
    private readonly log: Log,
  ) {
    this.#leaseMs = candidacy.leaseMs ?? 15_000;
  }

  /**
   * Runs `work` once the lease is won, and hands the lease on when that ends. If the lease cannot be renewed, it
   * rejects at once, and the caller must end the process, since `work` may be in the middle of something.
   */
  async lead(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    let wonAtMs;
    while ((wonAtMs = await this.#claim()) === undefined) {
      await this.#pause(signal);
      if (signal.aborted) return;
    }
    const ended = new AbortController();
    const message = `The operator could not renew the Lease ${this.candidacy.name}, and stops so that another can lead.`;
    let lose = (): void => {};
    const lost = new Promise<never>((_, reject) => (lose = () => reject(new SherdError('Unavailable', message))));
    const deadline = (fromMs: number): NodeJS.Timeout =>
      setTimeout(lose, fromMs + (this.#leaseMs * 2) / 3 - performance.now());
    let timer = deadline(wonAtMs);
    const renewing = (async () => {
      while ((await this.#pause(ended.signal), !ended.signal.aborted)) {
        const atMs = await this.#claim();
        if (atMs === undefined || ended.signal.aborted) continue;
        clearTimeout(timer);
        timer = deadline(atMs);
      }
    })();
    try {
      await Promise.race([work(), lost]);
    } finally {
      ended.abort();
      clearTimeout(timer);
    }
    await renewing;
    await this.#claim('');
  }

  #pause(signal: AbortSignal): Promise<void> {
    return sleep(this.#leaseMs / 7, undefined, { signal }).catch(() => {});
  }

  /** Writes `holder` into a lease that is free, lapsed or this candidate's. If it did, it returns when it began to. */
  async #claim(holder = this.candidacy.identity): Promise<number | undefined> {
    const { namespace, name, identity } = this.candidacy;
    const beganMs = performance.now();
    const spec = {
      holderIdentity: holder,
      leaseDurationSeconds: Math.ceil(this.#leaseMs / 1000),
      renewTime: new V1MicroTime(),
    };
    try {
      const lease = await this.api.get<V1Lease>('Lease', namespace, name);
      if (!lease) {
        const first: V1Lease = {
          apiVersion: 'coordination.k8s.io/v1',
          kind: 'Lease',
          metadata: { namespace, name },
          spec,
        };
        await this.api.create(first);
        return beganMs;
      }
      const version = lease.metadata?.resourceVersion;
      if (version !== this.#seen.version) this.#seen = { version, atMs: performance.now() };
      const other = lease.spec?.holderIdentity;
      if (other && other !== identity && beganMs - this.#seen.atMs < this.#leaseMs) return undefined;
      await this.api.patch('Lease', lease, { spec });
      return beganMs;
    } catch (error) {
      this.log.warn({ error: messageOf(error) }, 'Could not claim the lease');
      return undefined;
    }
  }
}
