// With no room to save the catalog, a pool frees what it has collected without waiting for that. A recovery could then
// bring back the name of a deleted object, and not its content. It must still find every block that is alive.
import type { Catalog } from '../../catalog/catalog.js';
import { walk } from '../../catalog/walk.js';
import { BLOCKS, catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeJournalEntry } from '../../format/journal.js';
import { decodeLocator } from '../../format/locator.js';
import { decodeRecord } from '../../format/record.js';
import type { Trash } from '../../pool/signals.js';

/** The revisions of the transactions that may have moved a block, and that the log lacks. Their trash must stay. */
export async function unsavedMoves(catalog: Catalog): Promise<Set<number>> {
  const revisions = new Set<number>();
  for await (const { value, revision } of walk(catalog, under(catalogKeys.journal('')))) {
    const putsBlock = decodeJournalEntry(value).some(
      ([key, put]) => put && BLOCKS.equals(key.subarray(0, BLOCKS.length)),
    );
    if (putsBlock) revisions.add(revision);
  }
  return revisions;
}

/** Yields the names of the blobs in which the saved catalog would look for a block that has moved since. */
export async function* blobsMovedFrom(catalog: Catalog): AsyncGenerator<string> {
  const moves = await unsavedMoves(catalog);
  for await (const { value, revision } of walk(catalog, under(catalogKeys.trash('')))) {
    if (moves.has(revision)) yield* decodeRecord<Trash>(value).fragments.map(([, it]) => decodeLocator(it).name);
  }
}
