import { randomBytes, type KeyObject } from 'node:crypto';
import { SherdError } from '../../base/errors.js';
import type { Catalog, Change, Condition, Entry } from '../../catalog/catalog.js';
import { unchanged } from '../../catalog/records.js';
import { OBJECTS, after, catalogKeys, under } from '../../format/catalog-keys.js';
import { markReuse, type Transaction } from '../staging.js';
import type { ObjectName } from './objects.js';
import { openObject, sealObject, sizeOf, type StoredObject } from './stored-object.js';

export const NULL_VERSION = 'null';
export const POSITION_DIGITS = 24;
const ORDER_DIGITS = 14;
/** The place of an object that was there before versioning. */
const OLDEST = 'f'.repeat(POSITION_DIGITS);

/** An object, and where the catalog had it. */
export type Found = StoredObject & { catalogKey: Buffer; revision: number };

/** A change to one key, and what it adds to its bucket's size. */
export interface Step extends Transaction {
  grownBytes: number;
}

export const isCurrent = ({ catalogKey }: Found): boolean => catalogKey[0] === OBJECTS[0];
export const positionOf = ({ version }: StoredObject): string => version?.position ?? OLDEST;
export const versionIdOf = ({ version }: StoredObject): string =>
  version && !version.isNull ? version.position : NULL_VERSION;

export function toFound(secret: KeyObject, entry: Entry): Found {
  return { ...openObject(secret, entry), catalogKey: entry.key, revision: entry.revision };
}

/**
 * The newest versions of one key, and the transactions that change them. The newest lies where any object does, unless
 * it is a delete marker, so a plain read or listing never meets the others.
 */
export class History {
  current: Found | undefined;
  /** The first two of the others. */
  #older: Found[] = [];
  /** They hold while what was read is so. */
  readonly #fences: Condition[] = [];

  private constructor(
    private readonly catalog: Catalog,
    private readonly secret: KeyObject,
    private readonly name: ObjectName,
  ) {}

  static async read(catalog: Catalog, secret: KeyObject, name: ObjectName, isVersioned: boolean): Promise<History> {
    const history = new History(catalog, secret, name);
    const entry = await catalog.get(history.#currentKey);
    history.current = entry && toFound(secret, entry);
    history.#fences.push(unchanged(history.#currentKey, entry));
    if (isVersioned && !name.key.includes('\0')) await history.#readOlder();
    return history;
  }

  get newest(): Found | undefined {
    return this.current ?? this.#older[0];
  }

  /** Whether the key has one version, or delete marker, and no other. */
  get isSingle(): boolean {
    return this.#older.length === (this.current ? 0 : 1);
  }

  async find(versionId: string): Promise<Found | undefined> {
    const known = [this.current, ...this.#older].find((it) => it && versionIdOf(it) === versionId);
    const position = versionId === NULL_VERSION ? this.newest?.version?.nullAt : versionId;
    if (known || !position) return known;
    const entry = await this.catalog.get(this.#olderKey(position));
    const found = entry && toFound(this.secret, entry);
    return found && versionIdOf(found) === versionId ? found : undefined;
  }

  /** For a bucket without versioning. With no `object`, it deletes. */
  replace(object: StoredObject | undefined): Step {
    const grownBytes = (object ? sizeOf(object) : 0) - (this.current ? sizeOf(this.current) : 0);
    return { conditions: this.#fences, changes: [this.#setCurrent(object)], grownBytes };
  }

  /** Puts a new version in front. Without content, it is a delete marker. */
  async add(
    content: StoredObject,
    kind: { isNull: boolean; isMarker: boolean },
  ): Promise<Step & { object: StoredObject }> {
    if (this.name.key.includes('\0'))
      throw new SherdError('Invalid', 'In a bucket with versioning, a key cannot hold the character U+0000.');
    const { current, newest } = this;
    const replaced = kind.isNull ? await this.find(NULL_VERSION) : undefined;
    const nullAt = newest && (versionIdOf(newest) === NULL_VERSION ? positionOf(newest) : newest.version!.nullAt);
    const object = { ...content, version: { ...kind, position: this.#nextPosition(content.modifiedMs), nullAt } };

    const conditions = [...this.#fences];
    const changes = [this.#setCurrent(kind.isMarker ? undefined : object)];
    if (kind.isMarker) changes.push(this.#keep(object));
    if (current && current !== replaced) changes.push(this.#keep(current));
    if (replaced && replaced !== current) {
      conditions.push(unchanged(replaced.catalogKey, replaced));
      changes.push({ do: 'delete', key: replaced.catalogKey });
    }
    return { conditions, changes, object, grownBytes: sizeOf(object) - (replaced ? sizeOf(replaced) : 0) };
  }

  /** Forgets a version that `find` gave. If it was the newest, the next takes its place. */
  remove(target: Found): Step {
    const changes: Change[] = target === this.current ? [] : [{ do: 'delete', key: target.catalogKey }];
    if (target === this.newest) {
      const next = this.#older.find((it) => it !== target);
      const risen = next?.version?.isMarker ? undefined : next;
      changes.push(this.#setCurrent(risen));
      if (risen) changes.push({ do: 'delete', key: risen.catalogKey });
      // The collector reads current objects before older ones, and so could miss this one in both places.
      if (risen?.root) changes.push(markReuse(risen.root.id));
    }
    const conditions = [...this.#fences, unchanged(target.catalogKey, target)];
    return { conditions, changes, grownBytes: -sizeOf(target) };
  }

  async #readOlder(): Promise<void> {
    const range = under(this.#olderKey(''));
    this.#older = (await this.catalog.scan(range, 2)).map((it) => toFound(this.secret, it));
    let { start } = range;
    for (const it of this.#older) {
      this.#fences.push({ if: 'empty', start, end: it.catalogKey }, unchanged(it.catalogKey, it));
      start = after(it.catalogKey);
    }
    if (this.#older.length < 2) this.#fences.push({ if: 'empty', start, end: range.end });
  }

  /** It follows the clock where it can, but always sorts before the newest. */
  #nextPosition(nowMs: number): string {
    const newest = this.newest?.version;
    const before = newest ? parseInt(newest.position.slice(0, ORDER_DIGITS), 16) - 1 : Infinity;
    const order = Math.min(Number.MAX_SAFE_INTEGER - Math.floor(nowMs), before);
    return (
      order.toString(16).padStart(ORDER_DIGITS, '0') + randomBytes((POSITION_DIGITS - ORDER_DIGITS) / 2).toString('hex')
    );
  }

  get #currentKey(): Buffer {
    return catalogKeys.object(this.name.bucket, this.name.key);
  }

  #olderKey(position: string): Buffer {
    return catalogKeys.version(this.name.bucket, this.name.key, position);
  }

  #setCurrent(object: StoredObject | undefined): Change {
    const key = this.#currentKey;
    return object ? { do: 'put', key, value: sealObject(this.secret, key, object) } : { do: 'delete', key };
  }

  #keep(object: StoredObject): Change {
    const key = this.#olderKey(positionOf(object));
    return { do: 'put', key, value: sealObject(this.secret, key, object) };
  }
}
