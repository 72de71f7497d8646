import { noSuchBucket, type Bucket } from '../pool/names/buckets.js';
import type { Found } from '../pool/names/history.js';
import type { VersionName } from '../pool/names/objects.js';
import type { Pool } from '../pool/pool.js';
import { Rights } from './access/rights.js';
import type { S3Request } from './request.js';
import type { Authenticator, Caller } from './signatures/authenticator.js';
import { renderXml, type XmlFields } from './xml.js';

/** One authenticated request. An operation sees no socket. */
export class Call {
  /** Amazon's name for it, once its route is found. */
  operation = '';
  /** The bucket that it names, as it was when the request came. */
  foundBucket: Bucket | undefined;
  /** The version that it names, or why there is none. It is looked up only for routes whose rule needs it. */
  lookup: Found | Error | undefined;
  /** For the audit log: what else it touched. */
  details: Record<string, unknown> | undefined;

  constructor(
    readonly pool: Pool,
    readonly authenticator: Authenticator,
    /** A form's fields replace these three. */
    public request: S3Request,
    public caller: Caller,
    /** The key is empty for a bucket, and both are for the pool itself. */
    public name: VersionName,
    /** A client that waits for `100 Continue` hears it only when this is iterated. */
    readonly body: () => AsyncIterable<Buffer>,
  ) {}

  get bucket(): Bucket {
    if (!this.foundBucket) throw noSuchBucket(this.name.bucket);
    return this.foundBucket;
  }

  get object(): Found {
    if (this.lookup instanceof Error) throw this.lookup;
    return this.lookup!;
  }

  get isAdmin(): boolean {
    return this.caller.rights === Rights.ADMIN;
  }
}

export interface Reply {
  /** 200 unless stated. */
  status?: number;
  headers?: Record<string, string>;
  /** Each buffer of a stream is valid until the next is asked for. */
  body?: Buffer | AsyncGenerator<Buffer, void>;
  /** Of a stream, if it is known, or of the body that a HEAD request leaves out. */
  sizeBytes?: number;
}

export type Operation = (call: Call) => Promise<Reply>;

export function xmlReply(root: string, content: string | XmlFields, headers?: Record<string, string>): Reply {
  return { headers: { ...headers, 'Content-Type': 'application/xml' }, body: renderXml(root, content) };
}

export function ownerElement(accessKeyId: string): XmlFields {
  return { ID: accessKeyId, DisplayName: accessKeyId };
}

export function quotedEtag(etag: string): string {
  return `"${etag}"`;
}

/** S3 keeps whole seconds, and tools compare a listing's time with a header's. */
export function isoTime(timeMs: number): string {
  return new Date(timeMs - (timeMs % 1000)).toISOString();
}
