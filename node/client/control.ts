import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { request, type Agent } from 'node:https';
import type { z } from 'zod';
import { formatAddress, type Address } from '../base/address.js';
import { withDeadline } from '../base/deadline.js';
import { messageOf, SherdError, type ErrorCode } from '../base/errors.js';
import { API_PREFIX, healthSchema, NODE_CERTIFICATE_NAME, type Health } from '../schemas/status.js';

const MAX_REPLY_BYTES = 8 * 1024 ** 2;

/** The pool's authority, and a client certificate from it with its key, as PEM. */
export interface ControlTls {
  ca: string | Buffer;
  cert: string | Buffer;
  key: string | Buffer;
  /** The name in the server's certificate, if that is not a full node's. */
  servername?: string;
}

export interface ControlRequest {
  method: 'GET' | 'PUT' | 'DELETE';
  /** Below the API's prefix. */
  path: string;
  /** Anything but bytes is sent as JSON. */
  body?: object;
  timeoutMs?: number;
}

const CODES: Record<number, ErrorCode> = { 400: 'Invalid', 404: 'NotFound' };

async function readReply(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    sizeBytes += chunk.length;
    if (sizeBytes > MAX_REPLY_BYTES) throw new Error(`its reply is longer than ${MAX_REPLY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Sends one request to a node's control port. A refusal comes back as `Invalid` or `NotFound`, in the node's words. */
export function askControl(address: Address, tls: ControlTls, asked: ControlRequest, agent?: Agent): Promise<Buffer> {
  const { method, path, body, timeoutMs = 10_000 } = asked;
  const node = `The node at ${formatAddress(address)}`;
  return withDeadline(node, timeoutMs, async (signal) => {
    try {
      const isJson = body && !Buffer.isBuffer(body);
      const outgoing = request({
        ...address,
        ...tls,
        method,
        path: API_PREFIX + path,
        headers: isJson ? { 'Content-Type': 'application/json' } : {},
        servername: tls.servername ?? NODE_CERTIFICATE_NAME,
        agent: agent ?? false,
        signal,
      });
      // Once the response has begun, its stream reports the same failure.
      outgoing.on('error', () => {}).end(isJson ? JSON.stringify(body) : body);
      const [response] = (await once(outgoing, 'response')) as [IncomingMessage];
      const [status, reply] = [response.statusCode!, await readReply(response)];
      if (status < 300) return reply;
      const said = reply.toString('utf8', 0, 400).trim();
      throw CODES[status] ? new SherdError(CODES[status], said) : new Error(`it answered ${status}: ${said}`);
    } catch (cause) {
      if (cause instanceof SherdError) throw cause;
      throw new SherdError('Unavailable', `${node} failed: ${messageOf(cause)}`, { cause });
    }
  });
}

/** The same, for a reply in JSON. */
export async function callControl<T>(
  address: Address,
  tls: ControlTls,
  asked: ControlRequest,
  schema: z.ZodType<T>,
): Promise<T> {
  const reply = await askControl(address, tls, asked);
  try {
    return schema.parse(JSON.parse(reply.toString()));
  } catch (cause) {
    const problem = 'sent a reply of an unknown shape. Check that its version is supported';
    throw new SherdError('Unavailable', `The node at ${formatAddress(address)} ${problem}`, { cause });
  }
}

/** Asks one node for the health of its pool. This takes none of the pool's keys. */
export function readHealth(address: Address, tls: ControlTls, timeoutMs?: number): Promise<Health> {
  return callControl(address, tls, { method: 'GET', path: '/health', timeoutMs }, healthSchema);
}
