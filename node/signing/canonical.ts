// The text that SigV4 signs. Browsers load this file too.
export const ALGORITHM = 'AWS4-HMAC-SHA256';
export const UNSIGNED_PAYLOAD = 'UNSIGNED-PAYLOAD';

export interface Scope {
  /** `YYYYMMDD` */
  date: string;
  region: string;
  service: string;
}

/** What a signature covers. The path and query are decoded; header names are lower-case and in order. */
export interface SignedRequest {
  method: string;
  path: string;
  query: [string, string][];
  headers: [string, string][];
  payloadHash: string;
  /** MinIO's clients leave the values of a repeated name in the order sent, where Amazon's sort them. */
  keepsValueOrder?: boolean;
}

/** Escapes everything but the unreserved characters of RFC 3986. */
export function escapeComponent(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (it) => `%${it.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function escapePath(path: string): string {
  return escapeComponent(path).replaceAll('%2F', '/');
}

export function canonicalQuery(query: [string, string][], keepsValueOrder: boolean = false): string {
  const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
  return query
    .map(([name, value]) => [escapeComponent(name), escapeComponent(value)] as const)
    .sort((a, b) => compare(a[0], b[0]) || (keepsValueOrder ? 0 : compare(a[1], b[1])))
    .map((pair) => pair.join('='))
    .join('&');
}

/** `escapedPath` overrides the usual escaping, for a client that signed its path just as it sent it. */
export function canonicalRequest(request: SignedRequest, escapedPath: string = escapePath(request.path)): string {
  return [
    request.method,
    escapedPath,
    canonicalQuery(request.query, request.keepsValueOrder),
    request.headers.map(([name, value]) => `${name}:${value.replace(/[ \t]+/g, ' ').replace(/^ | $/g, '')}\n`).join(''),
    request.headers.map(([name]) => name).join(';'),
    request.payloadHash,
  ].join('\n');
}

export function formatScope(scope: Scope): string {
  return `${scope.date}/${scope.region}/${scope.service}/aws4_request`;
}

/** `YYYYMMDDTHHMMSSZ` */
export function formatTimestamp(time: Date): string {
  return time.toISOString().replace(/[-:]|\.\d+/g, '');
}
