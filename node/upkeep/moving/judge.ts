import { SherdError } from '../../base/errors.js';
import type { BlockRecord } from '../../format/block-record.js';
import { isSameCoding, type Coding } from '../../format/coding.js';
import { storedFragmentSize } from '../../format/fragment.js';
import type { PoolContext } from '../../pool/context.js';
import type { Member } from '../../pool/member.js';
import { planBlock, spread, tolerance } from '../../pool/placement.js';
import { fullCoding, planNow } from '../../pool/planner.js';
import { liveSites } from '../../pool/redundancy.js';
import type { Move } from './relocate.js';

export interface Verdict {
  /** For each fragment, its node, if that can be counted on. One that is away within its grace time can. */
  holders: (Member | undefined)[];
  /** The fragments that a drain needs elsewhere. */
  leaving: { index: number; member: Member }[];
  /** How many more fragments the block could lose right now. */
  spare: number;
  /** Whether it has less than it would get if it were written with every node at hand. */
  isWanting: boolean;
}

interface Goal {
  coding: Coding;
  tolerance: number;
}

const isThere = (member: Member | undefined): member is Member => member !== undefined;

/** Says what a block lacks, and how to mend it. It keeps conclusions about the pool, so each is used only briefly. */
export class Judge {
  readonly #goals = new Map<number, Goal>();

  /** If it `isImpatient`, a node that is away counts as gone at once. */
  constructor(
    private readonly context: PoolContext,
    private readonly isImpatient: boolean = false,
  ) {}

  assess(record: BlockRecord): Verdict {
    const { members, settings } = this.context;
    const { data } = record.coding;
    const owners = record.fragments.map(({ storeId }) => {
      const member = members.holder(storeId);
      return member?.storeId === storeId ? member : undefined;
    });
    let holders = owners.map((member, index) =>
      member && this.#isStaying(member) && !record.fragments[index]!.isDamaged ? member : undefined,
    );
    // A drain for a restart takes only the fragments without which the block could not bear one more failure.
    const isExposed = holders.filter((it) => it?.takesWrites).length - data < Math.min(1, settings.erasure.parity);
    const mustLeave = (member: Member | undefined): member is Member =>
      !!member?.drain && (member.drain.isPermanent || (isExposed && !member.drain.isDone));
    holders = holders.map((member) => (mustLeave(member) ? undefined : member));
    const counted = holders.filter(isThere);
    const goal = this.#goalOf(record);
    return {
      holders,
      leaving: owners.flatMap((member, index) => (mustLeave(member) ? [{ index, member }] : [])),
      spare: counted.filter((it) => it.isOnline).length - data,
      isWanting:
        counted.length < holders.length ||
        !isSameCoding(record.coding, goal.coding) ||
        tolerance(counted, data) < goal.tolerance,
    };
  }

  /** Whether enough of its fragments may be readable to rebuild it. */
  isReachable({ fragments, coding }: BlockRecord): boolean {
    return fragments.filter((it) => this.context.members.holder(it.storeId)?.isOnline).length >= coding.data;
  }

  /** The cheapest of the moves that leave the block safest, if any makes it better than it is. */
  plan(record: BlockRecord, verdict: Verdict): Move | undefined {
    const goal = this.#goalOf(record);
    const counted = verdict.holders.filter(isThere);
    let best: { move?: Move; merit: number[] } = { merit: meritOf(goal, record.coding, counted) };
    const weigh = (move: Move, sites: Member[]): void => {
      const merit = meritOf(goal, move.coding, sites);
      const differs = merit.findIndex((it, place) => it !== best.merit[place]);
      if (differs >= 0 && merit[differs]! > best.merit[differs]!) best = { move, merit };
    };
    for (const areFixed of [true, false]) weigh(...this.#refill(record, verdict, areFixed));

    const fresh = planNow(this.context, record.blockBytes);
    if (fresh instanceof SherdError || isSameCoding(fresh.coding, record.coding)) return best.move;
    // Fragments that are leaving still protect the block, so neither a drain nor a read-only store makes it weaker.
    const leaving = verdict.leaving.map((it) => it.member).filter((it) => it.isOnline);
    const readOnly = liveSites(this.context.members, record).filter(
      (it) => !it.isSound && !counted.includes(it) && !leaving.includes(it),
    );
    const spareNow = counted.length + leaving.length + readOnly.length - record.coding.data;
    if (fresh.coding.parity >= Math.min(spareNow, goal.coding.parity))
      weigh({ coding: fresh.coding, targets: new Map(fresh.sites.entries()) }, fresh.sites);
    return best.move;
  }

  /** Keeps the coding, and finds nodes for the fragments that have none. Unless they `areFixed`, others may move too. */
  #refill(record: BlockRecord, { holders }: Verdict, areFixed: boolean): [Move, Member[]] {
    const { members, random } = this.context;
    const kept = [...new Set(holders.filter(isThere))];
    const hasRoom = (it: Member): boolean => it.takesWrites && it.freeBytes >= storedFragmentSize(record);
    const candidates = [...new Set([...kept, ...members.withStores.filter(hasRoom)])];
    const sites = spread(candidates, Math.min(holders.length, candidates.length), random, { sites: kept, areFixed });
    const open = [...holders.keys()].filter((index) => !sites.includes(holders[index]!));
    // If there are too few nodes for all, a fragment that can still be read is the last to get one.
    const isReadable = (index: number): number => {
      const { storeId, isDamaged } = record.fragments[index]!;
      return Number(!isDamaged && !!members.liveHolder(storeId));
    };
    open.sort((a, b) => isReadable(a) - isReadable(b));
    const targets = new Map(sites.filter((it) => !kept.includes(it)).map((member, place) => [open[place]!, member]));
    return [{ coding: record.coding, targets }, sites];
  }

  #isStaying(member: Member): boolean {
    return !member.drain?.isPermanent && (member.isSound || !(this.isImpatient || member.isGivenUp));
  }

  #goalOf({ blockBytes }: BlockRecord): Goal {
    const { members, settings, random } = this.context;
    const coding = fullCoding(settings, blockBytes);
    let goal = this.#goals.get(coding.data);
    if (!goal) {
      const layout = members.laidOutFor(coding);
      const usable = layout.filter((it) => this.#isStaying(it));
      const plan = planBlock({ coding, layout, usable, blockBytes: 0, random });
      goal = { coding, tolerance: plan ? tolerance(plan.sites, plan.coding.data) : 0 };
      this.#goals.set(coding.data, goal);
    }
    return goal;
  }
}

/** What matters, most first: surviving a domain, spare fragments, surviving more domains, and the coding's cost. */
function meritOf(goal: Goal, coding: Coding, sites: Member[]): number[] {
  const domains = Math.min(tolerance(sites, coding.data), goal.tolerance);
  return [
    Math.min(domains, 1),
    Math.min(sites.length - coding.data, goal.coding.parity),
    domains,
    Number(isSameCoding(coding, goal.coding)),
    Math.min(coding.data, goal.coding.data),
    sites.length - coding.data - coding.parity,
  ];
}
