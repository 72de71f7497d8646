// What a request says of its SigV4 signature.
import { ALGORITHM, EMPTY_SHA256, UNSIGNED_PAYLOAD, formatTimestamp, type Scope } from '../../signing/sigv4.js';
import { S3Error, type S3ErrorCode } from '../errors.js';
import { cut, type S3Request } from '../request.js';
import { MAX_SKEW_MS, checkSkew, expired } from './checks.js';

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
  if (nowMs > timeMs + seconds * 1000) throw expired();
  if (nowMs < timeMs - MAX_SKEW_MS) throw new S3Error('AccessDenied', 'The presigned URL is not valid yet.');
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

export function signedHeadersOf({ headers }: S3Request, claim: Claim): [string, string][] {
  const names = claim.signedHeaders.split(';');
  for (const name of headers.keys()) {
    const mustBeSigned = name === 'host' || (name.startsWith('x-amz-') && name !== 'x-amz-content-sha256');
    if (mustBeSigned && !names.includes(name)) throw new S3Error('AccessDenied', `The header ${name} must be signed.`);
  }
  return names.map((name) => {
    // A proxy answers `Expect` itself, and takes the header out.
    const value = headers.get(name) ?? (name === 'expect' ? '100-continue' : undefined);
    if (value === undefined)
      throw new S3Error('SignatureDoesNotMatch', `The header ${name} was signed, but did not arrive.`);
    return [name, value];
  });
}

function timestampOfDate(date: string | undefined): string {
  const timeMs = Date.parse(date ?? '');
  return Number.isNaN(timeMs) ? (date ?? '') : formatTimestamp(new Date(timeMs));
}

export function parseTimestamp(text: string): number | undefined {
  const parts = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/.exec(text);
  return parts ? Date.UTC(+parts[1]!, +parts[2]! - 1, +parts[3]!, +parts[4]!, +parts[5]!, +parts[6]!) : undefined;
}
