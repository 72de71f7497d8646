import type { Registry } from 'prom-client';
import { waitAtMost } from '../../base/clock.js';
import type { Usage } from '../../catalog/catalog.js';
import { examineCatalog, type Findings } from '../../catalog/health.js';
import type { PoolContext } from '../../pool/context.js';
import { describeHealth } from '../../pool/status.js';
import { NODE_STATES, type UpkeepReport } from '../../schemas/status.js';
import type { TaskStatus } from '../../schemas/upkeep.js';
import { readUpkeep, withCatalog } from '../../upkeep/report.js';
import { addGauge, type Reading } from './gauges.js';

/** Anyone may ask for the metrics, so the catalog is read only this often. */
const FRESH_MS = 5000;
const PATIENCE_MS = 2000;

type Recorded = UpkeepReport & { usage?: Usage };

function recordedReader(context: PoolContext): () => Promise<Recorded | undefined> {
  const { clock, catalog } = context;
  const read = async (): Promise<Recorded | undefined> => {
    let recorded: Recorded | undefined;
    const reading = Promise.all([readUpkeep(context), catalog.usage?.().catch(() => undefined)]);
    await waitAtMost(
      clock,
      PATIENCE_MS,
      reading.then(([report, usage]) => (recorded = { ...report, usage })),
    );
    return recorded;
  };
  let last: { result: ReturnType<typeof read>; untilMs: number } | undefined;
  return () => {
    if (!last || clock.nowMs() >= last.untilMs) last = { result: read(), untilMs: clock.nowMs() + FRESH_MS };
    return last.result;
  };
}

/** The whole pool, as this gateway sees it. */
export function addPoolMetrics(registry: Registry, context: PoolContext): void {
  const { members } = context;
  const readRecorded = recordedReader(context);
  const live = (name: string, help: string, read: () => Reading | Promise<Reading>, label?: string): void =>
    addGauge(registry, { name, help, label }, read);
  const count = (state: string): number => members.all.filter((it) => it.state === state).length;
  live('sherd_nodes', "The pool's nodes.", () => Object.fromEntries(NODE_STATES.map((it) => [it, count(it)])), 'state');
  const examined = (name: string, help: string, pick: (it: Findings) => Reading | Promise<Reading>): void =>
    live(name, help, () => examineCatalog(context).then(pick));
  examined('sherd_catalog_members', "etcd's voting members.", (it) => it.members);
  examined('sherd_catalog_members_live', 'Those that answer.', (it) => it.live);
  examined('sherd_catalog_tolerance', 'How many more members etcd can lose.', (it) => it.tolerance);
  examined(
    'sherd_catalog_writable',
    'Whether the catalog can commit.',
    async (it) => !it.problem && !!(await readRecorded()),
  );
  examined(
    'sherd_writes_accepted',
    'Whether a block could be written now.',
    (it) => !!withCatalog(describeHealth(context), it).writes.coding,
  );
  examined('sherd_write_tolerance', 'How many failure domains it could lose.', (it) =>
    Math.min(withCatalog(describeHealth(context), it).writes.tolerance, it.tolerance ?? Infinity),
  );
  examined('sherd_stored_tolerance', 'How many failure domains the weakest block can lose.', async (it) => {
    const stored = (await readRecorded())?.stored;
    return stored && Math.min(stored.tolerance, it.tolerance ?? Infinity);
  });

  live('sherd_catalog_up', 'Whether the catalog answers.', async () => !!(await readRecorded()));
  const recorded = (name: string, help: string, pick: (it: Recorded) => Reading, label?: string): void =>
    addGauge(registry, { name, help, label }, () => readRecorded().then((it) => it && pick(it)));
  recorded('sherd_blocks', 'Stored blocks.', (it) => it.upkeep.find(({ task }) => task === 'repair')?.counts.blocks);
  recorded('sherd_blocks_unreadable', 'Blocks with too few fragments online.', (it) => it.stored?.unreadable);
  recorded('sherd_catalog_saved', 'Whether the saved log lacks no change.', (it) => it.savedCatalog.isCurrent);
  recorded('sherd_catalog_used_bytes', "The size of etcd's database.", (it) => it.usage?.usedBytes);
  recorded('sherd_catalog_quota_bytes', 'The size at which etcd stops taking writes.', (it) => it.usage?.quotaBytes);
  const pending = ({ drains }: Recorded): number => drains.reduce((sum, it) => sum + (it.pending ?? 0), 0);
  recorded('sherd_drain_pending_fragments', 'Fragments that drains have yet to move.', pending);

  const byTask = (figure: (task: TaskStatus) => number) => (it: Recorded) =>
    Object.fromEntries(it.upkeep.filter((task) => task.endedAt).map((task) => [task.task, figure(task)]));
  recorded(
    'sherd_upkeep_failing',
    "Whether a job's last pass failed.",
    byTask((it) => Number(!!it.problem)),
    'task',
  );
  const ended = byTask((it) => Date.parse(it.endedAt!) / 1000);
  recorded('sherd_upkeep_last_pass_timestamp_seconds', 'When that pass ended.', ended, 'task');
}
