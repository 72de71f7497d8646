import { Crew } from '../base/crew.js';
import { kindOfBlob } from '../format/locator.js';
import { MARKER } from './store-marker.js';
import { PROGRESS } from './store-progress.js';
import type { OldVersion, Versions } from './store.js';
import { PROBE } from './write-health.js';

const DELETES_AT_ONCE = 16;

/**
 * Deletes what a versioned bucket has kept of the pool's deleted and replaced blobs, or of the one that is `named`.
 * What anyone else has put under the prefix is left alone.
 */
export async function deleteOldVersions(
  versions: Versions,
  { named, afterPage }: { named?: string; afterPage?: () => Promise<void> },
): Promise<void> {
  const isWanted = ({ name }: OldVersion): boolean =>
    named ? name === named : !!kindOfBlob(name) || [MARKER, PROGRESS, PROBE].includes(name);
  const deleteAll = (some: OldVersion[]): Promise<void> =>
    Crew.run(DELETES_AT_ONCE, async (crew) => {
      for (const version of some) await crew.add(() => versions.delete(version));
    });
  const markers: OldVersion[] = [];
  let cursor: string | undefined;
  do {
    const page = await versions.list(named ?? '', cursor);
    const wanted = page.versions.filter(isWanted);
    cursor = page.next;
    await deleteAll(wanted.filter((it) => !it.hidesBlob));
    // Without its marker a blob would come back, and the last one's versions may go on in the next page.
    markers.push(...wanted.filter((it) => it.hidesBlob));
    await deleteAll(markers.splice(0, markers.length - (cursor ? 1 : 0)));
    await afterPage?.();
  } while (cursor);
}
