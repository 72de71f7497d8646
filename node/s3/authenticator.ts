import { timingSafeEqual, type KeyObject } from 'node:crypto';
import type { AccessKeys } from '../pool/access-keys.js';
import type { Credentials } from '../schemas/node-config.js';
import {
  ALGORITHM,
  EMPTY_SHA256,
  UNSIGNED_PAYLOAD,
  canonicalRequest,
  formatScope,
  formatTimestamp,
  signCanonical,
  signingKey,
  type Scope,
} from '../signing/sigv4.js';
import { S3Error, type S3ErrorCode } from './errors.js';
import { cut, type S3Request } from './request.js';
import { Rights } from './rights.js';

const MAX_SKEW_MS = 15 * 60_000;
const MAX_PRESIGNED_SECONDS = 7 * 24 * 3600;
const REMEMBERED_KEYS = 256;

/** Who signed a request, and what it takes to check the signatures in its body. */
export interface Signer {
  accessKeyId: string;
  rights: Rights;
  payloadHash: string;
  key: KeyObject;
  timestamp: string;
  scope: Scope;
  signature: string;
}

/** What a request says of its signature, from its header or its query. */
interface Claim {
  credential: string;
  signedHeaders: string;
  signature: string;
  timestamp: string;
  payloadHash: string;
  query: [string, string][];
  malformed: S3ErrorCode;
}

export function isSameSignature(expected: string, given: string): boolean {
  const [a, b] = [Buffer.from(expected), Buffer.from(given)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Checks SigV4 signatures. It takes any region, since a pool is in none of Amazon's. */
export class Authenticator {
  readonly #signingKeys = new Map<string, KeyObject>();

  constructor(
    private readonly admin: Credentials,
    private readonly accessKeys: AccessKeys,
  ) {}

  async authenticate(request: S3Request, nowMs: number = Date.now()): Promise<Signer> {
    const claim = claimOf(request, nowMs);
    const { timestamp, payloadHash, signature } = claim;
    const [accessKeyId = '', date, region = '', service, terminator, surplus] = claim.credential.split('/');
    if (date !== timestamp.slice(0, 8) || service !== 's3' || terminator !== 'aws4_request' || surplus !== undefined) {
      throw new S3Error(
        claim.malformed,
        "The credential must be KEY/DATE/REGION/s3/aws4_request, with the request's date.",
      );
    }
    const isAdmin = accessKeyId === this.admin.accessKeyId;
    const other = isAdmin ? undefined : await this.accessKeys.find(accessKeyId);
    if (!isAdmin && !other) throw new S3Error('InvalidAccessKeyId', 'This pool has no access key with that id.');
    const scope = { date, region, service };
    const key = this.#signingKey((other ?? this.admin).secretAccessKey, scope);
    const { method, path } = request;
    const signed = { method, path, query: claim.query, headers: signedHeadersOf(request, claim), payloadHash };
    const holds = (canonical: string): boolean =>
      isSameSignature(signCanonical(key, timestamp, scope, canonical), signature);
    const canonical = canonicalRequest(signed);
    if (holds(canonical) || holds(canonicalRequest(signed, request.escapedPath))) {
      const rights = other ? new Rights(other.grants) : Rights.ADMIN;
      return { accessKeyId, rights, payloadHash, key, timestamp, scope, signature };
    }
    throw new S3Error(
      'SignatureDoesNotMatch',
      'The signature does not match. Check the secret key, and that no proxy changes a signed header: ' +
        `the Host header arrived as "${request.headers.get('host')}".`,
      { fields: { CanonicalRequest: canonical } },
    );
  }

  #signingKey(secret: string, scope: Scope): KeyObject {
    const name = `${formatScope(scope)}/${secret}`;
    let key = this.#signingKeys.get(name);
    if (!key) {
      if (this.#signingKeys.size >= REMEMBERED_KEYS) this.#signingKeys.clear();
      this.#signingKeys.set(name, (key = signingKey(secret, scope)));
    }
    return key;
  }
}

function claimOf(request: S3Request, nowMs: number): Claim {
  const authorization = request.headers.get('authorization');
  const isPresigned = request.query.has('X-Amz-Algorithm');
  if (authorization && isPresigned)
    throw new S3Error('InvalidArgument', 'Sign in the header or in the query, not in both.');
  if (isPresigned) return queryClaim(request, nowMs);
  if (authorization?.startsWith(`${ALGORITHM} `)) return headerClaim(request, authorization, nowMs);
  if (authorization || request.query.has('Signature')) {
    throw new S3Error(
      'InvalidRequest',
      `This way of signing is not supported. Use ${ALGORITHM} (signature version 4).`,
    );
  }
  throw new S3Error('AccessDenied', 'The request is not signed.');
}

function headerClaim({ headers, queryPairs }: S3Request, authorization: string, nowMs: number): Claim {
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
  if (Math.abs(timeMs - nowMs) > MAX_SKEW_MS) {
    const fields = { RequestTime: timestamp, ServerTime: new Date(nowMs).toISOString() };
    throw new S3Error('RequestTimeTooSkewed', "The request's time is over 15 minutes from the pool's. Set the clock.", {
      fields,
    });
  }
  const hasBody = headers.has('transfer-encoding') || Number(headers.get('content-length')) > 0;
  const payloadHash = headers.get('x-amz-content-sha256') ?? (hasBody ? undefined : EMPTY_SHA256);
  if (!payloadHash) throw new S3Error('InvalidRequest', 'A request with a body needs the header x-amz-content-sha256.');
  return { credential, signedHeaders, signature, timestamp, payloadHash, query: queryPairs, malformed };
}

function queryClaim({ query, queryPairs }: S3Request, nowMs: number): Claim {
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
  if (nowMs > timeMs + seconds * 1000) throw new S3Error('AccessDenied', 'The presigned URL has expired.');
  if (nowMs < timeMs - MAX_SKEW_MS) throw new S3Error('AccessDenied', 'The presigned URL is not valid yet.');
  return {
    credential: field('Credential'),
    signedHeaders: field('SignedHeaders'),
    signature: field('Signature'),
    timestamp,
    payloadHash: query.get('X-Amz-Content-Sha256') ?? UNSIGNED_PAYLOAD,
    query: queryPairs.filter(([name]) => name !== 'X-Amz-Signature'),
    malformed,
  };
}

function signedHeadersOf({ headers }: S3Request, claim: Claim): [string, string][] {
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

function parseTimestamp(text: string): number | undefined {
  const parts = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/.exec(text);
  return parts ? Date.UTC(+parts[1]!, +parts[2]! - 1, +parts[3]!, +parts[4]!, +parts[5]!, +parts[6]!) : undefined;
}
