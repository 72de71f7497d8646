// What a change to the catalog leaves for upkeep to do. Each is a step of the transaction that makes the change.
import { randomBytes } from 'node:crypto';
import type { Change } from '../catalog/catalog.js';
import { putRecord } from '../catalog/records.js';
import type { BlockRecord } from '../format/block-record.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { storedFragmentSize } from '../format/fragment.js';
import type { Locator } from '../format/locator.js';

export interface Trash {
  fragments: [storeId: string, locator: Locator, sizeBytes: number][];
}

/** Woken together with `repair` when a fragment is found damaged, which cuts that job's rest short. */
export const DAMAGE = 'damage';

/** Asks for a pass of a job soon. A job that each node runs for itself is named with the node: `sweep/NODE`. */
export function wake(task: string): Change {
  return putRecord(catalogKeys.wake(task), {});
}

/** Has fragments deleted once the transaction that forgets them is in the saved log. */
export function trash(records: BlockRecord[]): Change {
  const fragments: Trash['fragments'] = records.flatMap((record) =>
    record.fragments.map((it): Trash['fragments'][number] => [it.storeId, it.locator, storedFragmentSize(record)]),
  );
  return putRecord(catalogKeys.trash(randomBytes(12).toString('hex')), { fragments });
}
