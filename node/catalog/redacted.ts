import { messageOf, SherdError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Catalog } from './catalog.js';
import { plainly, reasonOf, type Reason } from './failure.js';

const REPEAT_MS = 10_000;

/**
 * Leaves only a plain sentence of each failure, and logs the rest. The catalog's address and its engine's words then
 * reach no caller, through whichever door or message the failure travels.
 */
export function redacted(catalog: Catalog, log: Log): Catalog {
  const loggedAtMs = new Map<Reason['what'], number>();
  const redact = (error: unknown): never => {
    const reason = reasonOf(error);
    if (performance.now() - (loggedAtMs.get(reason.what) ?? -Infinity) >= REPEAT_MS) {
      // Some sentences hold a number, so there is no end to them.
      if (loggedAtMs.size >= 64) loggedAtMs.clear();
      loggedAtMs.set(reason.what, performance.now());
      log.warn({ cause: messageOf(error) }, 'a call to the catalog failed');
    }
    throw new SherdError(error instanceof SherdError ? error.code : 'Unavailable', plainly(reason));
  };
  return {
    get: (key) => catalog.get(key).catch(redact),
    scan: (range, limit) => catalog.scan(range, limit).catch(redact),
    transact: (conditions, changes) => catalog.transact(conditions, changes).catch(redact),
    examine: catalog.examine?.bind(catalog),
    usage: catalog.usage && (() => catalog.usage!().catch(redact)),
    quota: catalog.quota,
    compact: catalog.compact && ((revision) => catalog.compact!(revision).catch(redact)),
    close: () => catalog.close(),
  };
}
