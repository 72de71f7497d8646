// Amazon's own client, and a way to send what it never would.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { Agent, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { S3 } from '@aws-sdk/client-s3';
import {
  ALGORITHM,
  canonicalRequest,
  formatScope,
  formatTimestamp,
  signCanonical,
  signingKey,
} from '#node/signing/sigv4.js';
import { startPool } from './local-pool.js';

/** For a large body that is refused early. On a connection that is to close, the refusal could be lost to a reset. */
export const LASTING = new Agent({ keepAlive: true });

export function s3Client({ endpoint, credentials }, options = {}) {
  return new S3({ endpoint, credentials, region: 'us-east-1', forcePathStyle: true, maxAttempts: 1, ...options });
}

export async function download(s3, input) {
  return buffer((await s3.getObject(input)).Body);
}

/** Call inside `describe`. The result has `pool` and `s3` while the suite runs, and a fresh `Bucket` for each test. */
export function doorSuite() {
  const door = {};
  before(async () => {
    door.pool = await startPool({ flags: ['--nodes', '3', '--data', '2', '--parity', '1'] });
    door.s3 = s3Client(door.pool);
  });
  beforeEach(() => door.s3.createBucket({ Bucket: (door.Bucket = randomUUID()) }));
  after(() => door.pool?.stop());
  return door;
}

/** Starts a signed request. `headers` are signed, and `unsigned` are not. `target` is sent as it is. */
export function signedRequest(
  pool,
  { method = 'GET', target, headers = {}, unsigned = {}, time = new Date(), agent = false },
) {
  const timestamp = formatTimestamp(time);
  const scope = { date: timestamp.slice(0, 8), region: 'us-east-1', service: 's3' };
  const signed = {
    host: new URL(pool.endpoint).host,
    'x-amz-date': timestamp,
    'x-amz-content-sha256': 'UNSIGNED-PAYLOAD',
    ...headers,
  };
  const pairs = Object.entries(signed)
    .map(([name, value]) => [name, String(value)])
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const [path, search] = target.split('?');
  const covered = {
    method,
    path: '',
    query: [...new URLSearchParams(search)],
    headers: pairs,
    payloadHash: signed['x-amz-content-sha256'],
  };
  const key = signingKey(pool.credentials.secretAccessKey, scope);
  const signature = signCanonical(key, timestamp, scope, canonicalRequest(covered, path));
  const credential = `${pool.credentials.accessKeyId}/${formatScope(scope)}`;
  const authorization = `${ALGORITHM} Credential=${credential},SignedHeaders=${pairs.map(([name]) => name).join(';')},Signature=${signature}`;
  return request(pool.endpoint, {
    method,
    path: target,
    headers: { ...signed, authorization, ...unsigned },
    agent,
  });
}

export function openSigned(pool, head) {
  const outgoing = signedRequest(pool, head);
  const reply = new Promise((resolve, reject) => {
    outgoing.on('error', reject).on('response', (response) => {
      buffer(response).then(
        (body) => resolve({ status: response.statusCode, headers: response.headers, body }),
        reject,
      );
    });
  });
  return { outgoing, reply };
}

export function sendSigned(pool, { body, ...head }) {
  const { outgoing, reply } = openSigned(pool, head);
  outgoing.end(body);
  return reply;
}

export function assertRefusal(reply, status, code, message = /./) {
  const [, actualCode, actualMessage] =
    /<Error><Code>(.*)<\/Code><Message>(.*)<\/Message>/.exec(reply.body.toString()) ?? [];
  assert.deepEqual([reply.status, actualCode], [status, code], reply.body.toString());
  assert.match(actualMessage, message);
}

/** Runs `sherd key create`. The result can stand in for the pool wherever its key is to be used. */
export async function newKey(pool, ...flags) {
  const name = randomUUID();
  const { stdout, stderr } = await pool.sherd(['key', 'create', name, ...flags, '--json']);
  assert.equal(stderr, '');
  const { accessKeyId, secretAccessKey } = JSON.parse(stdout);
  const holder = { name, id: accessKeyId, endpoint: pool.endpoint, credentials: { accessKeyId, secretAccessKey } };
  return { ...holder, s3: s3Client(holder) };
}

/** The doors of a pool's nodes, each of which can stand in for the pool. */
export async function gatewaysOf(pool, credentials = pool.credentials) {
  const { nodes } = JSON.parse((await pool.sherd(['status', '--json'])).stdout);
  return nodes.map((it) => ({ endpoint: it.s3Endpoint, credentials }));
}

/** The code of the error with which an SDK call fails, or `ok`. */
export function outcomeOf(call) {
  return call.then(
    (result) => (result.Body?.resume(), 'ok'),
    (error) => (error.$metadata?.httpStatusCode ? error.name : Promise.reject(error)),
  );
}

export async function sendUnsigned({ endpoint }, target, options) {
  const response = await fetch(endpoint + target, { redirect: 'manual', ...options });
  const body = Buffer.from(await response.arrayBuffer());
  return { status: response.status, headers: Object.fromEntries(response.headers), body };
}
