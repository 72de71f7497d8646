import { demand } from '../../base/errors.js';
import { isAnnexBy, parseAnnex } from './annex.js';
import { end, handOver, restores } from './document-rules.js';
import type { ActionOf } from './entries.js';
import { isPoint } from './keys.js';
import { unlockersOf } from './locks.js';
import { checkChange, checkPanel, rosterAfter, votersOn } from './roster.js';
import { fateOf, isoTime, releaseEndMs, stateOf } from './state.js';
import type { Approval, Effect, Proposal, QuorumState, SealedDocument, Turn } from './state.js';

export const DEFAULT_DEADLINE_MS = 7 * 86_400_000;
const MAX_DEADLINE_DAYS = 366;
const MAX_OPEN_EACH = 100;

function standingOf(state: QuorumState, key: string): string {
  return state.names.has(key) ? `${state.nameOf(key)} was removed from the quorum` : `${key} is no member`;
}

export function propose(state: QuorumState, action: ActionOf<'propose'>, { id, by, atMs, nowMs }: Turn): Effect {
  const { motion, reason, deadlineMs, wish } = action;
  const document = 'document' in motion ? state.document(motion.document, nowMs) : undefined;
  const isOpening = motion.type === 'DOCUMENT_RECONSTRUCTION' || motion.type === 'POOL_UNSEAL';
  if (by) {
    const isHolder = isOpening && document!.custody.keys.includes(by);
    demand(state.isMember(by) || isHolder, `${standingOf(state, by)}, and cannot propose`);
    demand(motion.type !== 'POOL_UNSEAL' && !wish, 'only the pool itself proposes that');
    const open = [...state.active].filter((it) => it.by === by && stateOf(it, atMs) === 'open');
    demand(open.length < MAX_OPEN_EACH, `${state.nameOf(by)} has ${MAX_OPEN_EACH} open proposals, which is the limit`);
  } else {
    demand(!document || motion.type === 'POOL_UNSEAL', `only a member proposes ${motion.type}`);
  }
  demand(deadlineMs > nowMs, 'the deadline has passed');
  demand(deadlineMs - atMs <= MAX_DEADLINE_DAYS * 86_400_000, `a deadline is at most ${MAX_DEADLINE_DAYS} days away`);
  if (motion.type === 'POOL_UNSEAL')
    demand(document === state.masterKey && isPoint(motion.recipient), 'POOL_UNSEAL opens the master key for a gateway');
  if (motion.type === 'DOCUMENT_DISPOSAL') demand(document !== state.masterKey, 'the master key cannot be discarded');
  if (!isOpening) checkPanel(state.roster, motion.type);
  const roster = rosterAfter(state.roster, motion);
  if (roster) checkChange(state.roster, roster);

  const voters = isOpening ? document!.custody : votersOn(state.roster, motion.type);
  const opens = isOpening
    ? { document: document!, recipient: 'recipient' in motion ? motion.recipient : by! }
    : undefined;
  const fields = { id, by, motion, reason, deadlineMs, voters, roster, opens };
  return {
    apply() {
      const proposal: Proposal = { ...fields, approvals: [], rejections: [], state: 'open' };
      state.proposals.set(id, proposal);
      state.active.add(proposal);
      if (wish) state.wishes.set(wish[0], { digest: wish[1], proposal });
    },
  };
}

/** Approvals are welcome after a proposal has passed too: they can stand in for a share that is wrong or lost. */
export function checkVoter(state: QuorumState, proposal: Proposal, by: string, approves: boolean, nowMs: number): void {
  const { id, voters, motion, opens, deadlineMs } = proposal;
  const name = state.nameOf(by);
  const isVoter = voters.keys.includes(by);
  demand(
    state.isMember(by) || (opens && isVoter && state.active.has(proposal)),
    `${standingOf(state, by)}, and cannot vote`,
  );
  demand(
    isVoter,
    opens ? `${name} holds no share of the document ${opens.document.id}` : `${name} does not vote on ${motion.type}`,
  );
  const hasVoted = proposal.rejections.includes(by) || proposal.approvals.some((it) => it.by === by);
  demand(!hasVoted, `${name} has voted on the proposal ${id} already`);
  demand(nowMs <= deadlineMs, `the vote of ${name} is late: the deadline was ${isoTime(deadlineMs)}`);
  if (opens) state.document(opens.document.id, nowMs);
  const isWelcome = approves && (state.active.has(proposal) || state.change === proposal);
  demand(
    proposal.state === 'open' || isWelcome,
    `the vote of ${name} is late: the proposal ${id} is ${proposal.state}`,
  );
}

/** What the annex of an approval adds to it. The log's hashes do not cover it, so it is checked at every reading. */
function lockingOf(state: QuorumState, proposal: Proposal, turn: Turn): Pick<Approval, 'lock' | 'unlocks'> {
  const { annex, prev, isNew } = turn;
  const [by, what] = [turn.by!, `the vote of ${state.nameOf(turn.by)}`];
  demand(!annex || isAnnexBy(by, annex), `the annex of ${what} is forged: the signature is not theirs`);
  const { lock, unlocks } = annex ? parseAnnex(annex) : {};
  const ignored = proposal.approvals.find(({ seq, lock }) => lock && !unlocks?.some((it) => it.seq === seq));
  demand(
    !isNew || !ignored,
    `${what} does not unlock the share of ${state.nameOf(ignored?.by)}; ` +
      'vote again, with the sherd command and every gateway upgraded',
  );
  if (!lock) return { unlocks };
  const { keys, needed } = unlockersOf(proposal, by);
  const isShaped = needed > 0 && lock.commitments.length === needed && lock.parts.length === keys.length;
  demand(isShaped && lock.commitments.every(isPoint), `the lock of ${what} does not fit those who have yet to vote`);
  return { lock: { ...lock, keys, prev }, unlocks };
}

export function vote(state: QuorumState, { approves, release, ...action }: ActionOf<'vote'>, turn: Turn): Effect {
  const [by, proposal] = [turn.by!, state.proposal(action.proposal)];
  const { voters, approvals, rejections } = proposal;
  checkVoter(state, proposal, by, approves, turn.nowMs);
  demand(
    !release === !(approves && proposal.opens),
    `the vote of ${state.nameOf(by)} must come with a share exactly if it approves an opening`,
  );
  demand(release || !turn.annex, `the vote of ${state.nameOf(by)} has an annex, and releases no share`);
  const locking = release ? lockingOf(state, proposal, turn) : undefined;
  return {
    placements: release
      ? [{ digest: release, expiresMs: releaseEndMs(proposal), members: voters.keys, isEverywhere: false }]
      : [],
    apply() {
      if (approves) approvals.push({ by, seq: turn.seq, release, ...locking });
      else rejections.push(by);
      if (locking && !locking.lock) proposal.opens!.document.givenTo.add(proposal);
      if (proposal.state !== 'open') return;
      if (approvals.length >= voters.needed) pass(state, proposal);
      else if (voters.keys.length - rejections.length < voters.needed) state.retire(proposal, 'rejected');
    },
  };
}

function pass(state: QuorumState, proposal: Proposal): void {
  const { motion, roster } = proposal;
  proposal.state = 'approved';
  if (proposal.opens) return;
  state.active.delete(proposal);
  if (motion.type === 'DOCUMENT_DISPOSAL') return end(state, state.documents.get(motion.document)!, 'discarded');

  // A vote is bound to one roster, and a released share must not outlast the shares that it stands for.
  for (const other of state.active) state.retire(other, 'void');
  const overtaken = state.change;
  state.adopt(roster!);
  state.change = proposal;
  for (const document of state.kept) {
    if (overtaken) document.drafts.delete(overtaken.id);
    document.isStale ||= restores(proposal, document);
    handOver(state, document);
  }
}

export function withdraw(state: QuorumState, action: ActionOf<'withdraw'>, { by }: Turn): Effect {
  const proposal = state.proposal(action.proposal);
  demand(proposal.by === by, `only ${state.nameOf(proposal.by)} can withdraw the proposal ${proposal.id}`);
  demand(state.active.has(proposal), `the proposal ${proposal.id} is over`);
  return { apply: () => state.retire(proposal, 'void') };
}

/** What has run out of time, and the log does not say so yet. */
export function overdue(state: QuorumState, nowMs: number): { proposals: Proposal[]; documents: SealedDocument[] } {
  return {
    proposals: [...state.active].filter((it) => nowMs > (it.state === 'open' ? it.deadlineMs : releaseEndMs(it))),
    documents: [...state.kept].filter((it) => fateOf(it, nowMs)),
  };
}

export function close(state: QuorumState, { atMs }: Turn): Effect {
  const { proposals, documents } = overdue(state, atMs);
  return {
    apply() {
      for (const proposal of proposals) state.retire(proposal, 'lapsed');
      for (const document of documents) end(state, document, 'expired');
    },
  };
}
