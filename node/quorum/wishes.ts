// What the pool's resources ask for founds the quorum. After that it only opens proposals.
import { isDeepStrictEqual } from 'node:util';
import { hasCode, messageOf } from '../base/errors.js';
import { ID_LENGTH, type Action, type Member, type Motion } from '../format/quorum/entries.js';
import { isPoint, sha256 } from '../format/quorum/keys.js';
import { DEFAULT_DEADLINE_MS } from '../format/quorum/proposal-rules.js';
import { stateOf, type QuorumState } from '../format/quorum/state.js';
import { VOTING_TYPES } from '../format/quorum/voting.js';
import type { QuorumDeclaration, QuorumProblems } from '../schemas/quorum.js';
import { nodeOf } from './courier.js';
import type { Desk } from './desk.js';

export interface Wish {
  subject: string;
  /** Anything that changes when the wish is made anew. */
  version: unknown;
  /** Absent if nothing needs to change. */
  motion?: Motion;
  reason: string;
}

const digestOf = ({ version }: Wish): string => sha256(JSON.stringify(version)).slice(0, ID_LENGTH);

function memberOf({ key, name, votingTypes }: Member): Member {
  return { key, name, votingTypes: VOTING_TYPES.filter((it) => votingTypes.includes(it)) };
}

/** Opens one proposal for a wish, and another only if that ends undecided. It does not argue with the members. */
export function pursue(state: QuorumState, wish: Wish, nowMs: number): Action | undefined {
  const { subject, motion, reason } = wish;
  const [last, digest] = [state.wishes.get(subject), digestOf(wish)];
  const outcome = last?.proposal && stateOf(last.proposal, nowMs);
  if (outcome === 'open' && (!motion || last!.digest !== digest))
    return { do: 'withdraw', proposal: last!.proposal!.id };
  if (!motion || (last?.digest === digest && outcome !== 'void' && outcome !== 'lapsed')) return undefined;
  return { do: 'propose', motion, reason, deadlineMs: nowMs + DEFAULT_DEADLINE_MS, wish: [subject, digest] };
}

function wishFor({ roster }: QuorumState, declaration: QuorumDeclaration, subject: string): Wish {
  const { threshold } = declaration;
  if (subject === 'threshold') {
    const motion = threshold === roster.threshold ? undefined : ({ type: 'THRESHOLD_CHANGE', threshold } as const);
    return { subject, version: threshold, motion, reason: "The pool's settings ask for this threshold." };
  }
  const declared = declaration.members.find((it) => it.key === subject);
  const present = roster.members.find((it) => it.key === subject);
  if (!declared) {
    const motion = present && ({ type: 'MEMBER_REMOVAL', key: subject } as const);
    return { subject, version: null, motion, reason: "The member's node was deleted." };
  }
  const member = memberOf(declared);
  const isMet = present && isDeepStrictEqual(memberOf(present), member);
  return {
    subject,
    version: [member, declared.origin],
    motion: isMet ? undefined : { type: 'MEMBER_ADDITION', member },
    reason: present ? "The member's node has other settings." : 'A node was set up for this member.',
  };
}

function founding(desk: Desk, state: QuorumState, declaration: QuorumDeclaration): Action | undefined {
  const members = declaration.members.filter((it) => isPoint(it.key)).map(memberOf);
  if (state.id || members.length < declaration.founders) return undefined;
  // A node that has never started may be a mistake, which is easier to mend before the founding.
  if (!members.every((it) => nodeOf(desk.context.members, it.key))) return undefined;
  const wishes = ['threshold', ...members.map((it) => it.key)].map((it): [string, string] => [
    it,
    digestOf(wishFor(state, declaration, it)),
  ]);
  return { do: 'found', members, threshold: declaration.threshold, wishes };
}

export async function declareQuorum(desk: Desk, declaration: QuorumDeclaration): Promise<QuorumProblems> {
  const problems: QuorumProblems = {};
  const attempt = (subject: string, decide: (state: QuorumState) => Action | undefined): Promise<void> =>
    desk.write(decide).catch((error: unknown) => {
      if (!hasCode(error, 'Invalid')) throw error;
      problems[subject] = messageOf(error);
    });
  for (const { key, name } of declaration.members)
    if (!isPoint(key)) problems[key] = `the key of ${name} is no secp256k1 public key`;
  await attempt('founding', (state) => founding(desk, state, declaration));
  const { id, roster, active } = desk.ledger.state;
  if (!id) return problems;
  const candidates = [...active].flatMap(({ motion }) => ('member' in motion ? [motion.member] : []));
  const keys = new Set([...declaration.members, ...roster.members, ...candidates].map((it) => it.key));
  for (const subject of [...keys, 'threshold'])
    await attempt(subject, (state) => pursue(state, wishFor(state, declaration, subject), desk.nowMs));
  return problems;
}
