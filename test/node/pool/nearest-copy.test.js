import assert from 'node:assert/strict';
import { nearestCopy } from '#node/pool/nearest-copy.js';
import { COPIED_BYTES } from '#node/pool/planner.js';

const DISK = { peer: {} };
const OWN_DISK = { peer: { isAtHand: true } };
const OWN_CLOUD = { ...OWN_DISK, backend: 's3' };
const OFFLINE = undefined;

function choose(holders, record) {
  const fragments = holders.map((it, storeId) => ({ storeId, isDamaged: it?.isDamaged }));
  const members = { liveHolder: (storeId) => holders[storeId] };
  return nearestCopy(members, { coding: { data: 1, parity: 2 }, blockBytes: COPIED_BYTES, fragments, ...record });
}

describe('the copy that is read first', () => {
  it('is on a disk rather than in a cloud, and then at hand', () => {
    assert.equal(choose([OWN_CLOUD, DISK, DISK]), 1);
    assert.equal(choose([OWN_CLOUD, DISK, OWN_DISK]), 2);
  });

  it('is in a cloud when the disks are offline, late or damaged', () => {
    for (const disk of [OFFLINE, { ...OWN_DISK, isLate: true }, { ...OWN_DISK, isDamaged: true }])
      assert.equal(choose([disk, OWN_CLOUD, disk]), 1);
  });

  it('is the first for a large block, a coded one, or when none is sound', () => {
    assert.equal(choose([DISK, OWN_DISK, DISK], { blockBytes: COPIED_BYTES + 1 }), 0);
    assert.equal(choose([DISK, OWN_DISK, DISK], { coding: { data: 2, parity: 1 } }), 0);
    assert.equal(choose([OFFLINE, OFFLINE, OFFLINE]), 0);
  });
});
