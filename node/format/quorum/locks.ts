// An approval that does not yet pass an opening locks the share that it releases. The lock's key is split among the
// holders who have not voted, so that it takes as many of them as the proposal still lacks, and each later approval
// publishes its part. So a share is of use only once a threshold of holders is behind one and the same proposal.
import type { AnnexFields } from './annex.js';
import { decryptOnce, decryptWith, deriveKey, encryptOnce, encryptTo, newKeyPair, type KeyPair } from './keys.js';
import type { Panel } from './roster.js';
import { combine, isShareOf, split } from './sharing.js';
import type { Approval, Proposal } from './state.js';

/** Who can open the lock of the next approval. None are needed if that one passes the proposal, or comes after that. */
export function unlockersOf({ voters, approvals, rejections }: Proposal, by: string): Panel {
  const voted = [by, ...approvals.map((it) => it.by), ...rejections];
  return {
    keys: voters.keys.filter((it) => !voted.includes(it)),
    needed: Math.max(0, voters.needed - approvals.length - 1),
  };
}

/** `prev` places the approval in one log, so its parts cannot be passed off as another's. */
const useOf = (prev: string, by: string): string => `lock ${prev} ${by}`;

/** The piece and the annex of an approval that follows the entry with the hash `prev`. */
export function lockRelease(
  proposal: Proposal,
  member: KeyPair,
  prev: string,
  release: Buffer,
): { piece: Buffer; fields?: AnnexFields } {
  const unlocks = proposal.approvals.flatMap(({ by, seq, lock }) => {
    if (!lock) return [];
    const own = Buffer.from(lock.parts[lock.keys.indexOf(member.publicKey)] ?? '', 'base64');
    const part = decryptWith(member, useOf(lock.prev, by), own);
    return [{ seq, part: part?.length === 32 ? part.toString('hex') : undefined }];
  });
  const { keys, needed } = unlockersOf(proposal, member.publicKey);
  if (needed === 0) return { piece: release, fields: unlocks.length > 0 ? { unlocks } : undefined };
  const { secretKey } = newKeyPair();
  const { commitments, shares } = split(secretKey, needed, keys.length);
  const parts = keys.map((key, at) => encryptTo(key, useOf(prev, member.publicKey), shares[at]!).toString('base64'));
  return {
    piece: encryptOnce(deriveKey(secretKey, 'lock'), release),
    fields: { lock: { commitments, parts }, unlocks },
  };
}

/** Undefined until enough later approvals have published a good part of the lock. */
export function unlockRelease({ approvals }: Proposal, { seq, lock }: Approval, piece: Buffer): Buffer | undefined {
  if (!lock) return piece;
  const { keys, commitments } = lock;
  const parts = approvals.flatMap(({ by, unlocks }) => {
    const [place, part] = [keys.indexOf(by) + 1, unlocks?.find((it) => it.seq === seq)?.part];
    const share = part === undefined ? undefined : Buffer.from(part, 'hex');
    return place > 0 && isShareOf([{ from: 1, commitments }], place, share) ? [{ place, share }] : [];
  });
  if (parts.length < commitments.length) return undefined;
  // A piece that its own lock does not open is passed on as it is, to be found wrong.
  return decryptOnce(deriveKey(combine(parts.slice(0, commitments.length)), 'lock'), piece) ?? piece;
}
