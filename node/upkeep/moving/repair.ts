import { Crew } from '../../base/crew.js';
import { SherdError, messageOf } from '../../base/errors.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { isSameCoding } from '../../format/coding.js';
import { describeId } from '../../format/hashes.js';
import { DAMAGE, wake } from '../../pool/signals.js';
import type { JobRecord } from '../board.js';
import { DrainTally, advanceDrain } from '../drains.js';
import { outlast, standingLeases } from '../fences.js';
import type { Job, Pass } from '../job.js';
import { shapeOf } from '../layout.js';
import { scanBlocks, type Stored } from '../scanning.js';
import { Census, readCensus } from './census.js';
import { Judge, type Verdict } from './judge.js';
import { WORKING_BYTES, relocate, weightOf, type Move } from './relocate.js';

/** Whatever endangers a block also wakes this job, so the schedule is only a net. */
const INTERVAL_MS = 10 * 60_000;
const MAX_ROUNDS = 4;
/** Leases fence a drain. This is for gateways of the first release, which hear of one only by polling. */
const NEWS_MS = 2500;

/** Rebuilds lost fragments, spreads crowded blocks, codes blocks anew, and empties nodes that are drained. */
export const repair: Job = {
  name: 'repair',
  isDue: (_context, sinceMs) => sinceMs >= INTERVAL_MS,
  isPressing(context, board) {
    const record = board.get<JobRecord>(catalogKeys.job('repair'))?.fields;
    const census = readCensus(context, record);
    const hasNewDamage = (board.get(catalogKeys.wake(DAMAGE))?.revision ?? 0) > (record?.covered ?? 0);
    return hasNewDamage || !census?.isCurrent || census.spare < Math.min(1, context.settings.erasure.parity);
  },
  async run(pass) {
    if (pass.order) await pass.context.members.examine();
    await new Repair(pass).run();
  },
};

class Repair {
  readonly #shape: string;
  readonly #drains: DrainTally;
  #shouldRetry = false;
  /** It mends for at least as long as it surveyed, or a node that comes and goes could keep it surveying. */
  #steadyUntilMs = 0;

  constructor(private readonly pass: Pass) {
    this.#shape = shapeOf(pass.context);
    this.#drains = new DrainTally(pass);
  }

  async run(): Promise<void> {
    const { pass } = this;
    const startedMs = pass.ageMs();
    let levels = await this.#survey();
    this.#steadyUntilMs = 2 * pass.ageMs() - startedMs;
    for (let round = 0; round < MAX_ROUNDS && levels.length > 0; round++) {
      const before = pass.counts.mended;
      Object.assign(pass.counts, { waiting: 0, lost: 0, failed: 0 });
      this.#drains.beginRound();
      this.#shouldRetry = false;
      for (const spare of levels) if (!(await this.#mendAll(spare))) return;
      if (pass.counts.mended === before) break;
      levels = await this.#survey();
    }
    await this.#finishDrains();
    if (this.#shouldRetry) await pass.context.catalog.transact([], [wake('repair')]);
  }

  #judge(): Judge {
    const { context, order } = this.pass;
    this.pass.isHurried = !!order || context.members.all.some((it) => it.state === 'EMERGENCY_SHUTDOWN');
    return new Judge(context, order?.isImpatient);
  }

  /** Resolves to the counts of spare fragments that occur among blocks in need, lowest first. */
  async #survey(): Promise<number[]> {
    const levels = new Set<number>();
    const leaving = new Map<string, number>();
    const census = new Census(this.pass.context);
    let blocks = 0;
    for await (const page of scanBlocks(this.pass)) {
      const judge = this.#judge();
      for (const { record } of page) {
        const verdict = judge.assess(record);
        census.add(record);
        if (verdict.isWanting) levels.add(verdict.spare);
        for (const { member } of verdict.leaving) leaving.set(member.name, (leaving.get(member.name) ?? 0) + 1);
      }
      blocks += page.length;
    }
    Object.assign(this.pass.counts, { blocks, ...census.counts });
    this.#drains.surveyed(leaving);
    return [...levels].sort((a, b) => a - b);
  }

  /** Resolves to false if the pool has changed, since other blocks may now be in more danger. */
  async #mendAll(spare: number): Promise<boolean> {
    const { pass } = this;
    for await (const page of scanBlocks(pass)) {
      let isCurrent = true;
      const judge = this.#judge();
      await Crew.run(WORKING_BYTES, async (crew) => {
        for (const stored of page) {
          const verdict = judge.assess(stored.record);
          if (!verdict.isWanting || verdict.spare !== spare) continue;
          isCurrent = !!pass.order || pass.ageMs() < this.#steadyUntilMs || shapeOf(pass.context) === this.#shape;
          if (!isCurrent) return;
          await crew.add(() => this.#mend(judge, stored, verdict), weightOf(stored.record));
        }
      });
      if (!isCurrent) return false;
    }
    return true;
  }

  async #mend(judge: Judge, stored: Stored, verdict: Verdict): Promise<void> {
    const { record } = stored;
    const isReachable = judge.isReachable(record);
    const move = isReachable ? judge.plan(record, verdict) : undefined;
    if (!move) this.pass.count(isReachable ? 'waiting' : 'lost');
    const isTaken = (index: number): boolean =>
      !!move && (move.targets.has(index) || !isSameCoding(move.coding, record.coding));
    for (const { index, member } of verdict.leaving) if (!isTaken(index)) this.#drains.stuck(member);
    if (!move) return;
    const sources = verdict.leaving.filter((it) => isTaken(it.index)).map((it) => it.member);
    await this.#drains.moving(sources, () => this.#carryOut(stored, move));
  }

  async #carryOut(stored: Stored, move: Move): Promise<'moved' | 'later' | 'never'> {
    const { pass } = this;
    try {
      if (await relocate(pass, stored, move)) {
        pass.count('mended');
        return 'moved';
      }
    } catch (error) {
      // This throws if the pass was stopped.
      await pass.spend(0);
      if (!(error instanceof SherdError)) throw error;
      pass.notice = `block ${describeId(stored.record.id)} was not mended: ${messageOf(error)}`;
      pass.count(error.code === 'Damaged' ? 'lost' : 'failed');
      if (error.code === 'Damaged') return 'never';
    }
    this.#shouldRetry = true;
    return 'later';
  }

  /** An upload that began before a drain may still put fragments on its node, so those are waited for first. */
  async #finishDrains(): Promise<void> {
    const { pass } = this;
    const { catalog, clock } = pass.context;
    for (const [name, drain] of this.#drains.emptied()) {
      let { awaited } = drain;
      if (!awaited) {
        await pass.sleep(NEWS_MS);
        await advanceDrain(catalog, name, drain, { awaited: (awaited = await standingLeases(catalog)) });
      }
      const isQuiet = await outlast(pass, awaited, 'brief');
      if (isQuiet) await this.#survey();
      const isDone = isQuiet && this.#drains.emptied().some(([other]) => other === name);
      if (isDone) await advanceDrain(catalog, name, drain, { awaited: undefined, isDone, doneWallMs: clock.wallMs() });
      else this.#shouldRetry = true;
    }
  }
}
