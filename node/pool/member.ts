import type { Clock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { Reliability } from '../base/reliability.js';
import { sharedCall } from '../base/shared-call.js';
import type { Peer, Report } from '../peers/peer.js';
import type { PoolSettings } from '../schemas/pool-settings.js';
import type { NodeState } from '../schemas/status.js';
import type { Site } from './placement.js';
import type { Drain, NodeRecord } from './registry.js';

/** How long a node is passed over after it was late for a read, or failed a write. */
const SHUNNED_MS = 2000;
/** A drain whose deadline is this near is an emergency. */
const EMERGENCY_MS = 5 * 60_000;
/** A node is asked once a second, so its score forgets an outage in a few hours. */
const REMEMBERED_ANSWERS = 3600;

export interface Surroundings {
  settings: PoolSettings;
  clock: Clock;
  log: Log;
}

/** One node of the pool, as this process sees it. */
export class Member implements Site {
  /** The last one received. It stays when the node goes away. */
  report: Report | undefined;
  /** How far its wall clock was ahead of ours, at its last report. */
  clockAheadMs: number | undefined;
  /** Why the node cannot be used, or cannot be written to. */
  problem: string | undefined = 'it has not answered yet';
  readonly #answers = new Reliability(REMEMBERED_ANSWERS);
  #isOnline = false;
  #lastSoundMs: number;
  #lateUntilMs = 0;
  #failingUntilMs = 0;

  constructor(
    public record: NodeRecord,
    readonly peer: Peer,
    private readonly around: Surroundings,
  ) {
    this.#lastSoundMs = this.#nowMs;
  }

  get name(): string {
    return this.record.name;
  }

  get domain(): string {
    const { name, location } = this.record;
    const { failureDomain } = this.around.settings;
    return failureDomain === 'node' ? name : (location[failureDomain] ?? '');
  }

  get backend(): string | undefined {
    return this.record.backend;
  }

  get drain(): Drain | undefined {
    return this.record.drain;
  }

  get hasStore(): boolean {
    return this.record.roles.includes('store');
  }

  get storeId(): string | undefined {
    return this.report ? this.report.store?.id : this.record.stores[0];
  }

  get freeBytes(): number {
    return this.report?.store?.freeBytes ?? 0;
  }

  get reservedBytes(): number {
    return this.report?.store?.reservedBytes ?? 0;
  }

  /** From 0 to 1: how often it has answered of late, times how often its store did what was asked. */
  get reliability(): number {
    return this.#answers.score * (this.report?.store?.reliability ?? 1);
  }

  /** It answers, and serves reads. */
  get isOnline(): boolean {
    return this.#isOnline;
  }

  /** It is online, and its store can be written to as well. */
  get isSound(): boolean {
    return this.problem === undefined;
  }

  get takesWrites(): boolean {
    return this.hasStore && this.isSound && !this.drain;
  }

  /** It has been away, or unable to write, for longer than the grace time. That is undone if it returns. */
  get isGivenUp(): boolean {
    return !this.isSound && this.#nowMs - this.#lastSoundMs >= this.around.settings.upkeep.repairGrace;
  }

  get state(): NodeState {
    const { drain } = this;
    if (drain?.isPermanent ? drain.isDone : this.isGivenUp) return 'PERMANENTLY_OFFLINE';
    if (drain?.deadlineMs && !drain.isDone && drain.deadlineMs - this.around.clock.wallMs() <= EMERGENCY_MS)
      return 'EMERGENCY_SHUTDOWN';
    if (!this.isSound) return 'OFFLINE';
    return drain ? 'SCHEDULED_SHUTDOWN' : 'ONLINE';
  }

  get isLate(): boolean {
    return this.#nowMs < this.#lateUntilMs;
  }

  get isFailing(): boolean {
    return this.#nowMs < this.#failingUntilMs;
  }

  get #nowMs(): number {
    return this.around.clock.nowMs();
  }

  wasLate(): void {
    this.#lateUntilMs = this.#nowMs + SHUNNED_MS;
  }

  failedWrite(): void {
    this.#failingUntilMs = this.#nowMs + SHUNNED_MS;
    void this.ask();
  }

  /** Asks the node how it is. */
  readonly ask = sharedCall(() => this.#ask(false));

  /** The same, but it first looks whether its store is still the same one, which may cost a request to a cloud. */
  readonly examine = sharedCall(() => this.#ask(true));

  async #ask(isThorough: boolean): Promise<void> {
    const { log } = this.around;
    let problem: string | undefined;
    try {
      this.report = await this.peer.report(isThorough);
      this.clockAheadMs = this.report.wallMs && this.report.wallMs - this.around.clock.wallMs();
      problem = this.report.store?.problem;
    } catch (error) {
      problem = messageOf(error);
      // Nothing should wait out its whole deadline on a node that is gone.
      this.peer.disconnect();
    }
    this.#isOnline = !problem;
    problem ??= this.report?.store?.writeProblem;
    if (problem && this.isSound) log.warn({ node: this.name, cause: problem }, 'a node is offline');
    if (!problem && !this.isSound) {
      this.#failingUntilMs = 0;
      log.info({ node: this.name }, 'a node is online');
    }
    if (this.isSound) this.#lastSoundMs = this.#nowMs;
    if (this.report && !this.drain) this.#answers.observe(!problem);
    this.problem = problem;
  }
}
