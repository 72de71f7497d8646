import type { QuorumProblems } from '../../node/schemas/quorum.js';
import type { Health } from '../../node/schemas/status.js';
import { endpointOf, ERASE_FINALIZER, etcdPods, LABELS } from '../objects/names.js';
import { erasureOf, type Coding, type PoolStatus } from '../resources/storage-pool.js';
import { isRotating } from '../secrets/authorities.js';
import { fails, holds, sentence, spell, stampConditions, type Verdict } from './conditions.js';
import {
  expectedNodes,
  nodeNamed,
  podNamed,
  type Finding,
  type HealthReport,
  type Observation,
} from './observation.js';
import { podProblem } from './pods.js';
import { sealing } from './quorum.js';
import { isObserved, outdatedPods } from './rollout.js';

/** What a pass came to, beside what it saw. */
export interface Outcome {
  /** Why the spec could not be applied. */
  hold?: Finding;
  /** What else keeps the pool from its spec, most pressing first. */
  pending?: Finding[];
  /** The coding that the pool should have for now, if not that of the spec. */
  erasure?: Coding;
  quorumProblems?: QuorumProblems;
}

/** Why a node is not online, as a sentence. Undefined if it is. */
export function nodeProblem(seen: Observation, report: HealthReport, name: string): string | undefined {
  const problem = podProblem(podNamed(seen, name));
  if (problem) return sentence(`${name} ${problem}`);
  if (!report.health) return sentence(report.problem);
  const node = nodeNamed(report, name);
  if (!node) return `${name} has not joined the pool.`;
  if (node.isSealed && !report.health.sealed) return `${name} does not have the master key yet.`;
  if (node.state === 'ONLINE') return undefined;
  return sentence(`${name} is ${node.state}${node.problem ? `: ${node.problem}` : ''}`);
}

function catalogFinding(seen: Observation): Finding | undefined {
  const pods = etcdPods(seen.pool).map((name) => ({ name, problem: podProblem(podNamed(seen, name)) }));
  const down = pods.filter((it) => it.problem);
  // A member that runs is only waiting for the others, so one that does not explains more.
  const worst = down.find((it) => !it.problem?.startsWith('is running')) ?? down[0];
  return worst && { reason: 'CatalogNotReady', message: sentence(`${worst.name} ${worst.problem}`) };
}

function readiness(seen: Observation, report: HealthReport, erasure: Coding): Verdict {
  const catalog = catalogFinding(seen);
  if (catalog) return fails(catalog);
  const nodes = expectedNodes(seen);
  const problems = nodes.flatMap((name) => nodeProblem(seen, report, name) ?? []);
  if (!report.health || problems.length > 0) {
    const message = `${problems.length} of ${nodes.length} nodes are not online. ${problems[0]}`;
    return fails({ reason: 'NodesNotOnline', message });
  }
  const { coding, problem } = report.health.writes;
  if (!coding) return fails({ reason: 'WritesRefused', message: sentence(problem ?? 'Writes are refused') });
  const wanted = spell(erasure);
  if (spell(coding) === wanted) return holds('Online', `Every node is online, and blocks are written as ${wanted}.`);
  return fails({ reason: 'CodingDiffers', message: `Blocks are written as ${spell(coding)}, not as ${wanted}.` });
}

function writability(report: HealthReport): Verdict {
  if (!report.health) return { status: 'Unknown', reason: 'HealthUnknown', message: sentence(report.problem) };
  const { coding, problem } = report.health.writes;
  if (coding) return holds('WritesAccepted', `Blocks are written as ${spell(coding)}.`);
  return fails({ reason: 'WritesRefused', message: sentence(problem ?? 'Writes are refused') });
}

/** The host or zone that holds most of etcd's members, whose loss would stop the catalog. */
function crowdedEtcdDomain(seen: Observation): string | undefined {
  const { failureDomain } = seen.pool.spec;
  if (failureDomain === 'group') return undefined;
  const domains = etcdPods(seen.pool)
    .map((name) => podNamed(seen, name))
    .map((pod) => (failureDomain === 'zone' ? pod?.metadata?.labels?.[LABELS.zone] : pod?.spec?.nodeName));
  return domains.find((domain) => domain && domains.filter((it) => it === domain).length > domains.length / 2);
}

/** Until upkeep has looked at the blocks again, each domain with a node offline is taken to have cost them one. */
function toleranceOf({ writes, stored, nodes }: Health): number {
  if (!stored) return writes.tolerance;
  if (stored.unreadable > 0 && stored.isCurrent) return 0;
  const away = new Set(
    nodes.filter((it) => it.roles.includes('store') && it.state === 'OFFLINE').map((it) => it.failureDomain),
  );
  return Math.max(0, Math.min(writes.tolerance, stored.tolerance - (stored.isCurrent ? 0 : away.size)));
}

function faultTolerance(seen: Observation, report: HealthReport): Verdict {
  const writes = report.health?.writes;
  if (!writes?.coding) return writability(report);
  const domain = seen.pool.spec.failureDomain;
  if (writes.tolerance < 1) {
    const message =
      `The pool can lose no ${domain}: at ${spell(writes.coding)}, one ${domain}, bucket or container holds more of ` +
      `a block's fragments than the block can spare. It needs store nodes in more ${domain}s, or more parity.`;
    return fails({ reason: 'CanLoseNone', message });
  }
  const tolerance = toleranceOf(report.health!);
  if (tolerance < 1) {
    const message = `Some stored blocks could not lose a ${domain} now. Upkeep mends them as far as the nodes allow.`;
    return fails({ reason: 'Degraded', message });
  }
  const canLose = `${tolerance} ${domain}${tolerance === 1 ? '' : 's'}`;
  const crowded = crowdedEtcdDomain(seen);
  if (!crowded) return holds('Spread', `Every block can lose ${canLose}.`);
  const message = `A block can lose ${canLose}, but most etcd members are in the ${domain} ${crowded}, and the pool stops without it.`;
  return fails({ reason: 'CatalogCrowded', message });
}

const PAUSED: Finding = { reason: 'Paused', message: 'The operator changes nothing while spec.paused is true.' };

const ERASES = holds(
  'DeletionPolicy',
  `Deleting this pool erases its data. The finalizer ${ERASE_FINALIZER} then waits for the operator; without one, remove the finalizer to keep the data.`,
);

function currency(seen: Observation, pending: Finding[]): Verdict {
  if (seen.pool.spec.paused) return fails(PAUSED);
  if (pending[0]) return fails(pending[0]);
  if (isRotating(seen)) {
    const message =
      'An authority is being replaced in three steps. Each waits until every pod is ready and has taken it in.';
    return fails({ reason: 'RotatingCertificates', message });
  }
  if (outdatedPods(seen).length === 0 && seen.sets.every(isObserved)) {
    return holds('Applied', 'Every pod has the settings in the spec.');
  }
  const message =
    'Pods with older settings are replaced one failure domain or node at a time, while every other node is online and every block can spare them.';
  return fails({ reason: 'Rolling', message });
}

export function poolStatus(seen: Observation, report: HealthReport, outcome: Outcome, now: Date): PoolStatus {
  const { pool } = seen;
  const { hold, pending = [], erasure = erasureOf(pool) } = outcome;
  const { health } = report;
  const nodes = expectedNodes(seen);
  const sealed = pool.spec.keyCustody === 'quorum' ? sealing(seen, report, outcome.quorumProblems ?? {}) : undefined;
  const shut = sealed?.status === 'True' ? { reason: 'Sealed', message: sealed.message } : undefined;
  const stop = hold ?? shut;
  const ready = stop ? fails(stop) : readiness(seen, report, erasure);
  // Whoever waits for Ready then finds the buckets and keys in place.
  const undeclared = pending.find((it) => it.reason === 'DeclarationFailed');
  const verdicts = {
    Ready: undeclared && ready.status === 'True' ? fails(undeclared) : ready,
    Writable: shut ? fails(shut) : writability(report),
    FaultTolerant: faultTolerance(seen, report),
    UpToDate: hold ? fails(hold) : currency(seen, pending),
    ...(sealed && { Sealed: sealed }),
    ...(pool.spec.deletionPolicy === 'Delete' && { ErasesOnDelete: ERASES }),
  };
  const poolId = health?.poolId ?? pool.status?.poolId;
  return {
    ...stampConditions(pool, verdicts, now),
    nodes: `${nodes.filter((name) => !nodeProblem(seen, report, name)).length}/${nodes.length}`,
    endpoint: endpointOf(pool),
    ...(poolId && { poolId }),
    ...(health?.writes.coding && { coding: spell(health.writes.coding), tolerance: toleranceOf(health) }),
  };
}

/** The status of a pool that is being deleted, and says why that takes time. */
export function erasingStatus({ pool }: Observation, finding: Finding, now: Date): PoolStatus {
  const poolId = pool.status?.poolId;
  return { ...stampConditions(pool, { Ready: fails(finding) }, now), ...(poolId && { poolId }) };
}
