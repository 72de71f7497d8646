import { Crew } from '../../base/crew.js';
import { SherdError, hasCode, messageOf } from '../../base/errors.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { storedFragmentSize } from '../../format/fragment.js';
import { decodeLocator, kindOfBlob } from '../../format/locator.js';
import { wake } from '../../pool/signals.js';
import { pagesOf } from '../../stores/pages.js';
import { awaitSaved, outlast, standingLeases } from '../fences.js';
import type { Job, Pass } from '../job.js';
import { WORKING_BYTES, relocate, weightOf } from '../moving/relocate.js';
import { checkForRollback } from '../rollback.js';
import { scanBlocks, type Stored } from '../scanning.js';
import { DELETE_COST_BYTES, DELETES_AT_ONCE } from './trash.js';
import { blobsMovedFrom } from './unsaved-moves.js';

const INTERVAL_MS = 24 * 3_600_000;
/** Bounds memory. A store with more blobs is swept in several rounds, each with its own scans of the catalog. */
const ROUND_BLOBS = 200_000;
/** A pack is written anew when this much of it is dead. */
const DEAD_SHARE = 0.1;
const ORDERED_DEAD_SHARE = 0.01;

/** By name. */
type Blobs = Map<string, { sizeBytes: number; liveBytes: number }>;

/** Deletes the blobs of this node's store that no record names, and compacts the packs that hold dead fragments. */
export const sweep: Job = {
  name: 'sweep',
  needs: 'store',
  isDue: (_context, sinceMs) => sinceMs >= INTERVAL_MS,
  isPossible: ({ fragments }) => !fragments?.writeProblem,
  async run(pass) {
    const fragments = pass.context.fragments!;
    const { store } = fragments;
    await checkForRollback(pass.context.catalog, fragments);
    const blobs: Blobs = new Map();
    for await (const page of pagesOf(store)) {
      for (const { name, sizeBytes } of page) if (kindOfBlob(name)) blobs.set(name, { sizeBytes, liveBytes: 0 });
      await pass.spend(0);
      if (blobs.size < ROUND_BLOBS) continue;
      await sweepRound(pass, blobs);
      blobs.clear();
    }
    await sweepRound(pass, blobs);
    if (pass.counts.blobs && !pass.order?.isDryRun) await store.recount();
    if (store.versions?.areKept() && !pass.order?.isDryRun) await purge(pass);
  },
};

/** A bucket that refuses to give up its old versions costs money, and still serves. */
async function purge(pass: Pass): Promise<void> {
  try {
    await pass.context.fragments!.store.purge(() => pass.spend(0));
  } catch (error) {
    if (!hasCode(error, 'Invalid')) throw error;
    pass.notice = `old versions of deleted blobs still take space: ${messageOf(error)}`;
  }
}

async function sweepRound(pass: Pass, blobs: Blobs): Promise<void> {
  const fragments = pass.context.fragments!;
  if (blobs.size > 0) await keepSuspects(pass, blobs);
  if (blobs.size === 0) return;
  if (!pass.order?.isDryRun) {
    // So far they are only suspects: a fragment is written before it is recorded.
    fragments.endPack();
    if (!(await outlast(pass, await standingLeases(pass.context.catalog), pass.order ? 'brief' : 'long'))) {
      pass.notice = 'space in packs and orphaned fragments will be freed when the uploads under way have ended';
      return comeBack(pass);
    }
    await evacuate(pass, blobs);
    if (blobs.size === 0) return;
    if (!(await awaitSaved(pass))) await spareSaved(pass, blobs);
    await checkForRollback(pass.context.catalog, fragments);
  }
  await Crew.run(DELETES_AT_ONCE, async (crew) => {
    for (const [name, { sizeBytes, liveBytes }] of blobs) {
      await pass.spend(DELETE_COST_BYTES);
      if (!pass.order?.isDryRun) await crew.add(() => fragments.store.delete(name, undefined, sizeBytes));
      pass.count('blobs');
      pass.count('bytes', sizeBytes - liveBytes);
    }
  });
}

/** Takes out of `blobs` what a recovery would need, while the catalog cannot be saved. */
async function spareSaved(pass: Pass, blobs: Blobs): Promise<void> {
  const { catalog } = pass.context;
  const before = blobs.size;
  for await (const name of blobsMovedFrom(catalog)) blobs.delete(name);
  // A recovered catalog has no record of the pieces that it was made from.
  if (!(await catalog.get(catalogKeys.upkeep('snapshot'))))
    for (const name of blobs.keys()) if (kindOfBlob(name) === 'catalog') blobs.delete(name);
  if (blobs.size < before) await comeBack(pass);
}

async function comeBack({ context }: Pass): Promise<void> {
  await context.catalog.transact([], [wake(`sweep/${context.node}`)]);
}

/**
 * The fragments of a block that lie in these blobs. Only the blob's name counts, and not the store's id: a store whose
 * marker was damaged has a new id, and may still hold the only copy of something.
 */
function fragmentsIn(blobs: Blobs, { record }: Stored): { index: number; name: string }[] {
  return record.fragments.flatMap(({ locator }, index) => {
    const { name } = decodeLocator(locator);
    return blobs.has(name) ? [{ index, name }] : [];
  });
}

async function keepSuspects(pass: Pass, blobs: Blobs): Promise<void> {
  for await (const page of scanBlocks(pass)) {
    for (const stored of page) {
      for (const { name } of fragmentsIn(blobs, stored))
        blobs.get(name)!.liveBytes += storedFragmentSize(stored.record);
    }
  }
  const deadShare = pass.order ? ORDERED_DEAD_SHARE : DEAD_SHARE;
  for (const [name, { sizeBytes, liveBytes }] of blobs) {
    const isWorthCompacting = kindOfBlob(name) === 'packs' && sizeBytes - liveBytes >= deadShare * sizeBytes;
    if (liveBytes > 0 && !isWorthCompacting) blobs.delete(name);
  }
  if (pass.order?.isDryRun) return;
  // A pack frees nothing until all of it has moved, so a nearly full store takes a few at a time, the emptiest first.
  const packs = [...blobs].filter(([, it]) => it.liveBytes > 0).sort(([, a], [, b]) => a.liveBytes - b.liveBytes);
  let roomBytes = pass.context.fragments!.roomFor('compaction');
  const tooLarge = packs.filter(([, it]) => (roomBytes -= it.liveBytes) < 0);
  for (const [name] of tooLarge) blobs.delete(name);
  if (tooLarge.length > 0 && blobs.size > 0) await comeBack(pass);
}

/** Moves what is alive into new packs. It leaves in `blobs` only those to which no record refers, or ever will. */
async function evacuate(pass: Pass, blobs: Blobs): Promise<void> {
  const { members, node } = pass.context;
  const self = members.named(node)!;
  let isIncomplete = false;
  const moveOut = async (stored: Stored, inside: { index: number; name: string }[]): Promise<void> => {
    const move = { coding: stored.record.coding, targets: new Map(inside.map((it) => [it.index, self])) };
    try {
      if (await relocate(pass, stored, move, 'compaction')) return;
    } catch (error) {
      if (!(error instanceof SherdError)) throw error;
      pass.notice = `a pack was not compacted: ${messageOf(error)}`;
      if (error.code === 'Damaged' || error.code === 'Full') return inside.forEach((it) => blobs.delete(it.name));
    }
    isIncomplete = true;
    for (const { name } of inside) blobs.delete(name);
  };
  for await (const page of scanBlocks(pass)) {
    await Crew.run(WORKING_BYTES, async (crew) => {
      for (const stored of page) {
        // A blob that seemed wholly dead was only not recorded yet. On a drained node, `repair` does the moving.
        for (const { name } of fragmentsIn(blobs, stored))
          if (blobs.get(name)?.liveBytes === 0 || self.drain) blobs.delete(name);
        const inside = fragmentsIn(blobs, stored);
        if (inside.length > 0) await crew.add(() => moveOut(stored, inside), weightOf(stored.record));
      }
    });
  }
  if (isIncomplete) await comeBack(pass);
}
