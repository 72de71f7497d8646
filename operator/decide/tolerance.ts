import type { Health } from '../../node/schemas/status.js';
import { catalogTolerance } from './catalog.js';
import { fails, holds, spell, type Verdict } from './conditions.js';
import { podNamed, type Observation } from './observation.js';
import { readySince } from './pods.js';

/** Each domain with a store that went away since upkeep last looked at the blocks is taken to have cost them one. */
function blockTolerance(seen: Observation, { writes, stored, nodes }: Health): number {
  if (stored?.isCurrent && stored.unreadable > 0) return 0;
  const stores = nodes.filter((it) => it.roles.includes('store'));
  // Kubernetes knows of a pod that stops before its peers do.
  const unnoticed = stores.filter((it) => it.state === 'ONLINE' && !readySince(podNamed(seen, it.name)));
  const uncounted = stored?.isCurrent ? [] : stores.filter((it) => it.state === 'OFFLINE');
  const domainsOf = (away: typeof nodes): number => new Set(away.map((it) => it.failureDomain)).size;
  const ofStored = stored ? stored.tolerance - domainsOf([...unnoticed, ...uncounted]) : Infinity;
  return Math.max(0, Math.min(writes.tolerance - domainsOf(unnoticed), ofStored));
}

/** How many failure domains a pool that takes writes can lose and still serve every block, and `FaultTolerant`. */
export function faultTolerance(seen: Observation, health: Health): { tolerance: number; verdict: Verdict } {
  const domain = seen.pool.spec.failureDomain;
  const catalog = catalogTolerance(seen, { health });
  const tolerance = Math.min(blockTolerance(seen, health), catalog.tolerance);
  if (tolerance >= 1) {
    const canLose = `${tolerance} ${domain}${tolerance === 1 ? '' : 's'}`;
    return { tolerance, verdict: holds('Spread', `The pool can lose ${canLose}, and still serve every block.`) };
  }
  if (health.writes.tolerance < 1) {
    const message =
      `The pool can lose no ${domain}: at ${spell(health.writes.coding!)}, one ${domain}, bucket or container holds ` +
      `more of a block's fragments than the block can spare. It needs store nodes in more ${domain}s, or more parity.`;
    return { tolerance, verdict: fails({ reason: 'CanLoseNone', message }) };
  }
  const message = `Some stored blocks could not lose a ${domain} now. Upkeep mends them as far as the nodes allow.`;
  return { tolerance, verdict: fails(catalog.finding ?? { reason: 'Degraded', message }) };
}
