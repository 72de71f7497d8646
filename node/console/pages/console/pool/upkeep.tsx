import type { VNode } from 'preact';
import type { UpkeepReport } from '../../../../schemas/status.js';
import type { TaskStatus } from '../../../../schemas/upkeep.js';
import { Bar } from '../../parts/bar.js';
import { formatList, formatNumber, formatRelativeTime, formatSize, t, term } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { Progress } from '../../parts/notices.js';
import { useSession } from '../session.js';

const REFRESH_MS = 3000;
/** These come first. */
const CHIEF_JOBS = ['repair', 'scrub', 'rebalance', 'collect'];
/** Counts that a job keeps for its own use. */
const UNSHOWN = ['revision', 'costBytes'];

const jobOf = ({ task }: TaskStatus): string => task.split('/')[0]!;

export function Upkeep(): VNode {
  const { pool } = useSession();
  const report = useLoaded((signal) => pool.api<UpkeepReport>('/upkeep', { signal }), [], REFRESH_MS);
  const tasks = report.value?.upkeep ?? [];
  return (
    <section class="stack">
      <h2>{t('upkeep')}</h2>
      <Progress of={report} />
      {report.value && (
        <ul class="card rows jobs">
          {[...new Set([...CHIEF_JOBS, ...tasks.map(jobOf)])].map((job) => (
            <Job key={job} job={job} tasks={tasks.filter((it) => jobOf(it) === job)} />
          ))}
        </ul>
      )}
    </section>
  );
}

/** A job that each node runs for itself has a task for each. */
function Job({ job, tasks }: { job: string; tasks: TaskStatus[] }): VNode {
  const running = tasks.flatMap((it) => it.runningOn ?? []);
  const shares = tasks.flatMap((it) => it.progress ?? []);
  const ends = tasks.flatMap((it) => it.endedAt ?? []).sort();
  const totals = new Map<string, number>();
  for (const [name, count] of tasks.flatMap((it) => Object.entries(it.counts)))
    if (count > 0 && !UNSHOWN.includes(name)) totals.set(name, (totals.get(name) ?? 0) + count);
  return (
    <li>
      <strong>{term('job', job)}</strong>
      {running.length > 0 ? (
        <div>
          {t('upkeep.running', { nodes: formatList(running) })}
          <Bar label={term('job', job)} share={shares.length > 0 ? Math.min(...shares) : undefined} />
        </div>
      ) : (
        <div class="remark">
          {ends.length > 0 ? t('upkeep.ended', { when: formatRelativeTime(ends.at(-1)!) }) : t('upkeep.never')}
        </div>
      )}
      <div class="chips">
        {[...totals].map(([name, count]) => (
          <span class="chip">
            {term('count', name)} <b>{/bytes$/i.test(name) ? formatSize(count) : formatNumber(count)}</b>
          </span>
        ))}
        {tasks.map(
          ({ task, problem }) =>
            problem && (
              <span class="chip bad" lang="en">
                {task}: {problem}
              </span>
            ),
        )}
      </div>
    </li>
  );
}
