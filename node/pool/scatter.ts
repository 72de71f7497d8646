import { asError, messageOf } from '../base/errors.js';
import type { BlockRecord, FragmentPlace } from '../format/block-record.js';
import { isSameCoding } from '../format/coding.js';
import { storedFragmentSize } from '../format/fragment.js';
import type { Purpose } from '../stores/reserve.js';
import { fragmentOf, recodeBlock, type CodedBlock } from './coded-block.js';
import type { PoolContext } from './context.js';
import type { Member } from './member.js';
import type { Plan } from './placement.js';
import { planWrite } from './planner.js';

/**
 * Makes every fragment of a block durable, each on its own node, and resolves to the record that says where.
 * If a node fails, the block is placed anew without it, narrower if need be. This takes over the block's buffer.
 */
export async function scatter(
  context: PoolContext,
  sealed: CodedBlock,
  firstPlan: Plan<Member>,
  purpose?: Purpose,
): Promise<BlockRecord> {
  const failures = new Map<Member, Error>();
  for (let [block, plan] = [sealed, firstPlan]; ;) {
    const { id, isManifest, blockBytes, coding, digests } = block;
    const results = await Promise.allSettled(
      plan.sites.map((member, index) => member.peer.put(fragmentOf(block, index), purpose)),
    );
    const fragments: BlockRecord['fragments'] = [];
    results.forEach((result, index) => {
      if (result.status === 'fulfilled') return void fragments.push({ ...result.value, digest: digests[index]! });
      const member = plan.sites[index]!;
      if (!member.isFailing)
        context.log.warn({ node: member.name, cause: messageOf(result.reason) }, 'a node failed a write');
      member.failedWrite();
      failures.set(member, asError(result.reason));
    });
    const record = { id, isManifest, blockBytes, coding, fragments };
    if (fragments.length === results.length) {
      // A failed call may still be reading the buffer, which must then never come to hold plaintext.
      if (failures.size === 0) context.buffers.give(block.payloads);
      return record;
    }
    await discardFragments(context, record);
    plan = await planWrite(context, blockBytes, { failures, purpose });
    if (!isSameCoding(plan.coding, coding)) block = await recodeBlock(context, block, plan.coding);
  }
}

/** Frees fragments that no catalog, live or saved, names. What cannot be freed now is left to the sweep. */
export async function discardFragments(context: PoolContext, record: BlockRecord): Promise<void> {
  const discard = async ({ storeId, locator }: FragmentPlace): Promise<void> =>
    context.members.liveHolder(storeId)?.peer.discard(locator, storedFragmentSize(record));
  await Promise.allSettled(record.fragments.map(discard));
}
