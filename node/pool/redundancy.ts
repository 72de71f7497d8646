import type { BlockRecord } from '../format/block-record.js';
import { encodeFragmentHeader } from '../format/fragment.js';
import type { Member } from './member.js';
import type { Members } from './members.js';
import { tolerance } from './placement.js';

/** The nodes that are online and hold a fragment of the block that is not known to be damaged. */
export function liveSites(members: Members, record: BlockRecord): Member[] {
  return record.fragments.flatMap(({ storeId, isDamaged }) => (isDamaged ? [] : (members.liveHolder(storeId) ?? [])));
}

/** Whether a stored block, by its record, is whole and as safe as one with this much parity at these sites. */
export function isAsSafe(members: Members, record: BlockRecord, parity: number, sites: Member[]): boolean {
  const live = liveSites(members, record);
  return (
    live.length === record.fragments.length &&
    record.coding.parity >= parity &&
    tolerance(live, record.coding.data) >= tolerance(sites, sites.length - parity)
  );
}

/** Has each node read and hash its fragment of the block. A node that does not answer gives no verdict. */
export function verifyFragments(members: Members, record: BlockRecord): Promise<(boolean | undefined)[]> {
  const verdicts = record.fragments.map(async ({ storeId, locator, digest }, index) => {
    const header = encodeFragmentHeader({ ...record, index, digest });
    return members
      .liveHolder(storeId)
      ?.peer.verify(locator, header)
      .catch(() => undefined);
  });
  return Promise.all(verdicts);
}

export async function isIntact(members: Members, record: BlockRecord): Promise<boolean> {
  return (await verifyFragments(members, record)).every(Boolean);
}
