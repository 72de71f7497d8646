import { putRecord, unchanged } from '../catalog/records.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import { clearPart } from '../format/record.js';
import { bucketUnchanged, outlineOf } from '../pool/names/buckets.js';
import type { Clear } from '../pool/names/stored-object.js';
import { Usage, usageChange } from '../pool/names/usage.js';
import { barrier } from './fences.js';
import type { Job, Pass } from './job.js';
import { scan } from './scanning.js';

const INTERVAL_MS = 24 * 3600_000;
const CORRECTION = catalogKeys.upkeep('tally');

/** Counts what each bucket with a quota holds, so that what it held before it had one counts too. */
export const tally: Job = {
  name: 'tally',
  isDue: (_context, sinceMs) => sinceMs >= INTERVAL_MS,
  async run(pass) {
    for await (const page of scan(pass, under(catalogKeys.bucket('')))) {
      for (const { name, quotaBytes } of page.map(outlineOf)) if (quotaBytes !== undefined) await recount(pass, name);
    }
  },
};

/** What is deleted or replaced during the count is subtracted twice, until the next count. */
async function recount(pass: Pass, name: string): Promise<void> {
  const { catalog } = pass.context;
  for (;;) {
    const entry = await catalog.get(catalogKeys.bucket(name));
    const bucket = entry && outlineOf(entry);
    if (bucket?.quotaBytes === undefined) return;
    // Two passes that overlap must not both correct the same error.
    const isAlone = unchanged(CORRECTION, await catalog.get(CORRECTION));
    const countedBytes = await new Usage(catalog).read(name);
    const upTo = await barrier(catalog);
    let heldBytes = 0;
    for (const prefix of [catalogKeys.object(name, ''), catalogKeys.versions(name, '')]) {
      for await (const page of scan(pass, under(prefix)))
        for (const it of page) if (it.revision <= upTo) heldBytes += clearPart<Clear>(it.value).size;
    }
    const changes = [usageChange(name, heldBytes - countedBytes), putRecord(CORRECTION, {})];
    if (heldBytes === countedBytes || (await catalog.transact([bucketUnchanged(bucket), isAlone], changes)))
      return pass.count('buckets');
  }
}
