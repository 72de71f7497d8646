import assert from 'node:assert/strict';
import { Steward } from '#node/quorum/steward.js';
import { seededBytes } from '../../support/seeded.js';
import { wiredPools } from '../../support/wired-pool.js';

const HOUR = 3_600_000;
const refused = (message) => ({ problem: 'QuotaExceeded', message });

describe("a sealed document's content", () => {
  const wiredPool = wiredPools();
  let wired, sealed;
  beforeEach(async () => {
    wired = await wiredPool({ hosts: [0], erasure: { data: 1, parity: 0 }, dedup: false });
    sealed = new Map();
  });
  const send = (id, sizeBytes, limits, name = 'key') =>
    wired.pool.sealedContents.write(id, sizeBytes, [seededBytes(id, sizeBytes)], {
      name,
      unsealed: { count: 3, sizeBytes: 1000 },
      isSealed: (it) => sealed.has(it),
      ...limits,
    });
  function tidy(laterMs) {
    const members = { agreedWallMs: () => Date.now() + laterMs };
    const state = { documents: sealed, kept: new Set(), roster: { members: [] }, seq: 0 };
    const ledger = { state, endsAt: () => ({ if: 'revision', key: Buffer.from('none'), revision: 0 }) };
    return new Steward({ context: { ...wired.pool.context, members }, ledger, write: async () => {} }).look();
  }

  it('is refused once its sender has left too much unsealed, until that is sealed or given up', async () => {
    await send('a', 600);
    await assert.rejects(send('b', 600), refused(/not been sealed/));
    await send('b', 600, {}, 'another key');
    sealed.set('a', {});
    for (const id of ['c', 'd', 'e']) await send(id, 20);
    await assert.rejects(send('f', 20), refused(/not been sealed/));
    await tidy(HOUR / 2);
    assert.equal((await wired.entries('d/')).length, 5);
    await tidy(HOUR);
    assert.equal((await wired.entries('d/')).length, 1);
    await send('f', 1000);
  });

  it('keeps to the limit when it is sent side by side, and stores none of the rest', async () => {
    const results = await Promise.allSettled([...'abcdefgh'].map((id) => send(id, 100)));
    assert.equal(results.filter((it) => it.status === 'fulfilled').length, 3);
    assert.equal((await wired.blocks()).length, 3);
  });

  it('stores nothing when it is sent again', async () => {
    for (let turn = 0; turn < 5; turn++) await send('a', 600);
    await assert.rejects(send('a', 601), /has other content/);
    assert.equal((await wired.blocks()).length, 1);
  });

  it('counts for good against a sender who may store nothing else', async () => {
    const limits = { ever: { count: 2, sizeBytes: 1000 } };
    await send('a', 600, limits);
    await tidy(HOUR);
    await assert.rejects(send('b', 600, limits), refused(/sherd key quota/));
    await send('c', 100, limits);
    await assert.rejects(send('d', 100, limits), refused(/sherd key quota/));
  });
});
