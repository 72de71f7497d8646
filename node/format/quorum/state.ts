// What a quorum's log amounts to. Clients and nodes each work it out for themselves.
import { SherdError } from '../../base/errors.js';
import type { AnnexFields, AttachedAnnex } from './annex.js';
import type { ActionOf, Motion } from './entries.js';
import type { Panel, Roster } from './roster.js';
import type { Committed } from './sharing.js';

/** For how long after its deadline the shares that a proposal released can be fetched. */
const COLLECTION_MS = 7 * 86_400_000;

export interface Dealing extends Committed {
  by: string;
  seq: number;
  /** The hash of the entry before the dealer's. */
  prev: string;
  pieces: string[];
}

/** Who holds a document. A holder's share is made of one piece from each dealing. */
export interface Custody extends Panel {
  dealings: Dealing[];
}

export interface SealedDocument {
  id: string;
  sealedMs: number;
  by: string;
  /** The place of its seal in the log. */
  seq: number;
  seal: ActionOf<'seal'>;
  /** What the seal offers as proof that its author knows the secret. `isProven` checks it. */
  proof?: AttachedAnnex;
  custody: Custody;
  /** The dealings so far toward each proposal that changes the roster. */
  drafts: Map<string, Dealing[]>;
  /** The proposals that were dealt any of its present shares, or were released one with no lock. */
  givenTo: Set<Proposal>;
  /** A holder is to be restored. */
  isStale: boolean;
  fate?: 'expired' | 'discarded';
}

export type ProposalState = 'open' | 'approved' | 'rejected' | 'lapsed' | 'void';

export interface Approval {
  by: string;
  seq: number;
  /** The digest of the voter's share, as encrypted to the requester. */
  release?: string;
  /** `keys` are those for whom it has parts, and `prev` is the hash of the entry before the vote. */
  lock?: NonNullable<AnnexFields['lock']> & { keys: string[]; prev: string };
  unlocks?: AnnexFields['unlocks'];
}

export interface Proposal {
  id: string;
  by?: string;
  motion: Motion;
  reason: string;
  deadlineMs: number;
  voters: Panel;
  approvals: Approval[];
  rejections: string[];
  state: ProposalState;
  /** What it would make of the roster. */
  roster?: Roster;
  /** The document that it would open, and for which key. */
  opens?: { document: SealedDocument; recipient: string };
}

/** What an entry needs kept on quorum nodes. With `isEverywhere`, each of the members' nodes must have it. */
export interface Placement {
  digest: string;
  expiresMs?: number;
  members: string[];
  isEverywhere: boolean;
}

/** An entry that has been checked. */
export interface Effect {
  placements?: Placement[];
  apply(): void;
}

/** An entry's circumstances. */
export interface Turn {
  seq: number;
  id: string;
  /** The hash of the entry before. Empty for the founding. */
  prev: string;
  atMs: number;
  by: string | undefined;
  annex: AttachedAnnex | undefined;
  /** Whether a gateway is deciding to take it. Stored entries are held to fewer rules, so that every log stays valid. */
  isNew: boolean;
  /** The entry's own time, or a later one if a gateway is checking it. */
  nowMs: number;
  checksCurves: boolean;
}

export class QuorumState {
  /** The hash of the founding entry, by which people and pins tell quorums apart. Empty until there is one. */
  fingerprint = '';
  /** The first digits of that. They name files, and are too few to compare quorums by. */
  id = '';
  seq = 0;
  hash: string | undefined;
  roster: Roster = { members: [], threshold: 1 };
  /** The proposal that made this roster. */
  change: Proposal | undefined;
  masterKey: SealedDocument | undefined;
  /** Former members too. */
  readonly names = new Map<string, string>();
  readonly documents = new Map<string, SealedDocument>();
  /** Those with no fate yet. */
  readonly kept = new Set<SealedDocument>();
  readonly proposals = new Map<string, Proposal>();
  /** Those that are open, or whose released shares are still kept. */
  readonly active = new Set<Proposal>();
  /** For each subject, what was last declared of it, and the proposal which that opened. */
  readonly wishes = new Map<string, { digest: string; proposal?: Proposal }>();
  readonly seqByHash = new Map<string, number>();

  isMember(key: string | undefined): boolean {
    return this.roster.members.some((it) => it.key === key);
  }

  /** A removed member goes on holding a document until it has been dealt anew. */
  isMemberOrHolder(key: string): boolean {
    return this.isMember(key) || [...this.kept].some((it) => it.custody.keys.includes(key));
  }

  nameOf(key: string | undefined): string {
    return key === undefined ? 'the pool' : (this.names.get(key) ?? key);
  }

  adopt(roster: Roster): void {
    this.roster = roster;
    for (const { key, name } of roster.members) this.names.set(key, name);
  }

  /** It throws unless the document can still be opened. */
  document(id: string, nowMs: number): SealedDocument {
    const document = this.documents.get(id);
    if (!document) throw new SherdError('NotFound', `the quorum has no document ${id}`);
    const fate = fateOf(document, nowMs);
    if (fate === 'expired')
      throw new SherdError('Invalid', `the document ${id} expired at ${isoTime(document.seal.terms.expiresMs!)}`);
    if (fate) throw new SherdError('Invalid', `the document ${id} was discarded`);
    return document;
  }

  proposal(id: string): Proposal {
    const proposal = this.proposals.get(id);
    if (!proposal) throw new SherdError('NotFound', `the quorum has no proposal ${id}`);
    return proposal;
  }

  /** Frees whatever was dealt or released for it. */
  retire(proposal: Proposal, ifOpen: ProposalState): void {
    if (proposal.state === 'open') proposal.state = ifOpen;
    this.active.delete(proposal);
    if (proposal.roster) for (const document of this.kept) document.drafts.delete(proposal.id);
  }
}

export function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString();
}

export function fateOf({ fate, seal }: SealedDocument, nowMs: number): SealedDocument['fate'] {
  return fate ?? (nowMs >= (seal.terms.expiresMs ?? Infinity) ? 'expired' : undefined);
}

export function stateOf({ state, deadlineMs }: Proposal, nowMs: number): ProposalState {
  return state === 'open' && nowMs > deadlineMs ? 'lapsed' : state;
}

export function releaseEndMs({ deadlineMs, opens }: Proposal): number {
  return Math.min(deadlineMs + COLLECTION_MS, opens?.document.seal.terms.expiresMs ?? Infinity);
}
