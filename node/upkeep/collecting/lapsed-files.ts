import { Crew } from '../../base/crew.js';
import { ROOTS, under } from '../../format/catalog-keys.js';
import { accountOf, replacing, toReading, type Root, type RootLease } from '../../pool/files/roots.js';
import { Usage } from '../../pool/names/usage.js';
import type { Pass } from '../job.js';
import { scan } from '../scanning.js';

const ROOTS_AT_ONCE = 16;

export function standingAt({ leases }: Root, timeMs: number): RootLease[] {
  return leases.filter(({ expiresMs }) => expiresMs === null || expiresMs > timeMs);
}

/** Ends the leases that ran out by `timeMs`, and a root with its last one. A renewal that comes between wins. */
export async function endLapsedLeases(pass: Pass, timeMs: number): Promise<void> {
  const { catalog } = pass.context;
  const usage = new Usage(catalog);
  for await (const page of scan(pass, under(ROOTS))) {
    const keyIds = new Set<string>();
    await Crew.run(ROOTS_AT_ONCE, async (crew) => {
      for (const reading of page.map(toReading)) {
        const leases = standingAt(reading.root, timeMs);
        if (leases.length === reading.root.leases.length) continue;
        const { conditions, changes } = replacing(reading, { ...reading.root, leases });
        await crew.add(async () => {
          if (!pass.order?.isDryRun && !(await catalog.transact(conditions, changes))) return;
          if (leases.length === 0) pass.count('files');
          for (const { accessKeyId } of reading.root.leases) keyIds.add(accessKeyId);
        });
      }
    });
    // Reading sums up the records that this has added.
    if (!pass.order?.isDryRun) for (const keyId of keyIds) await usage.read(accountOf(keyId));
  }
}
