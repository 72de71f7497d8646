import type { IncomingMessage } from 'node:http';
import { isBucketName } from '../schemas/access.js';
import { API_PREFIX } from '../schemas/status.js';
import { S3Error, invalidArgument } from './errors.js';

export const MAX_KEY_BYTES = 1024;
export const MAX_PAGE_ITEMS = 1000;
const API_ROOT = API_PREFIX.slice(0, API_PREFIX.lastIndexOf('/') + 1);

/** A request's head, decoded. */
export interface S3Request {
  scheme: 'http' | 'https';
  method: string;
  /** Of the client, or of the proxy in front. */
  sourceIp: string;
  /** The bucket that the Host header names, if it does. */
  hostBucket?: string;
  /** As it was sent. */
  escapedPath: string;
  path: string;
  /** In the order sent, repeated names included. */
  queryPairs: [string, string][];
  /** Of a repeated name, the last value counts, for the policy and the operation alike. */
  query: Map<string, string>;
  /** With lower-case names. The values of a repeated header are joined by commas, as a signature covers them. */
  headers: Map<string, string>;
}

/** Under each of `domains`, a bucket has a host name of its own. */
export function parseRequest(message: IncomingMessage, domains: string[]): S3Request {
  const headers = new Map<string, string>();
  const { rawHeaders } = message;
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at]!.toLowerCase();
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? rawHeaders[at + 1]! : `${earlier},${rawHeaders[at + 1]}`);
  }
  // A client that takes us for a proxy sends a whole URL.
  const target = message.url!.replace(/^https?:\/\/[^/?]*\/?/, '/');
  if (!target.startsWith('/')) throw new S3Error('InvalidURI', 'The path must start with a slash.');
  const { escapedPath, path, queryPairs } = parseTarget(target);
  const scheme = 'encrypted' in message.socket ? 'https' : 'http';
  const sourceIp = message.socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? '';
  const [method, query] = [message.method!, new Map(queryPairs)];
  const hostBucket = domains.length > 0 ? bucketOfHost(headers.get('host') ?? '', domains) : undefined;
  return { scheme, method, sourceIp, hostBucket, escapedPath, path, queryPairs, query, headers };
}

/** The longest domain counts, so `s3.example.com` is no bucket beside `example.com`. */
function bucketOfHost(host: string, domains: string[]): string | undefined {
  const name = `.${host.replace(/\.?(:\d*)?$/, '').toLowerCase()}`;
  const longest = Math.max(...domains.map((it) => (name.endsWith(`.${it}`) ? it.length : 0)));
  const bucket = longest > 0 ? name.slice(1, -longest - 1) : '';
  return isBucketName(bucket) ? bucket : undefined;
}

export function parseTarget(target: string): Pick<S3Request, 'escapedPath' | 'path' | 'queryPairs'> {
  const [escapedPath, query] = cut(target, '?');
  const queryPairs: [string, string][] = [];
  for (const pair of query.split('&')) {
    if (!pair) continue;
    const [name, value] = cut(pair.replaceAll('+', ' '), '=');
    queryPairs.push([unescape(name), unescape(value)]);
  }
  return { escapedPath, path: unescape(escapedPath), queryPairs };
}

/** A presigned URL carries in its query what would otherwise be headers. */
export function adoptQueryHeaders({ queryPairs, headers }: S3Request): void {
  for (const [name, value] of queryPairs) {
    if (!/^(x-amz-[\w.-]+|content-type|content-md5)$/.test(name) || headers.has(name.toLowerCase())) continue;
    // The JavaScript SDK presigns an upload with the CRC32 of no bytes, whatever the body will be.
    if (name === 'x-amz-checksum-crc32' && value === 'AAAAAA==') continue;
    headers.set(name.toLowerCase(), headerValue(name, value));
  }
}

/** A parameter's text as a header holds it: its UTF-8 bytes, as Latin-1 characters. */
export function headerValue(parameter: string, text: string): string {
  if (/\p{Cc}/u.test(text)) throw invalidArgument(parameter, undefined, 'holds a control character');
  return Buffer.from(text).toString('latin1');
}

/** A header's value as the text that its sender meant. */
export function headerText(value: string): string {
  return Buffer.from(value, 'latin1').toString();
}

/** The text before and after the first separator. */
export function cut(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + separator.length)];
}

function unescape(text: string): string {
  try {
    // Node hands over unescaped bytes as Latin-1 characters.
    return decodeURIComponent(text.replace(/[\x80-\xff]/g, (it) => `%${it.charCodeAt(0).toString(16)}`));
  } catch {
    throw new S3Error('InvalidURI', 'The URI holds a percent escape that is malformed, or is not UTF-8.');
  }
}

/** Reads a parameter or header that holds a whole number. */
export function wholeNumber(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d{1,15}$/.test(text)) throw invalidArgument(name, text, 'must be a whole number from 0');
  return Number(text);
}

export function isApiRequest({ hostBucket, path }: S3Request): boolean {
  return !hostBucket && path.startsWith(API_ROOT);
}

export function isForm({ headers }: S3Request): boolean {
  return /^multipart\/form-data\b/i.test(headers.get('content-type') ?? '');
}
