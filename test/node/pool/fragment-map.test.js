import assert from 'node:assert/strict';
import { mapFragments } from '#node/pool/fragment-map.js';
import { seededBytes } from '../../support/seeded.js';
import { BUCKET, wiredPools } from '../../support/wired-pool.js';

describe('the map of fragments', () => {
  const open = wiredPools();

  it('lists each block of a deep tree once, over several pages', async () => {
    const wired = await open({ blockSize: 512 });
    await wired.put('key', seededBytes('pages', 600 * 512));
    const { root } = await wired.pool.objects.require({ bucket: BUCKET, key: 'key' });
    const pages = [];
    for (let offset = 0; offset !== undefined; offset = pages.at(-1).nextOffset)
      pages.push(await mapFragments(wired.pool.context, root, offset));
    assert.equal(pages.length, 3);
    const stored = (await wired.blocks()).map((it) => it.id.toString('hex', 1, 9));
    assert.deepEqual(pages.flatMap((page) => page.blocks.map((it) => it.id)).sort(), stored.sort());
  });

  it('lists the three parts of a tuple', async () => {
    const wired = await open({ ownerFree: true });
    await wired.put('key', seededBytes('tuple', 100_000));
    const { root } = await wired.pool.objects.require({ bucket: BUCKET, key: 'key' });
    const { blocks } = await mapFragments(wired.pool.context, root, 0);
    assert.deepEqual(
      blocks.map((it) => [it.offset, it.fragments.length, it.tolerance]),
      Array(3).fill([0, 6, 2]),
    );
    assert.equal(new Set(blocks.map((it) => it.id)).size, 3);
  });
});
