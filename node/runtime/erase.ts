// Each resolves to how much it erased, or to nothing if it found no trace of that pool.
import { z } from 'zod';
import { changeInBatches } from '../catalog/batched.js';
import type { Change } from '../catalog/catalog.js';
import { openCatalog } from '../catalog/open.js';
import { getRecord } from '../catalog/records.js';
import { walkPages } from '../catalog/walk.js';
import { EVERYTHING, catalogKeys } from '../format/catalog-keys.js';
import { nodeConfigSchema } from '../schemas/node-config.js';
import { eraseStore } from '../stores/erase.js';
import { openStore } from '../stores/open.js';
import { loadSettings } from './config.js';

const { shape } = nodeConfigSchema;

export async function eraseNodeStore(path: string | undefined, poolId: string): Promise<number | undefined> {
  const settings = await loadSettings(z.object({ name: shape.name, store: shape.store.unwrap() }), path, process.env);
  const store = await openStore(settings.store, settings.name);
  return eraseStore(store, { pool: poolId, node: settings.name }).finally(() => store.close());
}

/** The pool's id goes last, so an attempt that was cut short can be repeated. */
export async function erasePoolCatalog(path: string | undefined, poolId: string): Promise<number | undefined> {
  const catalog = await openCatalog(
    (await loadSettings(z.object({ catalog: shape.catalog }), path, process.env)).catalog,
  );
  try {
    const idKey = catalogKeys.pool();
    if ((await getRecord<{ id: string }>(catalog, idKey))?.id !== poolId) return undefined;
    let erased = 0;
    for await (const page of walkPages(catalog, EVERYTHING)) {
      await changeInBatches(
        catalog,
        page.flatMap(({ key }): Change[] => (key.equals(idKey) ? [] : [{ do: 'delete', key }])),
      );
      erased += page.length;
    }
    await catalog.transact([], [{ do: 'delete', key: idKey }]);
    return erased;
  } finally {
    await catalog.close();
  }
}
