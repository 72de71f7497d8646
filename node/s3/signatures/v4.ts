// What a request says of its SigV4 signature.
import {
  ALGORITHM,
  EMPTY_SHA256,
  UNSIGNED_PAYLOAD,
  canonicalRequest,
  formatTimestamp,
  linesToSign,
  type Scope,
  type SignedRequest,
} from '../../signing/sigv4.js';
import { parseTime } from '../dates.js';
import { S3Error, type S3ErrorCode } from '../errors.js';
import { cut, type S3Request } from '../request.js';
import { checkLifetime, checkSkew } from './checks.js';
import { withoutSecrets, type Mismatch } from './mismatch.js';

const MAX_PRESIGNED_SECONDS = 7 * 24 * 3600;

export interface Claim {
  credential: string;
  signedHeaders: string;
  signature: string;
  timestamp: string;
  timeMs: number;
  payloadHash: string;
  query: [string, string][];
  malformed: S3ErrorCode;
}

/** It takes any region, since a pool is in none of Amazon's. */
export function parseCredential({
  credential,
  timestamp,
  malformed,
}: Pick<Claim, 'credential' | 'timestamp' | 'malformed'>): { accessKeyId: string; scope: Scope } {
  const [accessKeyId = '', date, region = '', service, terminator, surplus] = credential.split('/');
  if (date !== timestamp.slice(0, 8) || service !== 's3' || terminator !== 'aws4_request' || surplus !== undefined)
    throw new S3Error(malformed, "The credential must be KEY/DATE/REGION/s3/aws4_request, with the request's date.");
  return { accessKeyId, scope: { date, region, service } };
}

export function headerClaim({ headers, queryPairs }: S3Request, authorization: string, nowMs: number): Claim {
  const malformed = 'AuthorizationHeaderMalformed';
  const fields = new Map(
    authorization
      .slice(ALGORITHM.length)
      .split(',')
      .map((field) => cut(field.trim(), '=')),
  );
  const [credential, signedHeaders, signature] = ['Credential', 'SignedHeaders', 'Signature'].map((it) =>
    fields.get(it),
  );
  if (!credential || !signedHeaders || !signature) {
    throw new S3Error(malformed, 'The Authorization header needs Credential, SignedHeaders and Signature.');
  }
  const timestamp = headers.get('x-amz-date') ?? timestampOfDate(headers.get('date'));
  const timeMs = parseTimestamp(timestamp);
  if (timeMs === undefined) throw new S3Error('AccessDenied', 'The request needs a valid x-amz-date or Date header.');
  checkSkew(timeMs, nowMs);
  const hasBody = headers.has('transfer-encoding') || Number(headers.get('content-length')) > 0;
  const payloadHash = headers.get('x-amz-content-sha256') ?? (hasBody ? undefined : EMPTY_SHA256);
  if (!payloadHash) throw new S3Error('InvalidRequest', 'A request with a body needs the header x-amz-content-sha256.');
  return { credential, signedHeaders, signature, timestamp, timeMs, payloadHash, query: queryPairs, malformed };
}

export function queryClaim({ query, queryPairs }: S3Request, nowMs: number): Claim {
  const malformed = 'AuthorizationQueryParametersError';
  const field = (name: string): string => {
    const value = query.get(`X-Amz-${name}`);
    if (!value) throw new S3Error(malformed, `A presigned URL needs the parameter X-Amz-${name}.`);
    return value;
  };
  if (field('Algorithm') !== ALGORITHM) throw new S3Error(malformed, `X-Amz-Algorithm must be ${ALGORITHM}.`);
  const timestamp = field('Date');
  const timeMs = parseTimestamp(timestamp);
  if (timeMs === undefined) throw new S3Error(malformed, 'X-Amz-Date must have the form YYYYMMDDTHHMMSSZ.');
  const seconds = /^\d+$/.test(field('Expires')) ? Number(field('Expires')) : Infinity;
  if (seconds > MAX_PRESIGNED_SECONDS) {
    throw new S3Error(malformed, `X-Amz-Expires must be from 0 to ${MAX_PRESIGNED_SECONDS} seconds.`);
  }
  checkLifetime({ startMs: timeMs, endMs: timeMs + seconds * 1000 }, nowMs, { 'X-Amz-Expires': String(seconds) });
  return {
    credential: field('Credential'),
    signedHeaders: field('SignedHeaders'),
    signature: field('Signature'),
    timestamp,
    timeMs,
    payloadHash: query.get('X-Amz-Content-Sha256') ?? UNSIGNED_PAYLOAD,
    query: queryPairs.filter(([name]) => name !== 'X-Amz-Signature'),
    malformed,
  };
}

/** What the signature covers. It throws if that leaves out a header that must be signed. */
export function signedPartOf({ method, path, headers }: S3Request, claim: Claim): SignedRequest {
  const names = claim.signedHeaders.split(';');
  // A name that is repeated a thousand times would make a small request into megabytes to hash and to echo.
  if (new Set(names).size < names.length)
    throw new S3Error(claim.malformed, 'The list of signed headers names one twice.');
  const unsigned = [...headers.keys()].filter(
    (it) => (it === 'host' || (it.startsWith('x-amz-') && it !== 'x-amz-content-sha256')) && !names.includes(it),
  );
  if (unsigned.length > 0) {
    const HeadersNotSigned = unsigned.join(', ');
    throw new S3Error('AccessDenied', `These headers must be signed: ${HeadersNotSigned}.`, {
      fields: { HeadersNotSigned },
    });
  }
  // A proxy answers `Expect` itself and takes the header out, and may drop one that is empty.
  const valueOf = (name: string): string => headers.get(name) ?? (name === 'expect' ? '100-continue' : '');
  const { query, payloadHash } = claim;
  return { method, path, query, headers: names.map((it) => [it, valueOf(it)]), payloadHash };
}

/** The texts that a client may have signed, the usual one first. */
export function* canonicalRequestsOf(request: S3Request, signed: SignedRequest): Generator<string> {
  for (const it of request.query.size < request.queryPairs.length
    ? [signed, { ...signed, keepsValueOrder: true }]
    : [signed]) {
    yield canonicalRequest(it);
    yield canonicalRequest(it, request.escapedPath);
  }
}

export function describeV4(request: S3Request, claim: Claim, signed: SignedRequest): Mismatch {
  const { accessKeyId, scope } = parseCredential(claim);
  const shown = { ...signed, query: withoutSecrets(signed.query), headers: withoutSecrets(signed.headers) };
  return {
    accessKeyId,
    signature: claim.signature,
    headers: shown.headers.map(([name, value]) => [name, request.headers.has(name) ? value : undefined]),
    texts: {
      StringToSign: linesToSign(claim.timestamp, scope, canonicalRequest(signed)).join('\n'),
      CanonicalRequest: canonicalRequest(shown),
    },
  };
}

function timestampOfDate(date: string | undefined): string {
  const timeMs = parseTime(date ?? '');
  return timeMs === undefined ? (date ?? '') : formatTimestamp(new Date(timeMs));
}

export function parseTimestamp(text: string): number | undefined {
  const parts = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/.exec(text);
  return parts ? Date.UTC(+parts[1]!, +parts[2]! - 1, +parts[3]!, +parts[4]!, +parts[5]!, +parts[6]!) : undefined;
}
