import { demand } from '../../base/errors.js';
import type { Member, Motion, Terms } from './entries.js';
import { isPoint } from './keys.js';
import { MAX_MEMBERS, RIGHTS, neededOf, type ProposalType, type Threshold } from './voting.js';

export interface Roster {
  members: Member[];
  threshold: Threshold;
}

/** Members' keys, and how many of them it takes. */
export interface Panel {
  keys: string[];
  needed: number;
}

export function votersOn({ members, threshold }: Roster, type: ProposalType): Panel {
  const keys = members
    .filter((it) => RIGHTS[type].every((right) => it.votingTypes.includes(right)))
    .map((it) => it.key);
  return { keys, needed: neededOf(threshold, keys.length) };
}

export const canDecide = ({ keys, needed }: Panel): boolean => keys.length >= needed;

export function checkPanel(roster: Roster, type: ProposalType): void {
  const panel = votersOn(roster, type);
  demand(
    canDecide(panel),
    `${type} would need ${panel.needed} approvals, from ${panel.keys.length} who may vote on it`,
  );
}

/** Who should hold a document's shares. A subset's threshold stays what it was at sealing, so no removal weakens it. */
export function holdersOf(roster: Roster, { subset, threshold }: Terms, neededSoFar?: number): Panel {
  const keys = votersOn(roster, 'DOCUMENT_RECONSTRUCTION').keys.filter((it) => subset?.includes(it) ?? true);
  return { keys, needed: (subset && neededSoFar) ?? neededOf(threshold ?? roster.threshold, keys.length) };
}

export function checkRoster(roster: Roster): void {
  const { members } = roster;
  demand(members.length <= MAX_MEMBERS, `a quorum has at most ${MAX_MEMBERS} members`);
  for (const member of members) {
    demand(isPoint(member.key), `the key of ${member.name} is no secp256k1 public key`);
    const twin = members.find((it) => it !== member && (it.key === member.key || it.name === member.name));
    demand(!twin, `two members would have the name or the key of ${member.name}`);
  }
  checkPanel(roster, 'DOCUMENT_RECONSTRUCTION');
}

/** The roster that a motion would make, if it is about the roster. Adding a member again restores their shares. */
export function rosterAfter(before: Roster, motion: Motion): Roster | undefined {
  const { members } = before;
  switch (motion.type) {
    case 'MEMBER_ADDITION': {
      const at = members.findIndex((it) => it.key === motion.member.key);
      return { ...before, members: at < 0 ? [...members, motion.member] : members.with(at, motion.member) };
    }
    case 'MEMBER_REMOVAL':
      demand(
        members.some((it) => it.key === motion.key),
        `${motion.key} is no member`,
      );
      return { ...before, members: members.filter((it) => it.key !== motion.key) };
    case 'THRESHOLD_CHANGE':
      demand(motion.threshold !== before.threshold, `the threshold is ${before.threshold} already`);
      return { ...before, threshold: motion.threshold };
    default:
      return undefined;
  }
}

/** A change must not leave the quorum unable to decide what it could before. */
export function checkChange(before: Roster, after: Roster): void {
  checkRoster(after);
  for (const type of Object.keys(RIGHTS) as ProposalType[])
    if (canDecide(votersOn(before, type))) checkPanel(after, type);
}
