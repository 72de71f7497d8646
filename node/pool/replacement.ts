// A block has one record, so an upload that writes a known block again changes where older objects lie too.
import { SherdError } from '../base/errors.js';
import type { BlockRecord } from '../format/block-record.js';
import type { Coding } from '../format/coding.js';
import type { PoolContext } from './context.js';
import type { Members } from './members.js';
import { spread, tolerance, type Site } from './placement.js';
import { fullCoding, isNarrow, planWrite } from './planner.js';
import { verifyFragments } from './redundancy.js';
import { storedRecordsOf } from './tuples.js';

interface Placement {
  coding: Coding;
  sites: readonly Site[];
}

/** Whether a block written by this plan could lose less than one written with every node at hand. */
export function isWeakerThanUsual(context: PoolContext, plan: Placement, blockBytes: number): boolean {
  const { settings, members, random } = context;
  const isAllWell = !isNarrow(settings, { ...plan, blockBytes }) && members.withStores.every((it) => it.takesWrites);
  if (isAllWell) return false;
  const coding = fullCoding(settings, blockBytes);
  const sites = spread(members.laidOutFor(settings.erasure), coding.data + coding.parity, random);
  return isWeaker(context, plan, { coding, sites });
}

/**
 * Throws unless `record` is as safe as the one that it would replace will be when the absent nodes are back. Its
 * fragments are read back first, and one that fails is marked as damaged.
 */
export async function checkReplacement(context: PoolContext, old: BlockRecord, record: BlockRecord): Promise<void> {
  const { catalog, members } = context;
  for (const [index, isSound] of (await verifyFragments(members, record)).entries())
    record.fragments[index]!.isDamaged = !isSound;
  // A tuple's parts were written a moment ago, and so as the pool plans now.
  const next = record.tuple ? await planWrite(context, record.blockBytes) : placementOf(members, record);
  if (next.sites.length < next.coding.data)
    throw new SherdError('Unavailable', 'the nodes did not keep a block as it was written; try again');
  // An old tuple is as safe as its weakest part.
  for (const part of await storedRecordsOf(catalog, old)) {
    if (!part || !isWeaker(context, next, placementOf(members, part))) return;
    if (!isWeaker(context, next, placementOf(members, part, await verifyFragments(members, part)))) return;
  }
  throw new SherdError(
    'Unavailable',
    'this content is stored already, and the copy that the nodes at hand can keep would be less safe; try again',
  );
}

/** What a block can lose beyond the pool's parity does not count, since upkeep would take that away. */
function isWeaker({ settings }: PoolContext, one: Placement, other: Placement): boolean {
  const spare = ({ sites, coding }: Placement): number => sites.length - coding.data;
  const domains = ({ sites, coding }: Placement): number => tolerance(sites, coding.data);
  return [spare, domains].some((of) => of(one) < Math.min(of(other), settings.erasure.parity));
}

/** Counts every fragment that is not known to be gone. A store that this node has not heard of is a domain of its own. */
function placementOf(
  members: Members,
  { coding, fragments }: BlockRecord,
  verdicts: (boolean | undefined)[] = [],
): Placement {
  const sites = fragments.flatMap(({ storeId, isDamaged }, index): Site[] => {
    const holder = members.holder(storeId);
    const wasReplaced = !!holder && holder.record.stores.indexOf(storeId) > 0;
    const isGone = isDamaged || wasReplaced || verdicts[index] === false;
    return isGone ? [] : [holder ?? { domain: storeId, freeBytes: 0 }];
  });
  return { coding, sites };
}
