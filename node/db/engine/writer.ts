import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { hasCode, messageOf, SherdError } from '../../base/errors.js';
import { fail } from '../errors.js';
import type { Storage } from '../storage/storage.js';
import type { Blocks } from '../tree/blocks.js';
import type { Cipher } from '../tree/cipher.js';
import { Commit } from './draft.js';
import { sequenceOf, type Heads, type Version } from './heads.js';
import { isLogDue, trimLog } from './log.js';
import type { Facts } from './state.js';

const MAX_WAITING = 100_000;
const MAX_BATCH = 1000;
const MAX_RACE_MS = 120_000;
const MAX_TROUBLES = 5;
const REMEMBERED_WRITERS = 32;
/** A writer that never rests would always be ahead of the others, so it rests after so many commits in a row. */
const COMMITS_IN_A_ROW = 16;
const MAX_TURN_MS = 300_000;

/** It may be run more than once, so it changes nothing but the commit. */
export type Work<T> = (commit: Commit) => Promise<T>;

interface Waiting {
  work: Work<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** What is known of one batch across its attempts. */
interface Race {
  batch: Waiting[];
  /** For each attempt that was sent, what tells the batch its results. */
  sent: Map<number, () => void>;
  /** The first sequence that an attempt may have taken unanswered. */
  unsureFrom?: number;
  losses: number;
  staleTickets: number;
  /** How long the last attempt's writes took. */
  workMs: number;
}

const PASSING = ['Unavailable', 'Busy', 'Conflict', 'NotFound'];
const isPassing = (error: unknown): error is SherdError => error instanceof SherdError && PASSING.includes(error.code);

/** Commits the writes that wait, all in one head. When another process was first, it runs them again on that state. */
export class Writer {
  private readonly name = randomBytes(9).toString('base64url');
  private readonly waiting: Waiting[] = [];
  private attempts = 0;
  private running?: Promise<void>;

  constructor(
    private readonly parts: { storage: Storage; cipher: Cipher; blocks: Blocks; heads: Heads },
    private readonly historyBytes: number,
  ) {}

  write<T>(work: Work<T>): Promise<T> {
    if (this.waiting.length >= MAX_WAITING) throw new SherdError('Busy', `${MAX_WAITING} writes are waiting already`);
    return new Promise<T>((resolve, reject) => {
      this.waiting.push({ work, resolve, reject });
      this.running ??= this.drain();
    });
  }

  async idle(): Promise<void> {
    await this.running;
  }

  private async drain(): Promise<void> {
    await nextTurn();
    for (let row = 1; this.waiting.length > 0; row++) {
      const batch = this.waiting.splice(0, MAX_BATCH);
      const race: Race = { batch, sent: new Map(), losses: 0, staleTickets: 0, workMs: 0 };
      const startedMs = performance.now();
      await this.run(race).catch((error: unknown) => batch.forEach((it) => it.reject(error)));
      const restMs = Math.min(2.5 * (performance.now() - startedMs - race.workMs), 200);
      await (this.parts.storage.isShared && row % COMMITS_IN_A_ROW === 0 ? sleep(restMs) : nextTurn());
    }
    this.running = undefined;
  }

  private async run(race: Race): Promise<void> {
    const deadlineMs = performance.now() + MAX_RACE_MS;
    for (let troubles = 0; ;) {
      const startedMs = performance.now();
      try {
        if (await this.attempt(race, startedMs > deadlineMs)) return;
        await sleep(Math.random() * Math.min(performance.now() - startedMs - race.workMs, 100));
      } catch (error) {
        if (!isPassing(error) || ++troubles === MAX_TROUBLES) throw race.unsureFrom ? unknownOutcome(error) : error;
        if (error.code !== 'Conflict') await sleep(50 * 2 ** troubles * Math.random());
        else {
          race.staleTickets++;
          this.parts.heads.forgetTickets();
        }
      }
    }
  }

  /** True once the batch has its results. */
  private async attempt(race: Race, isLate: boolean): Promise<boolean> {
    const { storage, heads, blocks } = this.parts;
    const isLong = race.staleTickets > 1;
    const upload = await storage.upload(isLong);
    try {
      if (isLong) heads.forgetTickets();
      const base = await heads.current();
      if (this.settleIfCommitted(race, base)) return true;
      if (await this.giveWay(base)) return false;
      if (isLate) fail('WriteConflict', `Other processes' commits came first for ${MAX_RACE_MS / 1000} s`);
      const commit = new Commit(blocks, base.state, base.head, upload);
      const hasTurn = base.state.facts.turn?.writer === this.name;
      if (!hasTurn && race.losses >= 2 && race.workMs > 20) {
        const turn = { writer: this.name, forMs: Math.min(Math.ceil(4 * race.workMs) + 1000, MAX_TURN_MS) };
        await this.send(commit, base, turn);
        return false;
      }
      const settle = await this.runBatch(race, commit);
      if (hasTurn || commit.state !== base.state) {
        race.sent.set(this.attempts + 1, settle);
        if (!(await this.send(commit, base, undefined, race))) return (race.losses++, false);
      }
      settle();
      return true;
    } finally {
      await upload.end();
    }
  }

  private async runBatch(race: Race, commit: Commit): Promise<() => void> {
    const startedMs = performance.now();
    const endings: (() => void)[] = [];
    for (const waiting of race.batch) {
      const { state } = commit;
      try {
        const value = await waiting.work(commit);
        endings.push(() => waiting.resolve(value));
      } catch (error) {
        if (isPassing(error)) throw error;
        commit.state = state;
        endings.push(() => waiting.reject(error));
      }
    }
    if (isLogDue(commit.state, this.historyBytes)) await trimLog(commit, this.historyBytes);
    await commit.prepare();
    race.workMs = performance.now() - startedMs;
    return () => endings.forEach((end) => end());
  }

  private async send(commit: Commit, base: Version, turn: Facts['turn'], race?: Race): Promise<boolean> {
    const sequence = sequenceOf(base) + 1;
    const others = base.state.facts.commits.filter(([writer]) => writer !== this.name);
    const own: Facts['commits'][number] = [this.name, ++this.attempts, sequence];
    commit.note({ turn, commits: [own, ...others].slice(0, REMEMBERED_WRITERS) });
    try {
      const version = await commit.send((root) => ({
        sequence,
        root,
        signature: this.parts.cipher.sign(sequence, root),
      }));
      if (version) this.parts.heads.advance(version);
      return version !== undefined;
    } catch (error) {
      if (race && hasCode(error, 'Unavailable')) race.unsureFrom ??= sequence;
      throw error;
    }
  }

  private settleIfCommitted(race: Race, { state }: Version): boolean {
    const { commits } = state.facts;
    const own = commits.find(([writer]) => writer === this.name);
    const settle = own && race.sent.get(own[1]);
    settle?.();
    const isForgotten =
      !own && commits.length === REMEMBERED_WRITERS && commits.at(-1)![2] > (race.unsureFrom ?? Infinity);
    if (isForgotten) throw new Error('too many other processes have committed since');
    return settle !== undefined;
  }

  /** Waits out another writer's turn by this process's own clock. False if that writer let it pass. */
  private async giveWay(base: Version): Promise<boolean> {
    const { turn } = base.state.facts;
    if (!turn || turn.writer === this.name) return false;
    for (const endMs = performance.now() + turn.forMs; performance.now() < endMs;) {
      await sleep(Math.min(turn.forMs / 50, 250));
      if (sequenceOf(await this.parts.heads.current()) > sequenceOf(base)) return true;
    }
    return false;
  }
}

function unknownOutcome(cause: unknown): SherdError {
  return new SherdError('Unavailable', `The write may or may not have been stored: ${messageOf(cause)}`, { cause });
}
