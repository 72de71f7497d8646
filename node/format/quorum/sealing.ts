// All that is done with secrets and shares. Members' clients run it, and gateways for their own documents.
import { SherdError } from '../../base/errors.js';
import { checkTerms, documentIdOf } from './document-rules.js';
import type { ActionOf, Terms } from './entries.js';
import {
  decryptOnce,
  decryptWith,
  deriveKey,
  encryptOnce,
  encryptTo,
  newKeyPair,
  sha256,
  type KeyPair,
} from './keys.js';
import { digestOf, releaseName, shareNames } from './pieces.js';
import type { Panel } from './roster.js';
import { combine, isShareOf, split } from './sharing.js';
import type { Proposal, QuorumState, SealedDocument } from './state.js';

/** Pieces by their names. */
export type Pieces = Map<string, Buffer>;

export interface Dealt {
  commitments: string[];
  pieces: string[];
}

/** Splits a document's secret, or a share of it, among `panel`, and adds the encrypted pieces to `out`. */
export function dealTo({ keys, needed }: Panel, documentId: string, secret: Buffer, out: Buffer[]): Dealt {
  const { commitments, shares } = split(secret, needed, keys.length);
  const pieces = keys.map((key, at) => encryptTo(key, `share ${documentId}`, shares[at]!));
  out.push(...pieces);
  return { commitments, pieces: pieces.map(digestOf) };
}

/** A document that is encrypted, and not in the log yet. */
export class Envelope {
  readonly id: string;
  readonly ciphertext: Buffer;
  readonly #secret: Buffer;
  readonly #described: { sizeBytes: number; sha256: string };

  constructor(content: Uint8Array) {
    const { secretKey, publicKey } = newKeyPair();
    this.#secret = secretKey;
    this.id = documentIdOf([publicKey]);
    this.ciphertext = encryptOnce(deriveKey(secretKey, 'document'), content);
    this.#described = { sizeBytes: content.length, sha256: sha256(this.ciphertext) };
  }

  seal(state: QuorumState, terms: Terms, nowMs: number, out: Buffer[]): ActionOf<'seal'> {
    const dealt = dealTo(checkTerms(state, terms, nowMs), this.id, this.#secret, out);
    return { do: 'seal', terms, ...this.#described, inline: terms.own && this.ciphertext.toString('base64'), ...dealt };
  }
}

/** Puts a member's share together, and tells a fault of their node from one of a dealer. */
export function ownShare(state: QuorumState, document: SealedDocument, member: KeyPair, pieces: Pieces): Buffer {
  const { keys, dealings } = document.custody;
  const [name, at] = [state.nameOf(member.publicKey), keys.indexOf(member.publicKey)];
  const refuse = (fault: string): SherdError =>
    new SherdError(
      'Damaged',
      `${fault} of the document ${document.id}; "sherd quorum propose restore ${name}" mends that`,
    );
  const parts = shareNames(document, member.publicKey).map((pieceName, index) => {
    const [dealing, piece] = [dealings[index]!, pieces.get(pieceName)];
    if (!piece) throw refuse(`the node of ${name} has lost their share`);
    if (digestOf(piece) !== dealing.pieces[at]) throw refuse(`the node of ${name} gave a wrong share`);
    const share = decryptWith(member, `share ${document.id}`, piece);
    if (!isShareOf([dealing], at + 1, share)) throw refuse(`${state.nameOf(dealing.by)} dealt ${name} a wrong share`);
    return { place: dealing.from, share };
  });
  return combine(parts);
}

export function releaseShare({ id, opens }: Proposal, share: Buffer): Buffer {
  return encryptTo(opens!.recipient, `release ${id}`, share);
}

/** The key of the document that a proposal opens. `faults` names those whose shares were of no use. */
export function recoverKey(
  state: QuorumState,
  proposal: Proposal,
  requester: KeyPair,
  pieces: Pieces,
): { key: Buffer; faults: string[] } {
  const { keys, needed, dealings } = proposal.opens!.document.custody;
  const faults: string[] = [];
  const shares = proposal.approvals.flatMap((approval) => {
    const [piece, name] = [pieces.get(releaseName(proposal, approval)), state.nameOf(approval.by)];
    const place = keys.indexOf(approval.by) + 1;
    const isWhole = piece && digestOf(piece) === approval.release;
    const share = isWhole ? decryptWith(requester, `release ${proposal.id}`, piece) : undefined;
    if (isShareOf(dealings, place, share)) return [{ place, share }];
    faults.push(isWhole ? `${name} gave a wrong share` : `no node that answers has the share of ${name}`);
    return [];
  });
  if (shares.length < needed) {
    const count = `${shares.length} of the ${needed} shares needed are good`;
    throw new SherdError('Invalid', `${faults.join(', and ')}; ${count}, so another holder must approve`);
  }
  return { key: deriveKey(combine(shares.slice(0, needed)), 'document'), faults };
}

export function openDocument(state: QuorumState, document: SealedDocument, key: Buffer, ciphertext: Buffer): Buffer {
  const content = decryptOnce(key, ciphertext);
  if (content) return content;
  const culprit = sha256(ciphertext) === document.seal.sha256 ? state.nameOf(document.by) : 'the pool';
  throw new SherdError('Damaged', `${culprit} gave wrong bytes for the document ${document.id}`);
}
