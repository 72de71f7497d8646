import type { Catalog } from '../catalog/catalog.js';
import { formatSize } from '../base/sizes.js';
import { barrier } from './fences.js';
import type { Job } from './job.js';

const INTERVAL_MS = 60_000;
const WARNING_SHARE = 0.7;

/** Drops the engine's history up to the pass before, which nothing in Sherd reads, and watches its quota. */
export const compact: Job = {
  name: 'compact',
  isDue: ({ catalog }, sinceMs) => !!catalog.compact && sinceMs >= INTERVAL_MS,
  async run({ context: { catalog, log }, counts, lastCounts }) {
    if (lastCounts.revision) await catalog.compact?.((counts.revision = lastCounts.revision));
    counts.revision = await barrier(catalog);
    const warning = await quotaWarning(catalog);
    if (warning) log.warn(warning);
  },
};

export async function quotaWarning(catalog: Catalog): Promise<string | undefined> {
  const usage = await catalog.usage?.();
  if (!usage || usage.usedBytes < WARNING_SHARE * usage.quotaBytes) return undefined;
  return (
    `the catalog takes ${formatSize(usage.usedBytes)} of its quota of ${formatSize(usage.quotaBytes)}, at which ` +
    'writes stop; defragment etcd, raise its quota, or move the pool to PostgreSQL'
  );
}
