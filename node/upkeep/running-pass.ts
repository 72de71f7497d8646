import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { every, sleep } from '../base/clock.js';
import { SherdError, messageOf } from '../base/errors.js';
import { sharedCall } from '../base/shared-call.js';
import { putRecord, unchanged, updateRecord } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import type { Counts, OrderOptions } from '../schemas/upkeep.js';
import type { JobRecord, OrderRecord, Outcome, Read } from './board.js';
import type { Job, Pass, UpkeepContext } from './job.js';
import type { Pace } from './pace.js';

const BEAT_MS = 2500;

export interface Assignment {
  job: Job;
  task: string;
  /** The job's record, as it was when the pass was found due. */
  record: Read<JobRecord> | undefined;
  order: Read<OrderRecord> | undefined;
}

/** A pass, with its claim in the catalog. */
export class RunningPass implements Pass {
  readonly order: OrderOptions | undefined;
  readonly counts: Counts = {};
  readonly lastCounts: Counts;
  cursor: Buffer | undefined;
  progress: number | undefined;
  notice: string | undefined;
  isHurried: boolean;
  readonly #id = randomBytes(8).toString('hex');
  readonly #key: Buffer;
  readonly #stopping = new AbortController();
  #beats = 0;

  constructor(
    readonly context: UpkeepContext,
    private readonly assignment: Assignment,
    private readonly pace: Pace,
    readonly ageMs: () => number,
  ) {
    const { job, task, record, order } = assignment;
    const { running, cursor, last } = record?.fields ?? {};
    this.#key = catalogKeys.job(task);
    // Each move under way may be waiting for its turn.
    setMaxListeners(0, this.#stopping.signal);
    this.order = order?.fields.options;
    this.isHurried = !!order || !!job.isUrgent;
    this.lastCounts = running?.counts ?? last?.counts ?? {};
    const isResumed = running !== undefined && running.order === order?.key.toString();
    // An order asks for a whole pass.
    if (isResumed || !order) this.cursor = cursor;
    if (isResumed && cursor) this.counts = { ...running.counts };
  }

  count(name: string, amount: number = 1): void {
    this.counts[name] = (this.counts[name] ?? 0) + amount;
  }

  async spend(costBytes: number): Promise<void> {
    this.#stopping.signal.throwIfAborted();
    const waitMs = this.isHurried ? 0 : this.pace.take(costBytes);
    if (waitMs > 0) await this.sleep(waitMs);
  }

  sleep(durationMs: number): Promise<void> {
    return sleep(this.context.clock, durationMs, this.#stopping.signal);
  }

  /** The claim stays, so the pass is taken up again. */
  stop(): void {
    this.#stopping.abort(new SherdError('Unavailable', 'the pass was stopped'));
  }

  /** Does nothing if another node was first. */
  async run(): Promise<void> {
    const { catalog, clock, node } = this.context;
    const { record, order } = this.assignment;
    const claim = putRecord(this.#key, this.#claimed(record?.fields));
    const claimedAt = await catalog.transact([unchanged(this.#key, record)], [claim]);
    if (!claimedAt) return;
    const startedMs = clock.nowMs();
    const stopBeating = every(clock, BEAT_MS, () => void this.#beat());
    const outcome = await this.#work().finally(stopBeating);
    if (!outcome) return;
    if (order) await updateRecord<OrderRecord>(catalog, order.key, (it) => it && { ...it, outcome });
    const ended = { node, endedAgeMs: this.ageMs(), endedWallMs: clock.wallMs(), tookMs: clock.nowMs() - startedMs };
    await this.#update(({ covered, last }) =>
      this.order?.isDryRun
        ? { covered, last }
        : { cursor: this.cursor, covered: outcome.problem ? covered : claimedAt, last: { ...outcome, ...ended } },
    );
  }

  /** Resolves to nothing if it was stopped. */
  async #work(): Promise<Outcome | undefined> {
    const { log } = this.context;
    const { job, task, record } = this.assignment;
    const { counts } = this;
    try {
      await job.run(this);
      log.debug({ task, ...counts }, 'upkeep made a pass');
      return { counts, notice: this.notice };
    } catch (error) {
      if (this.#stopping.signal.aborted) return undefined;
      const problem = messageOf(error);
      if (!(error instanceof SherdError)) log.error({ task, err: error }, 'upkeep failed');
      else if (problem !== record?.fields.last?.problem) log.warn({ task, cause: problem }, 'upkeep will try again');
      return { counts, problem };
    }
  }

  readonly #beat = sharedCall(() => this.#update((record) => this.#claimed(record)).catch(() => {}));

  #claimed(record: JobRecord | undefined): JobRecord {
    const order = this.assignment.order?.key.toString();
    const { counts, progress } = this;
    const running = { id: this.#id, node: this.context.node, beat: this.#beats++, order, counts, progress };
    return { ...record, running, cursor: this.cursor };
  }

  #update(change: (record: JobRecord) => JobRecord): Promise<void> {
    return updateRecord<JobRecord>(this.context.catalog, this.#key, (record) =>
      record?.running?.id === this.#id ? change(record) : void this.stop(),
    );
  }
}
