import type { Entry, KeyRange } from '../catalog/catalog.js';
import { walkPages } from '../catalog/walk.js';
import { decodeBlockRecord, type BlockRecord } from '../format/block-record.js';
import { BLOCKS, PIECES, after, idOfBlockKey, under } from '../format/catalog-keys.js';
import type { Pass } from './job.js';

/** What reading a record counts for against the rate limit. */
export const RECORD_COST_BYTES = 2048;

/** A block's record, as it was read. */
export interface Stored {
  key: Buffer;
  revision: number;
  record: BlockRecord;
}

export function toStored({ key, revision, value }: Entry): Stored {
  return { key, revision, record: decodeBlockRecord(idOfBlockKey(key), value) };
}

/** Goes through a range of the catalog at the pass's pace. */
export async function* scan(pass: Pass, range: KeyRange): AsyncGenerator<Entry[]> {
  for await (const page of walkPages(pass.context.catalog, range)) {
    await pass.spend(page.length * RECORD_COST_BYTES);
    yield page;
  }
}

/** The records of all that has fragments, which includes the saved catalog's pieces. `cursor` is the last one done. */
export async function* scanBlocks(
  pass: Pass,
  { prefixes = [BLOCKS, PIECES], cursor }: { prefixes?: Buffer[]; cursor?: Buffer } = {},
): AsyncGenerator<Stored[]> {
  for (const { start, end } of prefixes.map(under)) {
    const range = { start: cursor && cursor.compare(start) >= 0 ? after(cursor) : start, end };
    for await (const page of scan(pass, range)) {
      // Ids are hashes, so the first bytes of one tell what share of all blocks comes before it.
      if (start.equals(BLOCKS) && page[0]) pass.progress = idOfBlockKey(page[0].key).readUInt16BE(1) / 2 ** 16;
      const stored = page.map(toStored).filter((it) => !it.record.tuple);
      if (stored.length > 0) yield stored;
    }
  }
}
