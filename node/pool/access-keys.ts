import { randomBytes, type KeyObject } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { newAccessKeyId } from '../base/access-key-ids.js';
import type { Clock } from '../base/clock.js';
import { SherdError } from '../base/errors.js';
import type { Catalog, Change, Entry } from '../catalog/catalog.js';
import { putRecord, unchanged } from '../catalog/records.js';
import { walk } from '../catalog/walk.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import { clearPart, openRecord, sealRecord } from '../format/record.js';
import type { DeclaredKey, Grant } from '../schemas/access.js';
import { credentialsSchema } from '../schemas/node-config.js';

/** For this long a gateway may go on accepting a key that was revoked. */
const REMEMBERED_MS = 2000;
const MAX_KEYS = 4096;

export interface AccessKey extends DeclaredKey {
  createsBuckets?: boolean;
  /** The secret before the last rotation, while it still works. */
  old?: { secretAccessKey: string; untilMs: number };
  /** Whether it follows from a StoragePool, and goes when that no longer lists it. */
  isDeclared?: boolean;
}

type Clear = Pick<AccessKey, 'isDeclared'>;

export const newSecret = (): string => randomBytes(20).toString('hex');

/** The keys beside the admin's. They are sealed, grants and all, so whoever holds only the catalog can make none. */
export class AccessKeys {
  readonly #remembered = new Map<string, { key: AccessKey; untilMs: number }>();

  constructor(
    private readonly catalog: Catalog,
    private readonly secret: KeyObject,
    private readonly clock: Clock,
  ) {}

  async find(id: string): Promise<AccessKey | undefined> {
    const nowMs = this.clock.nowMs();
    const known = this.#remembered.get(id);
    if (known && nowMs < known.untilMs) return known.key;
    if (!credentialsSchema.shape.accessKeyId.safeParse(id).success) return undefined;
    const entry = await this.catalog.get(catalogKeys.accessKey(id));
    if (!entry) return undefined;
    if (this.#remembered.size >= MAX_KEYS) this.#remembered.clear();
    const key = this.#open(entry);
    this.#remembered.set(id, { key, untilMs: nowMs + REMEMBERED_MS });
    return key;
  }

  async list(): Promise<AccessKey[]> {
    return (await this.#entries()).map((it) => this.#open(it));
  }

  async require(nameOrId: string): Promise<AccessKey> {
    return (await this.#named(nameOrId)).old;
  }

  async create(name: string, grants: Grant[], createsBuckets: boolean, quotaBytes?: number): Promise<AccessKey> {
    const accessKeyId = newAccessKeyId();
    const key = { name, accessKeyId, secretAccessKey: newSecret(), grants, createsBuckets, quotaBytes };
    for (const fence = catalogKeys.lastAccessKey(); ;) {
      const isAlone = unchanged(fence, await this.catalog.get(fence));
      const others = await this.list();
      if (others.some((it) => it.name === name))
        throw new SherdError('Invalid', `There is a key named ${name} already.`);
      if (others.length >= MAX_KEYS) throw new SherdError('Invalid', `A pool has at most ${MAX_KEYS} access keys.`);
      if (await this.catalog.transact([isAlone], [this.#put(key), putRecord(fence, {})])) return key;
    }
  }

  /** Replaces a key with what `change` makes of it. Nothing revokes it. Resolves to the key as it last was. */
  async update(nameOrId: string, change: (key: AccessKey) => AccessKey | undefined): Promise<AccessKey> {
    for (;;) {
      const { entry, old } = await this.#named(nameOrId);
      if (old.isDeclared)
        throw new SherdError('Invalid', `The key ${old.name} is declared in the StoragePool. Change it there.`);
      const key = change(old);
      const step: Change = key ? this.#put(key) : { do: 'delete', key: entry.key };
      if (!(await this.catalog.transact([unchanged(entry.key, entry)], [step]))) continue;
      this.#remembered.delete(old.accessKeyId);
      return key ?? old;
    }
  }

  /** Makes these the only declared keys. It writes only what differs. */
  async declare(keys: DeclaredKey[]): Promise<void> {
    const lacking = new Map(
      keys.map((it) => [catalogKeys.accessKey(it.accessKeyId).toString(), { ...it, isDeclared: true }]),
    );
    if (lacking.size < keys.length) throw new SherdError('Invalid', 'two access keys have the same id');
    const changes: Change[] = [];
    for (const entry of await this.#entries()) {
      const wanted = lacking.get(entry.key.toString());
      if (wanted && this.#isStored(wanted, entry)) lacking.delete(entry.key.toString());
      if (!wanted && clearPart<Clear>(entry.value).isDeclared) changes.push({ do: 'delete', key: entry.key });
    }
    changes.push(...[...lacking.values()].map((it) => this.#put(it)));
    // One at a time, since a few keys with long grants would pass the size of a journal's entry.
    for (const change of changes) await this.catalog.transact([], [change]);
  }

  async #named(nameOrId: string): Promise<{ entry: Entry; old: AccessKey }> {
    const named = (await this.#entries())
      .map((entry) => ({ entry, old: this.#open(entry) }))
      .filter(({ old }) => old.name === nameOrId || old.accessKeyId === nameOrId);
    const found = named.find((it) => !it.old.isDeclared) ?? named[0];
    if (!found) throw new SherdError('NotFound', `There is no key named ${nameOrId}.`);
    return found;
  }

  async #entries(): Promise<Entry[]> {
    const entries = [];
    for await (const entry of walk(this.catalog, under(catalogKeys.accessKey('')))) entries.push(entry);
    return entries;
  }

  #isStored(wanted: AccessKey, entry: Entry): boolean {
    try {
      return isDeepStrictEqual(this.#open(entry), wanted);
    } catch {
      return false;
    }
  }

  #put({ isDeclared, ...hidden }: AccessKey): Change {
    const key = catalogKeys.accessKey(hidden.accessKeyId);
    return { do: 'put', key, value: sealRecord(this.secret, key, { isDeclared }, hidden) };
  }

  #open({ key, value }: Entry): AccessKey {
    const [clear, hidden] = openRecord<Clear, AccessKey>(this.secret, key, value);
    return { ...hidden, ...clear };
  }
}
