import { every, waitAtMost } from '../base/clock.js';
import { asError, messageOf } from '../base/errors.js';
import { sharedCall } from '../base/shared-call.js';
import type { Catalog } from '../catalog/catalog.js';
import { widthOf, type Coding } from '../format/coding.js';
import type { Peer } from '../peers/peer.js';
import { Member, type Surroundings } from './member.js';
import { readNodes, type NodeRecord } from './registry.js';

const REFRESH_INTERVAL_MS = 1000;
const EXAMINATION_MS = 5000;

/** The pool's nodes: who they are comes from the catalog, and how they are from asking each one. */
export class Members {
  /** Why the catalog cannot be the pool's latest. Nothing is then read from it or written to it for a client. */
  rollbackProblem: string | undefined;
  #byName = new Map<string, Member>();
  #byStore = new Map<string, Member>();
  #stopTimer: (() => void) | undefined;
  #catalogProblem: Error | undefined;
  /** How many reads of the list have begun, and how many have ended. */
  #reads = 0;
  #readsDone = 0;
  #heardAtMs = -Infinity;
  #hadStores = false;

  constructor(
    private readonly catalog: Catalog,
    private readonly dial: (node: NodeRecord) => Peer,
    private readonly around: Surroundings,
  ) {}

  get all(): Member[] {
    return [...this.#byName.values()];
  }

  /** How long ago the catalog last answered. It is asked once a second. */
  get catalogSilenceMs(): number {
    return this.around.clock.nowMs() - this.#heardAtMs;
  }

  get withStores(): Member[] {
    return this.all.filter((member) => member.hasStore);
  }

  /** The nodes by which to judge what the pool is meant to survive: those that stay, if they are enough. */
  laidOutFor(coding: Coding): Member[] {
    const { withStores } = this;
    const staying = withStores.filter((member) => !member.drain?.isPermanent);
    return staying.length >= widthOf(coding) ? staying : withStores;
  }

  /** The time by which locks end and objects expire: one that this process and half the nodes have reached. */
  agreedWallMs(): number {
    const leads = this.all.flatMap((it) => it.clockAheadMs ?? []).sort((a, b) => a - b);
    return this.around.clock.wallMs() + Math.min(0, leads[(leads.length - 1) >> 1] ?? 0);
  }

  named(name: string): Member | undefined {
    return this.#byName.get(name);
  }

  /** The node that has, or once had, this store. */
  holder(storeId: string): Member | undefined {
    return this.#byStore.get(storeId);
  }

  /** The same, but only if fragments in that store can be counted on now. */
  liveHolder(storeId: string): Member | undefined {
    const member = this.#byStore.get(storeId);
    return member?.isOnline && member.storeId === storeId ? member : undefined;
  }

  async start(intervalMs: number = REFRESH_INTERVAL_MS): Promise<void> {
    await this.refresh();
    this.#stopTimer = every(this.around.clock, intervalMs, () => void this.refresh());
  }

  stop(): void {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
    for (const member of this.all) member.peer.disconnect();
  }

  /** Brings the picture up to date, without waiting long for a node or a catalog that hangs. */
  async refresh(): Promise<void> {
    await this.#update(REFRESH_INTERVAL_MS, (member) => member.ask());
  }

  /** The same, but each node checks its store first, so one that was emptied a moment ago is seen to be. */
  async examine(): Promise<void> {
    await this.#update(EXAMINATION_MS, (member) => (member.isOnline ? member.examine() : member.ask()));
  }

  /** Resolves when the list of nodes holds every change that was committed before this call. */
  async catchUp(): Promise<void> {
    const readsBefore = this.#reads;
    // A read that is under way may have been answered already.
    while (this.#readsDone <= readsBefore) await this.#readRegistry();
    if (this.#catalogProblem) throw this.#catalogProblem;
  }

  async #update(limitMs: number, ask: (member: Member) => Promise<void>): Promise<void> {
    const { clock } = this.around;
    await waitAtMost(clock, REFRESH_INTERVAL_MS, this.#readRegistry());
    await waitAtMost(clock, limitMs, Promise.all(this.all.map(ask)));
    this.#indexStores();
    this.#noteRollback();
  }

  readonly #readRegistry = sharedCall(async () => {
    let records: NodeRecord[];
    this.#reads++;
    try {
      records = await readNodes(this.catalog);
      this.#catalogProblem = undefined;
      this.#heardAtMs = this.around.clock.nowMs();
    } catch (error) {
      if (!this.#catalogProblem && this.#stopTimer)
        this.around.log.warn({ cause: messageOf(error) }, 'cannot read the list of nodes');
      this.#catalogProblem = asError(error);
      return;
    } finally {
      this.#readsDone++;
    }
    const before = this.#byName;
    this.#byName = new Map(records.map((record) => [record.name, this.#memberFor(record, before.get(record.name))]));
    for (const [name, member] of before) if (this.#byName.get(name) !== member) member.peer.disconnect();
    this.#indexStores();
    this.#noteRollback();
  });

  #noteRollback(): void {
    const { withStores } = this;
    const ahead = withStores.find(({ record, report }) => record.isAhead ?? report?.store?.isAhead);
    const isEmptied = this.#hadStores && withStores.length === 0;
    this.#hadStores ||= withStores.length > 0;
    const cause = ahead
      ? `the store of ${ahead.name} has served a newer catalog than this one`
      : isEmptied && "the catalog knows none of the pool's stores, so it was lost or replaced";
    const problem = cause ? `${cause}; stop the pool, move this catalog away, and run "sherd recover"` : undefined;
    if (problem && !this.rollbackProblem) this.around.log.warn({ cause: problem }, 'every request is refused');
    this.rollbackProblem = problem;
  }

  #memberFor(record: NodeRecord, known: Member | undefined): Member {
    if (known?.record.address !== record.address) return new Member(record, this.dial(record), this.around);
    known.record = record;
    return known;
  }

  #indexStores(): void {
    this.#byStore = new Map();
    for (const member of this.all) {
      for (const id of member.record.stores) this.#byStore.set(id, member);
      if (member.storeId) this.#byStore.set(member.storeId, member);
    }
  }
}
