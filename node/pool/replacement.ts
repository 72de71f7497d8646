// A block has one record, so an upload that writes a known block again changes where older objects lie too.
import { SherdError } from '../base/errors.js';
import type { BlockRecord } from '../format/block-record.js';
import type { Coding } from '../format/coding.js';
import type { PoolContext } from './context.js';
import type { Members } from './members.js';
import { spread, tolerance, type Site } from './placement.js';
import { fullCoding, isNarrow } from './planner.js';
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
 * Decides between the record that the catalog has and a copy just written, which lies in `written`: its own record, or
 * its tuple's parts. The copy wins if it is as safe as the old one will be when the absent nodes are back. Else the old
 * one stays, if a write may rest on it. It throws if neither will do. A new fragment that is wrong is marked as damaged.
 */
export async function mayReplace(context: PoolContext, old: BlockRecord, written: BlockRecord[]): Promise<boolean> {
  const { catalog, members, settings } = context;
  for (const record of written) {
    for (const [index, isSound] of (await verifyFragments(members, record)).entries())
      record.fragments[index]!.isDamaged = !isSound;
  }
  const copies = written.map((it) => placementOf(members, it));
  if (copies.some((it) => spareOf(it) < 0))
    throw new SherdError('Unavailable', 'the nodes did not keep a block as it was written; try again');
  const isOutdone = (other: Placement): boolean => copies.some((it) => isWeaker(context, it, other));
  const leastDomains = Math.min(1, ...copies.map(domainsOf));
  let mayStay = true;
  // A tuple is as safe as its weakest part.
  for (const part of await storedRecordsOf(catalog, old)) {
    if (!part || !isOutdone(placementOf(members, part))) return true;
    const verdicts = await verifyFragments(members, part);
    if (!isOutdone(placementOf(members, part, (index) => verdicts[index] !== false))) return true;
    const atHand = placementOf(members, part, (index) => verdicts[index] === true);
    mayStay &&= spareOf(atHand) >= Math.min(1, settings.erasure.parity) && domainsOf(atHand) >= leastDomains;
  }
  if (mayStay) return false;
  throw new SherdError(
    'Unavailable',
    'this content is stored already, and the copy that the nodes at hand can keep would be less safe; try again',
  );
}

const spareOf = ({ sites, coding }: Placement): number => sites.length - coding.data;
const domainsOf = ({ sites, coding }: Placement): number => tolerance(sites, coding.data);

/** What a block can lose beyond the pool's parity does not count, since upkeep would take that away. */
function isWeaker({ settings }: PoolContext, one: Placement, other: Placement): boolean {
  return [spareOf, domainsOf].some((of) => of(one) < Math.min(of(other), settings.erasure.parity));
}

/** Counts every fragment that is not known to be gone. A store that this node has not heard of is a domain of its own. */
function placementOf(
  members: Members,
  { coding, fragments }: BlockRecord,
  counts: (index: number) => boolean = () => true,
): Placement {
  const sites = fragments.flatMap(({ storeId, isDamaged }, index): Site[] => {
    const holder = members.holder(storeId);
    const wasReplaced = !!holder && holder.record.stores.indexOf(storeId) > 0;
    const isGone = isDamaged || wasReplaced || !counts(index);
    return isGone ? [] : [holder ?? { domain: storeId, freeBytes: 0 }];
  });
  return { coding, sites };
}
