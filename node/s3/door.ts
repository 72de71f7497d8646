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
import type { Pool } from '../pool/pool.js';
import { API_PREFIX } from '../schemas/status.js';
import type { Authenticator } from './authenticator.js';
import { xmlReply } from './call.js';
import { S3Error, toS3Error } from './errors.js';
import { inflow } from './inflow.js';
import { nameOfPath } from './names.js';
import { sendReply } from './outflow.js';
import { adoptQueryHeaders, parseRequest } from './request.js';
import { Rights } from './rights.js';
import { route } from './routes.js';

const MAX_REQUESTS = 1024;
const MAX_CONNECTIONS = 8192;
/** A transfer may take any time, as long as it moves. */
const IDLE_TIMEOUT_MS = 120_000;
/** Longer than load balancers keep an idle connection, so that they never send into one that is closing. */
const KEEP_ALIVE_MS = 620_000;
/** How long the rest of a refused body is read and dropped, so that its sender gets to see the error. */
const DISCARD_MS = 10_000;
const COPIES: Record<string, string> = { PutObject: 'CopyObject', UploadPart: 'UploadPartCopy' };
const API_ROOT = API_PREFIX.slice(0, API_PREFIX.lastIndexOf('/') + 1);

/** What became of one request. */
export interface Served {
  /** Amazon's name for it, `SherdApi`, or `Refused` if it never got that far. */
  operation: string;
  /** 499 if the client left before it had an answer. */
  status: number;
  seconds: number;
  receivedBytes: number;
  sentBytes: number;
}

export interface DoorServices {
  onServed?: (served: Served) => void;
  pool: Pool;
  authenticator: Authenticator;
  /** Answers an authenticated request to the Sherd API, or rejects. */
  api(message: IncomingMessage, response: ServerResponse): Promise<void>;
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
    const limits = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: KEEP_ALIVE_MS };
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
    const served = { operation: 'Refused', status: 0, seconds: 0, receivedBytes: 0, sentBytes: 0 };
    const startedMs = performance.now();
    this.#requests++;
    try {
      if (!this.#services) throw new S3Error('ServiceUnavailable', 'This node is still joining its pool.');
      if (this.#requests > MAX_REQUESTS)
        throw new S3Error('SlowDown', `This gateway serves ${MAX_REQUESTS} requests at once.`);
      const { pool, authenticator } = this.#services;
      const request = parseRequest(message);
      const signer = await authenticator.authenticate(request);
      if (request.path.startsWith(API_ROOT)) {
        if (signer.rights !== Rights.ADMIN) throw new S3Error('AccessDenied', "The Sherd API takes the admin's key.");
        served.operation = 'SherdApi';
        return await this.#services.api(message, response);
      }
      adoptQueryHeaders(request);
      const name = nameOfPath(request.path);
      let receivedBytes = 0;
      const askForBody = (): void => (isAsking ? response.writeContinue() : undefined);
      const call = {
        pool,
        request,
        signer,
        name,
        body: () => inflow(message, askForBody, (count) => (receivedBytes += count)),
      };
      const { name: operation, rule, operation: operate } = route(request, name);
      served.operation = (request.headers.has('x-amz-copy-source') && COPIES[operation]) || operation;
      rule(call);
      const reply = await operate(call);
      await sendReply(response, reply, id);
      if (!response.writableEnded) return void (served.status = 499);
      served.receivedBytes = receivedBytes;
      served.sentBytes = Buffer.isBuffer(reply.body) ? reply.body.length : (reply.body && reply.sizeBytes) || 0;
    } catch (error) {
      served.status = message.socket.destroyed ? 499 : toS3Error(error).status;
      await this.#refuse(response, error, id);
    } finally {
      served.status ||= response.statusCode;
      served.seconds = (performance.now() - startedMs) / 1000;
      this.#record(id, served);
      discardBody(message);
      if (--this.#requests === 0) this.#onIdle?.();
    }
  }

  #record(id: string, served: Served): void {
    const { operation, status } = served;
    this.#services?.onServed?.(served);
    activeSpan()?.describe(operation, { 'http.response.status_code': status, 'aws.request_id': id }, status >= 500);
    if (this.log.isLevelEnabled('debug')) this.log.debug({ request: id, ...served }, 'served');
  }

  async #refuse(response: ServerResponse, cause: unknown, id: string): Promise<void> {
    const { status, code, message, extra } = toS3Error(cause);
    if (code === 'InternalError') this.log.error({ request: id, err: cause }, 'a request failed');
    else if (status > 501 && code !== 'SlowDown')
      this.log.warn({ request: id, cause: messageOf(cause) }, 'a request failed');
    // Once the status has left, a broken connection is the only way to say that the body is not whole.
    if (response.headersSent) return void response.destroy();
    const reply = xmlReply('Error', { Code: code, Message: message, ...extra.fields, RequestId: id }, extra.headers);
    await sendReply(response, { ...reply, status }, id);
  }
}

function discardBody(message: IncomingMessage): void {
  message.resume();
  if (message.complete) return;
  setTimeout(() => message.complete || message.socket.destroy(), DISCARD_MS).unref();
}
