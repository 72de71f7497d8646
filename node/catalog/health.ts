import type { Clock } from '../base/clock.js';
import type { CatalogHealth } from '../schemas/status.js';
import type { Catalog } from './catalog.js';

const FRESH_MS = 2000;

interface Examination {
  health: Promise<CatalogHealth>;
  untilMs: number;
}

const examinations = new WeakMap<Catalog, Examination>();

/** However many ask, the engine is examined once at a time, and its answer serves for two seconds more. */
export function examineCatalog({ catalog, clock }: { catalog: Catalog; clock: Clock }): Promise<CatalogHealth> {
  if (!catalog.examine) return Promise.resolve({});
  const last = examinations.get(catalog);
  if (last && clock.nowMs() < last.untilMs) return last.health;
  const next: Examination = {
    health: catalog.examine().finally(() => (next.untilMs = clock.nowMs() + FRESH_MS)),
    untilMs: Infinity,
  };
  examinations.set(catalog, next);
  return next.health;
}
