// A catalog that is put back from a copy knows nothing of newer fragments, so a sweep would delete them.
import { SherdError } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { getRecord, updateRecord } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import type { NodeRecord } from '../pool/registry.js';
import type { FragmentStore } from '../stores/fragment-store.js';
import { NO_PROGRESS, isBehind, readProgress, writeProgress } from '../stores/store-progress.js';
import type { LogHead } from './saving/heads.js';

/** Throws, and takes the store out of use, unless the catalog is as new as the store knows it to have been. */
export async function checkForRollback(catalog: Catalog, fragments: FragmentStore): Promise<void> {
  await fragments.requireSound();
  const known = await readProgress(fragments.store);
  const head = (await getRecord<LogHead>(catalog, catalogKeys.upkeep('log'))) ?? NO_PROGRESS;
  if (isBehind(head, known)) {
    const problem =
      `${fragments.store.description} has served a newer catalog than this one, which would delete what was ` +
      'written since; stop the pool, move this catalog away, and run "sherd recover"';
    // The gateways learn of it from here also if this node does not start, and else from its report.
    const key = catalogKeys.node(fragments.owner.node);
    await updateRecord<NodeRecord>(catalog, key, (it) => it && { ...it, isAhead: true }).catch(() => {});
    fragments.bar(problem);
    throw new SherdError('Invalid', problem);
  }
  // A full store is still needed for reads, and the next change of the log brings another try.
  if (isBehind(known, head)) await writeProgress(fragments.store, head).catch(() => {});
}
