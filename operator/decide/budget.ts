// Kubernetes counts the store pods that are not ready. This closes their budget for the damage that it cannot see.
import type { Health } from '../../node/schemas/status.js';
import type { StoreLimit } from '../objects/budgets.js';
import { podNames } from '../objects/names.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { conditionOf, fails, holds, type Verdict } from './conditions.js';
import { isGateway, podNamed, type HealthReport, type Observation } from './observation.js';
import { readySince } from './pods.js';

const HOUR_MS = 60 * 60_000;
/** How long evictions wait for a repair: while every block could spare a pod, and while some could not. */
const [PATIENCE_MS, LAST_SPARE_PATIENCE_MS] = [HOUR_MS, 24 * HOUR_MS];

export interface BudgetPlan {
  /** Both are absent while the budget follows from the coding alone. */
  limit?: StoreLimit;
  /** The condition `EvictionsBlocked`. */
  verdict?: Verdict;
}

/** The condition as it was, for a pass that leaves the budget alone. */
export function keptBudget(pool: StoragePool): BudgetPlan {
  const before = conditionOf(pool, 'EvictionsBlocked');
  return { verdict: before && { status: before.status, reason: before.reason, message: before.message } };
}

function unreadyStores(seen: Observation, { nodes }: Health): number {
  const counted = seen.sets.flatMap((it) => podNames(it.metadata!.name!, it.spec?.replicas ?? 0));
  const stores = nodes.filter((it) => it.roles.includes('store') && counted.includes(it.name));
  return stores.filter((it) => !readySince(podNamed(seen, it.name))).length;
}

/** A gateway's pod stays ready when its store fails. Evicting it costs no block anything, and may mend it. */
function failedStores(seen: Observation, { nodes }: Health): string[] {
  const failed = nodes
    .filter((it) => it.roles.includes('store') && it.state === 'OFFLINE' && readySince(podNamed(seen, it.name)))
    .map((it) => it.name);
  const keepsGateway = seen.pods.some((it) => isGateway(it) && readySince(it) && !failed.includes(it.metadata!.name!));
  return keepsGateway ? failed : [];
}

export function planBudget(seen: Observation, { health }: HealthReport, now: Date): BudgetPlan {
  const { pool } = seen;
  const before = conditionOf(pool, 'EvictionsBlocked');
  const stored = health?.stored;
  if (!stored && !before) return {};
  const unready = health ? unreadyStores(seen, health) : 0;
  const spare = !stored || stored.unreadable > 0 ? 0 : stored.spare;
  // What the pods that are away explain does not count, or the drain of a host with two stores would stop halfway.
  const isDegraded = !!stored && spare + unready < health.erasure.parity;
  const isUncounted = !stored || (!stored.isCurrent && (unready === 0 || !!before));
  if (health?.erasure.parity === 0 || (!isDegraded && !isUncounted)) return {};

  const name = `The disruption budget ${pool.metadata.name}-stores`;
  const closedMs = before ? now.getTime() - Date.parse(before.lastTransitionTime) : 0;
  if (before?.status === 'False' || closedMs >= (spare > 0 ? PATIENCE_MS : LAST_SPARE_PATIENCE_MS)) {
    const risk = spare > 0 ? 'as far as every block can spare them' : 'one at a time, though some blocks may need each';
    const message = `${name} has waited too long for a repair, and lets pods go ${risk}. "sherd status" says what the pool lacks.`;
    const limit = { maxUnavailable: Math.max(1, spare + unready), exempt: [] };
    return { limit, verdict: fails({ reason: 'RepairOverdue', message }) };
  }
  const limit = { maxUnavailable: 0, exempt: health ? failedStores(seen, health) : [] };
  const [reason, until] = isDegraded
    ? ['BlocksDegraded', 'has repaired the degraded blocks']
    : ['BlocksUncounted', 'has looked at the blocks again'];
  const message = `${name} is closed until upkeep ${until}. To drain a host anyway, pass --disable-eviction to kubectl drain.`;
  return { limit, verdict: holds(reason, message) };
}
