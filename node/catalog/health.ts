import type { Clock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { CatalogHealth } from '../schemas/status.js';
import type { Catalog } from './catalog.js';

const FRESH_MS = 2000;

export interface Findings extends CatalogHealth {
  /** Why it takes no new content, though it may still commit. */
  refusal?: string;
}

interface Examination {
  health: Promise<Findings>;
  untilMs: number;
}

const examinations = new WeakMap<Catalog, Examination>();

/** However many ask, the engine is examined once at a time, and its answer serves for two seconds more. */
export function examineCatalog({ catalog, clock }: { catalog: Catalog; clock: Clock }): Promise<Findings> {
  if (!catalog.examine) return Promise.resolve({});
  const last = examinations.get(catalog);
  if (last && clock.nowMs() < last.untilMs) return last.health;
  const next: Examination = {
    health: Promise.all([catalog.examine(), refusalOf(catalog)])
      .then(([health, refusal]) => ({ ...health, refusal }))
      .finally(() => (next.untilMs = clock.nowMs() + FRESH_MS)),
    untilMs: Infinity,
  };
  examinations.set(catalog, next);
  return next.health;
}

/** Why the catalog takes no new content, if it takes none. */
export async function refusalOf(catalog: Catalog): Promise<string | undefined> {
  return catalog.quota?.check('content').then(() => undefined, messageOf);
}
