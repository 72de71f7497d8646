// Which documents have given shares to a proposal that did not come to pass, and how they get a fresh sharing.
import { demand } from '../../base/errors.js';
import type { Motion } from './entries.js';
import { fateOf, stateOf, type Proposal, type QuorumState, type SealedDocument } from './state.js';

/** The proposals through which fewer members than the threshold may have got at the document's present shares. */
export function exposuresOf(state: QuorumState, document: SealedDocument, nowMs: number): Proposal[] {
  if (fateOf(document, nowMs)) return [];
  return [...document.givenTo].filter((it) =>
    it.opens ? !['open', 'approved'].includes(stateOf(it, nowMs)) : it !== state.change,
  );
}

export function exposedDocuments(state: QuorumState, nowMs: number): SealedDocument[] {
  return [...state.kept].filter((it) => exposuresOf(state, it, nowMs).length > 0);
}

export function adviseResharing(count: number): string {
  return (
    `${count === 1 ? 'A sealed document has' : `${count} sealed documents have`} given shares to a proposal that did ` +
    'not pass or was overtaken, so fewer members than the threshold may be able to open ' +
    `${count === 1 ? 'it' : 'them'}. Make a fresh sharing: run "sherd quorum propose reshare --reason TEXT", approve ` +
    'that, and have the holders run "sherd quorum deal". It does not undo what somebody has already opened or copied.'
  );
}

/**
 * Restoring a member deals anew all that they hold. This restores the one who holds the most exposed documents, and
 * then the most documents, of those that are not due to be dealt anew already.
 */
export function resharing(state: QuorumState, nowMs: number): Motion {
  const settled = [...state.kept].filter((it) => !fateOf(it, nowMs) && !it.isStale);
  const exposed = settled.filter((it) => exposuresOf(state, it, nowMs).length > 0);
  const countHeld = (documents: SealedDocument[], key: string): number =>
    documents.filter((it) => it.custody.keys.includes(key)).length;
  const [best] = state.roster.members
    .map((member) => ({ member, exposed: countHeld(exposed, member.key), all: countHeld(settled, member.key) }))
    .sort((a, b) => b.exposed - a.exposed || b.all - a.all);
  demand(
    best!.all > 0,
    'no document needs a proposal to be dealt anew; "sherd quorum deal" deals those that are pending',
  );
  return { type: 'MEMBER_ADDITION', member: best!.member };
}
