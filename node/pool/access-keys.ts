import type { KeyObject } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Clock } from '../base/clock.js';
import { SherdError } from '../base/errors.js';
import type { Catalog, Change, Entry } from '../catalog/catalog.js';
import { walk } from '../catalog/walk.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import { clearPart, openRecord, sealRecord } from '../format/record.js';
import type { AccessKey } from '../schemas/access.js';
import { credentialsSchema } from '../schemas/node-config.js';

/** For this long a gateway may go on accepting a key that was revoked. */
const REMEMBERED_MS = 2000;
const MAX_REMEMBERED = 4096;

interface Clear {
  /** Whether it follows from a StoragePool, and goes when that no longer lists it. */
  isDeclared?: boolean;
}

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
    if (this.#remembered.size >= MAX_REMEMBERED) this.#remembered.clear();
    const key = this.#open(entry);
    this.#remembered.set(id, { key, untilMs: nowMs + REMEMBERED_MS });
    return key;
  }

  /** Makes these the only declared keys. It writes only what differs. */
  async declare(keys: AccessKey[]): Promise<void> {
    const lacking = new Map(keys.map((it) => [catalogKeys.accessKey(it.accessKeyId).toString(), it]));
    if (lacking.size < keys.length) throw new SherdError('Invalid', 'two access keys have the same id');
    const changes: Change[] = [];
    for await (const entry of walk(this.catalog, under(catalogKeys.accessKey('')))) {
      const wanted = lacking.get(entry.key.toString());
      if (wanted && this.#isStored(wanted, entry)) lacking.delete(entry.key.toString());
      if (!wanted && clearPart<Clear>(entry.value).isDeclared) changes.push({ do: 'delete', key: entry.key });
    }
    for (const accessKey of lacking.values()) {
      const key = catalogKeys.accessKey(accessKey.accessKeyId);
      changes.push({ do: 'put', key, value: sealRecord(this.secret, key, { isDeclared: true }, accessKey) });
    }
    // One at a time, since a few keys with long grants would pass the size of a journal's entry.
    for (const change of changes) await this.catalog.transact([], [change]);
  }

  #isStored(wanted: AccessKey, entry: Entry): boolean {
    try {
      return isDeepStrictEqual(this.#open(entry), wanted);
    } catch {
      return false;
    }
  }

  #open({ key, value }: Entry): AccessKey {
    return openRecord<Clear, AccessKey>(this.secret, key, value)[1];
  }
}
