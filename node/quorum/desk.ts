import { SherdError, demand, hasCode } from '../base/errors.js';
import type { Condition } from '../catalog/catalog.js';
import { unchanged } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { documentIdOf } from '../format/quorum/document-rules.js';
import { writeEntry, type Intent, type SignedEntry, type Terms } from '../format/quorum/entries.js';
import { newKeyPair, type KeyPair } from '../format/quorum/keys.js';
import { checkEntry, type Checked } from '../format/quorum/log.js';
import { MAX_SKEW_MS } from '../format/quorum/member-proof.js';
import { Envelope } from '../format/quorum/sealing.js';
import type { QuorumState } from '../format/quorum/state.js';
import type { PoolContext } from '../pool/context.js';
import { Courier } from './courier.js';
import type { Ledger } from './ledger.js';

const ATTEMPTS = 32;

/** A gateway's part in the quorum: it checks entries, leaves their pieces with the nodes, and appends them. */
export class Desk {
  readonly courier: Courier;

  constructor(
    readonly context: PoolContext,
    readonly ledger: Ledger,
  ) {
    this.courier = new Courier(context.members, ledger.state);
  }

  get nowMs(): number {
    return this.context.clock.wallMs();
  }

  /** Takes an entry that a client has signed. */
  async submit(signed: SignedEntry, pieces: Buffer[]): Promise<void> {
    const checked = checkEntry(await this.ledger.sync(), signed, { level: 'all', nowMs: this.nowMs });
    const { by, atMs, action } = checked.entry;
    demand(by, 'the entry is not signed');
    demand(
      Math.abs(atMs - this.nowMs) <= MAX_SKEW_MS,
      "the entry's time is off by more than 5 minutes; check the clock",
    );
    const conditions: Condition[] = [];
    if (action.do === 'seal') {
      demand(!action.terms.own, 'only a gateway seals such a document');
      const key = catalogKeys.document(documentIdOf(action.commitments));
      const content = await this.context.catalog.get(key);
      demand(content, "the document's content has not been stored");
      conditions.push(unchanged(key, content));
    }
    await this.#append(signed, checked, pieces, conditions);
  }

  /** Appends what `decide` makes of the log, if anything. It is asked again if another entry comes between. */
  async write(decide: (state: QuorumState, pieces: Buffer[]) => Intent | undefined, author?: KeyPair): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const [state, pieces] = [await this.ledger.sync(), []];
      // By the agreed time, so that one fast clock ends no document early.
      const atMs = Math.round(this.context.members.agreedWallMs());
      const action = decide(state, pieces);
      if (!action) return;
      const signed = writeEntry(state, atMs, action, author);
      try {
        await this.#append(signed, checkEntry(state, signed, { level: 'all' }), pieces, []);
        return void (await this.ledger.sync());
      } catch (error) {
        if (!hasCode(error, 'Conflict') || attempt === ATTEMPTS) throw error;
      }
    }
  }

  /** Seals a small document of the gateway's own, and resolves to its id. */
  async seal(content: string, terms: Terms): Promise<string> {
    const [envelope, author] = [new Envelope(Buffer.from(content)), newKeyPair()];
    await this.write((state, pieces) => {
      if (!state.id) throw new SherdError('Invalid', 'this pool has no quorum');
      return envelope.seal(state, terms, this.nowMs, pieces, author.publicKey);
    }, author);
    return envelope.id;
  }

  async #append(signed: SignedEntry, checked: Checked, pieces: Buffer[], conditions: Condition[]): Promise<void> {
    await this.courier.place(checked.entry.seq, checked.placements, pieces);
    await this.ledger.append(checked.entry.seq, signed, conditions);
  }
}
