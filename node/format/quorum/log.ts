// Whether an entry may follow a log, and what it then does.
import { SherdError, demand, messageOf } from '../../base/errors.js';
import { deal, seal } from './document-rules.js';
import { ID_LENGTH, parseEntry, type Action, type ActionOf, type Entry, type SignedEntry } from './entries.js';
import { isSignedBy, sha256 } from './keys.js';
import { close, propose, vote, withdraw } from './proposal-rules.js';
import { checkRoster } from './roster.js';
import type { Effect, Placement, QuorumState, Turn } from './state.js';

/** The pool itself may write these. None of them changes the members or frees a share for anyone. */
const UNSIGNED: Action['do'][] = ['found', 'propose', 'withdraw', 'close'];

export interface Scrutiny {
  /** `chain` is for entries that were checked before. `signatures` leaves out the slow checks of dealings. */
  level: 'chain' | 'signatures' | 'all';
  /** For a new entry, which must be in time by this clock too. */
  nowMs?: number;
}

export interface Checked {
  entry: Entry;
  hash: string;
  placements: Placement[];
  apply(): void;
}

/** Changes nothing until `apply` is called. A refusal names the member at fault. */
export function checkEntry(state: QuorumState, { text, signature, annex }: SignedEntry, scrutiny: Scrutiny): Checked {
  const [entry, hash] = [parseEntry(text), sha256(text)];
  const { seq, prev, atMs, by, action } = entry;
  const what = `the ${action.do === 'vote' ? 'vote' : `entry "${action.do}"`} of ${state.nameOf(by)}`;
  if (!by) demand(UNSIGNED.includes(action.do), `the entry "${action.do}" is forged: nobody signed it`);
  else if (scrutiny.level !== 'chain')
    demand(isSignedBy(by, 'entry', text, signature ?? ''), `${what} is forged: the signature is not theirs`);
  demand(!state.seqByHash.has(hash), `${what} is replayed: it is entry ${state.seqByHash.get(hash)} already`);
  if (seq !== state.seq + 1 || prev !== state.hash)
    throw new SherdError('Conflict', `${what} was not made to follow entry ${state.seq} of this log`);
  demand((action.do === 'found') === (seq === 1), seq === 1 ? 'the quorum is not founded' : 'the quorum is founded');
  demand(!annex || action.do === 'seal' || action.do === 'vote', `${what} has an annex, and takes none`);

  const turn: Turn = {
    seq,
    id: hash.slice(0, ID_LENGTH),
    prev: prev ?? '',
    atMs,
    by,
    annex: annex && { ...annex, entryHash: hash },
    isNew: scrutiny.nowMs !== undefined,
    nowMs: Math.max(atMs, scrutiny.nowMs ?? 0),
    checksCurves: scrutiny.level === 'all',
  };
  const effect = effectOf(state, action, turn);
  return {
    entry,
    hash,
    placements: effect.placements ?? [],
    apply() {
      effect.apply();
      Object.assign(state, { seq, hash });
      state.fingerprint ||= hash;
      state.seqByHash.set(hash, seq);
    },
  };
}

/** For an entry that the pool has stored. */
export function replayEntry(state: QuorumState, signed: SignedEntry, level: Scrutiny['level']): Entry {
  try {
    const checked = checkEntry(state, signed, { level });
    checked.apply();
    return checked.entry;
  } catch (cause) {
    throw new SherdError('Damaged', `entry ${state.seq + 1} of the quorum's log is invalid: ${messageOf(cause)}`, {
      cause,
    });
  }
}

function effectOf(state: QuorumState, action: Action, turn: Turn): Effect {
  if (turn.by) demand(action.do !== 'found' && action.do !== 'close', `only the pool itself writes "${action.do}"`);
  switch (action.do) {
    case 'found':
      return found(state, action, turn);
    case 'seal':
      return seal(state, action, turn);
    case 'deal':
      return deal(state, action, turn);
    case 'propose':
      return propose(state, action, turn);
    case 'vote':
      return vote(state, action, turn);
    case 'withdraw':
      return withdraw(state, action, turn);
    case 'close':
      return close(state, turn);
  }
}

function found(state: QuorumState, { members, threshold, wishes }: ActionOf<'found'>, { id }: Turn): Effect {
  checkRoster({ members, threshold });
  return {
    apply() {
      state.id = id;
      state.adopt({ members, threshold });
      for (const [subject, digest] of wishes) state.wishes.set(subject, { digest });
    },
  };
}
