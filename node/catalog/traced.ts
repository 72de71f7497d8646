import { traced } from '../base/tracing.js';
import type { Catalog } from './catalog.js';

const CLIENT = { kind: 'client' } as const;

/** Gives each call a span. No key goes into it, since keys hold objects' names. */
export function tracedCatalog(catalog: Catalog): Catalog {
  return {
    get: (key) => traced('catalog get', CLIENT, () => catalog.get(key)),
    scan: (range, limit) => traced('catalog scan', CLIENT, () => catalog.scan(range, limit)),
    transact: (conditions, changes) => traced('catalog transact', CLIENT, () => catalog.transact(conditions, changes)),
    examine: catalog.examine?.bind(catalog),
    usage: catalog.usage?.bind(catalog),
    quota: catalog.quota,
    compact: catalog.compact?.bind(catalog),
    close: () => catalog.close(),
  };
}
