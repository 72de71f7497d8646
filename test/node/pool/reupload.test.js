import assert from 'node:assert/strict';
import { formatCoding } from '#node/format/coding.js';
import { seededBytes } from '../../support/seeded.js';
import { BUCKET, DEAD, bodyOf, wiredPools } from '../../support/wired-pool.js';

const BYTES = seededBytes('again', 200_000);

describe('content that is uploaded again', () => {
  const makePool = wiredPools();
  const lose = async (pool, ...indexes) => {
    pool.hurt(DEAD, ...indexes);
    await pool.pool.context.members.refresh();
  };

  for (const ownerFree of [false, true]) {
    it(`stays as safe as it was, though the gateway reaches two nodes${ownerFree ? ', as tuples' : ''}`, async () => {
      const pool = await makePool({ ownerFree });
      await pool.put('earlier', BYTES);
      await lose(pool, 2, 3, 4, 5);
      await pool.put('later', BYTES);
      assert.ok(BYTES.equals(await pool.get('later')));
      await lose(pool, 0, 1);
      assert.ok(BYTES.equals(await pool.get('earlier')));
    });
  }

  it('is refused where it cannot be stored apart, and no copy as safe can be written', async () => {
    const pool = await makePool();
    await pool.put('earlier', BYTES);
    // The gateway still plans for six nodes, and finds out only when it writes.
    pool.hurt(DEAD, 2, 3, 4, 5);
    await assert.rejects(pool.put('later', BYTES), { code: 'Unavailable', message: /would be less safe/ });
    await lose(pool, 0, 1);
    assert.ok(BYTES.equals(await pool.get('earlier')));
  });

  it('rests on the stored copies of a small block while one of three hosts is away', async () => {
    const pool = await makePool({ hosts: [0, 0, 1, 1, 2, 2] });
    const small = BYTES.subarray(0, 1000);
    await pool.put('earlier', small);
    const before = await pool.blocks();
    // The gateway does not know yet, so it gives the block its usual id, as a client's block always has.
    pool.hurt(DEAD, 4, 5);
    await pool.put('later', small);
    assert.deepEqual(await pool.blocks(), before);
    assert.ok(small.equals(await pool.get('later')));
  });

  it('does not replace a safer record that appears while it is being written', async () => {
    const pool = await makePool();
    const other = await pool.addGateway();
    pool.hurt(DEAD, 2, 3, 4, 5);
    const describe = () => ({ etag: 'etag', headers: [] });
    const overtaken = pool.pool.content.upload(async (upload) => {
      await upload.write({ ...bodyOf(BYTES), describe });
      await pool.pool.context.members.refresh();
      pool.hurt();
      await other.objects.put({ bucket: BUCKET, key: 'earlier' }, bodyOf(BYTES));
      await lose(pool, 2, 3, 4, 5);
      await upload.commit(() => ({ conditions: [], changes: [] }));
    });
    await assert.rejects(overtaken, { code: 'Unavailable' });
    assert.deepEqual(
      (await pool.blocks()).map((block) => formatCoding(block.coding)),
      ['4+2'],
    );
  });

  it('replaces a block whose stores are gone for good, and gives up the old fragments', async () => {
    const pool = await makePool();
    await pool.put('earlier', BYTES);
    for (const index of [0, 1, 2]) await pool.giveEmptyStore(index);
    await pool.pool.context.members.refresh();
    await pool.put('later', BYTES);
    assert.ok(BYTES.equals(await pool.get('earlier')));
    assert.equal((await pool.entries('t/')).length, 1);
  });

  it('may repeat a new block after more known ones than an upload remembers', async () => {
    const pool = await makePool({ blockSize: 512, hosts: [0, 1], erasure: { data: 1, parity: 1 } });
    const [known, fresh] = [seededBytes('known', 1100 * 512), seededBytes('fresh', 512)];
    // With as much before them in both files, the known blocks fall into manifests that are known too.
    await pool.put('known', Buffer.concat([seededBytes('other', 512), known]));
    const bytes = Buffer.concat([fresh, known, fresh]);
    await pool.put('repeating', bytes);
    assert.ok(bytes.equals(await pool.get('repeating')));
  });
});
