import { setTimeout as sleep } from 'node:timers/promises';
import type { SherdError } from '../../base/errors.js';
import { CatalogError, CLOSED, OVERLOADED, SILENT } from '../failure.js';
import { MAX_QUEUED, MAX_QUEUED_BYTES } from '../limits.js';
import type { Connection } from './connection.js';
import type { Database } from './database.js';
import { AWAITS_STANDBY } from './reasons.js';

const RETRY_PAUSE_MS = 200;

/** A kind of request, of which many fit in one statement. */
export interface Work<Request, Result> {
  /** Whether a request that may have reached the server can be sent again. */
  isRepeatable: boolean;
  /** The part of a statement that a request fills, where 1 is all of it. */
  shareOf(request: Request): number;
  run(connection: Connection, requests: Request[]): Promise<Result[]>;
}

interface Call<Request, Result> {
  request: Request;
  sizeBytes: number;
  timer: NodeJS.Timeout;
  resolve(result: Result): void;
  reject(error: SherdError): void;
}

/** A bounded queue before one connection. The calls that gather while a statement runs share the next one. */
export class Batcher<Request, Result> {
  /** A call stays here until it is settled. */
  private readonly calls = new Set<Call<Request, Result>>();
  private queuedBytes = 0;
  private connection?: Connection;
  private draining?: Promise<void>;
  /** Why the last attempt failed, which tells a call that runs out of time more than the time does. */
  private failure?: CatalogError;
  private closed = false;

  constructor(
    private readonly database: Database,
    private readonly work: Work<Request, Result>,
  ) {}

  async send(request: Request, sizeBytes: number): Promise<Result> {
    const { description, timing } = this.database;
    if (this.closed) throw new CatalogError('Unavailable', description, CLOSED);
    if (this.calls.size >= MAX_QUEUED || this.queuedBytes + sizeBytes > MAX_QUEUED_BYTES) {
      throw new CatalogError('Busy', description, OVERLOADED);
    }
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.fail([call], this.explainDelay()), timing.timeoutMs);
      const call = { request, sizeBytes, timer, resolve, reject };
      this.calls.add(call);
      this.queuedBytes += sizeBytes;
      this.draining ??= this.drain();
    });
  }

  /** Why a call that has waited for long is not through. Its outcome is unknown, whatever the last failure's code. */
  explainDelay(): CatalogError {
    const { description, hasStandby } = this.database;
    if (this.failure?.code === 'Unavailable') return this.failure;
    const isCommitting = !this.work.isRepeatable && this.connection?.usable;
    return new CatalogError('Unavailable', description, isCommitting && hasStandby ? AWAITS_STANDBY : SILENT);
  }

  /** Lets the statement under way end, and fails the calls that wait. */
  async close(): Promise<void> {
    this.closed = true;
    await this.draining;
    this.fail([...this.calls], new CatalogError('Unavailable', this.database.description, CLOSED));
    await this.connection?.close();
  }

  private async drain(): Promise<void> {
    do {
      // The calls of this turn of the event loop join in, and a connection that has just ended is noticed.
      await new Promise(setImmediate);
      await (this.connection?.usable ? this.runBatch(this.connection) : this.connect());
      if (this.failure && this.calls.size > 0) await sleep(RETRY_PAUSE_MS);
    } while (this.calls.size > 0 && !this.closed);
    this.draining = this.failure = undefined;
  }

  /** Nothing has been sent yet, so every call can wait for a server that may come back. */
  private async connect(): Promise<void> {
    try {
      this.connection = await this.database.connect();
      this.failure = undefined;
    } catch (error) {
      this.failure = this.database.explain(error);
      if (this.failure.code !== 'Unavailable') this.fail([...this.calls], this.failure);
    }
  }

  private async runBatch(connection: Connection): Promise<void> {
    const batch = this.nextBatch();
    if (batch.length === 0) return;
    try {
      const requests = batch.map((call) => call.request);
      const results = await this.work.run(connection, requests);
      this.failure = undefined;
      batch.forEach((call, index) => this.remove(call).resolve(results[index]!));
    } catch (error) {
      this.failure = this.database.explain(error);
      if (!this.work.isRepeatable || this.failure.code !== 'Unavailable') this.fail(batch, this.failure);
    }
  }

  private nextBatch(): Call<Request, Result>[] {
    const batch = [];
    let filled = 0;
    for (const call of this.calls) {
      filled += this.work.shareOf(call.request);
      if (filled > 1 && batch.length > 0) break;
      batch.push(call);
    }
    return batch;
  }

  private fail(calls: Call<Request, Result>[], error: SherdError): void {
    for (const call of calls) this.remove(call).reject(error);
  }

  private remove(call: Call<Request, Result>): Call<Request, Result> {
    if (this.calls.delete(call)) this.queuedBytes -= call.sizeBytes;
    clearTimeout(call.timer);
    return call;
  }
}
