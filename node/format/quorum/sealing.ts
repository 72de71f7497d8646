// All that is done with secrets and shares. Members' clients run it, and gateways for their own documents.
import { SherdError } from '../../base/errors.js';
import { checkTerms, documentIdOf, isProven } from './document-rules.js';
import type { Intent, Terms } from './entries.js';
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
import { unlockRelease } from './locks.js';
import { digestOf, releaseName, shareNames } from './pieces.js';
import type { Panel } from './roster.js';
import { combine, isShareOf, split } from './sharing.js';
import type { Dealing, Proposal, QuorumState, SealedDocument } from './state.js';

/** Pieces by their names. */
export type Pieces = Map<string, Buffer>;

export interface Dealt {
  commitments: string[];
  pieces: string[];
}

/**
 * What a dealing's pieces are encrypted for. `prev` stands for the quorum and its whole log so far, so the pieces decrypt
 * in no other log, for no other dealer and under no other terms, whatever a pool does to the entry or its proof.
 */
export function bindingOf(documentId: string, terms: Terms, { prev, by }: Pick<Dealing, 'prev' | 'by'>): string {
  const { label, expiresMs, subset, threshold, own } = terms;
  const digest = sha256(JSON.stringify([label, expiresMs, subset, threshold, own?.kind, own?.subject]));
  return `share ${documentId} ${prev} ${by} ${digest}`;
}

/** Splits a document's secret, or a share of it, among `panel`, and adds the encrypted pieces to `out`. */
export function dealTo({ keys, needed }: Panel, binding: string, secret: Buffer, out: Buffer[]): Dealt {
  const { commitments, shares } = split(secret, needed, keys.length);
  const pieces = keys.map((key, at) => encryptTo(key, binding, shares[at]!));
  out.push(...pieces);
  return { commitments, pieces: pieces.map(digestOf) };
}

/** A document that is encrypted, and not in the log yet. */
export class Envelope {
  readonly id: string;
  readonly ciphertext: Buffer;
  readonly #secret: KeyPair;
  readonly #described: { sizeBytes: number; sha256: string };

  constructor(content: Uint8Array) {
    this.#secret = newKeyPair();
    const { secretKey, publicKey } = this.#secret;
    this.id = documentIdOf([publicKey]);
    this.ciphertext = encryptOnce(deriveKey(secretKey, 'document'), content);
    this.#described = { sizeBytes: content.length, sha256: sha256(this.ciphertext) };
  }

  /** For the next entry of this log, which the key `by` must sign. */
  seal(state: QuorumState, terms: Terms, nowMs: number, out: Buffer[], by: string): Intent {
    const binding = bindingOf(this.id, terms, { prev: state.hash!, by });
    const dealt = dealTo(checkTerms(state, terms, nowMs), binding, this.#secret.secretKey, out);
    const inline = terms.own && this.ciphertext.toString('base64');
    return { do: 'seal', terms, ...this.#described, inline, ...dealt, annex: { signer: this.#secret, fields: {} } };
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
    // The first release bound its pieces to the document's id alone.
    const share =
      decryptWith(member, bindingOf(document.id, document.seal.terms, dealing), piece) ??
      decryptWith(member, `share ${document.id}`, piece);
    if (!share && dealing.seq === document.seq && !isProven(document))
      throw new SherdError(
        'Damaged',
        `the log gives ${name} a wrong share of the document ${document.id}, under a seal with no proof; ` +
          'the pool may be passing another document off as this one, so approve nothing for it',
      );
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
    const release = isWhole ? unlockRelease(proposal, approval, piece) : undefined;
    const share = release && decryptWith(requester, `release ${proposal.id}`, release);
    if (isShareOf(dealings, place, share)) return [{ place, share }];
    if (!isWhole) faults.push(`no node that answers has the share of ${name}`);
    else faults.push(release ? `${name} gave a wrong share` : `the share of ${name} is still locked`);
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
