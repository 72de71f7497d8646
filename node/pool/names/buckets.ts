import type { Clock } from '../../base/clock.js';
import { SherdError } from '../../base/errors.js';
import type { Catalog, Change, Condition, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { hasAny, walk } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeRecord } from '../../format/record.js';
import { wake } from '../signals.js';
import { NameError } from './name-error.js';
import { retire } from './part-keys.js';

const MAX_DELETE_ATTEMPTS = 8;

export interface BucketSettings {
  /** Once set, it is never absent again. */
  versioning?: 'Enabled' | 'Suspended';
  quotaBytes?: number;
}

export interface Bucket extends BucketSettings {
  name: string;
  createdMs: number;
  /** The access key that made it. */
  owner: string;
  revision: number;
}

interface BucketRecord extends BucketSettings {
  created: number;
  owner: string;
}

export function bucketExists(name: string): Condition {
  return { if: 'present', key: catalogKeys.bucket(name) };
}

/** A write holds this, so that it obeys the settings that stand when it commits. */
export function bucketUnchanged(bucket: Bucket): Condition {
  return unchanged(catalogKeys.bucket(bucket.name), bucket);
}

export function toBucket({ key, value, revision }: Entry): Bucket {
  const { created, ...rest } = decodeRecord<BucketRecord>(value);
  return { ...rest, name: key.toString('utf8', catalogKeys.bucket('').length), createdMs: created, revision };
}

const dropUsage = (name: string): Change => ({ do: 'deleteRange', ...under(catalogKeys.usage(name, '')) });

export class Buckets {
  constructor(
    private readonly catalog: Catalog,
    private readonly clock: Clock,
  ) {}

  /** Resolves to false if the bucket was there already. */
  async create(name: string, owner: string, settings: BucketSettings = {}): Promise<boolean> {
    const key = catalogKeys.bucket(name);
    const record: BucketRecord = { created: this.clock.wallMs(), owner, ...settings };
    return (await this.catalog.transact([unchanged(key, undefined)], [putRecord(key, record)])) !== undefined;
  }

  async find(name: string): Promise<Bucket | undefined> {
    const entry = await this.catalog.get(catalogKeys.bucket(name));
    return entry && toBucket(entry);
  }

  async require(name: string): Promise<Bucket> {
    const bucket = await this.find(name);
    if (!bucket) throw new NameError('NoSuchBucket', `There is no bucket named ${name}.`);
    return bucket;
  }

  /** Changes the settings that `change` names, and writes nothing if they are so already. */
  async configure(name: string, change: (bucket: Bucket) => BucketSettings): Promise<void> {
    for (;;) {
      const bucket = await this.require(name);
      const { createdMs: created, owner, versioning, quotaBytes } = { ...bucket, ...change(bucket) };
      if (versioning === bucket.versioning && quotaBytes === bucket.quotaBytes) return;
      const changes = [putRecord(catalogKeys.bucket(name), { created, owner, versioning, quotaBytes })];
      if (quotaBytes === undefined) changes.push(dropUsage(name));
      else if (bucket.quotaBytes === undefined) changes.push(wake('tally'));
      if (await this.catalog.transact([bucketUnchanged(bucket)], changes)) return;
    }
  }

  /** The buckets whose names start with `prefix`, in order, from `from` on. */
  async *list(prefix: string, from: string): AsyncGenerator<Bucket> {
    const { end } = under(catalogKeys.bucket(prefix));
    const start = catalogKeys.bucket(from > prefix ? from : prefix);
    if (start.compare(end) >= 0) return;
    for await (const entry of walk(this.catalog, { start, end })) yield toBucket(entry);
  }

  /** Deletes a bucket that holds no object or version. Its unfinished multipart uploads go with it. */
  async delete(name: string): Promise<void> {
    const contents = { objects: catalogKeys.object(name, ''), versions: catalogKeys.versions(name, '') };
    const isEmpty = Object.values(contents).map((it): Condition => ({ if: 'empty', ...under(it) }));
    const uploads = under(catalogKeys.multiparts(name, ''));
    const conditions: Condition[] = [bucketExists(name), ...isEmpty, { if: 'empty', ...uploads }];
    for (let attempt = 0; attempt < MAX_DELETE_ATTEMPTS; attempt++) {
      if (await this.catalog.transact(conditions, [{ do: 'delete', key: catalogKeys.bucket(name) }, dropUsage(name)]))
        return;
      await this.require(name);
      for (const [what, prefix] of Object.entries(contents)) {
        if (await hasAny(this.catalog, under(prefix)))
          throw new NameError('BucketNotEmpty', `The bucket ${name} still holds ${what}. Delete them first.`);
      }
      for await (const { key } of walk(this.catalog, uploads)) await this.catalog.transact(isEmpty, retire(key));
    }
    throw new SherdError('Busy', `uploads into the bucket ${name} keep starting; try again`);
  }
}
