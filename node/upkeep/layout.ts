import { SherdError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Catalog } from '../catalog/catalog.js';
import { getRecord, putRecord, unchanged, updateRecord } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { isSameCoding } from '../format/coding.js';
import type { PoolContext } from '../pool/context.js';
import type { PoolSettings } from '../schemas/pool-settings.js';

const FENCE_ATTEMPTS = 3;

/** The settings on which all nodes must agree, or one would code anew what another had just written. */
export type Layout = Pick<PoolSettings, 'erasure' | 'blockSize' | 'failureDomain'>;

/** Every running node then takes these settings over. */
export function publishLayout(
  catalog: Catalog,
  { erasure, blockSize, failureDomain }: Layout,
  log: Log,
): Promise<void> {
  return updateRecord<Layout>(catalog, catalogKeys.layout(), (before) => {
    if (before && !isSameCoding(before.erasure, erasure))
      log.warn({ from: before.erasure, to: erasure }, "this gateway changes the pool's coding; all blocks will follow");
    return { erasure, blockSize, failureDomain };
  });
}

/**
 * For a gateway that starts. The write of one that started before may still be on its way, so the record is put even if
 * it is the same. That may fail: on a catalog that is full or read-only, the gateway must still come up and serve reads.
 */
export async function publishLayoutLast(catalog: Catalog, settings: Layout, log: Log): Promise<void> {
  await publishLayout(catalog, settings, log);
  const { erasure, blockSize, failureDomain } = settings;
  const key = catalogKeys.layout();
  const put = putRecord(key, { erasure, blockSize, failureDomain });
  for (let attempt = 0; attempt < FENCE_ATTEMPTS; attempt++) {
    try {
      if (await catalog.transact([unchanged(key, await catalog.get(key))], [put])) return;
    } catch (error) {
      if (!(error instanceof SherdError)) throw error;
      log.debug({ cause: messageOf(error) }, 'cannot put the layout again');
    }
  }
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
