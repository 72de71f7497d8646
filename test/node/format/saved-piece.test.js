import assert from 'node:assert/strict';
import { constants, inflateRawSync } from 'node:zlib';
import { derivePoolKeys } from '#node/format/pool-keys.js';
import { openPiece, sealPiece } from '#node/format/saved-piece.js';

describe('a piece of the saved catalog', () => {
  const [{ saves }, { saves: another }] = [1, 2].map((it) => derivePoolKeys(Buffer.alloc(32, it)));
  const entries = [[Buffer.from('o/private-bucket/private-name'), Buffer.of(1)]];
  const piece = { kind: 'snapshot', from: 1, number: 0, entries, pool: 'pool', epoch: 0, savedMs: 1 };
  const sealed = sealPiece(saves, piece);

  it('shows a store no name, even one that inflates it', () => {
    assert.deepEqual(openPiece(saves, sealed), piece);
    for (const start of sealed.keys()) {
      let shown = sealed.subarray(start);
      try {
        shown = Buffer.concat([shown, inflateRawSync(shown, { finishFlush: constants.Z_SYNC_FLUSH })]);
      } catch {
        // No deflated stream starts here.
      }
      assert.ok(!shown.includes('private'));
    }
  });

  it("is refused with any byte changed, and with another pool's key", () => {
    for (const [at, byte] of sealed.entries())
      assert.throws(() => openPiece(saves, Buffer.from(sealed).fill(byte ^ 1, at, at + 1)));
    assert.throws(() => openPiece(another, sealed), /fails authentication/);
  });
});
