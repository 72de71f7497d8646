import { formatSize } from '../base/sizes.js';
import type { Catalog, Quota } from '../catalog/catalog.js';
import { refusalOf } from '../catalog/health.js';
import { barrier } from './fences.js';
import type { Job, Pass } from './job.js';

const INTERVAL_MS = 60_000;
const WARNING_SHARE = 0.7;
/** Defragmenting stalls each member in turn. It is repeated when the count of entries has changed by this much. */
const CHANGED_SHARE = 0.03;
const DEFRAGMENT_AGAIN_MS = 24 * 3_600_000;
/** The slash keeps these out of the status. */
const ENTRIES = 'defragmented/entries';
const AGE_MS = 'defragmented/ageMs';

/** Drops the engine's history up to the pass before, which nothing in Sherd reads, and watches its quota. */
export const compact: Job = {
  name: 'compact',
  isDue: async ({ catalog }, sinceMs) => !!catalog.compact && (sinceMs >= INTERVAL_MS || !!(await refusalOf(catalog))),
  async run(pass) {
    const { context, counts, lastCounts } = pass;
    const { catalog, log } = context;
    for (const name of [ENTRIES, AGE_MS]) if (lastCounts[name]) counts[name] = lastCounts[name];
    if (lastCounts.revision) await catalog.compact?.((counts.revision = lastCounts.revision));
    counts.revision = await barrier(catalog);
    if (catalog.quota && (await refusalOf(catalog))) await makeRoom(pass, catalog.quota);
    const warning = await quotaWarning(catalog);
    if (warning) log.warn(warning);
  },
};

/** Compacting frees only pages that are left empty. Those that deletes have thinned out take defragmenting. */
async function makeRoom(pass: Pass, quota: Quota): Promise<void> {
  const { counts, context } = pass;
  // What is deleted after this count may still be history when etcd is defragmented, so it must show as a change.
  const [entries, before] = [await quota.countEntries(), counts[ENTRIES] ?? 0];
  await quota.compact();
  if (!(await refusalOf(context.catalog))) return;
  const hasChanged = Math.abs(entries - before) >= CHANGED_SHARE * before;
  if (!hasChanged && pass.ageMs() - (counts[AGE_MS] ?? 0) < DEFRAGMENT_AGAIN_MS) return;
  if (!(await quota.defragment())) return;
  Object.assign(counts, { [ENTRIES]: entries, [AGE_MS]: pass.ageMs() });
  context.log.info('defragmented etcd');
}

export async function quotaWarning(catalog: Catalog): Promise<string | undefined> {
  const usage = await catalog.usage?.();
  if (!usage || usage.usedBytes < WARNING_SHARE * usage.quotaBytes) return undefined;
  return (
    `the catalog takes ${formatSize(usage.usedBytes)} of its quota of ${formatSize(usage.quotaBytes)}, and refuses new ` +
    'content when 80% is in use; delete objects, raise the quota, or move the pool to PostgreSQL'
  );
}
