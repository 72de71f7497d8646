import * as http from 'node:http';
import * as https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, SherdError } from '../base/errors.js';
import {
  ALGORITHM,
  canonicalQuery,
  canonicalRequest,
  EMPTY_SHA256,
  escapePath,
  formatScope,
  formatTimestamp,
  signCanonical,
  signingKey,
} from '../signing/sigv4.js';
import { describeNoAnswer } from './no-answer.js';
import { refusalOf } from './refusal.js';

export const ATTEMPTS = 3;
const BACKOFF_MS = 200;
const IDLE_TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 32 * 1024 ** 2;

export interface Connection {
  /** An `http://` or `https://` URL with no path. */
  endpoint: string;
  accessKeyId: string;
  secretAccessKey: string;
  region: string;
  /** The authorities to trust for `https://`, as PEM, in place of the system's. */
  ca?: string;
  /** The name in the door's certificate, if that is not the endpoint's host. */
  servername?: string;
}

export interface Request {
  /** Completes the sentence "Cannot …". */
  action: string;
  method: string;
  /** Not escaped. */
  path: string;
  query?: Record<string, string | undefined>;
  /** With lower-case names. All are signed. */
  headers?: Record<string, string>;
  body?: { parts: Buffer[]; payloadHash: string };
  /** How long the connection may stay silent. */
  idleTimeoutMs?: number;
  signal?: AbortSignal;
}

export interface Reply {
  headers: http.IncomingHttpHeaders;
  text: string;
}

/** Sends signed requests to a pool's door. Its idle connections do not keep the process alive. */
export class PoolClient {
  private readonly url: URL;
  private readonly agent: http.Agent;

  constructor(private readonly connection: Connection) {
    this.url = new URL(connection.endpoint);
    const { ca, servername } = connection;
    const options = { keepAlive: true, ...(ca && { ca }), ...(servername && { servername }) };
    this.agent = new (this.url.protocol === 'https:' ? https : http).Agent(options);
  }

  get endpoint(): string {
    return this.url.origin;
  }

  /** Resolves to a whole successful reply. */
  call(request: Request): Promise<Reply> {
    return this.retrying(request, async (response) => ({ headers: response.headers, text: await readText(response) }));
  }

  /** Resolves once a successful reply has begun. The caller reads or destroys it. */
  open(request: Request): Promise<http.IncomingMessage> {
    return this.retrying(request, async (response) => response);
  }

  private async retrying<T>(request: Request, take: (response: http.IncomingMessage) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        const response = await this.send(request);
        if (response.statusCode! < 300) return await take(response);
        throw refusalOf(request.action, this.endpoint, response.statusCode!, await readText(response));
      } catch (cause) {
        request.signal?.throwIfAborted();
        const error = cause instanceof SherdError ? cause : this.unreachable(request, cause);
        const passing = ['Unavailable', 'Busy', 'Damaged'].includes(error.code) && !hasCode(cause, 'ETIMEDOUT');
        if (!passing || attempt === ATTEMPTS) throw error;
        await sleep(BACKOFF_MS * attempt * (0.5 + Math.random()));
      }
    }
  }

  private send(request: Request): Promise<http.IncomingMessage> {
    const { method, signal, body, idleTimeoutMs = IDLE_TIMEOUT_MS } = request;
    signal?.throwIfAborted();
    const query = Object.entries(request.query ?? {}).filter((it): it is [string, string] => it[1] !== undefined);
    const path = escapePath(request.path) + (query.length > 0 ? `?${canonicalQuery(query)}` : '');
    const headers = this.signedHeaders(request, query);
    const { protocol } = this.url;
    return new Promise((resolve, reject) => {
      const options = { method, path, headers, signal, agent: this.agent, timeout: idleTimeoutMs };
      const outgoing = (protocol === 'https:' ? https : http).request(this.url, options, resolve);
      outgoing.on('error', reject).on('timeout', () => {
        outgoing.destroy(Object.assign(new Error(`silent for ${idleTimeoutMs / 1000} s`), { code: 'ETIMEDOUT' }));
      });
      for (const part of body?.parts ?? []) outgoing.write(part);
      outgoing.end();
    });
  }

  private signedHeaders(request: Request, query: [string, string][]): Record<string, string> {
    const { accessKeyId, secretAccessKey, region } = this.connection;
    const timestamp = formatTimestamp(new Date());
    const scope = { date: timestamp.slice(0, 8), region, service: 's3' };
    const payloadHash = request.body?.payloadHash ?? EMPTY_SHA256;
    const signed = { ...request.headers, host: this.url.host, 'x-amz-date': timestamp };
    const headers = Object.entries({ ...signed, 'x-amz-content-sha256': payloadHash });
    headers.sort(([a], [b]) => (a < b ? -1 : 1));
    const canonical = canonicalRequest({ method: request.method, path: request.path, query, headers, payloadHash });
    const fields = [
      `Credential=${accessKeyId}/${formatScope(scope)}`,
      `SignedHeaders=${headers.map(([name]) => name).join(';')}`,
      `Signature=${signCanonical(signingKey(secretAccessKey, scope), timestamp, scope, canonical)}`,
    ];
    if (request.method === 'PUT' || request.method === 'POST') {
      headers.push(['content-length', String(request.body?.parts.reduce((sum, it) => sum + it.length, 0) ?? 0)]);
    }
    return { ...Object.fromEntries(headers), authorization: `${ALGORITHM} ${fields.join(', ')}` };
  }

  private unreachable({ action }: Request, cause: unknown): SherdError {
    const advice = hasCode(cause, 'ECONNREFUSED') ? '. Start the pool with "sherd up", or set SHERD_ENDPOINT' : '';
    const reason = describeNoAnswer(this.endpoint, cause) + advice;
    return new SherdError('Unavailable', `Cannot ${action}: ${reason}`, { cause });
  }
}

async function readText(response: http.IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    sizeBytes += chunk.length;
    if (sizeBytes > MAX_REPLY_BYTES) throw new Error(`the reply is longer than ${MAX_REPLY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
