// A piece is a share, or a part of one, encrypted to one key. Quorum nodes keep pieces, and the log only their digests.
import { targetOf } from './document-rules.js';
import { sha256 } from './keys.js';
import { fateOf, releaseEndMs } from './state.js';
import type { Approval, Dealing, Proposal, QuorumState, SealedDocument } from './state.js';

export const PIECE_NAME = /^(\d{1,15})-[0-9a-f]{32}(?:-(\d{1,15}))?$/;

export function digestOf(piece: Buffer): string {
  return sha256(piece).slice(0, 32);
}

/** The name says when a piece expires, so that a node erases it then, whatever has become of the catalog. */
export function pieceName(seq: number, digest: string, expiresMs: number | undefined): string {
  return `${seq}-${digest}${expiresMs === undefined ? '' : `-${expiresMs}`}`;
}

export function parsePieceName(name: string): { seq: number; expiresMs: number } | undefined {
  const [, seq, expiresMs] = PIECE_NAME.exec(name) ?? [];
  return seq === undefined ? undefined : { seq: Number(seq), expiresMs: Number(expiresMs ?? Infinity) };
}

function namesAt(place: number, dealings: Dealing[], { seal }: SealedDocument): string[] {
  return place < 0 ? [] : dealings.map((it) => pieceName(it.seq, it.pieces[place]!, seal.terms.expiresMs));
}

/** The pieces that make up a member's share, in the order of the dealings. */
export function shareNames(document: SealedDocument, key: string): string[] {
  return namesAt(document.custody.keys.indexOf(key), document.custody.dealings, document);
}

export function releaseName(proposal: Proposal, { seq, release }: Approval): string {
  return pieceName(seq, release!, releaseEndMs(proposal));
}

/** All that a member's node must not erase before it expires. */
export function piecesInUse(state: QuorumState, key: string): Set<string> {
  const names = new Set<string>();
  for (const document of state.kept) {
    for (const name of shareNames(document, key)) names.add(name);
    for (const [change, dealings] of document.drafts) {
      const place = targetOf(document, state.proposal(change))!.keys.indexOf(key);
      for (const name of namesAt(place, dealings, document)) names.add(name);
    }
  }
  for (const proposal of state.active)
    if (proposal.opens) for (const approval of proposal.approvals) names.add(releaseName(proposal, approval));
  return names;
}

/** How many documents a member cannot help to open, with only these pieces. */
export function countMissing(state: QuorumState, key: string, held: Set<string>, nowMs: number): number {
  return [...state.kept].filter((it) => !fateOf(it, nowMs) && shareNames(it, key).some((name) => !held.has(name)))
    .length;
}
