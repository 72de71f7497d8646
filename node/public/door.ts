import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import express, { type Request, type Response } from 'express';
import type { Address } from '../base/address.js';
import { SYSTEM_CLOCK, waitAtMost } from '../base/clock.js';
import { SherdError } from '../base/errors.js';
import { listen } from '../base/listen.js';
import type { Log } from '../base/log.js';
import { keepRenewed, type RenewedTls } from '../base/renewed-tls.js';
import type { PublicConfig } from '../schemas/public-config.js';
import { SANDBOX } from './content-headers.js';
import { Limits, type Admission } from './limits.js';
import { Refusal, toRefusal } from './refusal.js';
import { Visit, type Visited } from './visit.js';

const MAX_CONNECTIONS = 8192;
const IDLE_TIMEOUT_MS = 60_000;
const LIMITS = {
  requestTimeout: 20_000,
  headersTimeout: 20_000,
  connectionsCheckingInterval: 2000,
  /** Longer than load balancers keep an idle connection. */
  keepAliveTimeout: 620_000,
};

/** On every reply. Those with content replace the last two. */
const HEADERS = {
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
  'X-Robots-Tag': 'noindex, nofollow',
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Expose-Headers': '*',
  'Content-Security-Policy': SANDBOX,
  'Cache-Control': 'no-store',
};

export interface PublicServices extends Visited {
  log: Log;
  onServed?: (served: { status: number; sentBytes: number }) => void;
}

/** Serves read capabilities to anyone. No part of a request's URL or headers reaches its log. */
export class PublicDoor {
  readonly #server: http.Server;
  readonly #limits: Limits;
  #isShedding = false;

  constructor(
    config: PublicConfig,
    private readonly services: PublicServices,
    tls?: RenewedTls,
  ) {
    this.#limits = new Limits(config, SYSTEM_CLOCK);
    const app = express().disable('x-powered-by').set('trust proxy', config.trustedProxies);
    app.use((request, response) => void this.#handle(request, response));
    this.#server = tls ? keepRenewed(https.createServer(LIMITS), tls, 'TLSv1.2') : http.createServer(LIMITS);
    Object.assign(this.#server, { timeout: IDLE_TIMEOUT_MS, maxConnections: MAX_CONNECTIONS });
    this.#server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => socket.setMaxListeners(0));
    // Express gives up on a target that it cannot parse, and would then repeat it in a page of its own.
    this.#server.on('request', (request: Request, response: Response) =>
      app(request, response, () => void this.#handle(request, response)),
    );
  }

  listen(address: Address): Promise<Address> {
    return listen(this.#server, address);
  }

  /** From now on each connection ends with its next reply, so that its client turns to another pod. */
  shedConnections(): void {
    this.#isShedding = true;
  }

  /** Takes no more requests, and gives those under way `graceMs` to end. */
  async close(graceMs: number): Promise<void> {
    this.shedConnections();
    await waitAtMost(SYSTEM_CLOCK, graceMs, once(this.#server.close(), 'close'));
    this.#server.closeAllConnections();
  }

  async #handle(request: Request, response: Response): Promise<void> {
    const { method } = request;
    const isRead = method === 'GET' || method === 'HEAD';
    if (this.#isShedding || !isRead) response.shouldKeepAlive = false;
    response.strictContentLength = true;
    response.set(HEADERS);
    let [admission, visit]: [Admission?, Visit?] = [];
    try {
      admission = this.#limits.admit(request.ip ?? '');
      if (!isRead) throw new Refusal(405, 'This server takes only GET and HEAD.', { Allow: 'GET, HEAD' });
      visit = new Visit(this.services, request, response, admission);
      await visit.answer();
    } catch (error) {
      const { status, message, headers } = toRefusal(error);
      const hasLeft = request.socket.destroyed;
      if (visit && status >= 500 && !hasLeft)
        this.services.log.warn({ root: visit.root, ...causeOf(error) }, 'cannot read a file');
      // Once the status has left, a broken connection is the only way to say that the body is not whole.
      if (response.headersSent) response.destroy();
      else
        response
          .writeHead(hasLeft ? 499 : status, { ...headers, 'Content-Type': 'text/plain; charset=utf-8' })
          .end(`${message}\n`);
    } finally {
      admission?.end();
    }
    const served = { status: response.statusCode, sentBytes: visit?.sentBytes ?? 0 };
    this.services.onServed?.(served);
    // What is refused for its rate must not fill the log instead.
    this.services.log[admission ? 'info' : 'debug']({ method, ...served, root: visit?.root }, 'served');
  }
}

/** The messages of the pool's own failures hold only nodes and blocks. Any other may hold a name from a folder. */
function causeOf(error: unknown): { cause: string } {
  if (!(error instanceof SherdError)) return { cause: error instanceof Error ? error.name : 'unknown' };
  return { cause: error.code === 'Unavailable' || error.code === 'Busy' ? error.message : error.code };
}
