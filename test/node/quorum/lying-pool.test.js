// Fewer members than the threshold open nothing, whatever was proposed before and whatever the pool tells them.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { writeEntry } from '#node/format/quorum/entries.js';
import { resharing } from '#node/format/quorum/exposure.js';
import { decryptOnce, decryptWith, deriveKey, newKeyPair, sha256 } from '#node/format/quorum/keys.js';
import { checkEntry } from '#node/format/quorum/log.js';
import { digestOf, releaseName } from '#node/format/quorum/pieces.js';
import { openDocument, ownShare, recoverKey, releaseShare } from '#node/format/quorum/sealing.js';
import { combine } from '#node/format/quorum/sharing.js';
import { viewDocument } from '#node/format/quorum/views.js';
import { KEYS, LyingPool, memberOf } from '../../support/lying-pool.js';
import { scratchFolders } from '../../support/scratch.js';
import { subsetsOf } from '../../support/trial-quorum.js';

const scratch = scratchFolders();
const AS_MASTER_KEY = { own: { kind: 'master-key', subject: sha256('any') } };

async function sealed(threshold, count, terms) {
  const pool = LyingPool.found(scratch(), threshold, count);
  const id = await (await pool.member('ann')).seal(Buffer.from('will'), { label: 'will', ...terms });
  return { pool, id };
}

/** Whose shares these keys can read among all that approvals have released, with all that the log says of their locks. */
function releasedTo(pool, recipient, accomplices = []) {
  const names = new Set();
  for (const proposal of pool.state.proposals.values()) {
    for (const approval of proposal.opens ? proposal.approvals : []) {
      const piece = pool.pieces.get(releaseName(proposal, approval));
      const { text, annex } = pool.entries[approval.seq - 1];
      const parts = (annex && JSON.parse(annex.text).lock?.parts) ?? [];
      const use = `lock ${JSON.parse(text).prev} ${approval.by}`;
      const known = [...accomplices, ...proposal.approvals.map((it) => pool.state.nameOf(it.by))].flatMap((name) =>
        parts.flatMap((it, at) => {
          const share = decryptWith(KEYS[name], use, Buffer.from(it, 'base64'));
          return share ? [{ place: at + 1, share }] : [];
        }),
      );
      const distinct = [...new Map(known.map((it) => [it.place, it])).values()];
      const keys = [1, 2, 3].flatMap((size) => subsetsOf(distinct, size)).map((it) => deriveKey(combine(it), 'lock'));
      const unlocked = [piece, ...keys.flatMap((key) => decryptOnce(key, piece) ?? [])];
      if (unlocked.some((it) => decryptWith(recipient, `release ${proposal.id}`, it)))
        names.add(pool.state.nameOf(approval.by));
    }
  }
  return [...names];
}

/** Lets the gateway with this key open what the members have released to it. */
function unsealed({ state, pieces }, proposal, gateway) {
  const { key } = recoverKey(state, state.proposal(proposal), gateway, pieces);
  return String(openDocument(state, state.masterKey, key, Buffer.from(state.masterKey.seal.inline, 'base64')));
}

/** A log that goes on from entry `seq` with the pieces of `document`, under other terms. */
function relabelled(pool, seq, document, terms, author = newKeyPair()) {
  const fork = pool.fork(seq);
  const inline = terms.own && pool.contents.get(document.id).toString('base64');
  fork.write({ ...document.seal, terms, inline }, author);
  return fork;
}

const exposed = ({ state }) =>
  [...state.kept]
    .filter((it) => viewDocument(state, it, Date.now()).exposedBy)
    .map((it) => it.seal.terms.label ?? 'master key');

describe('a proposal that has not passed', () => {
  const CHANGES = {
    'a lower threshold': { type: 'THRESHOLD_CHANGE', threshold: 1 },
    'an addition': { type: 'MEMBER_ADDITION', member: memberOf('dee') },
    'a restore': { type: 'MEMBER_ADDITION', member: memberOf('cy') },
    'a removal': { type: 'MEMBER_REMOVAL', key: KEYS.bob.publicKey },
  };
  for (const [name, motion] of Object.entries(CHANGES)) {
    it(`gets no dealing, if it is ${name}`, async () => {
      const { pool, id } = await sealed(2, 3);
      const proposal = await (await pool.member('cy')).propose(motion, 'a test');
      await pool.vote(proposal, ['ann']);
      assert.equal(pool.pieces.size, 3);
      await pool.vote(proposal, ['cy']);
      assert.equal((await (await pool.member('ann')).deal()).dealt, 1);
      assert.equal(viewDocument(pool.state, pool.labelled('will'), Date.now()).state, 'sealed');
      assert.equal(await pool.open(id, ['cy', 'ann']), 'will');
    });
  }

  it('gives a requester no share, so that approvals of several openings do not add up', async () => {
    const { pool, id } = await sealed(3, 5);
    const cy = await pool.member('cy');
    const withdrawn = await cy.proposeOpen(id, 'withdrawn');
    await pool.vote(withdrawn, ['ann']);
    await cy.withdraw(withdrawn);
    const rejected = await cy.proposeOpen(id, 'rejected');
    await pool.vote(rejected, ['cy', 'bob']);
    await pool.vote(rejected, ['ann', 'dee', 'eve'], false);
    await pool.vote(await cy.proposeOpen(id, 'left to lapse'), ['dee']);
    assert.deepEqual(releasedTo(pool, KEYS.cy, ['cy']), []);
    assert.deepEqual(exposed(pool), []);
    // With eve, three members would be behind each of these.
    assert.deepEqual(releasedTo(pool, KEYS.cy, ['cy', 'eve']), ['ann', 'cy', 'bob', 'dee']);
    assert.equal(await pool.open(id, ['cy', 'eve', 'ann']), 'will');
  });

  it('gives a gateway no share of the master key, and a member none of the recovery key', async () => {
    const [pool, gateway] = [LyingPool.found(scratch(), 2, 3), newKeyPair()];
    pool.sealMasterKey('master key');
    for (const name of ['ann', 'bob']) await pool.vote(pool.askToUnseal(gateway), [name]);
    await pool.vote(await (await pool.member('cy')).proposeOpen(pool.state.masterKey.id, 'a copy'), ['ann']);
    assert.deepEqual([releasedTo(pool, gateway), releasedTo(pool, KEYS.cy)], [[], []]);
    const proposal = pool.askToUnseal(gateway);
    await pool.vote(proposal, ['cy', 'ann']);
    assert.equal(unsealed(pool, proposal, gateway), 'master key');
  });

  it("takes an approval by the first release's client before others, and not after a locked one", async () => {
    const { pool, id } = await sealed(3, 5);
    const ann = await pool.member('ann');
    const proposal = await ann.proposeOpen(id, 'a test');
    function approveUnlocked(name, scrutiny) {
      const { state } = pool;
      const piece = releaseShare(
        state.proposal(proposal),
        ownShare(state, state.documents.get(id), KEYS[name], pool.pieces),
      );
      const action = { do: 'vote', proposal, approves: true, release: digestOf(piece) };
      checkEntry(state, writeEntry(state, Date.now(), action, KEYS[name]), scrutiny);
      pool.write(action, KEYS[name], [piece]);
    }
    approveUnlocked('bob', { level: 'all', nowMs: Date.now() });
    await pool.vote(proposal, ['cy']);
    assert.throws(
      () => approveUnlocked('dee', { level: 'all', nowMs: Date.now() }),
      /dee does not unlock the share of cy/,
    );
    // The first release's gateway would have taken it.
    approveUnlocked('dee', { level: 'all' });
    await assert.rejects(ann.unseal(proposal), /the share of cy is still locked.*another holder must approve/);
    await pool.vote(proposal, ['eve']);
    assert.equal(String(await ann.unseal(proposal)), 'will');
  });
});

describe('a log of the first release', () => {
  it('passes an audit, and its documents and master key open', async () => {
    const [pool, gateway] = [LyingPool.released(scratch()), newKeyPair()];
    pool.plantPin('bob', 'end');
    let audited = 0;
    await pool.member('ann', { onAudited: () => audited++ });
    assert.equal(audited, pool.entries.length);
    for (const label of ['will', 'letter'])
      assert.equal(await pool.open(pool.labelled(label).id, ['bob', 'cy']), label);
    const proposal = pool.askToUnseal(gateway);
    await pool.vote(proposal, ['bob', 'cy']);
    assert.equal(unsealed(pool, proposal, gateway), 'master key');
  });

  it('shows which documents gave shares to a proposal that did not pass, until they are dealt anew', async () => {
    const pool = LyingPool.released(scratch());
    assert.deepEqual(exposed(pool.fork(8)), []);
    assert.deepEqual(exposed(pool.fork(11)), ['will', 'master key']);
    assert.deepEqual(exposed(pool), ['will', 'master key', 'letter']);
    const ann = await pool.member('ann');
    await pool.vote(await ann.propose(resharing(ann.state, Date.now()), 'a test'), ['ann', 'bob']);
    assert.equal(exposed(pool).length, 3);
    await ann.deal();
    assert.deepEqual(exposed(pool), []);
    assert.equal(await pool.open(pool.labelled('will').id, ['cy', 'ann']), 'will');
  });

  it('takes no new dealing for a change that has not passed', () => {
    const pool = LyingPool.released(scratch());
    const early = pool.entries[10];
    const scrutiny = { level: 'all', nowMs: JSON.parse(early.text).atMs };
    assert.throws(() => checkEntry(pool.fork(10).state, early, scrutiny), /ann cannot deal .* before it has passed/);
  });
});

describe('a change that another overtakes', () => {
  it('leaves a document exposed if it was dealt in part', async () => {
    const { pool } = await sealed(2, 3);
    const cy = await pool.member('cy');
    await pool.vote(await cy.propose({ type: 'THRESHOLD_CHANGE', threshold: 1 }, 'down'), ['cy', 'ann']);
    assert.deepEqual(exposed(pool), []);
    await pool.vote(await cy.propose({ type: 'THRESHOLD_CHANGE', threshold: 2 }, 'and back'), ['bob']);
    assert.deepEqual(exposed(pool), ['will']);
  });
});

describe('a pool that shows the members a fork', () => {
  const NOT_RELEASED = /wrong share/;

  it('gets no document released as its master key', async () => {
    const { pool } = await sealed(2, 3);
    const fork = relabelled(pool, 1, pool.labelled('will'), AS_MASTER_KEY);
    await assert.rejects(fork.vote(fork.askToUnseal(newKeyPair()), ['bob']), NOT_RELEASED);
  });

  it('gets none released under other terms, by another sealer, at another place or in another quorum', async () => {
    const { pool, id } = await sealed(2, 3, { expiresMs: Date.now() + 3_600_000 });
    const [document, moved] = [pool.labelled('will'), pool.fork(1)];
    const { terms } = document.seal;
    moved.write({ do: 'close' });
    const elsewhere = LyingPool.found(undefined, '67%', 3);
    Object.assign(elsewhere, { pieces: pool.pieces });
    const forks = [
      ...[{ label: 'a menu' }, { expiresMs: undefined }, { threshold: '50%' }, { subset: document.custody.keys }].map(
        (it) => relabelled(pool, 1, document, { ...terms, ...it }, KEYS.ann),
      ),
      relabelled(pool, 1, document, terms, KEYS.cy),
      relabelled(moved, 2, document, terms, KEYS.ann),
      relabelled(elsewhere, 1, document, terms, KEYS.ann),
    ];
    for (const fork of forks) {
      fork.homes = scratch();
      await assert.rejects(fork.open(id, ['bob', 'cy']), NOT_RELEASED);
    }
  });

  it("cannot move a sealer's proof to another entry, also below the pinned one", async () => {
    const { pool } = await sealed(2, 3);
    const fork = relabelled(pool, 1, pool.labelled('will'), AS_MASTER_KEY);
    await fork.member('bob');
    fork.entries[1].annex = pool.entries[1].annex;
    await assert.rejects(fork.member('cy'), /does not prove that .* knows its secret/);
    const { state } = await fork.member('bob');
    assert.equal(viewDocument(state, state.masterKey, Date.now(), true).isProven, false);
    assert.equal(viewDocument(pool.state, pool.labelled('will'), Date.now(), true).isProven, true);
  });

  it('gets no document of the first release unsealed by a member who has a pin', async () => {
    const pool = LyingPool.released(scratch());
    pool.plantPin('ann', 'end');
    pool.plantPin('bob', 'founding');
    await pool.fork(1).member('cy');
    const fork = relabelled(pool, 1, pool.labelled('will'), AS_MASTER_KEY);
    const proposal = fork.askToUnseal(newKeyPair());
    await assert.rejects(fork.vote(proposal, ['ann']), /which this client has seen/);
    for (const name of ['bob', 'cy']) {
      // Looking at the fork first does not make it trusted.
      await fork.member(name);
      await assert.rejects(fork.vote(proposal, [name]), /may be another document.*sherd quorum pin [0-9a-f]{64}/);
    }
  });

  it('gets a master key of the first release unsealed once such a member has confirmed the log', async () => {
    const pool = LyingPool.released(scratch());
    pool.plantPin('bob', 'founding');
    const proposal = pool.askToUnseal(newKeyPair());
    await assert.rejects(pool.vote(proposal, ['bob']), /may be another document/);
    await pool.member('bob', { pinning: pool.state.fingerprint });
    await pool.vote(proposal, ['bob']);
    assert.equal(pool.state.proposal(proposal).approvals.length, 1);
  });
});

describe('a pin', () => {
  const pinOf = (pool, name) => JSON.parse(readFileSync(pool.pinPath(name)));
  const hashOf = (pool) => sha256(pool.entries[0].text);
  /** Whoever writes two foundings can make their first 80 bits equal, at a cost that a test cannot pay. */
  const twinOf = (pool) => hashOf(pool).slice(0, 20).padEnd(64, '0');

  it('is made by the whole hash of the founding or by the id, and by nothing else', async () => {
    const pool = LyingPool.found(scratch(), 2, 3);
    await pool.member('ann', { pinning: hashOf(pool) });
    await pool.member('bob', { pinning: pool.state.id });
    for (const name of ['ann', 'bob']) assert.equal(pinOf(pool, name).fingerprint, hashOf(pool));
    for (const pinning of [twinOf(pool), hashOf(pool).slice(0, 8), ''])
      await assert.rejects(
        pool.member('cy', { pinning }),
        new RegExp(`this pool's quorum is ${hashOf(pool)}, and not`),
      );
  });

  it('refuses another founding with the same id, also when it is told that id', async () => {
    const pool = LyingPool.found(scratch(), 2, 3);
    await pool.member('ann');
    writeFileSync(pool.pinPath('ann'), JSON.stringify({ ...pinOf(pool, 'ann'), fingerprint: twinOf(pool) }));
    for (const pinning of [undefined, pool.state.id])
      await assert.rejects(pool.member('ann', { pinning }), new RegExp(`pinned to the quorum ${twinOf(pool)}`));
    await pool.member('ann', { pinning: hashOf(pool) });
    assert.equal(pinOf(pool, 'ann').fingerprint, hashOf(pool));
  });

  it('of the first release gains the whole hash from a log that bears it out, and from no other', async () => {
    const pool = LyingPool.released(scratch());
    const cut = pool.fork(5);
    pool.plantPin('ann', 'end');
    for (const pinning of [undefined, pool.state.id])
      await assert.rejects(cut.member('ann', { pinning }), new RegExp(`sherd quorum pin ${hashOf(pool)}`));
    assert.deepEqual(pinOf(pool, 'ann'), pool.pins.end);
    await pool.member('ann');
    assert.equal(pinOf(pool, 'ann').fingerprint, hashOf(pool));
    // From then on the id is enough to take a recovered log.
    await cut.member('ann', { pinning: pool.state.id });
    assert.equal(pinOf(pool, 'ann').seq, 5);
  });
});
