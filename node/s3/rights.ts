import type { ObjectName } from '../pool/names/objects.js';
import { ANY_BUCKET, type Grant, type Right } from '../schemas/access.js';
import { S3Error } from './errors.js';

/** What an access key may do. Nothing is allowed that no grant covers. */
export class Rights {
  static readonly ADMIN = new Rights([{ bucket: ANY_BUCKET, allow: ['admin'] }]);

  constructor(private readonly grants: Grant[]) {}

  /** Whether it has any right at all in the bucket. */
  knows(bucket: string): boolean {
    return this.grants.some((it) => it.bucket === bucket || it.bucket === ANY_BUCKET);
  }

  /** Whether it has the right for every key that starts with `key`. */
  has(right: Right, { bucket, key }: ObjectName): boolean {
    return this.grants.some(
      (it) =>
        (it.bucket === bucket || it.bucket === ANY_BUCKET) &&
        key.startsWith(it.prefix ?? '') &&
        (it.allow.includes(right) || it.allow.includes('admin')),
    );
  }

  demand(right: Right, name: ObjectName): void {
    if (this.has(right, name)) return;
    const where = name.key ? 'for this key in' : 'for the whole of';
    throw new S3Error('AccessDenied', `This access key lacks the right ${right} ${where} the bucket ${name.bucket}.`);
  }

  demandAny(bucket: string): void {
    if (!this.knows(bucket)) throw new S3Error('AccessDenied', `This access key has no right in the bucket ${bucket}.`);
  }
}
