// A bucket with a quota has its size as a sum of records. Each write adds one, so writers never wait for each other.
import { randomBytes } from 'node:crypto';
import { formatSize } from '../../base/sizes.js';
import type { Catalog, Change, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { walkPages } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeRecord } from '../../format/record.js';
import type { Bucket } from './buckets.js';
import { NameError } from './name-error.js';

/** It sorts before the random names. */
const TOTAL = '0';
const FOLD_FROM = 32;
const FOLD_AT_ONCE = 100;

export function usageChange(bucket: string, bytes: number): Change {
  return putRecord(catalogKeys.usage(bucket, randomBytes(8).toString('hex')), { bytes });
}

const sumOf = (entries: Entry[]): number =>
  entries.reduce((sum, it) => sum + decodeRecord<{ bytes: number }>(it.value).bytes, 0);

export class Usage {
  readonly #folding = new Set<string>();

  constructor(private readonly catalog: Catalog) {}

  async read(bucket: string): Promise<number> {
    const totalKey = catalogKeys.usage(bucket, TOTAL);
    for (;;) {
      const pages: Entry[][] = [];
      for await (const page of walkPages(this.catalog, under(catalogKeys.usage(bucket, '')))) pages.push(page);
      const entries = pages.flat();
      const total = entries.find((it) => it.key.equals(totalKey));
      // A fold between two pages takes records from the second that the total on the first lacks.
      if (pages.length > 1 && (await this.catalog.get(totalKey))?.revision !== total?.revision) continue;
      if (entries.length >= FOLD_FROM)
        await this.#fold(
          bucket,
          total,
          entries.filter((it) => it !== total),
        );
      return sumOf(entries);
    }
  }

  /** Throws if the bucket has no room to grow by this much. It may always shrink. */
  async check({ name, quotaBytes }: Bucket, grownBytes: number): Promise<void> {
    if (quotaBytes === undefined) return;
    const usedBytes = await this.read(name);
    if (grownBytes <= 0 || usedBytes + grownBytes <= quotaBytes) return;
    throw new NameError(
      'QuotaExceeded',
      `The bucket ${name} holds ${formatSize(Math.max(usedBytes, 0))} of its quota of ${formatSize(quotaBytes)}, ` +
        `and has no room for ${formatSize(grownBytes)} more.`,
    );
  }

  /** Moves these records into the total. If another gateway comes first, it stops. */
  async #fold(bucket: string, total: Entry | undefined, entries: Entry[]): Promise<void> {
    if (this.#folding.has(bucket)) return;
    this.#folding.add(bucket);
    try {
      const key = catalogKeys.usage(bucket, TOTAL);
      let [revision, bytes]: [number | undefined, number] = total ? [total.revision, sumOf([total])] : [0, 0];
      for (let at = 0; at < entries.length && revision !== undefined; at += FOLD_AT_ONCE) {
        const batch = entries.slice(at, at + FOLD_AT_ONCE);
        bytes += sumOf(batch);
        revision = await this.catalog.transact(
          [unchanged(key, { revision }), ...batch.map((it) => unchanged(it.key, it))],
          [putRecord(key, { bytes }), ...batch.map((it): Change => ({ do: 'delete', key: it.key }))],
        );
      }
    } finally {
      this.#folding.delete(bucket);
    }
  }
}
