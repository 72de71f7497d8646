import { setTimeout as sleep } from 'node:timers/promises';
import { SherdError, demand, hasCode } from '../../base/errors.js';
import { ID_LENGTH, writeEntry, type Entry, type Intent, type SignedEntry } from '../../format/quorum/entries.js';
import { sha256, type KeyPair } from '../../format/quorum/keys.js';
import { checkEntry, replayEntry } from '../../format/quorum/log.js';
import { QuorumState } from '../../format/quorum/state.js';
import type { Pins } from './pins.js';
import type { QuorumRoutes } from './routes.js';

const ATTEMPTS = 40;
const BACKOFF_MS = 25;

export interface LogOptions {
  /** Checks every entry, also those that were checked before, and shows each. */
  onAudited?: (entry: Entry, hash: string, state: QuorumState) => void;
  /** Trusts the quorum with this fingerprint or id as it is now, whatever was pinned. */
  pinning?: string;
}

/** The quorum's log as far as this client has checked it, from the founding on. */
export class VerifiedLog {
  readonly state = new QuorumState();
  #pinned: { seq: number; hash: string } | undefined;
  #confirmedSeq: number | undefined;
  #failure: Error | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly routes: QuorumRoutes,
    private readonly pins: Pins,
    private readonly identities: string[],
    private readonly options: LogOptions = {},
  ) {}

  /** The log as this client first saw it or was told to pin it ends here. Seals up to it are trusted with no proof. */
  get confirmedSeq(): number {
    return this.#confirmedSeq ?? 0;
  }

  sync(): Promise<QuorumState> {
    return this.#inTurn(() => this.#sync());
  }

  /** Signs and sends what `decide` makes of the log, if anything, and resolves to the entry's id. */
  append(
    what: string,
    author: KeyPair,
    decide: (pieces: Buffer[]) => Intent | undefined | Promise<Intent | undefined>,
  ): Promise<string | undefined> {
    return this.#inTurn(async () => {
      const state = await this.#sync();
      for (let attempt = 1; ; attempt++) {
        const pieces: Buffer[] = [];
        const action = await decide(pieces);
        if (!action) return undefined;
        const signed = writeEntry(state, Date.now(), action, author);
        const { hash } = checkEntry(state, signed, { level: 'chain' });
        const [outcome] = await Promise.allSettled([this.routes.submit(what, signed, pieces)]);
        const isOvertaken = outcome.status === 'rejected' && hasCode(outcome.reason, 'Conflict');
        if (isOvertaken) await sleep(Math.random() * BACKOFF_MS * attempt);
        // An entry may have landed although its answer was lost.
        await this.#sync();
        if (state.seqByHash.has(hash)) return hash.slice(0, ID_LENGTH);
        if (outcome.status === 'fulfilled')
          throw new SherdError('Damaged', 'the pool took the entry, and does not show it');
        if (!isOvertaken || attempt === ATTEMPTS) throw outcome.reason;
      }
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  async #sync(): Promise<QuorumState> {
    const { state, pins, identities } = this;
    if (this.#failure) throw this.#failure;
    for (let page; (page = await this.routes.log(state.seq)).length > 0;) {
      if (state.seq === 0) await this.#recognise(page[0]!);
      for (const signed of page) this.#take(signed);
    }
    demand(state.id, 'this pool has no quorum yet; it takes QuorumNodes, or "sherd up --quorum 3"');
    if (this.#pinned && state.seq < this.#pinned.seq) throw this.#diverged(`ends at entry ${state.seq}, before`);
    const { fingerprint, seq, hash } = state;
    const confirmedSeq = (this.#confirmedSeq ??= seq);
    const pin = { fingerprint, confirmedSeq, seq, hash: hash!, trustedBy: identities };
    await pins.write(state.id, pin, !!this.options.pinning);
    return state;
  }

  async #recognise({ text }: SignedEntry): Promise<void> {
    const fingerprint = sha256(text);
    const id = fingerprint.slice(0, ID_LENGTH);
    const { pinning } = this.options;
    if (pinning === fingerprint) return;
    demand(pinning === undefined || pinning === id, `this pool's quorum is ${fingerprint}, and not ${pinning}`);
    // Whoever writes the founding can make two with one id, so an id alone never overrides what a pin knows of it.
    const pin = await this.pins.read(id);
    const twin = pin?.fingerprint === fingerprint ? undefined : pin?.fingerprint;
    const rival = twin ?? (pinning ? undefined : await this.pins.rivalOf(id, this.identities));
    demand(
      !rival,
      `this pool shows the quorum ${fingerprint}, but your key is pinned to the quorum ${rival}; ` +
        `if the other members confirm all of that fingerprint, run "sherd quorum pin ${fingerprint}"`,
    );
    if (pinning && pin?.fingerprint) return;
    this.#pinned = pin;
    if (!pinning) this.#confirmedSeq = pin && (pin.confirmedSeq ?? pin.seq);
  }

  /** Entries up to the pinned one are taken on trust until its hash has borne them out. */
  #take(signed: SignedEntry): void {
    const { state, options } = this;
    const isPinned = state.seq < (this.#pinned?.seq ?? 0);
    const entry = replayEntry(state, signed, isPinned && !options.onAudited ? 'chain' : 'all');
    options.onAudited?.(entry, state.hash!, state);
    if (state.seq === this.#pinned?.seq && state.hash !== this.#pinned.hash)
      throw (this.#failure = this.#diverged('was rewritten at or before'));
  }

  #diverged(how: string): SherdError {
    const message =
      `the quorum's log ${how} entry ${this.#pinned!.seq}, which this client has seen; ` +
      `if "sherd recover" explains that, and the other members confirm the fingerprint, ` +
      `run "sherd quorum pin ${this.state.fingerprint}"`;
    return new SherdError('Damaged', message);
  }
}
