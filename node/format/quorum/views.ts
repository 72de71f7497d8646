// Proposals and documents as people see them: with names for keys, and times in ISO 8601.
import { z } from 'zod';
import { isProven, targetOf } from './document-rules.js';
import { exposuresOf } from './exposure.js';
import { canDecide } from './roster.js';
import { fateOf, isoTime, stateOf, type Proposal, type QuorumState, type SealedDocument } from './state.js';

export const proposalViewSchema = z.object({
  id: z.string(),
  type: z.string(),
  /** `open`, `approved`, `rejected`, `lapsed` or `void`. */
  state: z.string(),
  reason: z.string(),
  proposer: z.string(),
  deadline: z.string(),
  voters: z.array(z.string()),
  needed: z.number(),
  approvals: z.array(z.string()),
  rejections: z.array(z.string()),
  document: z.string().optional(),
  member: z.object({ name: z.string(), key: z.string(), votingTypes: z.array(z.string()).optional() }).optional(),
  threshold: z.union([z.number(), z.string()]).optional(),
  gateway: z.string().optional(),
  /** The public key to which approvals release their shares. */
  recipient: z.string().optional(),
});
export type ProposalView = z.output<typeof proposalViewSchema>;

export interface DocumentView {
  id: string;
  kind: 'file' | 'master-key' | 'author';
  /** `pending` until it is dealt to today's members, and `stranded` if too few of them could hold it. */
  state: 'sealed' | 'pending' | 'stranded' | 'expired' | 'discarded';
  label?: string;
  subject?: string;
  sizeBytes: number;
  sealedAt: string;
  /** Absent unless a member sealed it. */
  sealedBy?: string;
  expires?: string;
  holders: string[];
  needed: number;
  /** Who has dealt it anew, while it is pending. */
  dealt?: string[];
  /** The proposals that got shares of it and did not come to pass, if there are any. It then wants a fresh sharing. */
  exposedBy?: string[];
  /** Whether its seal proves that the sealer knew its secret. This costs a signature's check, so lists leave it out. */
  isProven?: boolean;
}

export function viewProposal(state: QuorumState, proposal: Proposal, nowMs: number): ProposalView {
  const { id, motion, reason, voters, opens } = proposal;
  const name = (key: string | undefined): string => state.nameOf(key);
  const { type, ...about } = motion;
  return {
    id,
    type,
    state: stateOf(proposal, nowMs),
    reason,
    proposer: name(proposal.by),
    deadline: isoTime(proposal.deadlineMs),
    voters: voters.keys.map(name),
    needed: voters.needed,
    approvals: proposal.approvals.map((it) => name(it.by)),
    rejections: proposal.rejections.map(name),
    ...('key' in about ? { member: { name: name(about.key), key: about.key } } : about),
    recipient: opens?.recipient,
  };
}

export function viewDocument(
  state: QuorumState,
  document: SealedDocument,
  nowMs: number,
  checksProof: boolean = false,
): DocumentView {
  const { id, custody, by } = document;
  const { label, own, expiresMs } = document.seal.terms;
  const fate = fateOf(document, nowMs);
  const exposedBy = exposuresOf(state, document, nowMs).map((it) => it.id);
  const target = fate ? undefined : targetOf(document, state.change);
  return {
    id,
    kind: own?.kind ?? 'file',
    state: fate ?? (!target ? 'sealed' : canDecide(target) ? 'pending' : 'stranded'),
    label,
    subject: own?.kind === 'author' ? own.subject : undefined,
    sizeBytes: document.seal.sizeBytes,
    sealedAt: isoTime(document.sealedMs),
    sealedBy: state.names.get(by),
    expires: expiresMs === undefined ? undefined : isoTime(expiresMs),
    holders: custody.keys.map((it) => state.nameOf(it)),
    needed: custody.needed,
    dealt: target && (document.drafts.get(state.change!.id) ?? []).map((it) => state.nameOf(it.by)),
    exposedBy: exposedBy.length > 0 ? exposedBy : undefined,
    isProven: checksProof ? isProven(document) : undefined,
  };
}
