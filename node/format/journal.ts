import { catalogKeys } from './catalog-keys.js';
import { decodeRecord, encodeRecord } from './record.js';

/** A change to the catalog, as it is saved: a key and its value, a key alone to delete it, or a range to delete. */
export type SavedChange = [Buffer, Buffer] | [Buffer] | [Buffer, null, Buffer];

/** Records that describe work under way, and mean nothing to a recovered pool. */
const PASSING = ['h/', 'j/', 'r/', 's/', 't/', 'w/', 'lease/', 'pin/', 'upkeep/'].map((prefix) => Buffer.from(prefix));

const LAYOUT = catalogKeys.layout();

/** Whether a key belongs in snapshots and the log. A new kind of record does, unless it is listed here. */
export function isSaved(key: Buffer): boolean {
  return (
    key.equals(LAYOUT) ||
    !PASSING.some((prefix) => prefix[0] === key[0] && prefix.equals(key.subarray(0, prefix.length)))
  );
}

export function encodeJournalEntry(changes: SavedChange[]): Buffer {
  return encodeRecord({ changes });
}

export function decodeJournalEntry(value: Buffer): SavedChange[] {
  return decodeRecord<{ changes: SavedChange[] }>(value).changes;
}
