import { batchesOf } from '../../base/batches.js';
import { SherdError, demand, hasCode, messageOf } from '../../base/errors.js';
import { checkInput } from '../../base/input-errors.js';
import { formatSize } from '../../base/sizes.js';
import { TAG_BYTES } from '../../format/block.js';
import { checkTerms, isProven, owedBy } from '../../format/quorum/document-rules.js';
import {
  MAX_DEALT_AT_ONCE,
  MAX_DOCUMENT_BYTES,
  termsSchema,
  type Motion,
  type Terms,
} from '../../format/quorum/entries.js';
import { newKeyPair, type KeyPair } from '../../format/quorum/keys.js';
import { lockRelease } from '../../format/quorum/locks.js';
import { digestOf } from '../../format/quorum/pieces.js';
import { DEFAULT_DEADLINE_MS, checkVoter } from '../../format/quorum/proposal-rules.js';
import {
  Envelope,
  bindingOf,
  dealTo,
  openDocument,
  ownShare,
  recoverKey,
  releaseShare,
} from '../../format/quorum/sealing.js';
import {
  fateOf,
  releaseEndMs,
  stateOf,
  type Proposal,
  type QuorumState,
  type SealedDocument,
} from '../../format/quorum/state.js';
import type { QuorumRoutes } from './routes.js';
import type { VerifiedLog } from './verified-log.js';

/** A quorum, as one member sees it, or somebody who only seals. It acts on no entry that it has not checked. */
export class Quorum {
  constructor(
    private readonly log: VerifiedLog,
    private readonly routes: QuorumRoutes,
    private readonly key: KeyPair | undefined,
  ) {}

  get state(): QuorumState {
    return this.log.state;
  }

  get #member(): KeyPair {
    demand(this.key, "this takes a member's key file: name it with --as, SHERD_MEMBER, or the library's option");
    return this.key;
  }

  sync(): Promise<QuorumState> {
    return this.log.sync();
  }

  /** Resolves to the document's id. */
  async seal(content: Uint8Array, asked: Omit<Terms, 'own'> = {}): Promise<string> {
    demand(content.length <= MAX_DOCUMENT_BYTES, `a sealed document has at most ${formatSize(MAX_DOCUMENT_BYTES)}`);
    const { data: terms, error } = checkInput(termsSchema, asked);
    demand(terms, `${String(error?.issues[0]?.path[0])}: ${error?.issues[0]?.message}`);
    checkTerms(await this.sync(), terms, Date.now());
    const envelope = new Envelope(content);
    await this.routes.putContent(envelope.id, envelope.ciphertext);
    const author = this.key ?? newKeyPair();
    await this.log.append('seal the document', author, (pieces) =>
      envelope.seal(this.state, terms, Date.now(), pieces, author.publicKey),
    );
    return envelope.id;
  }

  /** Resolves to the proposal's id. */
  async propose(
    motion: Motion,
    reason: string,
    deadlineMs: number = Date.now() + DEFAULT_DEADLINE_MS,
  ): Promise<string> {
    return (await this.log.append('propose', this.#member, () => ({ do: 'propose', motion, reason, deadlineMs })))!;
  }

  proposeOpen(document: string, reason: string): Promise<string> {
    return this.propose({ type: 'DOCUMENT_RECONSTRUCTION', document }, reason);
  }

  /**
   * Approving an opening releases this member's share to the requester alone, who can use it only once the proposal has
   * passed. Once a change has passed, `deal` comes next.
   */
  async vote(id: string, approves: boolean): Promise<Proposal> {
    const { state } = this;
    const member = this.#member;
    await this.log.append('vote', member, async (pieces) => {
      const proposal = state.proposal(id);
      checkVoter(state, proposal, member.publicKey, approves, Date.now());
      const document = approves && proposal.opens?.document;
      if (!document) return { do: 'vote', proposal: id, approves };
      const share = ownShare(state, document, member, await this.routes.shares([document.id]));
      this.#checkMasterKey(document);
      const { piece, fields } = lockRelease(proposal, member, state.hash!, releaseShare(proposal, share));
      pieces.push(piece);
      const annex = fields && { signer: member, fields };
      return { do: 'vote', proposal: id, approves, release: digestOf(piece), annex };
    });
    return state.proposal(id);
  }

  /** The master key goes to a key of the pool's choice, and the pool can put that label on any unbound pieces. */
  #checkMasterKey(document: SealedDocument): void {
    if (document !== this.state.masterKey || document.seq <= this.log.confirmedSeq || isProven(document)) return;
    throw new SherdError(
      'Forbidden',
      `the master key's seal, entry ${document.seq}, has no proof and is new to this client, so it may be another ` +
        `document under that label; if "sherd quorum show master-key" gives the id ${document.id} also to a member ` +
        `who has approved it before, run "sherd quorum pin ${this.state.fingerprint}"`,
    );
  }

  async withdraw(proposal: string): Promise<void> {
    await this.log.append('withdraw', this.#member, () => ({ do: 'withdraw', proposal }));
  }

  /** Splits this member's shares as the last change that passed wants. One that is lost does not hold up the others. */
  async deal(): Promise<{ dealt: number; faults: string[] }> {
    const [state, member] = [await this.sync(), this.#member];
    const [key, { change }] = [member.publicKey, state];
    if (!change) return { dealt: 0, faults: [] };
    const owed = [...state.kept].filter((it) => owedBy(key, it, change));
    const faults = new Set<string>();
    let dealt = 0;
    for (const batch of batchesOf(owed, MAX_DEALT_AT_ONCE)) {
      let count = 0;
      await this.log.append('deal your shares', member, async (pieces) => {
        const due = batch.filter((it) => state.change === change && !fateOf(it, Date.now()) && owedBy(key, it, change));
        const own = await this.routes.shares(due.map((it) => it.id));
        const documents = due.flatMap((it) => {
          const binding = bindingOf(it.id, it.seal.terms, { prev: state.hash!, by: key });
          try {
            return [
              { id: it.id, ...dealTo(owedBy(key, it, change)!, binding, ownShare(state, it, member, own), pieces) },
            ];
          } catch (error) {
            if (!hasCode(error, 'Damaged')) throw error;
            faults.add(messageOf(error));
            return [];
          }
        });
        count = documents.length;
        return count > 0 ? { do: 'deal', proposal: change.id, documents } : undefined;
      });
      dealt += count;
    }
    return { dealt, faults: [...faults] };
  }

  /** What is wrong with the shares that this member's node keeps. */
  async checkShares(): Promise<{ checked: number; faults: string[] }> {
    const [state, member] = [await this.sync(), this.#member];
    const held = [...state.kept].filter((it) => !fateOf(it, Date.now()) && it.custody.keys.includes(member.publicKey));
    const faults: string[] = [];
    for (const batch of batchesOf(held, MAX_DEALT_AT_ONCE)) {
      const pieces = await this.routes.shares(batch.map((it) => it.id));
      for (const document of batch) {
        try {
          ownShare(state, document, member, pieces);
        } catch (error) {
          faults.push(messageOf(error));
        }
      }
    }
    return { checked: held.length, faults };
  }

  /** `onFault` hears of each wrong share, if enough others were good. */
  async unseal(id: string, onFault?: (fault: string) => void): Promise<Buffer> {
    const [state, member, nowMs] = [await this.sync(), this.#member, Date.now()];
    const proposal = state.proposal(id);
    const { opens, approvals, voters } = proposal;
    demand(proposal.motion.type === 'DOCUMENT_RECONSTRUCTION' && opens, `the proposal ${id} opens no document`);
    const document = state.document(opens.document.id, nowMs);
    demand(
      opens.recipient === member.publicKey,
      `the proposal ${id} opens it for ${state.nameOf(opens.recipient)} alone`,
    );
    const standing = stateOf(proposal, nowMs);
    if (standing === 'open')
      throw new SherdError(
        'Forbidden',
        `the proposal ${id} has ${approvals.length} of the ${voters.needed} approvals needed`,
      );
    if (standing !== 'approved') throw new SherdError('Forbidden', `the proposal ${id} is ${standing}`);
    if (!state.active.has(proposal) || nowMs >= releaseEndMs(proposal))
      throw new SherdError('Forbidden', `the shares that the proposal ${id} released have been erased; propose again`);

    const { key, faults } = recoverKey(state, proposal, member, await this.routes.releases(id));
    for (const fault of faults) onFault?.(fault);
    const { inline, sizeBytes } = document.seal;
    const ciphertext = inline
      ? Buffer.from(inline, 'base64')
      : await this.routes.getContent(document.id, sizeBytes + TAG_BYTES);
    return openDocument(state, document, key, ciphertext);
  }
}
