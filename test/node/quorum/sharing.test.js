import assert from 'node:assert/strict';
import fc from 'fast-check';
import { decryptWith, encryptTo, keyPairOf, newKeyPair } from '#node/format/quorum/keys.js';
import { combine, isShareOf, split } from '#node/format/quorum/sharing.js';
import { neededOf } from '#node/format/quorum/voting.js';
import { seededBytes } from '../../support/seeded.js';

describe('sharing a secret', () => {
  const panel = fc
    .integer({ min: 1, max: 5 })
    .chain((count) => fc.record({ count: fc.constant(count), needed: fc.integer({ min: 1, max: count }) }));
  const placed = (shares) => shares.map((share, at) => ({ place: at + 1, share }));

  it('takes exactly the threshold, also after it was dealt anew, and every share can be checked', () => {
    const property = fc.property(panel, panel, fc.nat(), (before, after, seed) => {
      const secret = seededBytes(seed, 32);
      const dealers = placed(split(secret, before.needed, before.count).shares).slice(-before.needed);
      assert.deepEqual(combine(dealers), secret);
      const dealings = dealers.map(({ place, share }) => ({ from: place, ...split(share, after.needed, after.count) }));
      const shares = placed(
        Array.from({ length: after.count }, (_, at) =>
          combine(dealings.map((it) => ({ place: it.from, share: it.shares[at] }))),
        ),
      ).slice(-after.needed);
      assert.deepEqual(combine(shares), secret);
      if (after.needed > 1) assert.notDeepEqual(combine(shares.slice(1)), secret);
      assert.ok(isShareOf(dealings, shares[0].place, shares[0].share));
      assert.ok(!isShareOf(dealings, shares[0].place, seededBytes(seed + 1, 32)));
    });
    fc.assert(property, { seed: 8, numRuns: 12 });
  });

  it('encrypts a share for one key and one use', () => {
    const member = keyPairOf(seededBytes('member', 32));
    const message = encryptTo(member.publicKey, 'share a', Buffer.from('secret'));
    assert.equal(String(decryptWith(member, 'share a', message)), 'secret');
    assert.equal(decryptWith(member, 'share b', message), undefined);
    assert.equal(decryptWith(newKeyPair(), 'share a', message), undefined);
    for (const length of [0, 33, 48, message.length - 1])
      assert.equal(decryptWith(member, 'share a', message.subarray(0, length)), undefined);
  });

  it('rounds a share of the members to a whole percent', () => {
    const cases = [
      ['67%', 3, 2],
      ['68%', 3, 3],
      ['67%', 4, 3],
      ['67%', 5, 4],
      ['67%', 6, 4],
      ['50%', 4, 2],
      ['51%', 4, 3],
      ['1%', 9, 1],
      ['100%', 32, 32],
      [3, 5, 3],
    ];
    for (const [threshold, voters, needed] of cases)
      assert.equal(neededOf(threshold, voters), needed, `${threshold} of ${voters}`);
  });
});
