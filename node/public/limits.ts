import { isIPv4, isIPv6 } from 'node:net';
import type { Clock } from '../base/clock.js';
import type { PublicConfig } from '../schemas/public-config.js';
import { Refusal } from './refusal.js';

/** A page with its pictures, or a player that seeks, asks for a lot at once. */
const BURST_SECONDS = 4;
const MAX_CLIENTS = 65_536;

/** A rate, as the time up to which it has been used. */
class Meter {
  #usedUntilMs = -Infinity;

  constructor(private readonly perSecond: number) {}

  /** How long until this much more would be within the rate. */
  waitMs(amount: number, nowMs: number): number {
    return Math.max(0, this.#after(amount, nowMs) - nowMs);
  }

  use(amount: number, nowMs: number): void {
    this.#usedUntilMs = this.#after(amount, nowMs);
  }

  #after(amount: number, nowMs: number): number {
    return Math.max(this.#usedUntilMs, nowMs - BURST_SECONDS * 1000) + (amount * 1000) / this.perSecond;
  }
}

interface Client {
  requests: Meter;
  bytes: Meter;
  underWay: number;
}

/** One request's share of its client's limits. */
export interface Admission {
  /** Counts these bytes, and returns how long to wait before sending them. */
  spend(sizeBytes: number): number;
  end(): void;
}

/** One host has a whole /64 of IPv6 addresses to choose from. */
export function clientOf(address: string): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)|%.*$/gi, '').replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  if (isIPv4(plain)) return plain;
  if (!isIPv6(plain)) return 'unknown';
  const groups = new URL(`http://[${plain}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = groups.map((it) => (it ? it.split(':') : []));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail].slice(0, 4).join(':');
}

/** What each client, and all together, may ask of one process. */
export class Limits {
  /** The most recently seen last. */
  readonly #clients = new Map<string, Client>();
  #underWay = 0;

  constructor(
    private readonly config: PublicConfig,
    private readonly clock: Pick<Clock, 'nowMs'>,
  ) {}

  admit(address: string): Admission {
    const { maxRequests, maxRequestsPerClient } = this.config;
    const client = this.#clientAt(clientOf(address));
    const nowMs = this.clock.nowMs();
    const waitMs = client.requests.waitMs(1, nowMs);
    if (waitMs > 0 || client.underWay >= maxRequestsPerClient)
      throw new Refusal(429, 'Too many requests. Slow down.', { 'Retry-After': String(Math.ceil(waitMs / 1000) || 1) });
    if (this.#underWay >= maxRequests)
      throw new Refusal(503, 'This server is busy. Try again.', { 'Retry-After': '1' });
    client.requests.use(1, nowMs);
    client.underWay++;
    this.#underWay++;
    return {
      spend: (sizeBytes) => {
        client.bytes.use(sizeBytes, this.clock.nowMs());
        return client.bytes.waitMs(0, this.clock.nowMs());
      },
      end: () => {
        client.underWay--;
        this.#underWay--;
      },
    };
  }

  #clientAt(name: string): Client {
    const { requestsPerSecond, bytesPerSecond } = this.config;
    const client = this.#clients.get(name) ?? {
      requests: new Meter(requestsPerSecond),
      bytes: new Meter(bytesPerSecond),
      underWay: 0,
    };
    this.#clients.delete(name);
    this.#clients.set(name, client);
    if (this.#clients.size > MAX_CLIENTS) this.#clients.delete(this.#clients.keys().next().value!);
    return client;
  }
}
