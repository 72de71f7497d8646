import type { ObjectName } from '../../pool/names/objects.js';
import { ANY_BUCKET, type Grant, type Right } from '../../schemas/access.js';

/** What an access key's own grants allow. */
export class Rights {
  static readonly ADMIN = new Rights([{ bucket: ANY_BUCKET, allow: ['admin'] }], true);
  static readonly NONE = new Rights([]);

  constructor(
    private readonly grants: Grant[],
    readonly createsBuckets: boolean = false,
  ) {}

  /** Whether it has any right at all in the bucket. */
  knows(bucket: string): boolean {
    return this.grants.some((it) => it.bucket === bucket || it.bucket === ANY_BUCKET);
  }

  /** A prefix under which it has the right, if there is one. */
  somePrefix(right: Right, bucket: string): string | undefined {
    return this.grants.map((it) => it.prefix ?? '').find((key) => this.has(right, { bucket, key }));
  }

  /** Whether it has the right for every key that starts with `key`. */
  has(right: Right, { bucket, key }: ObjectName): boolean {
    return this.grants.some(
      (it) =>
        (it.bucket === bucket || it.bucket === ANY_BUCKET) &&
        key.startsWith(it.prefix ?? '') &&
        it.allow.some((held) => held === right || held === 'admin' || (held === 'read' && right === 'replicate')),
    );
  }
}
