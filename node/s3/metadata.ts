import type { Attributes } from '../pool/names/stored-object.js';
import { S3Error } from './errors.js';
import { headerValue, type S3Request } from './request.js';

const USER_PREFIX = 'x-amz-meta-';
const MAX_USER_BYTES = 2048;
const MAX_STORED_BYTES = 8192;

/** The standard headers that are stored with an object, and that a `response-…` parameter overrides. */
const STANDARD = new Map(
  ['Content-Type', 'Content-Encoding', 'Content-Disposition', 'Content-Language', 'Cache-Control', 'Expires'].map(
    (name) => [name.toLowerCase(), name],
  ),
);

/** The headers of a request that are to be stored with its object. */
export function headersToStore(request: S3Request): Attributes['headers'] {
  const stored: Attributes['headers'] = [];
  let [userBytes, allBytes] = [0, 0];
  for (const [name, sent] of request.headers) {
    const isUsers = name.startsWith(USER_PREFIX);
    if (!isUsers && !STANDARD.has(name) && name !== 'x-amz-website-redirect-location') continue;
    const value = name === 'content-encoding' ? withoutFraming(sent) : sent;
    if (value || isUsers) stored.push([name, value]);
    if (isUsers) userBytes += name.length - USER_PREFIX.length + value.length;
    allBytes += name.length + value.length;
  }
  if (userBytes > MAX_USER_BYTES || allBytes > MAX_STORED_BYTES) {
    const limits = `${MAX_USER_BYTES} bytes of x-amz-meta-* names and values, and ${MAX_STORED_BYTES} bytes of headers in all`;
    const [Size, MaxSizeAllowed] =
      userBytes > MAX_USER_BYTES ? [userBytes, MAX_USER_BYTES] : [allBytes, MAX_STORED_BYTES];
    throw new S3Error('MetadataTooLarge', `An object keeps at most ${limits}.`, { fields: { Size, MaxSizeAllowed } });
  }
  return stored;
}

function withoutFraming(encodings: string): string {
  return encodings
    .split(',')
    .filter((it) => it.trim().toLowerCase() !== 'aws-chunked')
    .join(',')
    .trim();
}

/** An object's stored headers, as a read returns them. */
export function headersToReturn(request: S3Request, stored: Attributes['headers']): Record<string, string> {
  const headers: Record<string, string> = { 'Content-Type': 'binary/octet-stream' };
  for (const [name, value] of stored) headers[STANDARD.get(name) ?? name] = value;
  for (const [parameter, value] of request.query) {
    const name = parameter.startsWith('response-') && STANDARD.get(parameter.slice('response-'.length));
    if (name) headers[name] = headerValue(parameter, value);
  }
  return headers;
}
