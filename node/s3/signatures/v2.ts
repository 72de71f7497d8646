// What a request says of its SigV2 signature.
import { createHmac } from 'node:crypto';
import { S3Error } from '../errors.js';
import { cut, headerValue, type S3Request } from '../request.js';
import { SUBRESOURCES } from '../subresources.js';
import { checkSkew, expired } from './checks.js';

/** SigV2 is older than these, so some clients sign them and others do not. */
const LATER = new Set(
  `attributes ciphertext encryption legal-hold list-type object-lock ownershipControls policyStatus publicAccessBlock
  retention`.split(/\s+/),
);

export interface V2Claim {
  accessKeyId: string;
  signature: string;
  timeMs: number | undefined;
  /** The strings that a client may have signed. */
  texts: string[];
}

export function signV2(secretAccessKey: string, text: string): string {
  return createHmac('sha1', secretAccessKey).update(text, 'latin1').digest('base64');
}

export function v2HeaderClaim(request: S3Request, authorization: string, nowMs: number): V2Claim {
  const { headers } = request;
  const [accessKeyId, signature] = cut(authorization.slice('AWS '.length), ':');
  if (!accessKeyId || !signature)
    throw new S3Error('InvalidArgument', 'A SigV2 Authorization header must be "AWS KEY:SIGNATURE".');
  const timeMs = Date.parse(headers.get('x-amz-date') ?? headers.get('date') ?? '');
  if (!(timeMs >= 0)) throw new S3Error('AccessDenied', 'The request needs a valid x-amz-date or Date header.');
  checkSkew(timeMs, nowMs);
  const dates = new Set([headers.has('x-amz-date') ? '' : undefined, headers.get('date')]);
  const texts = [...dates].flatMap((date) => (date === undefined ? [] : textsOf(request, date, LATER)));
  return { accessKeyId, signature, timeMs, texts };
}

export function v2QueryClaim(request: S3Request, nowMs: number): V2Claim {
  const [accessKeyId, signature, expires] = ['AWSAccessKeyId', 'Signature', 'Expires'].map((it) =>
    request.query.get(it),
  );
  if (!accessKeyId || !signature || !/^\d{1,15}$/.test(expires ?? ''))
    throw new S3Error('AccessDenied', 'A SigV2 URL needs AWSAccessKeyId, Signature, and Expires in seconds.');
  if (nowMs > Number(expires) * 1000) throw expired();
  // Any other subresource must be signed, or the holder of a URL could add it, and so change the operation.
  return { accessKeyId, signature, timeMs: undefined, texts: textsOf(request, expires!, new Set(['list-type'])) };
}

function textsOf(request: S3Request, date: string, optional: Set<string>): string[] {
  const { headers } = request;
  const own = [...headers].filter(([name]) => name.startsWith('x-amz-')).sort(byName);
  const head = [
    request.method,
    headers.get('content-md5') ?? '',
    headers.get('content-type') ?? '',
    date,
    ...own.map(([name, value]) => `${name}:${value}`),
  ].join('\n');
  const signed = request.queryPairs
    .filter(([name]) => SUBRESOURCES.has(name) || /^(partNumber$|versionId$|response-)/.test(name))
    .sort(byName);
  const queries = [signed, signed.filter(([name]) => !optional.has(name))];
  const path = (request.hostBucket ? `/${request.hostBucket}` : '') + request.escapedPath;
  const paths = /^\/[^/]+$/.test(path) ? [path, `${path}/`] : [path];
  return [...new Set(queries.map(formatQuery))].flatMap((query) => paths.map((it) => `${head}\n${it}${query}`));
}

function formatQuery(pairs: [string, string][]): string {
  const items = pairs.map(([name, value]) => (value ? `${name}=${headerValue(name, value)}` : name));
  return items.length > 0 ? `?${items.join('&')}` : '';
}

function byName([a]: [string, string], [b]: [string, string]): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
