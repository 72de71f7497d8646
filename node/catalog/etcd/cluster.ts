import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { limitTime } from '../../base/deadline.js';
import { messageOf, SherdError, type ErrorCode } from '../../base/errors.js';
import { sharedCall } from '../../base/shared-call.js';
import type { EtcdCatalogConfig } from '../../schemas/node-config.js';
import { CatalogError, CLOSED, networkReason, OVERLOADED, SILENT, type Reason } from '../failure.js';
import { CallFailure } from './channel.js';
import { Link } from './link.js';
import { TRANSACTION_METHOD } from './messages.js';

export const DEFAULT_TIMING = {
  /** The deadline of a call, with all its attempts. etcd itself gives up on a transaction after 7 s. */
  timeoutMs: 8000,
  /** How long a member may take over a read before the others are asked, and over a write before it is examined. */
  patienceMs: 2000,
  /** How often an idle connection is checked. etcd drops clients that send HTTP/2 pings, so the check is a read. */
  keepAliveMs: 2000,
  /** How long the members have to answer when they are counted. */
  examinationMs: 3000,
};
export type Timing = typeof DEFAULT_TIMING;

const RETRY_PAUSE_MS = 200;
const RESOURCE_EXHAUSTED = 8;
/** InvalidArgument, NotFound, PermissionDenied, OutOfRange, Unimplemented, Unauthenticated. */
const LASTING_STATUSES: unknown[] = [3, 5, 7, 11, 12, 16];

export const AT_QUOTA: Reason = {
  what: "has reached etcd's quota",
  advice: 'Compact and defragment etcd, or raise its quota, and then disarm its alarm',
};
export const CORRUPT: Reason = {
  what: 'has a member of etcd whose data is corrupt',
  advice: "Replace that member, and then disarm etcd's alarm",
};
/** By etcd's own words, which are part of its API. */
const KNOWN_FAILURES: [RegExp, Reason][] = [
  [/space exceeded/, AT_QUOTA],
  [/corrupt cluster/, CORRUPT],
  [/too many requests/, OVERLOADED],
  [/no leader|leader (has )?changed/, { what: 'has lost its leader', advice: "Check that most of etcd's members run" }],
  [/timed out|deadline exceeded/i, SILENT],
  [
    /permission denied|user name is empty|etcdserver: auth/,
    { what: 'denies the node a right', advice: "Check its user's roles in etcd" },
  ],
  [
    /too large|too many operations|larger than max/,
    { what: 'refuses so large a call', advice: "Restore etcd's default limits" },
  ],
];

/** Keeps a connection to one member of an etcd cluster that has a quorum, and moves on when that member fails. */
export class Cluster {
  readonly description: string;
  private readonly keepAlive: NodeJS.Timeout;
  private link?: Link;
  private candidates: Link[] = [];
  private idle = true;
  private closed = false;

  /** `probe` is a linearizable read, which only a member with a quorum can answer. */
  constructor(
    private readonly config: EtcdCatalogConfig,
    private readonly probe: Uint8Array,
    private readonly timing: Timing,
  ) {
    this.description = `The catalog in etcd at ${config.endpoints.map((it) => new URL(it).host).join(', ')}`;
    this.keepAlive = setInterval(() => {
      if (this.idle && this.link) this.send(probe, 'read').catch(() => {});
      this.idle = true;
    }, timing.keepAliveMs).unref();
  }

  /** For a call that starts now, as `performance.now()` counts. */
  newDeadline(): number {
    return performance.now() + this.timing.timeoutMs;
  }

  /** A call is tried until its deadline, but a plain `write` only while it surely reached no member. */
  async send(
    request: Uint8Array,
    kind: 'read' | 'write' | 'repeatable write',
    { method = TRANSACTION_METHOD, deadline = this.newDeadline() } = {},
  ): Promise<Buffer> {
    const leftMs = (): number => Math.max(1, Math.round(deadline - performance.now()));
    let { patienceMs } = this.timing;
    let failure: unknown;
    this.idle = false;
    for (let attempt = 0; attempt === 0 || leftMs() > RETRY_PAUSE_MS; attempt++) {
      if (attempt > 1) await sleep(RETRY_PAUSE_MS);
      if (this.closed) throw new CatalogError('Unavailable', this.description, CLOSED);
      let link: Link | undefined;
      try {
        link = this.link?.usable ? this.link : await limitTime('etcd', leftMs(), this.choose());
        if (kind !== 'read') return await link.write(method, request, leftMs());
        return await link.call(method, request, Math.min(patienceMs, leftMs()));
      } catch (error) {
        // Running out of time in the last attempt says less than what went wrong before.
        if (error instanceof CallFailure || !failure) failure = error;
        if (codeOf(error) !== 'Unavailable') break;
        if (!link) continue;
        link.retire();
        patienceMs *= 2;
        if (kind === 'write' && (error as CallFailure).outcome !== 'unsent') break;
      }
    }
    throw new CatalogError(codeOf(failure), this.description, explain(failure), messageOf(failure), { cause: failure });
  }

  close(): void {
    this.closed = true;
    clearInterval(this.keepAlive);
    this.link?.retire();
    for (const candidate of this.candidates) candidate.destroy();
  }

  private readonly choose = sharedCall(() => this.race());

  /** Asks every member at once, so a dead one costs no time and the nearest tends to win. */
  private async race(): Promise<Link> {
    // Read for each connection, so that renewed certificates need no restart. A renewal may be caught halfway.
    const tls = await readTls(this.config).catch((error: unknown) => {
      throw new CallFailure(messageOf(error), 'unsent');
    });
    if (this.closed) throw new CallFailure('it is closed', 'unsent');
    const candidates = (this.candidates = this.config.endpoints.map(
      (endpoint) => new Link(endpoint, tls, this.probe, this.timing.patienceMs),
    ));
    try {
      return (this.link = await Promise.any(candidates.map((it) => it.greet())));
    } catch (error) {
      const failures = (error as AggregateError).errors as CallFailure[];
      const reasons = [...new Set(failures.map(messageOf))].join('; ');
      const lasting = failures.every((it) => codeOf(it) === 'Invalid');
      throw new CallFailure(`no member serves: ${reasons}`, lasting ? failures[0]!.outcome : 'unsent');
    } finally {
      for (const candidate of candidates) if (candidate !== this.link) candidate.destroy();
      this.candidates = [];
    }
  }
}

/** Whether `send` threw `error` because etcd answered with these words. */
export function failedWith(error: unknown, words: string): boolean {
  return error instanceof SherdError && error.cause instanceof CallFailure && error.cause.message.includes(words);
}

function explain(failure: unknown): Reason {
  const words = messageOf(failure);
  return KNOWN_FAILURES.find(([pattern]) => pattern.test(words))?.[1] ?? networkReason(words);
}

function codeOf(error: unknown): ErrorCode {
  if (!(error instanceof CallFailure)) return 'Unavailable';
  if (error.outcome === RESOURCE_EXHAUSTED) {
    if (error.message.includes('space exceeded')) return 'Full';
    return error.message.includes('too many requests') ? 'Busy' : 'Invalid';
  }
  return LASTING_STATUSES.includes(error.outcome) ? 'Invalid' : 'Unavailable';
}

export async function readTls({ tls }: EtcdCatalogConfig): Promise<SecureContextOptions> {
  if (!tls) return {};
  const paths = [tls.caFile, tls.certFile, tls.keyFile];
  try {
    const [ca, cert, key] = await Promise.all(paths.map(async (path) => path && readFile(path)));
    createSecureContext({ ca, cert, key });
    return { ca, cert, key };
  } catch (cause) {
    const message = `Cannot use etcd's TLS files ${paths.filter(Boolean).join(', ')}: ${messageOf(cause)}`;
    throw new SherdError('Invalid', message, { cause });
  }
}
