import type { KeyObject } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Clock } from '../../base/clock.js';
import { SherdError } from '../../base/errors.js';
import { formatSize } from '../../base/sizes.js';
import type { Catalog, Change, Condition, Entry } from '../../catalog/catalog.js';
import { unchanged } from '../../catalog/records.js';
import { hasAny, walk } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { clearPart, openRecord, sealRecord } from '../../format/record.js';
import { wake } from '../signals.js';
import { NameError } from './name-error.js';
import { retire } from './part-keys.js';
import type { BucketSettings } from './settings.js';

const MAX_DELETE_ATTEMPTS = 8;
const MAX_RECORD_BYTES = 192 * 1024;
const REMEMBERED_BUCKETS = 256;

/** What upkeep can read of a bucket with no key. */
export interface BucketOutline extends Pick<BucketSettings, 'versioning' | 'quotaBytes'> {
  name: string;
  createdMs: number;
  revision: number;
}

export interface Bucket extends BucketOutline, BucketSettings {
  /** The id of the access key that made it. */
  owner: string;
}

type Clear = Pick<BucketSettings, 'versioning' | 'quotaBytes'> & { created: number };

export function bucketExists(name: string): Condition {
  return { if: 'present', key: catalogKeys.bucket(name) };
}

/** A write holds this, so that it obeys the settings that stand when it commits. */
export function bucketUnchanged(bucket: BucketOutline): Condition {
  return unchanged(catalogKeys.bucket(bucket.name), bucket);
}

export function outlineOf({ key, value, revision }: Entry): BucketOutline {
  const { created, ...rest } = clearPart<Clear>(value);
  return { ...rest, name: key.toString('utf8', catalogKeys.bucket('').length), createdMs: created, revision };
}

export function noSuchBucket(name: string): NameError {
  return new NameError('NoSuchBucket', `There is no bucket named ${name}.`);
}

const dropUsage = (name: string): Change => ({ do: 'deleteRange', ...under(catalogKeys.usage(name, '')) });

/** A bucket's record is sealed, so whoever holds only the catalog can grant nothing. */
export class Buckets {
  /** Every request reads its bucket's record, and this spares decrypting one that has not changed. */
  readonly #opened = new Map<string, Bucket>();

  constructor(
    private readonly catalog: Catalog,
    private readonly secret: KeyObject,
    private readonly clock: Clock,
  ) {}

  /** Resolves to false if the bucket was there already. */
  async create(name: string, owner: string, settings: BucketSettings = {}): Promise<boolean> {
    if (!(await this.find(name))) await this.catalog.checkRoom?.('content');
    const put = this.#put({ name, owner, createdMs: this.clock.wallMs(), revision: 0, ...settings });
    return (await this.catalog.transact([unchanged(catalogKeys.bucket(name), undefined)], [put])) !== undefined;
  }

  /** The result is shared, and must not be changed. */
  async find(name: string): Promise<Bucket | undefined> {
    const entry = await this.catalog.get(catalogKeys.bucket(name));
    if (!entry) return undefined;
    let bucket = this.#opened.get(name);
    if (bucket?.revision !== entry.revision) {
      if (this.#opened.size >= REMEMBERED_BUCKETS) this.#opened.clear();
      this.#opened.set(name, (bucket = this.#open(entry)));
    }
    return bucket;
  }

  async require(name: string): Promise<Bucket> {
    const bucket = await this.find(name);
    if (!bucket) throw noSuchBucket(name);
    return bucket;
  }

  /** Reads a bucket anew. One that has taken its name since may be someone else's, and so does not count. */
  async reread({ name, createdMs }: BucketOutline): Promise<Bucket> {
    const bucket = await this.require(name);
    if (bucket.createdMs !== createdMs) throw noSuchBucket(name);
    return bucket;
  }

  /** Changes the settings that `change` names, and writes nothing if they are so already. */
  async configure(first: Bucket, change: (bucket: Bucket) => BucketSettings): Promise<void> {
    for (let old = first; ; old = await this.reread(first)) {
      const settings = change(old);
      if (Object.entries(settings).every(([name, it]) => isDeepStrictEqual(it, old[name as keyof Bucket]))) return;
      const bucket = { ...old, ...settings };
      if (bucket.lock && bucket.versioning !== 'Enabled')
        throw new NameError('InvalidBucketState', `With Object Lock, the bucket ${old.name} needs versioning enabled.`);
      const changes = [this.#put(bucket)];
      if (bucket.quotaBytes === undefined) changes.push(dropUsage(old.name));
      else if (old.quotaBytes === undefined) changes.push(wake('tally'));
      if (settings.lifecycle) changes.push(wake('expire'));
      if (await this.catalog.transact([bucketUnchanged(old)], changes)) return;
    }
  }

  /** The buckets whose names start with `prefix`, in order, from `from` on. */
  async *list(prefix: string, from: string): AsyncGenerator<Bucket> {
    const { end } = under(catalogKeys.bucket(prefix));
    const start = catalogKeys.bucket(from > prefix ? from : prefix);
    if (start.compare(end) >= 0) return;
    for await (const entry of walk(this.catalog, { start, end })) yield this.#open(entry);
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

  #open(entry: Entry): Bucket {
    const [, hidden] = openRecord<Clear, Omit<Bucket, keyof BucketOutline>>(this.secret, entry.key, entry.value);
    return { ...hidden, ...outlineOf(entry) };
  }

  #put({ name, createdMs: created, versioning, quotaBytes, ...hidden }: Bucket): Change {
    const key = catalogKeys.bucket(name);
    const value = sealRecord(this.secret, key, { created, versioning, quotaBytes }, { ...hidden, revision: undefined });
    if (value.length > MAX_RECORD_BYTES)
      throw new SherdError('Invalid', `A bucket's settings together take at most ${formatSize(MAX_RECORD_BYTES)}.`);
    return { do: 'put', key, value };
  }
}
