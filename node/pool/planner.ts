import { SherdError } from '../base/errors.js';
import { DATA_BLOCK_HEADER, sealedSize } from '../format/block.js';
import { formatCoding, widthOf, type Coding } from '../format/coding.js';
import type { PoolSettings } from '../schemas/pool-settings.js';
import type { Purpose } from '../stores/reserve.js';
import type { PoolContext } from './context.js';
import type { Member } from './member.js';
import { planBlock, type Plan } from './placement.js';

export interface PlanOptions {
  /** The nodes that already failed to take the block, each with its error. */
  failures?: ReadonlyMap<Member, Error>;
  purpose?: Purpose;
}

export const COPIED_BYTES = DATA_BLOCK_HEADER.length + sealedSize(8 * 1024);

/**
 * The coding that a block gets while all is well.
 *
 * A small block is kept as whole copies, as many as survive the same losses. Cut up, it would cost a call to every
 * node and a record of every piece, and save little. A pool that chose small blocks keeps its coding for full ones.
 */
export function fullCoding({ erasure, blockSize }: PoolSettings, blockBytes: number): Coding {
  return blockBytes <= Math.min(COPIED_BYTES, blockSize / 16) ? { data: 1, parity: erasure.parity } : erasure;
}

export function isNarrow(settings: PoolSettings, block: { blockBytes: number; coding: Coding }): boolean {
  return widthOf(block.coding) < widthOf(fullCoding(settings, block.blockBytes));
}

/** Where a block would go as the pool is now, or why it cannot be written. */
export function planNow(
  context: PoolContext,
  blockBytes: number,
  { failures, purpose }: PlanOptions = {},
): Plan<Member> | SherdError {
  if (context.members.rollbackProblem) return new SherdError('Unavailable', context.members.rollbackProblem);
  const coding = context.settings.erasure;
  const width = widthOf(coding);
  const layout = context.members.laidOutFor(coding);
  if (layout.length < width) {
    return new SherdError(
      'Unavailable',
      `the coding ${formatCoding(coding)} puts ${width} fragments on ${width} nodes, but only ${layout.length} ` +
        'with a store have joined the pool; add nodes or choose a narrower coding',
    );
  }
  const online = layout.filter((member) => member.takesWrites && !failures?.has(member));
  const mostData = fullCoding(context.settings, blockBytes).data;
  const mayUseReserve = purpose === 'log' || purpose === 'snapshot';
  const input = { coding, mostData, layout, blockBytes, mayUseReserve, random: context.random };
  const sound = online.filter((member) => !member.isFailing);
  const plan = planBlock({ ...input, usable: sound }) ?? planBlock({ ...input, usable: online });
  if (plan) return plan;

  const isFull = (member: Member): boolean =>
    member.isOnline &&
    (member.freeBytes < blockBytes || (failures?.get(member) as SherdError | undefined)?.code === 'Full');
  const causes = layout.flatMap((member) => {
    const cause = isFull(member)
      ? 'it is full'
      : (member.problem ?? (member.drain && 'it is drained') ?? failures?.get(member)?.message);
    return cause ? [`${member.name} (${cause})`] : [];
  });
  const wouldFit = layout.filter((it) => online.includes(it) || (it.takesWrites && isFull(it)));
  // A client should try again while a node is away. The saved catalog must make do with those that are there.
  const onlyFull = mayUseReserve
    ? !!planBlock({ ...input, usable: wouldFit, blockBytes: 0 })
    : layout.every((member) => isFull(member) || online.includes(member));
  return new SherdError(
    onlyFull ? 'Full' : 'Unavailable',
    `too few nodes can take a write for it to survive one more failure; unusable: ${causes.join(', ')}`,
  );
}

/** Looks at the pool again before it refuses, since a node may have come back a moment ago. */
export async function planWrite(
  context: PoolContext,
  blockBytes: number,
  options?: PlanOptions,
): Promise<Plan<Member>> {
  let plan = planNow(context, blockBytes, options);
  if (plan instanceof SherdError) {
    await context.members.refresh();
    plan = planNow(context, blockBytes, options);
  }
  if (plan instanceof SherdError) throw plan;
  return plan;
}
