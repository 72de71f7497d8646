import type { BlockRecord } from '../format/block-record.js';
import { Rank, rankOf } from './gather.js';
import type { Members } from './members.js';
import { COPIED_BYTES } from './planner.js';

/**
 * Which fragment to read first, of a block that is stored as whole copies: one on a disk before one in a cloud, and
 * then one that costs no trip of its own. The later copies of a large block count as parity, which no store caches.
 */
export function nearestCopy(members: Members, { coding, blockBytes, fragments }: BlockRecord): number {
  if (coding.data !== 1 || blockBytes > COPIED_BYTES) return 0;
  const costs = fragments.map((fragment) => {
    if (rankOf(members, fragment) !== Rank.sound) return Infinity;
    const member = members.liveHolder(fragment.storeId)!;
    return (member.backend ? 2 : 0) + (member.peer.isAtHand ? 0 : 1);
  });
  return costs.indexOf(Math.min(...costs));
}
