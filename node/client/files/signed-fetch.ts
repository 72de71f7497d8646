// SigV4 for browsers. It needs no WebCrypto, which a page on plain http:// does not have.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import {
  ALGORITHM,
  canonicalQuery,
  canonicalRequest,
  formatScope,
  formatTimestamp,
  UNSIGNED_PAYLOAD,
  type Scope,
  type SignedRequest,
} from '../../signing/canonical.js';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  /** By default `us-east-1`. */
  region?: string;
}

export interface RequestToSign {
  method: string;
  url: string | URL;
  /** All are signed. With `x-amz-content-sha256` among them, the body is not hashed again. */
  headers?: Record<string, string>;
  /** Text and bytes are signed. Any other body, such as a Blob, is not. */
  body?: unknown;
}

class Signer {
  readonly timestamp = formatTimestamp(new Date());
  readonly #scope: Scope;

  constructor(private readonly credentials: Credentials) {
    this.#scope = { date: this.timestamp.slice(0, 8), region: credentials.region ?? 'us-east-1', service: 's3' };
  }

  get credential(): string {
    return `${this.credentials.accessKeyId}/${formatScope(this.#scope)}`;
  }

  sign(url: URL, request: Omit<SignedRequest, 'path'>): string {
    const canonical = canonicalRequest({ ...request, path: decodeURIComponent(url.pathname) });
    // A header's characters travel as Latin-1.
    const digest = bytesToHex(sha256(Uint8Array.from(canonical, (it) => it.charCodeAt(0))));
    const scope = formatScope(this.#scope);
    const steps = [...scope.split('/'), [ALGORITHM, this.timestamp, scope, digest].join('\n')];
    const first: Uint8Array = utf8ToBytes(`AWS4${this.credentials.secretAccessKey}`);
    return bytesToHex(steps.reduce((key, step) => hmac(sha256, key, utf8ToBytes(step)), first));
  }
}

function hashOfBody(body: unknown): string {
  const bytes = typeof body === 'string' ? utf8ToBytes(body) : (body ?? new Uint8Array());
  return bytes instanceof Uint8Array ? bytesToHex(sha256(bytes)) : UNSIGNED_PAYLOAD;
}

/** The request's headers, with those that sign it. */
export function signHeaders(credentials: Credentials, request: RequestToSign): Record<string, string> {
  const [signer, url] = [new Signer(credentials), new URL(request.url)];
  const sent = Object.fromEntries(new Headers(request.headers));
  const payloadHash = (sent['x-amz-content-sha256'] ??= hashOfBody(request.body));
  sent['x-amz-date'] = signer.timestamp;
  const headers = Object.entries({ ...sent, host: url.host }).sort(([a], [b]) => (a < b ? -1 : 1));
  const method = request.method.toUpperCase();
  const fields = [
    `Credential=${signer.credential}`,
    `SignedHeaders=${headers.map(([name]) => name).join(';')}`,
    `Signature=${signer.sign(url, { method, query: [...url.searchParams], headers, payloadHash })}`,
  ];
  return { ...sent, authorization: `${ALGORITHM} ${fields.join(', ')}` };
}

/** A `fetch` that signs each request, for any absolute URL of the S3 API or the Sherd API. */
export function signedFetch(credentials: Credentials): (url: string | URL, init?: RequestInit) => Promise<Response> {
  return async (url, init = {}) => {
    const headers = Object.fromEntries(new Headers(init.headers));
    const request = { method: init.method ?? 'GET', url, headers, body: init.body };
    return fetch(url, { ...init, headers: signHeaders(credentials, request) });
  };
}

/** A URL that carries its own signature, for links and media elements. */
export function presign(
  credentials: Credentials,
  address: string | URL,
  { method = 'GET', expiresSeconds }: { method?: string; expiresSeconds: number },
): string {
  const [signer, url] = [new Signer(credentials), new URL(address)];
  const query: [string, string][] = [
    ...url.searchParams,
    ['X-Amz-Algorithm', ALGORITHM],
    ['X-Amz-Credential', signer.credential],
    ['X-Amz-Date', signer.timestamp],
    ['X-Amz-Expires', String(expiresSeconds)],
    ['X-Amz-SignedHeaders', 'host'],
  ];
  const signature = signer.sign(url, { method, query, headers: [['host', url.host]], payloadHash: UNSIGNED_PAYLOAD });
  url.search = `${canonicalQuery(query)}&X-Amz-Signature=${signature}`;
  return url.href;
}
