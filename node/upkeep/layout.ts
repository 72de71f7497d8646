import { SherdError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Catalog } from '../catalog/catalog.js';
import { getRecord, putRecord, unchanged, updateRecord } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { isSameCoding } from '../format/coding.js';
import { decodeRecord } from '../format/record.js';
import type { PoolContext } from '../pool/context.js';
import { completeLayout, type Layout, type StatedLayout } from '../schemas/pool-settings.js';

const FENCE_ATTEMPTS = 3;

/** Changes what is stated, and resolves to the whole layout. Every running node then takes it over. */
export async function publishLayout(catalog: Catalog, stated: StatedLayout, log: Log): Promise<Layout> {
  let layout: Layout | undefined;
  await updateRecord<Layout>(catalog, catalogKeys.layout(), (before) => {
    const { erasure } = (layout = completeLayout(stated, before));
    if (before && !isSameCoding(before.erasure, erasure))
      log.warn({ from: before.erasure, to: erasure }, "this gateway changes the pool's coding; all blocks will follow");
    return layout;
  });
  return layout!;
}

/**
 * For a gateway that starts. The write of one that started before may still be on its way, so the record is put even if
 * it is the same. That may fail: on a catalog that is full or read-only, the gateway must still come up and serve reads.
 */
export async function publishLayoutLast(catalog: Catalog, stated: StatedLayout, log: Log): Promise<Layout> {
  const published = await publishLayout(catalog, stated, log);
  const key = catalogKeys.layout();
  for (let attempt = 0; attempt < FENCE_ATTEMPTS; attempt++) {
    try {
      const entry = await catalog.get(key);
      const layout = completeLayout(stated, entry && decodeRecord<Layout>(entry.value));
      if (await catalog.transact([unchanged(key, entry)], [putRecord(key, layout)])) return layout;
    } catch (error) {
      if (!(error instanceof SherdError)) throw error;
      log.debug({ cause: messageOf(error) }, 'cannot put the layout again');
    }
  }
  return published;
}

export function readLayout(catalog: Catalog): Promise<Layout | undefined> {
  return getRecord<Layout>(catalog, catalogKeys.layout());
}

/** Changes whenever blocks may need other places: a node comes, goes or drains, or the layout changes. */
export function shapeOf({ members, settings }: PoolContext): string {
  const nodes = members.withStores.map((it) => [it.name, it.storeId, it.state, it.isOnline, it.drain?.id, it.domain]);
  return JSON.stringify([settings.erasure, nodes]);
}

/** How full each node is, in tenths. */
export function fillOf({ members }: PoolContext): string {
  const tenths = members.withStores.map(({ report, freeBytes }) =>
    Math.floor((10 * freeBytes) / (report?.store?.capacityBytes ?? 1)),
  );
  return tenths.join();
}
