import { every, waitAtMost } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { sharedCall } from '../base/shared-call.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { wake } from '../pool/signals.js';
import type { Layout } from '../schemas/pool-settings.js';
import { Board, type JobRecord } from './board.js';
import { collect } from './collecting/collect.js';
import { sweep } from './collecting/sweep.js';
import { emptyingTrash } from './collecting/trash.js';
import { compact } from './compact.js';
import { expire } from './expire.js';
import { Janitor } from './janitor.js';
import type { Job, UpkeepContext } from './job.js';
import { fillOf, shapeOf } from './layout.js';
import { rebalance } from './moving/rebalance.js';
import { repair } from './moving/repair.js';
import { Pace } from './pace.js';
import { checkForRollback } from './rollback.js';
import { RunningPass, type Assignment } from './running-pass.js';
import type { LogHead } from './saving/heads.js';
import { savingLog } from './saving/log.js';
import { keepRoom } from './saving/room.js';
import { snapshot } from './saving/snapshot.js';
import { scrub } from './scrub.js';
import { Stillness } from './stillness.js';
import { tally } from './tally.js';

const JOBS: Job[] = [
  savingLog,
  repair,
  snapshot,
  emptyingTrash,
  collect,
  sweep,
  scrub,
  rebalance,
  compact,
  tally,
  expire,
];

const LOOK_INTERVAL_MS = 1000;
/** A claim that is unchanged for this long is taken over. */
const CLAIM_MS = 15_000;
/** After a pass a job rests this long, or twice as long as the pass took, up to `MOST_REST_MS`. */
const REST_MS = 5000;
const MOST_REST_MS = 5 * 60_000;
/** A node that reaches few others is a poor choice for the pool's jobs, so it applies only at every so many looks. */
const LOOKS_WHILE_ISOLATED = 8;
/** A pass grows its node's heap, which is slow to shrink, so the node that made the last one has a head start. */
const HEAD_START_LOOKS = 3;
const STOP_MS = 3000;

/** One node's share of the background work: it looks for jobs that are due, claims them, and runs them. */
export class Upkeep {
  readonly #running = new Map<string, { pass: RunningPass; ended: Promise<void> }>();
  /** The look at which each task was first found due, and left to another node. */
  readonly #deferredAt = new Map<string, number>();
  readonly #claims: Stillness;
  readonly #janitor: Janitor;
  readonly #pace: Pace;
  #ageOffsetMs: number;
  #board: Board | undefined;
  #picture: string | undefined;
  /** The head of the log, as the store last heard of it. */
  #heard: string | undefined;
  #looks = 0;
  #stopTimer: (() => void) | undefined;

  constructor(private readonly context: UpkeepContext) {
    this.#claims = new Stillness(context.clock);
    this.#janitor = new Janitor(context);
    this.#pace = new Pace(context);
    this.#ageOffsetMs = -context.clock.nowMs();
  }

  start(intervalMs: number = LOOK_INTERVAL_MS): void {
    this.#stopTimer = every(this.context.clock, intervalMs, () => void this.#lookOnce());
  }

  async stop(): Promise<void> {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
    this.#stopPasses();
    await waitAtMost(this.context.clock, STOP_MS, Promise.all([...this.#running.values()].map((it) => it.ended)));
  }

  #stopPasses(): void {
    for (const { pass } of this.#running.values()) pass.stop();
  }

  readonly #ageMs = (): number => Math.round(this.context.clock.nowMs() + this.#ageOffsetMs);

  readonly #noteFailure = (error: unknown): void =>
    this.context.log.debug({ cause: messageOf(error) }, 'upkeep cannot use the catalog');

  readonly #lookOnce = sharedCall(() => this.#look().catch(this.#noteFailure));

  async #look(): Promise<void> {
    const { catalog, settings, members, node } = this.context;
    // Until the list of nodes has been read once, every fragment would seem to have no node.
    if (!members.named(node)) return;
    const board = (this.#board = await Board.read(catalog, this.#board));
    const layout = board.get<Layout>(catalogKeys.layout());
    if (!layout) return;
    Object.assign(settings, layout.fields);
    keepRoom(this.context, board);
    this.#claims.observe(board.jobs.filter((it) => it.fields.running));
    // The pool's age passes from node to node, and over restarts, in these records.
    for (const { fields } of board.jobs)
      this.#ageOffsetMs += Math.max(0, (fields.last?.endedAgeMs ?? 0) - this.#ageMs());
    this.#looks++;
    // A store that hangs must not hold up the other jobs.
    void this.#followLog();
    if (members.rollbackProblem) return this.#stopPasses();
    await this.#announceChanges();
    for (const job of JOBS) if (this.#isFitFor(job)) await this.#consider(job, board);
    await this.#janitor.look(board);
  }

  readonly #followLog = sharedCall(async () => {
    const { catalog, fragments } = this.context;
    const head = this.#board?.get<LogHead>(catalogKeys.upkeep('log'))?.fields;
    const heard = `${head?.epoch} ${head?.loggedTo} ${fragments?.id}`;
    if (!fragments || fragments.problem || heard === this.#heard) return;
    await checkForRollback(catalog, fragments).then(() => void (this.#heard = heard), this.#noteFailure);
  });

  async #announceChanges(): Promise<void> {
    const { catalog, node, fragments } = this.context;
    const picture = shapeOf(this.context) + fillOf(this.context);
    if (picture === this.#picture) return;
    // A crash may have left fragments that nothing refers to.
    const own = fragments && this.#picture === undefined ? [wake(`sweep/${node}`)] : [];
    await catalog.transact([], [wake('repair'), wake('rebalance'), ...own]);
    this.#picture = picture;
  }

  #isFitFor({ needs }: Job): boolean {
    if (needs === 'store') return !!this.context.fragments && !this.context.fragments.problem;
    if (needs === 'key' && !this.context.savesKey) return false;
    return !this.#isIsolated() || this.#looks % LOOKS_WHILE_ISOLATED === 0;
  }

  #isIsolated(): boolean {
    const expected = this.context.members.withStores.filter((it) => it.state !== 'PERMANENTLY_OFFLINE');
    return expected.filter((it) => it.isOnline).length * 2 < expected.length;
  }

  async #consider(job: Job, board: Board): Promise<void> {
    const task = job.needs === 'store' ? `${job.name}/${this.context.node}` : job.name;
    const order = board.orders.find(({ fields }) => fields.task === task && !fields.outcome);
    const own = this.#running.get(task);
    if (own) return order && !own.pass.order ? own.pass.stop() : undefined;
    const assignment = { job, task, record: board.get<JobRecord>(catalogKeys.job(task)), order };
    if (!(await this.#isDue(assignment, board))) return void this.#deferredAt.delete(task);
    if (this.#defers(assignment) || !this.#stopTimer) return;
    const pass = new RunningPass(this.context, assignment, this.#pace, this.#ageMs);
    const ended = pass.run().catch(this.#noteFailure);
    this.#running.set(task, { pass, ended: ended.finally(() => this.#running.delete(task)) });
  }

  async #isDue({ job, task, record, order }: Assignment, board: Board): Promise<boolean> {
    const { running, covered = 0, last } = record?.fields ?? {};
    if (running) return this.#isAbandoned(running.node, record!.key);
    if (order) return true;
    const sinceMs = this.#ageMs() - (last?.endedAgeMs ?? 0);
    if (last && sinceMs < this.#restMs(job, last, board)) return false;
    const isWoken = !!last?.problem || (board.get(catalogKeys.wake(task))?.revision ?? 0) > covered;
    return (isWoken || (await job.isDue(this.context, sinceMs, board))) && (job.isPossible?.(this.context) ?? true);
  }

  #restMs(job: Job, last: NonNullable<JobRecord['last']>, board: Board): number {
    if (job.isUrgent) return last.problem ? REST_MS : 0;
    if (job.isPressing?.(this.context, board)) return REST_MS;
    return Math.min(Math.max(REST_MS, 2 * last.tookMs), MOST_REST_MS);
  }

  #defers({ task, record }: Assignment): boolean {
    const { node, members } = this.context;
    const { running, last } = record?.fields ?? {};
    if (running || !last?.node || last.problem || last.node === node || !members.named(last.node)?.isOnline)
      return false;
    const deferredAt = this.#deferredAt.get(task) ?? this.#looks;
    this.#deferredAt.set(task, deferredAt);
    return this.#looks - deferredAt < HEAD_START_LOOKS;
  }

  #isAbandoned(holder: string, key: Buffer): boolean {
    const { node, members } = this.context;
    const stillMs = this.#claims.forMs(key);
    if (holder === node || stillMs >= CLAIM_MS) return true;
    return stillMs >= CLAIM_MS / 5 && !members.named(holder)?.isOnline;
  }
}
