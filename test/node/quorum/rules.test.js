import assert from 'node:assert/strict';
import { owedBy, targetOf } from '#node/format/quorum/document-rules.js';
import { writeEntry } from '#node/format/quorum/entries.js';
import { checkEntry } from '#node/format/quorum/log.js';
import { digestOf, pieceName, piecesInUse } from '#node/format/quorum/pieces.js';
import { Envelope, bindingOf, dealTo, ownShare } from '#node/format/quorum/sealing.js';
import { QuorumState } from '#node/format/quorum/state.js';
import { viewDocument } from '#node/format/quorum/views.js';
import { pursue } from '#node/quorum/wishes.js';
import { KEYS, memberOf } from '../../support/lying-pool.js';

describe("the quorum's rules", () => {
  let state, kept, nowMs;

  function write(action, name, pieces = []) {
    const checked = checkEntry(state, writeEntry(state, nowMs, action, KEYS[name]), { level: 'all' });
    for (const { digest, expiresMs } of checked.placements)
      kept.set(
        pieceName(checked.entry.seq, digest, expiresMs),
        pieces.find((it) => digestOf(it) === digest),
      );
    checked.apply();
    return state.proposals.get(checked.hash.slice(0, 20));
  }
  function found(threshold, members = ['ann', 'bob', 'cy'].map((it) => memberOf(it))) {
    [state, kept, nowMs] = [new QuorumState(), new Map(), 1000];
    write({ do: 'found', members, threshold, wishes: [] });
  }
  function seal(terms = {}) {
    const [envelope, pieces] = [new Envelope(Buffer.from('text')), []];
    write(envelope.seal(state, terms, nowMs, pieces, KEYS.ann.publicKey), 'ann', pieces);
    return state.documents.get(envelope.id);
  }
  const propose = (motion, name = 'ann') =>
    write({ do: 'propose', motion, reason: 'why', deadlineMs: nowMs + 1000 }, name);
  const vote = ({ id }, names, approves = true) =>
    names.forEach((name) => write({ do: 'vote', proposal: id, approves }, name));
  function deal(change, document, name) {
    const pieces = [];
    const dealt = dealTo(
      owedBy(KEYS[name].publicKey, document, change),
      bindingOf(document.id, document.seal.terms, { prev: state.hash, by: KEYS[name].publicKey }),
      ownShare(state, document, KEYS[name], kept),
      pieces,
    );
    write({ do: 'deal', proposal: change.id, documents: [{ id: document.id, ...dealt }] }, name, pieces);
  }
  const removal = (name) => ({ type: 'MEMBER_REMOVAL', key: KEYS[name].publicKey });
  const addition = (name) => ({ type: 'MEMBER_ADDITION', member: memberOf(name) });
  const view = (document) => viewDocument(state, document, nowMs);

  it('let a member vote only on their voting types, and give shares only to those who open documents', () => {
    found('100%', [memberOf('ann'), memberOf('bob', ['DOCUMENT_RECONSTRUCTION']), memberOf('cy', ['MEMBER_ADDITION'])]);
    const document = seal();
    assert.deepEqual(view(document).holders, ['ann', 'bob']);
    assert.throws(
      () => vote(propose({ type: 'DOCUMENT_RECONSTRUCTION', document: document.id }), ['cy']),
      /cy holds no share/,
    );
    const proposal = propose(addition('dee'));
    assert.throws(() => vote(proposal, ['bob']), /bob does not vote on MEMBER_ADDITION/);
    vote(proposal, ['ann', 'cy']);
    assert.equal(proposal.state, 'approved');
  });

  it('reject a proposal once it can no longer pass, and erase what a stored log has dealt for it', () => {
    found(2);
    const [document, proposal] = [seal(), propose(addition('dee'))];
    vote(proposal, ['ann']);
    deal(proposal, document, 'ann');
    assert.equal(piecesInUse(state, KEYS.dee.publicKey).size, 1);
    vote(proposal, ['bob'], false);
    assert.equal(proposal.state, 'open');
    vote(proposal, ['cy'], false);
    assert.equal(proposal.state, 'rejected');
    assert.equal(piecesInUse(state, KEYS.dee.publicKey).size, 0);
  });

  it('void every other proposal when the members change, so that no vote passes to another list', () => {
    found(2);
    const [first, second] = [propose(addition('dee')), propose(removal('cy'))];
    vote(second, ['ann']);
    vote(first, ['ann', 'bob']);
    assert.throws(() => vote(second, ['bob']), /the vote of bob is late: .* is void/);
  });

  it('keep a document with its old holders until its own threshold of them has dealt', () => {
    found(2);
    const [document, proposal] = [seal({ threshold: '100%' }), propose(removal('cy'))];
    vote(proposal, ['ann', 'bob']);
    for (const name of ['ann', 'bob']) deal(proposal, document, name);
    assert.deepEqual([view(document).state, view(document).holders], ['pending', ['ann', 'bob', 'cy']]);
    deal(proposal, document, 'cy');
    assert.deepEqual([view(document).state, view(document).holders], ['sealed', ['ann', 'bob']]);
    assert.equal(piecesInUse(state, KEYS.cy.publicKey).size, 0);
  });

  it("never lower a subset's threshold, and leave it out of changes that do not concern it", () => {
    found(2);
    const document = seal({ subset: [KEYS.bob.publicKey, KEYS.cy.publicKey], threshold: '100%' });
    vote(propose(addition('dee')), ['ann', 'bob']);
    assert.equal(targetOf(document, state.change), undefined);
    vote(propose(removal('cy')), ['ann', 'bob']);
    assert.deepEqual([view(document).state, view(document).needed], ['stranded', 2]);
    vote(propose({ type: 'DOCUMENT_DISPOSAL', document: document.id }), ['ann', 'dee']);
    assert.equal(piecesInUse(state, KEYS.bob.publicKey).size, 0);
  });

  it('refuse a change after which the quorum could not decide', () => {
    found(3);
    assert.throws(() => propose(removal('cy')), /would need 3 approvals, from 2/);
    assert.throws(() => propose({ type: 'THRESHOLD_CHANGE', threshold: 4 }), /would need 4 approvals, from 3/);
    assert.throws(
      () => propose({ type: 'MEMBER_ADDITION', member: { ...memberOf('dee'), name: 'ann' } }),
      /two members would have the name/,
    );
  });

  it('open one proposal for a wish, another if that lapses, and none after a rejection', () => {
    found(2);
    const step = (motion) => {
      const action = pursue(state, { subject: 'dee', version: 1, motion, reason: 'declared' }, nowMs);
      return action && (write(action) ?? action.do);
    };
    const first = step(addition('dee'));
    assert.equal(step(addition('dee')), undefined);
    nowMs = first.deadlineMs + 1;
    step(addition('dee'));
    assert.equal(step(undefined), 'withdraw');
    vote(step(addition('dee')), ['ann', 'bob'], false);
    assert.equal(step(addition('dee')), undefined);
  });
});
