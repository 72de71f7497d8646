import { Crew } from '../base/crew.js';
import { kindOfBlob } from '../format/locator.js';
import type { GuardedStore } from './guarded.js';
import { draftOf } from './names.js';
import { pagesOf } from './pages.js';
import { MARKER, readMarker, type StoreOwner } from './store-marker.js';
import { PROGRESS } from './store-progress.js';
import { PROBE } from './write-health.js';

const DELETES_AT_ONCE = 16;

/**
 * Deletes the pool's blobs in a store, and resolves to their count. A store that is not marked as `owner`'s is left
 * alone, and gives nothing. The marker goes last, so an attempt that was cut short can be repeated.
 */
export async function eraseStore(store: GuardedStore, owner: StoreOwner): Promise<number | undefined> {
  const marker = await readMarker(store);
  if (marker?.pool !== owner.pool || marker.node !== owner.node) return undefined;
  let erased = 0;
  for await (const page of pagesOf(store)) {
    const own = page.filter(({ name }) => kindOfBlob(name) || name === PROGRESS);
    await Crew.run(DELETES_AT_ONCE, async (crew) => {
      for (const { name } of own) await crew.add(() => store.delete(name));
    });
    erased += own.length;
  }
  for (const name of [PROBE, ...[PROBE, PROGRESS, MARKER].map(draftOf)]) await store.delete(name);
  await store.purge();
  await store.delete(MARKER);
  return erased;
}
