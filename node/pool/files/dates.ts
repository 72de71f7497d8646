// Leases end by the date. A few wrong clocks may make a file stay longer, and never shorter.
import type { PoolContext } from '../context.js';

/** How far ahead of ours the clocks of the nodes that answer are, in order. */
function leads({ members }: PoolContext): number[] {
  return members.all.flatMap((it) => (it.isOnline ? (it.clockAheadMs ?? []) : [])).sort((a, b) => a - b);
}

/** When a lease that starts now ends: by this process's clock or by that of half the nodes, whichever is later. */
export function leaseEnd(context: PoolContext, keepMs: number | null): number | null {
  if (keepMs === null) return null;
  const all = leads(context);
  return Math.round(context.clock.wallMs() + Math.max(0, all[all.length >> 1] ?? 0) + keepMs);
}

/**
 * The time by which a link stops opening: one that half the nodes have reached, whatever this process's own clock says.
 * It asks nobody, so nothing may be deleted by it.
 */
export function poolTimeMs(context: PoolContext): number {
  const all = leads(context);
  return context.clock.wallMs() + (all[(all.length - 1) >> 1] ?? 0);
}

/** A time that this process and more than half the nodes have just been seen to have reached. */
export async function reachedMs(context: PoolContext): Promise<number> {
  const { members, clock } = context;
  const ownMs = clock.wallMs();
  await members.refresh();
  const voters = members.all.filter((it) => it.isOnline || it.state !== 'PERMANENTLY_OFFLINE');
  const lead = leads(context).reverse()[voters.length >> 1];
  return Math.min(ownMs, clock.wallMs()) + Math.min(0, lead ?? -Infinity);
}
