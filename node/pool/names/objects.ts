import type { KeyObject } from 'node:crypto';
import { SherdError } from '../../base/errors.js';
import type { Catalog, Entry } from '../../catalog/catalog.js';
import { unchanged } from '../../catalog/records.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import type { Content } from '../content.js';
import type { PoolContext } from '../context.js';
import { markReuse, type Transaction } from '../staging.js';
import type { Source } from '../upload.js';
import { bucketUnchanged, type Bucket, type Buckets } from './buckets.js';
import { History, NULL_VERSION, positionOf, toFound, versionIdOf, type Found, type Step } from './history.js';
import { listNames, type ListQuery, type Page } from './listing.js';
import { checkUnlocked, retentionFrom } from './locks.js';
import { NameError } from './name-error.js';
import { openObject, sealObject, sizeOf, type Attributes, type StoredObject } from './stored-object.js';
import { usageChange, type Usage } from './usage.js';
import { listVersions, type VersionPage } from './version-listing.js';

const MAX_ATTEMPTS = 64;
/** Enough for a change of a lock, which a catalog that is nearly full must allow, since it may precede a delete. */
const SMALL_GROWTH_BYTES = 64;

export interface ObjectName {
  bucket: string;
  key: string;
}

/** Without a `versionId`, it means the newest. */
export interface VersionName extends ObjectName {
  versionId?: string;
}

/** Sees what a write would replace, and throws to refuse. No other write can come between it and the commit. */
export type Precondition = (current: StoredObject | undefined) => void;

/** Content to store, and what to say about it. */
export interface Body extends Source {
  /** Called when all the bytes have been seen. It throws if they are not what the sender meant. */
  describe(): Attributes;
}

export interface WriteOptions {
  precondition?: Precondition;
  /** As the caller has just read it. */
  bucket?: Bucket;
}

export interface DeleteOptions {
  /** Sees the version that is named, or else the newest, and throws to refuse. No write can come after it. */
  guard?: (target: Found | undefined, history: History, bucket: Bucket) => void;
  bypassesGovernance?: boolean;
  bucket?: Bucket;
}

const contended = (): SherdError => new SherdError('Busy', 'other writers kept changing the same key; try again');

export class Objects {
  private readonly catalog: Catalog;

  constructor(
    private readonly context: PoolContext,
    private readonly buckets: Buckets,
    private readonly usage: Usage,
    private readonly content: Content,
    private readonly secret: KeyObject,
  ) {
    this.catalog = context.catalog;
  }

  async find(name: ObjectName): Promise<Found | undefined> {
    const entry = await this.catalog.get(catalogKeys.object(name.bucket, name.key));
    return entry && toFound(this.secret, entry);
  }

  /** The object or version in a record that the caller has read. */
  open(entry: Entry): Found {
    return toFound(this.secret, entry);
  }

  async require(name: VersionName): Promise<Found> {
    const { bucket, versionId } = name;
    const current = await this.find(name);
    if (current && (versionId === undefined || versionId === versionIdOf(current))) return current;
    const found = (await this.buckets.require(bucket)).versioning && (await this.#findVersion(name));
    if (found && !found.version?.isMarker) return found;
    const markerId = found && versionIdOf(found);
    if (versionId === undefined)
      throw new NameError('NoSuchKey', `The bucket ${bucket} has no object with this key.`, markerId);
    if (markerId)
      throw new NameError('MethodNotAllowed', 'This version is a delete marker.', markerId, found.modifiedMs);
    throw new NameError('NoSuchVersion', `The bucket ${bucket} has no such version of this key.`);
  }

  async put(name: ObjectName, body: Body, options: WriteOptions = {}): Promise<StoredObject> {
    // What can be refused is refused before the bytes are sent.
    const { precondition, bucket = await this.buckets.require(name.bucket) } = options;
    precondition?.(await this.find(name));
    if (!body.isAtMost) await this.checkRoom(bucket, name, body.sizeBytes);
    return this.content.upload(async (upload) => {
      const root = await upload.write(body);
      const written = { root, attributes: body.describe(), modifiedMs: this.context.clock.wallMs() };
      let named: Named | undefined;
      await upload.commit(async (isRetry) => {
        return (named = await this.naming(
          isRetry ? await this.buckets.reread(bucket) : bucket,
          name,
          written,
          precondition,
        ));
      });
      return named!.object;
    });
  }

  /** Gives the source's content a second name. `describe` sees the source, and may throw to refuse. */
  async copy(
    from: VersionName,
    to: ObjectName,
    describe: (source: Found) => Attributes,
    options: WriteOptions = {},
  ): Promise<StoredObject> {
    const { precondition, bucket = await this.buckets.require(to.bucket) } = options;
    return this.content.upload(async (upload) => {
      let named: Named | undefined;
      await upload.commit(async () => {
        const source = await this.require(from);
        const copy = { root: source.root, attributes: describe(source), modifiedMs: this.context.clock.wallMs() };
        named = await this.naming(await this.buckets.reread(bucket), to, copy, precondition);
        // The source's name keeps the content alive right up to the commit.
        named.conditions.push(unchanged(source.catalogKey, source));
        if (source.root) named.changes.push(markReuse(source.root.id));
        return named;
      });
      return named!.object;
    });
  }

  /** Changes the attributes that `change` names, and makes no new version. `change` may throw to refuse. */
  async amend(name: VersionName, change: (object: Found) => Partial<Attributes>): Promise<StoredObject> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const old = await this.require(name);
      const [key, object] = [old.catalogKey, { ...old, attributes: { ...old.attributes, ...change(old) } }];
      const value = sealObject(this.secret, key, object);
      if (value.length > sealObject(this.secret, key, old).length + SMALL_GROWTH_BYTES)
        await this.catalog.checkRoom?.('content');
      if (await this.catalog.transact([unchanged(key, old)], [{ do: 'put', key, value }])) return object;
    }
    throw contended();
  }

  /** Resolves to the delete marker that it made, or the version that it removed. Deleting what is not there succeeds. */
  async delete(name: VersionName, options: DeleteOptions = {}): Promise<StoredObject | undefined> {
    let bucket = options.bucket ?? (await this.buckets.require(name.bucket));
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++, bucket = await this.buckets.reread(bucket)) {
      const step = await this.#deletion(bucket, name, options);
      if (!step) return undefined;
      const { conditions, changes } = await this.#inBucket(bucket, step);
      if (await this.catalog.transact(conditions, changes)) return step.object;
    }
    throw contended();
  }

  async list(bucket: string, query: ListQuery): Promise<Page<StoredObject & { key: string }>> {
    const page = await listNames(this.catalog, catalogKeys.object(bucket, ''), query);
    return { ...page, items: page.items.map(({ name, entry }) => ({ key: name, ...openObject(this.secret, entry) })) };
  }

  /** Starts after the version `afterId` of the key `query.after`, or after all of that key. */
  async listVersions(bucket: string, query: ListQuery, afterId?: string): Promise<VersionPage> {
    let position = afterId;
    if (afterId === NULL_VERSION) {
      const found = await this.#findVersion({ bucket, key: query.after, versionId: afterId });
      // If it was deleted since, repeating some versions is better than leaving some out.
      position = found ? positionOf(found) : '';
    }
    return listVersions(this.catalog, this.secret, bucket, query, position);
  }

  /** Throws if content of this size could not be stored under `name`, for the bucket's quota. */
  async checkRoom(bucket: Bucket, name: ObjectName, sizeBytes: number): Promise<void> {
    if (bucket.quotaBytes === undefined) return;
    const current = bucket.versioning === 'Enabled' ? undefined : await this.find(name);
    await this.usage.check(bucket, sizeBytes - (current ? sizeOf(current) : 0));
  }

  /** The part of a commit that makes `name` mean `written`. */
  async naming(bucket: Bucket, name: ObjectName, written: StoredObject, precondition?: Precondition): Promise<Named> {
    const object = withDefaultRetention(bucket, written);
    if (isPlain(bucket) && !precondition) {
      const key = catalogKeys.object(name.bucket, name.key);
      const value = sealObject(this.secret, key, object);
      return { conditions: [bucketUnchanged(bucket)], changes: [{ do: 'put', key, value }], object };
    }
    const history = await History.read(this.catalog, this.secret, name, !!bucket.versioning);
    precondition?.(history.current);
    const step = bucket.versioning
      ? await history.add(object, { isNull: bucket.versioning === 'Suspended', isMarker: false })
      : { ...history.replace(object), object };
    return { ...(await this.#inBucket(bucket, step)), object: step.object };
  }

  async #deletion(
    bucket: Bucket,
    name: VersionName,
    { guard, bypassesGovernance }: DeleteOptions,
  ): Promise<(Step & { object?: StoredObject }) | undefined> {
    const { versionId } = name;
    if (isPlain(bucket) && versionId === undefined && !guard) {
      const key = catalogKeys.object(name.bucket, name.key);
      return { conditions: [], changes: [{ do: 'delete', key }], grownBytes: 0 };
    }
    if (versionId !== undefined) {
      const { history, found } = await this.#readStill(name);
      guard?.(found, history, bucket);
      if (!found) return undefined;
      checkUnlocked(found.attributes, { nowMs: this.context.members.agreedWallMs(), bypassesGovernance });
      return { ...history.remove(found), object: found };
    }
    const history = await History.read(this.catalog, this.secret, name, !!bucket.versioning);
    guard?.(history.newest, history, bucket);
    if (!bucket.versioning) return history.replace(undefined);
    await this.catalog.checkRoom?.('marker');
    const marker = { root: undefined, modifiedMs: this.context.clock.wallMs(), attributes: { etag: '', headers: [] } };
    return history.add(marker, { isNull: bucket.versioning === 'Suspended', isMarker: true });
  }

  async #inBucket(bucket: Bucket, { conditions, changes, grownBytes }: Step): Promise<Transaction> {
    await this.usage.check(bucket, grownBytes);
    const counted = bucket.quotaBytes === undefined || grownBytes === 0 ? [] : [usageChange(bucket.name, grownBytes)];
    return { conditions: [bucketUnchanged(bucket), ...conditions], changes: [...changes, ...counted] };
  }

  async #findVersion(name: VersionName): Promise<Found | undefined> {
    return (await this.#readStill(name)).found;
  }

  /** A version moves when it becomes current, so an answer that rests on two reads counts only if none has. */
  async #readStill(name: VersionName): Promise<{ history: History; found: Found | undefined }> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const history = await History.read(this.catalog, this.secret, name, true);
      const found = name.versionId === undefined ? history.newest : await history.find(name.versionId);
      const isSure = found && (name.versionId !== undefined || found === history.current);
      if (isSure) return { history, found };
      // With no current object, only a delete marker can be the newest.
      const isTorn = found && !found.version?.isMarker;
      if (!isTorn && (await this.find(name))?.revision === history.current?.revision) return { history, found };
    }
    throw contended();
  }
}

/** A transaction that names an object, and the object with the version that it would get. */
export type Named = Transaction & { object: StoredObject };

/** Whether a write needs to know nothing of what it replaces. */
function isPlain({ versioning, quotaBytes }: Bucket): boolean {
  return !versioning && quotaBytes === undefined;
}

function withDefaultRetention({ lock }: Bucket, object: StoredObject): StoredObject {
  if (!lock?.retention || object.attributes.retention) return object;
  return {
    ...object,
    attributes: { ...object.attributes, retention: retentionFrom(object.modifiedMs, lock.retention) },
  };
}
