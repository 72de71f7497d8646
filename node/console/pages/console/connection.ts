import { presign, signedFetch } from '../../../client/files/browser.js';

const API = '/_sherd/v1';
const TIMEOUT_MS = 30_000;
/** A player asks for more for as long as a film lasts. */
const ADDRESS_SECONDS = 6 * 3600;

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
}

export type Query = Record<string, string | undefined>;

export interface Call {
  method?: string;
  query?: Query;
  headers?: Record<string, string>;
  body?: Blob | string;
  signal?: AbortSignal;
  timeoutMs?: number;
}

/** `code` is that of an S3 error, or `Unavailable` if no answer came. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function textOf(parent: ParentNode, name: string): string {
  return parent.querySelector(name)?.textContent ?? '';
}

function parseXml(text: string): Document {
  return new DOMParser().parseFromString(text, 'application/xml');
}

function urlOf(path: string, query: Query = {}): string {
  const pairs = Object.entries(query).flatMap(([name, it]) =>
    it === undefined ? [] : `${name}=${encodeURIComponent(it)}`,
  );
  return location.origin + path + (pairs.length > 0 ? `?${pairs.join('&')}` : '');
}

/** Signs each request in the page, so the secret goes nowhere, and the key's rights hold as for any S3 client. */
export class Connection {
  constructor(readonly credentials: Credentials) {}

  /** `path` is escaped already. It rejects unless the answer is a success. */
  async send(path: string, { query, signal, timeoutMs = TIMEOUT_MS, ...init }: Call = {}): Promise<Response> {
    const limit = AbortSignal.any([AbortSignal.timeout(timeoutMs), ...(signal ? [signal] : [])]);
    const response = await signedFetch(this.credentials)(urlOf(path, query), {
      ...init,
      signal: limit,
      cache: 'no-store',
    }).catch((error: Error) => {
      throw signal?.aborted ? error : new Refusal('Unavailable', error.message);
    });
    if (response.ok) return response;
    // The answer to HEAD has no body, and a proxy's is no S3 error.
    const answer = parseXml(/<Error>.*<\/Error>/s.exec(await response.text())?.[0] ?? '<Error/>');
    const guess = { 403: 'AccessDenied', 404: 'NotFound', 502: 'Unavailable', 503: 'Unavailable' }[response.status];
    throw new Refusal(textOf(answer, 'Code') || (guess ?? ''), textOf(answer, 'Message') || `HTTP ${response.status}`);
  }

  async xml(path: string, call?: Call): Promise<Document> {
    const answer = parseXml(await (await this.send(path, call)).text());
    if (answer.querySelector('Error')) throw new Refusal(textOf(answer, 'Code'), textOf(answer, 'Message'));
    return answer;
  }

  async api<T>(path: string, call?: Call): Promise<T> {
    return (await this.send(API + path, call)).json() as Promise<T>;
  }

  /** For what the browser fetches by itself: pictures, players and downloads. */
  address(path: string, query: Query): string {
    return presign(this.credentials, urlOf(path, query), { expiresSeconds: ADDRESS_SECONDS });
  }
}
