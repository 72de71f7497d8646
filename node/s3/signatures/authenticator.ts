import type { KeyObject } from 'node:crypto';
import type { AccessKey, AccessKeys } from '../../pool/access-keys.js';
import type { Credentials } from '../../schemas/node-config.js';
import {
  ALGORITHM,
  UNSIGNED_PAYLOAD,
  formatScope,
  sign,
  signCanonical,
  signingKey,
  type Scope,
} from '../../signing/sigv4.js';
import { Rights } from '../access/rights.js';
import { S3Error } from '../errors.js';
import { adoptQueryHeaders, type S3Request } from '../request.js';
import { isSameSignature } from './checks.js';
import { mismatch } from './mismatch.js';
import { signV2, v2HeaderClaim, v2QueryClaim, type V2Claim } from './v2.js';
import {
  canonicalRequestsOf,
  describeV4,
  headerClaim,
  parseCredential,
  parseTimestamp,
  queryClaim,
  signedPartOf,
  type Claim,
} from './v4.js';

const REMEMBERED_KEYS = 256;

/** What it takes to check the SigV4 signatures in a body. */
export interface Signer {
  key: KeyObject;
  timestamp: string;
  scope: Scope;
  signature: string;
}

interface Identity {
  /** The id of its access key. Absent if the request is not signed. */
  id?: string;
  /** What logs and policies call it. No other key can have the admin's name, or the anonymous one. */
  name: string;
  rights: Rights;
}

/** Who made a request, and how they signed it. */
export interface Caller extends Identity {
  payloadHash: string;
  signer?: Signer;
  /** As policies spell it. */
  authType?: 'REST-HEADER' | 'REST-QUERY-STRING' | 'POST';
  signedMs?: number;
}

export function anonymous({ headers }: S3Request): Caller {
  return {
    name: '(anonymous)',
    rights: Rights.NONE,
    payloadHash: headers.get('x-amz-content-sha256') ?? UNSIGNED_PAYLOAD,
  };
}

/** Checks SigV4 and SigV2 signatures. */
export class Authenticator {
  readonly #signingKeys = new Map<string, KeyObject>();

  constructor(
    private readonly admin: Credentials,
    private readonly accessKeys: Pick<AccessKeys, 'find'>,
  ) {}

  get adminId(): string {
    return this.admin.accessKeyId;
  }

  /** Afterwards the request's headers include those that its query stands for. */
  async authenticate(request: S3Request, nowMs: number = Date.now()): Promise<Caller> {
    const { headers, query } = request;
    const authorization = headers.get('authorization');
    const [isV4Url, isV2Url] = [query.has('X-Amz-Algorithm'), query.has('Signature')];
    if (authorization ? isV4Url || isV2Url : isV4Url && isV2Url)
      throw new S3Error('InvalidArgument', 'Sign in the header or in the query, and only once.');
    if (isV4Url) return this.#checkV4(request, queryClaim(request, nowMs), 'REST-QUERY-STRING', nowMs);
    if (authorization?.startsWith(`${ALGORITHM} `))
      return this.#checkV4(request, headerClaim(request, authorization, nowMs), 'REST-HEADER', nowMs);
    adoptQueryHeaders(request);
    const payloadHash = headers.get('x-amz-content-sha256') ?? UNSIGNED_PAYLOAD;
    if (isV2Url)
      return this.#checkV2(v2QueryClaim(request, nowMs), { payloadHash, authType: 'REST-QUERY-STRING' }, nowMs);
    if (authorization?.startsWith('AWS '))
      return this.#checkV2(
        v2HeaderClaim(request, authorization, nowMs),
        { payloadHash, authType: 'REST-HEADER' },
        nowMs,
      );
    if (authorization)
      throw new S3Error('InvalidArgument', `This way of signing is not supported. Use ${ALGORITHM}, or SigV2.`);
    return anonymous(request);
  }

  /** Checks the signature of a form's policy. The fields have lower-case names. */
  async authenticateForm(fields: Map<string, string>, nowMs: number = Date.now()): Promise<Caller> {
    const field = (name: string): string => {
      const value = fields.get(name.toLowerCase());
      if (!value) throw new S3Error('InvalidArgument', `A signed form needs the field ${name}, before its file.`);
      return value;
    };
    const how = { payloadHash: UNSIGNED_PAYLOAD, authType: 'POST' } as const;
    const texts = (): { StringToSign: string } => ({ StringToSign: field('policy') });
    if (!fields.has('x-amz-algorithm')) {
      const claim = { accessKeyId: field('AWSAccessKeyId'), signature: field('signature'), texts: [field('policy')] };
      return this.#checkV2({ ...claim, timeMs: undefined, describe: () => ({ texts: texts() }) }, how, nowMs);
    }
    if (field('x-amz-algorithm') !== ALGORITHM)
      throw new S3Error('InvalidArgument', `x-amz-algorithm must be ${ALGORITHM}.`);
    const [credential, timestamp, signature] = [
      field('x-amz-credential'),
      field('x-amz-date'),
      field('x-amz-signature'),
    ];
    const { accessKeyId, scope } = parseCredential({ credential, timestamp, malformed: 'InvalidArgument' });
    const { identity, secrets } = await this.#identify(accessKeyId, nowMs);
    const keys = secrets.map((it) => this.#signingKey(it, scope));
    const key = keys.find((it) => isSameSignature(sign(it, [field('policy')]), signature));
    if (!key) throw mismatch({ accessKeyId, signature, texts: texts() });
    return { ...identity, ...how, signer: { key, timestamp, scope, signature }, signedMs: parseTimestamp(timestamp) };
  }

  async isKnown(accessKeyId: string): Promise<boolean> {
    return accessKeyId === this.admin.accessKeyId || !!(await this.accessKeys.find(accessKeyId));
  }

  async #checkV4(request: S3Request, claim: Claim, authType: Caller['authType'], nowMs: number): Promise<Caller> {
    const { timestamp, payloadHash, signature } = claim;
    const { accessKeyId, scope } = parseCredential(claim);
    const { identity, secrets } = await this.#identify(accessKeyId, nowMs);
    const signed = signedPartOf(request, claim);
    for (const canonical of canonicalRequestsOf(request, signed)) {
      for (const secret of secrets) {
        const key = this.#signingKey(secret, scope);
        if (!isSameSignature(signCanonical(key, timestamp, scope, canonical), signature)) continue;
        adoptQueryHeaders(request);
        const { id, name, rights } = identity;
        const signer = { key, timestamp, scope, signature };
        return { id, name, rights, payloadHash, authType, signedMs: claim.timeMs, signer };
      }
    }
    throw mismatch(describeV4(request, claim, signed));
  }

  async #checkV2(claim: V2Claim, how: Pick<Caller, 'payloadHash' | 'authType'>, nowMs: number): Promise<Caller> {
    const { accessKeyId, signature, omission } = claim;
    const { identity, secrets } = await this.#identify(accessKeyId, nowMs);
    const signsOneOf = (texts: string[]): boolean =>
      secrets.some((secret) => texts.some((text) => isSameSignature(signV2(secret, text), signature)));
    if (signsOneOf(claim.texts)) return { ...identity, ...how, signedMs: claim.timeMs };
    const error = mismatch({ accessKeyId, signature, ...claim.describe() });
    if (!omission || !signsOneOf(omission.texts)) throw error;
    const names = omission.names.join(', ');
    throw new S3Error(
      error.code,
      `The signature leaves out ${names}, which this request must sign. Use SigV4.`,
      error.extra,
    );
  }

  async #identify(id: string, nowMs: number): Promise<{ identity: Identity; secrets: string[] }> {
    if (id === this.admin.accessKeyId)
      return { identity: { id, name: '(admin)', rights: Rights.ADMIN }, secrets: [this.admin.secretAccessKey] };
    const key = await this.accessKeys.find(id);
    if (!key)
      throw new S3Error('InvalidAccessKeyId', 'This pool has no access key with that id.', {
        fields: { AWSAccessKeyId: id },
      });
    const identity = { id, name: key.name, rights: new Rights(key.grants, key.createsBuckets) };
    return { identity, secrets: secretsOf(key, nowMs) };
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

function secretsOf({ secretAccessKey, old }: AccessKey, nowMs: number): string[] {
  return old && nowMs < old.untilMs ? [secretAccessKey, old.secretAccessKey] : [secretAccessKey];
}
