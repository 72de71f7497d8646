import { waitAtMost } from '../base/clock.js';
import { plainly, SILENT } from '../catalog/failure.js';
import { examineCatalog, type Findings } from '../catalog/health.js';
import { getRecord } from '../catalog/records.js';
import { hasAny } from '../catalog/walk.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import type { PoolContext } from '../pool/context.js';
import { describeHealth, readBlockHealth } from '../pool/status.js';
import type { RecoveryRecord } from '../schemas/recovery.js';
import type { Health, Status, UpkeepReport } from '../schemas/status.js';
import type { TaskStatus } from '../schemas/upkeep.js';
import { Board, type JobRecord, type Read } from './board.js';
import { quotaWarning } from './compact.js';
import { describeDrain } from './drains.js';
import { readCensus } from './moving/census.js';
import { canSave } from './saving/pieces.js';

const CATALOG_PATIENCE_MS = 2000;

type Recorded = Pick<Status, 'poolId' | 'recovery' | 'drains' | 'stored'>;

/** It answers also while the catalog does not. */
export async function readHealth(context: PoolContext): Promise<Health> {
  const examining = examineCatalog(context);
  await context.members.refresh();
  let recorded: Recorded | undefined;
  const reading = readRecorded(context).then((it) => void (recorded = it));
  await waitAtMost(context.clock, CATALOG_PATIENCE_MS, reading);
  const catalog = { ...(await examining) };
  if (!recorded) catalog.problem ??= plainly(SILENT);
  return withCatalog({ ...describeHealth(context), ...recorded }, catalog);
}

/** No block can be written while the catalog cannot name it. */
export function withCatalog<Report extends Health>(health: Report, { refusal, ...catalog }: Findings): Report {
  const problem = catalog.problem ?? refusal;
  return { ...health, catalog, writes: problem ? { coding: null, tolerance: 0, problem } : health.writes };
}

async function readRecorded(context: PoolContext): Promise<Recorded> {
  const { catalog, members } = context;
  const [pool, repair, recovery] = await Promise.all([
    getRecord<{ id: string }>(catalog, catalogKeys.pool()),
    getRecord<JobRecord>(catalog, catalogKeys.job('repair')),
    getRecord<RecoveryRecord>(catalog, catalogKeys.recovered()),
  ]);
  return {
    poolId: pool?.id,
    recovery,
    drains: members.all.flatMap((member) => describeDrain(member, repair) ?? []),
    stored: readCensus(context, repair),
  };
}

/** All that upkeep has noted. Its cost grows with the nodes, and not with the data. */
export async function readUpkeep(context: PoolContext): Promise<UpkeepReport> {
  const { catalog } = context;
  const board = await Board.read(catalog);
  const upkeep = board.jobs.map(describeTask);
  upkeep.sort((a, b) => a.task.localeCompare(b.task, 'en', { numeric: true }));
  const savedCatalog = {
    hasSnapshot: board.get(catalogKeys.upkeep('snapshot')) !== undefined,
    isCurrent: !(await hasAny(catalog, under(catalogKeys.journal('')))),
  };
  return { ...(await readRecorded(context)), savedCatalog, upkeep };
}

export async function readStatus(context: PoolContext): Promise<Status> {
  const health = await readBlockHealth(context);
  const report = await readUpkeep(context);
  // The quota is a hint, and no reason to withhold the rest.
  const quota = await quotaWarning(context.catalog).catch(() => undefined);
  const failures = report.upkeep.flatMap((it) => (it.problem ? `${it.task}: ${it.problem}` : []));
  const findings = await examineCatalog(context);
  const warnings = [...(quota ? [quota] : []), ...logWarnings(context, report, findings), ...failures];
  return withCatalog({ ...health, ...report, warnings }, findings);
}

/** A job that cannot even start leaves no record of failing, so its last pass does not tell. */
function logWarnings(context: PoolContext, { savedCatalog, upkeep }: UpkeepReport, { problem }: Findings): string[] {
  if (savedCatalog.isCurrent) return [];
  const cause =
    (problem && 'the catalog cannot commit') ??
    (canSave(context) ? undefined : 'too few stores take writes') ??
    (upkeep.some((it) => it.task === 'log' && it.problem) ? 'its job fails' : undefined);
  return cause
    ? [`the catalog's log is not being saved, since ${cause}; a recovery would lose the latest changes`]
    : [];
}

function describeTask({ key, fields: { running, last } }: Read<JobRecord>): TaskStatus {
  const counts = Object.entries(running?.counts ?? last?.counts ?? {}).filter(([name]) => !name.includes('/'));
  return {
    task: key.toString('utf8', catalogKeys.job('').length),
    runningOn: running?.node,
    progress: running?.progress,
    endedAt: last && new Date(last.endedWallMs).toISOString(),
    tookMs: last && Math.round(last.tookMs),
    counts: Object.fromEntries(counts),
    problem: last?.problem,
  };
}
