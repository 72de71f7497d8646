import { randomBytes } from 'node:crypto';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import type { Address } from '../base/address.js';
import { messageOf } from '../base/errors.js';
import { listen } from '../base/listen.js';
import type { Log } from '../base/log.js';
import { keepRenewed, type RenewedTls } from '../base/renewed-tls.js';
import { activeSpan, traced } from '../base/tracing.js';
import type { AuditLog, Outcome } from './audit.js';
import type { Reply } from './call.js';
import { errorReply } from './error-reply.js';
import { S3Error, toS3Error } from './errors.js';
import { Exchange, type Services } from './exchange.js';
import { varyHeader } from './operations/cors.js';
import { sendReply } from './outflow.js';

const MAX_REQUESTS = 1024;
const MAX_CONNECTIONS = 8192;
/** A transfer may take any time, as long as it moves. */
const IDLE_TIMEOUT_MS = 120_000;
/** Longer than load balancers keep an idle connection, so that they never send into one that is closing. */
const KEEP_ALIVE_MS = 620_000;
/** How long the rest of a refused body is read and dropped, so that its sender gets to see the error. */
const DISCARD_MS = 10_000;
const HEAD_TIMEOUT_MS = 20_000;
/** SDKs learn a bucket's region from these, even if they are refused. */
const NAMING_REGION = new Set(['HeadBucket', 'ListObjects', 'ListObjectsV2']);

/** What became of one request. */
export interface Served {
  operation: string;
  /** 499 if the client left before it had an answer. */
  status: number;
  seconds: number;
  receivedBytes: number;
  sentBytes: number;
}

export interface DoorServices extends Services {
  onServed?: (served: Served) => void;
  audit: AuditLog;
}

/** The S3 door. It takes its port first and serves later, so that a port in use is found before anything is stored. */
export class Door {
  readonly #servers: http.Server[] = [];
  readonly #idPrefix = randomBytes(4).toString('hex').toUpperCase();
  #services: DoorServices | undefined;
  #lastId = 0;
  #requests = 0;
  #isShedding = false;
  #onIdle: (() => void) | undefined;

  constructor(private readonly log: Log) {}

  /** A door may listen on several ports. */
  listen(address: Address, tls?: RenewedTls): Promise<Address> {
    const limits = {
      requestTimeout: 0,
      headersTimeout: HEAD_TIMEOUT_MS,
      connectionsCheckingInterval: 2000,
      keepAliveTimeout: KEEP_ALIVE_MS,
    };
    const server = tls ? keepRenewed(https.createServer(limits), tls, 'TLSv1.2') : http.createServer(limits);
    this.#servers.push(Object.assign(server, { timeout: IDLE_TIMEOUT_MS, maxConnections: MAX_CONNECTIONS }));
    server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => socket.setMaxListeners(MAX_REQUESTS));
    const accept = (isAsking: boolean) => (message: IncomingMessage, response: ServerResponse) => {
      const parent = message.headers.traceparent as string | undefined;
      void traced('request', { kind: 'server', parent }, () => this.#handle(message, response, isAsking));
    };
    server.on('request', accept(false));
    server.on('checkContinue', accept(true));
    return listen(server, address);
  }

  serve(services: DoorServices): void {
    this.#services = services;
  }

  /** From now on each connection ends with its next reply, so that its client turns to another gateway. */
  shedConnections(): void {
    this.#isShedding = true;
  }

  /** Takes no more requests, and gives those under way `graceMs` to end. */
  async close(graceMs: number): Promise<void> {
    this.shedConnections();
    for (const server of this.#servers) server.close();
    await this.#idle(graceMs);
    for (const server of this.#servers) server.closeAllConnections();
    // An upload that was cut off still has its blocks to take back.
    await this.#idle(graceMs / 4);
  }

  #idle(timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve;
      if (this.#requests === 0) resolve();
      else setTimeout(resolve, timeoutMs).unref();
    });
  }

  async #handle(message: IncomingMessage, response: ServerResponse, isAsking: boolean): Promise<void> {
    const id = this.#idPrefix + (this.#lastId = (this.#lastId + 1) >>> 0).toString(16).toUpperCase().padStart(8, '0');
    if (this.#isShedding) response.shouldKeepAlive = false;
    const exchange = new Exchange(message, response, isAsking);
    const outcome: Outcome = { id, status: 0, sentBytes: 0 };
    const send = (reply: Reply): Promise<void> => sendReply(response, reply, this.#commonHeaders(exchange, id));
    const startedMs = performance.now();
    this.#requests++;
    try {
      if (!this.#services) throw new S3Error('ServiceUnavailable', 'This node is still joining its pool.');
      if (this.#requests > MAX_REQUESTS)
        throw new S3Error('SlowDown', `This gateway serves ${MAX_REQUESTS} requests at once.`);
      const reply = await exchange.run(this.#services);
      if (!reply) return;
      outcome.versionId = reply.headers?.['x-amz-version-id'];
      await send(reply);
      if (!response.writableEnded) return void (outcome.status = 499);
      outcome.sentBytes = Buffer.isBuffer(reply.body) ? reply.body.length : (reply.body && reply.sizeBytes) || 0;
    } catch (cause) {
      const error = toS3Error(cause);
      Object.assign(outcome, { status: message.socket.destroyed ? 499 : error.status, error: error.code });
      this.#logFailure(error, cause, id);
      // Once the status has left, a broken connection is the only way to say that the body is not whole.
      if (response.headersSent) response.destroy();
      else await send(errorReply(error, exchange, { RequestId: id, HostId: this.#idPrefix }));
    } finally {
      outcome.status ||= response.statusCode;
      this.#record(exchange, outcome, (performance.now() - startedMs) / 1000);
      discardBody(message);
      if (--this.#requests === 0) this.#onIdle?.();
    }
  }

  /** What a reply has whether its request succeeded or not. */
  #commonHeaders({ request, call, operation, corsHeaders }: Exchange, id: string): Record<string, string> {
    const headers: Record<string, string> = { 'x-amz-request-id': id, 'x-amz-id-2': this.#idPrefix };
    const bucket = call?.foundBucket;
    // A request that ended before its bucket was read may have been for one with CORS rules.
    if (request && (!bucket || bucket.cors)) Object.assign(headers, corsHeaders, varyHeader(request));
    if (bucket && NAMING_REGION.has(operation)) headers['x-amz-bucket-region'] = call.pool.context.settings.region;
    return headers;
  }

  #record(exchange: Exchange, outcome: Outcome, seconds: number): void {
    const [{ operation, receivedBytes }, { id, status, sentBytes }] = [exchange, outcome];
    const served = { operation, status, seconds, receivedBytes, sentBytes };
    this.#services?.onServed?.(served);
    this.#services?.audit.record(exchange, outcome);
    activeSpan()?.describe(operation, { 'http.response.status_code': status, 'aws.request_id': id }, status >= 500);
    if (this.log.isLevelEnabled('debug')) this.log.debug({ request: id, ...served }, 'served');
  }

  #logFailure({ status, code }: S3Error, cause: unknown, id: string): void {
    if (code === 'InternalError') this.log.error({ request: id, err: cause }, 'a request failed');
    else if (status > 501 && code !== 'SlowDown')
      this.log.warn({ request: id, cause: messageOf(cause) }, 'a request failed');
  }
}

function discardBody(message: IncomingMessage): void {
  // An operation that gave up may have left its reader, which would pause the body again.
  message.removeAllListeners('data').resume();
  if (message.complete) return;
  setTimeout(() => message.complete || message.socket.destroy(), DISCARD_MS).unref();
}
