// Sealing a document, and dealing it anew when the roster changes.
import { demand } from '../../base/errors.js';
import { isAnnexBy } from './annex.js';
import { ID_LENGTH, type ActionOf } from './entries.js';
import { isPoint, sha256 } from './keys.js';
import { canDecide, holdersOf, type Panel } from './roster.js';
import { publicShare } from './sharing.js';
import type { Dealing, Effect, Placement, Proposal, QuorumState, SealedDocument, Turn } from './state.js';

export const MAX_DOCUMENTS = 5000;
/** The rest are kept for the members, so that no access key can crowd them out. */
export const MAX_OUTSIDERS_DOCUMENTS = 4000;

export function documentIdOf(commitments: string[]): string {
  return sha256(commitments[0]!).slice(0, ID_LENGTH);
}

function placementsOf({ keys }: Panel, pieces: string[], expiresMs: number | undefined): Placement[] {
  return keys.map((key, at) => ({ digest: pieces[at]!, expiresMs, members: [key], isEverywhere: true }));
}

function fits({ commitments, pieces }: Pick<Dealing, 'commitments' | 'pieces'>, panel: Panel, turn: Turn): boolean {
  const isShaped = commitments.length === panel.needed && pieces.length === panel.keys.length;
  return isShaped && (!turn.checksCurves || commitments.every(isPoint));
}

export function checkTerms(state: QuorumState, terms: ActionOf<'seal'>['terms'], nowMs: number): Panel {
  const panel = holdersOf(state.roster, terms);
  const stranger = terms.subset?.find((it) => !panel.keys.includes(it));
  demand(!stranger, `${state.nameOf(stranger)} is no member who votes on DOCUMENT_RECONSTRUCTION`);
  demand(canDecide(panel), `a threshold of ${panel.needed} is more than the document's ${panel.keys.length} holders`);
  demand(nowMs < (terms.expiresMs ?? Infinity), 'the time of expiry has passed');
  return panel;
}

/** Whether the document's own secret has signed its seal, and with that its quorum, its terms and its pieces. */
export function isProven({ seal, proof }: Pick<SealedDocument, 'seal' | 'proof'>): boolean {
  return !!proof && isAnnexBy(seal.commitments[0]!, proof);
}

export function seal(state: QuorumState, action: ActionOf<'seal'>, turn: Turn): Effect {
  const { terms, commitments, pieces } = action;
  const [id, by, isMasterKey] = [documentIdOf(commitments), turn.by!, terms.own?.kind === 'master-key'];
  const most = state.isMember(by) ? MAX_DOCUMENTS : MAX_OUTSIDERS_DOCUMENTS;
  demand(isMasterKey || state.kept.size < most, `the quorum keeps ${most} documents, which is the limit; discard some`);
  demand(!state.documents.has(id), `the document ${id} exists`);
  demand(!isMasterKey || !state.masterKey, 'the master key is sealed already');
  demand(!terms.own === (action.inline === undefined), "only the gateways' own documents lie in the log");
  const panel = checkTerms(state, terms, turn.nowMs);
  demand(fits(action, panel, turn), `the shares that ${state.nameOf(by)} dealt do not fit the members`);
  const { seq, prev, annex: proof } = turn;
  if (proof && turn.checksCurves)
    demand(isProven({ seal: action, proof }), `the seal of ${id} does not prove that its author knows its secret`);
  return {
    placements: placementsOf(panel, pieces, terms.expiresMs),
    apply() {
      const custody = { ...panel, dealings: [{ by, from: 1, seq, prev, commitments, pieces }] };
      const document: SealedDocument = {
        id,
        sealedMs: turn.atMs,
        by,
        seq,
        seal: action,
        proof,
        custody,
        drafts: new Map(),
        givenTo: new Set(),
        isStale: false,
      };
      state.documents.set(id, document);
      state.kept.add(document);
      if (isMasterKey) state.masterKey = document;
    },
  };
}

export function restores({ motion }: Proposal, { custody }: SealedDocument): boolean {
  return motion.type === 'MEMBER_ADDITION' && custody.keys.includes(motion.member.key);
}

/** Who should hold a document once `change` has passed. Undefined if it can stay as it is. */
export function targetOf(document: SealedDocument, change: Proposal | undefined): Panel | undefined {
  if (!change) return undefined;
  const { custody, seal, isStale } = document;
  const target = holdersOf(change.roster!, seal.terms, custody.needed);
  const isSame = target.needed === custody.needed && target.keys.join() === custody.keys.join();
  return isSame && !isStale && !(change.state === 'open' && restores(change, document)) ? undefined : target;
}

/** The same, but only if this member's dealing is of use. */
export function owedBy(key: string, document: SealedDocument, change: Proposal): Panel | undefined {
  const [target, drafts] = [targetOf(document, change), document.drafts.get(change.id) ?? []];
  const { keys, needed } = document.custody;
  const isOfUse = keys.includes(key) && drafts.length < needed && !drafts.some((it) => it.by === key);
  return isOfUse && target && canDecide(target) ? target : undefined;
}

/** A dealing cannot be taken back, so it is for the last change that passed. Stored logs hold earlier ones too. */
function checkDealer(state: QuorumState, change: Proposal, { by, nowMs, isNew }: Turn): void {
  if (change === state.change) return;
  const refusal = `${state.nameOf(by)} cannot deal for the proposal ${change.id}`;
  const isUnderWay = change.roster && state.active.has(change) && nowMs <= change.deadlineMs;
  demand(isUnderWay && change.approvals.some((it) => it.by === by), refusal);
  demand(!isNew, `${refusal} before it has passed; upgrade the sherd command`);
}

export function deal(state: QuorumState, action: ActionOf<'deal'>, turn: Turn): Effect {
  const [by, change] = [turn.by!, state.proposal(action.proposal)];
  const name = state.nameOf(by);
  checkDealer(state, change, turn);
  demand(new Set(action.documents.map((it) => it.id)).size === action.documents.length, `${name} dealt a share twice`);
  const dealt = action.documents.map(({ id, commitments, pieces }) => {
    const document = state.document(id, turn.nowMs);
    const target = owedBy(by, document, change);
    demand(target, `${name} has no share of the document ${id} left to deal`);
    const from = document.custody.keys.indexOf(by) + 1;
    const dealing = { by, from, seq: turn.seq, prev: turn.prev, commitments, pieces };
    demand(
      fits(dealing, target, turn) &&
        (!turn.checksCurves || commitments[0] === publicShare(document.custody.dealings, from)),
      `${name} dealt a wrong share of the document ${id}`,
    );
    return { document, target, dealing };
  });
  return {
    placements: dealt.flatMap((it) => placementsOf(it.target, it.dealing.pieces, it.document.seal.terms.expiresMs)),
    apply() {
      for (const { document, dealing } of dealt) {
        document.drafts.set(change.id, [...(document.drafts.get(change.id) ?? []), dealing]);
        document.givenTo.add(change);
        handOver(state, document);
      }
    },
  };
}

function retireOpenings(state: QuorumState, document: SealedDocument): void {
  for (const proposal of state.active) if (proposal.opens?.document === document) state.retire(proposal, 'void');
}

/** Passes a document to its new holders, if the change has passed and enough of the old ones have dealt. */
export function handOver(state: QuorumState, document: SealedDocument): void {
  const dealings = document.drafts.get(state.change?.id ?? '') ?? [];
  if (dealings.length < document.custody.needed) return;
  document.custody = { ...targetOf(document, state.change)!, dealings };
  document.isStale = false;
  document.givenTo.clear();
  document.drafts.clear();
  retireOpenings(state, document);
}

export function end(state: QuorumState, document: SealedDocument, fate: SealedDocument['fate']): void {
  document.fate ??= fate;
  document.drafts.clear();
  state.kept.delete(document);
  retireOpenings(state, document);
}
