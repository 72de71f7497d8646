import { batchesOf } from '../base/batches.js';
import { MAX_TRANSACTION_STEPS, type Catalog, type Change } from './catalog.js';

/** Makes any number of changes that need not be atomic, in order, or `atOnce` transactions at a time. */
export async function changeInBatches(catalog: Catalog, changes: Change[], atOnce: number = 1): Promise<void> {
  // The journal adds a step of its own.
  for (const batches of batchesOf([...batchesOf(changes, MAX_TRANSACTION_STEPS - 1)], atOnce))
    await Promise.all(batches.map((batch) => catalog.transact([], batch)));
}
