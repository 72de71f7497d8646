import type { QuorumProblems } from '../../node/schemas/quorum.js';
import type { RecoveryProgress } from '../../node/schemas/recovery.js';
import { endpointOf, ERASE_FINALIZER, etcdPods, groupSetName } from '../objects/names.js';
import { erasureOf, type Coding, type PoolStatus } from '../resources/storage-pool.js';
import { isRotating } from '../secrets/authorities.js';
import { keptBudget, type BudgetPlan } from './budget.js';
import { catalogLoss, lacksQuorum, memberFinding } from './catalog.js';
import { conditionOf, fails, holds, sentence, spell, stampConditions, type Verdict } from './conditions.js';
import { growthFinding } from './growth.js';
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
import { recoveryFinding } from './recovery.js';
import { excusedPods, nextReplacement } from './replacement.js';
import { isObserved, outdatedPods } from './rollout.js';
import { boundSets, misplacedFinding, unboundFinding } from './storage-classes.js';
import { faultTolerance } from './tolerance.js';

/** What a pass came to, beside what it saw. */
export interface Outcome {
  /** Why the spec could not be applied. */
  hold?: Finding;
  /** What else keeps the pool from its spec, most pressing first. */
  pending?: Finding[];
  /** The coding that the pool should have for now, if not that of the spec. */
  erasure?: Coding;
  quorumProblems?: QuorumProblems;
  /** The outdated pods that the pass deletes. */
  deleted?: string[];
  /** Absent if the pass left the disruption budgets alone. */
  budget?: BudgetPlan;
  /** Why a store's pod has no zone. */
  zoneless?: Finding;
  /** How far the leader of a recovery is. */
  progress?: RecoveryProgress;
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

/** `excused` are the pods that are being replaced. Writes then narrow, and wait for etcd to choose a leader. */
function readiness(seen: Observation, report: HealthReport, erasure: Coding, excused: string[] = []): Verdict {
  const catalog = memberFinding(seen, lacksQuorum(seen) ? [] : excused);
  if (catalog) return fails(catalog);
  const nodes = expectedNodes(seen);
  const problems = nodes.flatMap((name) => nodeProblem(seen, report, name) ?? []);
  const [fault] = nodes.flatMap((name) => (excused.includes(name) ? [] : (nodeProblem(seen, report, name) ?? [])));
  if (!report.health || fault) {
    const message = `${problems.length} of ${nodes.length} nodes are not online. ${fault ?? problems[0]}`;
    return fails({ reason: 'NodesNotOnline', message });
  }
  const { coding, problem } = report.health.writes;
  const isElecting = report.health.catalog?.problem && etcdPods(seen.pool).some((it) => excused.includes(it));
  if (!coding && !isElecting)
    return fails({ reason: 'WritesRefused', message: sentence(problem ?? 'Writes are refused') });
  if (!coding || excused.length > 0) return holds('Online', 'The pool serves while the operator replaces its pods.');
  const wanted = spell(erasure);
  if (spell(coding) === wanted) return holds('Online', `Every node is online, and blocks are written as ${wanted}.`);
  return fails({ reason: 'CodingDiffers', message: `Blocks are written as ${spell(coding)}, not as ${wanted}.` });
}

function writability(seen: Observation, report: HealthReport): Verdict {
  if (lacksQuorum(seen)) return fails(memberFinding(seen)!);
  if (!report.health) return { status: 'Unknown', reason: 'HealthUnknown', message: sentence(report.problem) };
  const { coding, problem } = report.health.writes;
  if (!coding) return fails({ reason: 'WritesRefused', message: sentence(problem ?? 'Writes are refused') });
  // A node of an earlier release reports a coding also while its catalog is silent.
  if (!report.health.drains) return fails({ reason: 'WritesRefused', message: 'The catalog does not answer.' });
  return holds('WritesAccepted', `Blocks are written as ${spell(coding)}.`);
}

const PAUSED: Finding = { reason: 'Paused', message: 'The operator changes nothing while spec.paused is true.' };

const ERASES = holds(
  'DeletionPolicy',
  `Deleting this pool erases its data. The finalizer ${ERASE_FINALIZER} then waits for the operator; without one, remove the finalizer to keep the data.`,
);

function currency(seen: Observation, pending: Finding[], isReplacing: boolean): Verdict {
  if (seen.pool.spec.paused) return fails(PAUSED);
  if (pending[0]) return fails(pending[0]);
  if (isRotating(seen)) {
    const message =
      'An authority is being replaced in three steps. Each waits until every pod is ready and has taken it in.';
    return fails({ reason: 'RotatingCertificates', message });
  }
  if (!isReplacing && outdatedPods(seen).length === 0 && seen.sets.every(isObserved)) {
    return holds('Applied', 'Every pod has the settings in the spec.');
  }
  const message =
    'Pods with older settings are replaced one failure domain or node at a time, while every other node is online and every block can spare them.';
  return fails({ reason: 'Rolling', message });
}

/** The last recovery's result, which is kept while no gateway can say. */
function recoveryStatus({ pool }: Observation, { health }: HealthReport): PoolStatus['recovery'] {
  if (!health?.drains) return pool.status?.recovery;
  return health.recovery && { restoredTo: health.recovery.savedAt, hasGap: health.recovery.hasGap };
}

export function poolStatus(seen: Observation, report: HealthReport, outcome: Outcome, now: Date): PoolStatus {
  const { pool } = seen;
  const { hold, pending = [], erasure = erasureOf(pool), deleted = [], budget = keptBudget(pool) } = outcome;
  const { health } = report;
  const nodes = expectedNodes(seen);
  const sealed = pool.spec.keyCustody === 'quorum' ? sealing(seen, report, outcome.quorumProblems ?? {}) : undefined;
  const shut = sealed?.status === 'True' ? { reason: 'Sealed', message: sealed.message } : undefined;
  const strict = readiness(seen, report, erasure);
  const [loss, recovery] = [catalogLoss(seen, report), recoveryFinding(seen, outcome.progress)];
  // A pool that serves has its catalog, whatever one pod's attempt at a recovery came to.
  const absence = loss || outcome.progress || !health?.drains ? (recovery ?? loss) : undefined;
  const obstacle = unboundFinding(seen) ?? outcome.zoneless;

  const replacing = nextReplacement(seen, deleted, strict.status === 'True', now);
  const excused = obstacle ? [] : excusedPods(seen, replacing);
  const served = strict.status === 'True' ? strict : readiness(seen, report, erasure, excused);
  const stop = hold ?? absence ?? shut ?? (served.status === 'True' ? undefined : obstacle);
  // Whoever waits for Ready then finds the buckets and keys in place. Those of a spec that was Ready already are.
  const isDeclared = excused.length > 0 && conditionOf(pool, 'Ready')?.observedGeneration === pool.metadata.generation;
  const undeclared = isDeclared ? undefined : pending.find((it) => it.reason === 'DeclarationFailed');
  const ready = stop ? fails(stop) : undeclared && served.status === 'True' ? fails(undeclared) : served;

  const writable = absence ? fails(absence) : writability(seen, report);
  const safety = writable.status === 'True' ? faultTolerance(seen, health!) : undefined;
  const growth = growthFinding(seen, report, replacing?.pods ?? [], now);
  const findings = [absence, obstacle, ...pending, misplacedFinding(seen), growth].filter((it) => it !== undefined);
  const verdicts = {
    Ready: ready,
    Writable: shut && !absence ? fails(shut) : writable,
    FaultTolerant: safety?.verdict ?? writable,
    UpToDate: hold ? fails(hold) : currency(seen, findings, !!replacing),
    ...(budget.verdict && { EvictionsBlocked: budget.verdict }),
    ...(sealed && { Sealed: sealed }),
    ...(pool.spec.deletionPolicy === 'Delete' && { ErasesOnDelete: ERASES }),
  };
  // An empty catalog gets a new id from the first gateway that meets it, and that is not the pool's.
  const poolId = (absence ? undefined : health?.poolId) ?? pool.status?.poolId;
  const restored = absence ? undefined : recoveryStatus(seen, report);
  const bound = boundSets(seen);
  const boundGroups = ['etcd', ...pool.spec.nodeGroups.map((it) => it.name)].filter((it) =>
    bound.includes(groupSetName(pool, it)),
  );
  return {
    ...stampConditions(pool, verdicts, now),
    nodes: `${nodes.filter((name) => !nodeProblem(seen, report, name)).length}/${nodes.length}`,
    endpoint: endpointOf(pool),
    ...(poolId && { poolId }),
    ...(safety && { coding: spell(health!.writes.coding!), tolerance: safety.tolerance }),
    ...(replacing && { replacing }),
    ...(restored && { recovery: restored }),
    ...(boundGroups.length > 0 && { boundGroups }),
  };
}

/** The status of a pool that is being deleted, and says why that takes time. */
export function erasingStatus({ pool }: Observation, finding: Finding, now: Date): PoolStatus {
  const poolId = pool.status?.poolId;
  return { ...stampConditions(pool, { Ready: fails(finding) }, now), ...(poolId && { poolId }) };
}
