import { randomBytes } from 'node:crypto';
import { catalogKeys } from '../format/catalog-keys.js';
import { encodeJournalEntry, isSaved, type SavedChange } from '../format/journal.js';
import type { Catalog, Change } from './catalog.js';

/**
 * Makes each transaction also put a record of its changes, from which upkeep saves the log. That works alike on every
 * engine. It takes one of the transaction's steps, and the saved changes together must fit into one value.
 */
export function journaled(catalog: Catalog): Catalog {
  const writer = randomBytes(8).toString('hex');
  let count = 0;
  return {
    get: (key) => catalog.get(key),
    scan: (range, limit) => catalog.scan(range, limit),
    transact(conditions, changes) {
      const saved = changes.filter((it) => isSaved(it.do === 'deleteRange' ? it.start : it.key)).map(toSaved);
      if (saved.length === 0) return catalog.transact(conditions, changes);
      const key = catalogKeys.journal(writer + (count++).toString(36).padStart(8, '0'));
      return catalog.transact(conditions, [...changes, { do: 'put', key, value: encodeJournalEntry(saved) }]);
    },
    examine: catalog.examine?.bind(catalog),
    usage: catalog.usage?.bind(catalog),
    quota: catalog.quota,
    compact: catalog.compact?.bind(catalog),
    close: () => catalog.close(),
  };
}

function toSaved(change: Change): SavedChange {
  if (change.do === 'deleteRange') return [change.start, null, change.end];
  return change.do === 'put' ? [change.key, change.value] : [change.key];
}

export function fromSaved([key, value, end]: SavedChange): Change {
  if (end) return { do: 'deleteRange', start: key, end };
  return value ? { do: 'put', key, value } : { do: 'delete', key };
}
