import assert from 'node:assert/strict';
import { SherdError } from '#node/base/errors.js';
import { decodeRecord } from '#node/format/record.js';
import { formatCoding } from '#node/format/coding.js';
import { seededBytes } from '../../support/seeded.js';
import { BUCKET, CORRUPT, DEAD, STALLED, bodyOf, wiredPools } from '../../support/wired-pool.js';

const MIB = 1024 ** 2;
const BYTES = seededBytes('faults', 2 * MIB + 777);
const PAIRS = [0, 1, 2, 3, 4].flatMap((a) => [1, 2, 3, 4, 5].filter((b) => b > a).map((b) => [a, b]));

describe('a pool with faults', () => {
  const makePool = wiredPools();
  const filledPool = async (options) => {
    const pool = await makePool({ blockSize: '1Mi', ...options });
    await pool.put('key', BYTES);
    return pool;
  };
  const codingOfNewBlock = async (pool, seed) => {
    const bytes = seededBytes(seed, 200_000);
    const { root } = await pool.put('new', bytes);
    assert.ok(bytes.equals(await pool.get('new')));
    return formatCoding((await pool.blocks()).find((block) => block.id.equals(root.id)).coding);
  };

  describe('when reading', () => {
    for (const [name, hook] of Object.entries({ dead: DEAD, corrupt: CORRUPT, stalled: STALLED })) {
      it(`goes round any two ${name} nodes`, async () => {
        const pool = await filledPool();
        // Each stalled read is waited for, so only some pairs are tried.
        for (const pair of name === 'stalled' ? PAIRS.slice(0, 4) : PAIRS) {
          pool.hurt(hook, ...pair);
          assert.ok(BYTES.equals(await pool.get('key')), `nodes ${pair}`);
          assert.ok(BYTES.subarray(250_000, 270_000).equals(await pool.get('key', { start: 250_000, end: 270_000 })));
        }
      });
    }

    it('asks the copy of a small block that is at hand, and goes round it when it fails', async () => {
      const pool = await makePool();
      const small = BYTES.subarray(0, 4096);
      await pool.put('small', small);
      const [{ fragments }] = await pool.blocks();
      const holders = fragments.map(({ storeId }) => pool.nodes.findIndex((it) => it.storeId === storeId));
      const damaged = [];
      pool.pool.context.onDamage = (_id, locator) => damaged.push(locator);
      for (const holder of holders) {
        pool.nodes.forEach((node, index) => (node.isAtHand = index === holder));
        const asked = [];
        for (const [index, node] of pool.nodes.entries()) {
          node.hook = (method, _args, proceed) => (method === 'read' && asked.push(index), proceed());
        }
        assert.ok(small.equals(await pool.get('small')));
        assert.deepEqual(asked, [holder]);
        for (const hook of [CORRUPT, DEAD]) {
          pool.hurt(hook, holder);
          assert.ok(small.equals(await pool.get('small')));
        }
        pool.hurt();
        await pool.status();
      }
      assert.deepEqual(
        damaged,
        fragments.map((it) => it.locator),
      );
    });

    it('names the nodes when too few fragments are left', async () => {
      const pool = await filledPool();
      pool.hurt(DEAD, 0, 2, 4);
      await assert.rejects(pool.get('key'), {
        code: 'Unavailable',
        message: /not enough fragments.*node-2 \(connection refused\)/,
      });
      assert.ok((await pool.status()).blocks.lost >= 2);
    });

    it('returns an error, never other bytes, when too many are corrupt', async () => {
      const pool = await filledPool();
      pool.hurt(CORRUPT, 0, 1, 2, 3, 4);
      await assert.rejects(pool.get('key'), { code: 'Damaged', message: /fails its hash/ });
    });

    it("refuses an object's record that was moved to another name", async () => {
      const pool = await filledPool();
      const [{ value }] = await pool.entries('o/');
      await pool.catalog.transact([], [{ do: 'put', key: Buffer.from(`o/${BUCKET}/other`), value }]);
      await assert.rejects(pool.get('other'), { code: 'Damaged' });
    });
  });

  describe('when writing', () => {
    it('keeps the parity and narrows the data, down to 1+1, and then refuses', async () => {
      const pool = await makePool();
      for (const [count, coding] of ['4+2', '3+2', '2+2', '1+2', '1+1'].entries()) {
        pool.hurt(DEAD, ...Array(count).keys());
        assert.equal(await codingOfNewBlock(pool, count), coding);
      }
      pool.hurt(DEAD, 0, 1, 2, 3, 4);
      await assert.rejects(pool.put('refused', BYTES), {
        code: 'Unavailable',
        message: /survive one more failure.*node-4/,
      });
      assert.equal(await pool.pool.objects.find({ bucket: BUCKET, key: 'refused' }), undefined);
    });

    it('refuses to put all of a block on the one host that is left', async () => {
      const pool = await makePool({ hosts: [0, 0, 1, 1, 2, 2] });
      pool.hurt(DEAD, 0, 1);
      assert.equal(await codingOfNewBlock(pool, 1), '2+2');
      pool.hurt(DEAD, 0, 1, 2, 3);
      await assert.rejects(pool.put('key', BYTES), { code: 'Unavailable' });
    });

    it('writes on one host, and says that it can lose none', async () => {
      const pool = await filledPool({ hosts: [0, 0, 0, 0, 0, 0] });
      const { writes, blocks } = await pool.status();
      assert.deepEqual(
        [writes, blocks.degraded],
        [{ coding: { data: 4, parity: 2 }, tolerance: 0, spareDomains: [] }, 0],
      );
    });

    it('says so when fewer nodes have joined than a block has fragments', async () => {
      const pool = await makePool({ hosts: [0, 1, 2] });
      await assert.rejects(pool.put('key', BYTES), /4\+2 puts 6 fragments on 6 nodes, but only 3/);
    });

    it('goes round a full store, and refuses when all are full, while reads and deletes go on', async () => {
      const pool = await filledPool({ capacities: [1000, ...Array(5).fill(MIB)] });
      await assert.rejects(pool.put('more', seededBytes('more', 8 * MIB)), { code: 'Full' });
      assert.ok(BYTES.equals(await pool.get('key')));
      await pool.pool.objects.delete({ bucket: BUCKET, key: 'key' });
      await assert.rejects(pool.get('key'), { problem: 'NoSuchKey' });
    });

    it('names no fragment in the catalog before its node has it', async () => {
      const pool = await makePool({ blockSize: '4Ki' });
      const durable = new Set();
      const placeOf = ({ storeId, locator }) => storeId + locator.toString('hex');
      const remember = async (method, _args, proceed) => {
        const result = await proceed();
        if (method === 'put') durable.add(placeOf(result));
        return result;
      };
      pool.hurt(remember, 0, 1, 2, 3, 4, 5);
      let checked = 0;
      pool.hook = async (method, _args, proceed) => {
        const durableBefore = new Set(durable);
        const result = await proceed();
        if (method !== 'transact') return result;
        for (const fragment of (await pool.blocks()).flatMap((block) => block.fragments)) {
          assert.ok(durableBefore.has(placeOf(fragment)));
          checked++;
        }
        return result;
      };
      await pool.put('key', BYTES.subarray(0, 100 * 4096));
      assert.ok(checked > 300);
    });

    it('writes a block again that matches a degraded or damaged one', async () => {
      const pool = await filledPool();
      await pool.giveEmptyStore(0);
      assert.ok((await pool.status()).blocks.degraded >= 2);
      await pool.put('again', BYTES);
      assert.equal((await pool.status()).blocks.degraded, 0);

      const usedBytes = pool.usedBytes();
      pool.hurt(CORRUPT, 1);
      await pool.put('third', BYTES);
      assert.ok(pool.usedBytes() >= usedBytes + 3 * MIB);
    });
  });

  describe('when an upload fails', () => {
    function* cutOff(bytes) {
      yield bytes;
      throw new Error('cut off');
    }

    it('leaves no name or record, frees or trashes every fragment, and keeps the object before it', async () => {
      const pool = await filledPool();
      const [usedBytes, blocks] = [pool.usedBytes(), await pool.blocks()];
      const bytes = Buffer.concat([BYTES.subarray(0, MIB), seededBytes('cut', 90 * MIB)]);
      await assert.rejects(pool.put('key', { length: 100 * MIB }, cutOff(bytes)), /cut off/);
      const trashed = (await pool.entries('t/')).flatMap((it) => decodeRecord(it.value).fragments);
      const keptBytes = pool.usedBytes() - trashed.reduce((sum, [, , sizeBytes]) => sum + sizeBytes, 0);
      assert.deepEqual([keptBytes, await pool.blocks(), await pool.entries('pin/')], [usedBytes, blocks, []]);
      assert.ok(BYTES.equals(await pool.get('key')));
    });

    it('keeps the blocks that another upload has come to use', async () => {
      const pool = await makePool({ blockSize: '4Ki' });
      const bytes = BYTES.subarray(0, 200 * 4096);
      async function* overtaken() {
        yield bytes;
        await pool.put('other', bytes);
        throw new Error('cut off');
      }
      await assert.rejects(pool.put('key', { length: 2 * bytes.length }, overtaken()), /cut off/);
      assert.ok(bytes.equals(await pool.get('other')));
    });

    it("cleans nothing up when the commit's reply is lost", async () => {
      const pool = await makePool({ blockSize: '1Mi' });
      pool.hook = async (method, args, proceed) => {
        const result = await proceed();
        if (method === 'transact' && args[1].some(({ key }) => key?.includes('o/bucket/')))
          throw new SherdError('Unavailable', 'lost');
        return result;
      };
      await assert.rejects(pool.put('key', BYTES), /lost/);
      assert.ok(BYTES.equals(await pool.get('key')));
    });

    it('commits nothing once its lease has lapsed, and takes a new lease afterwards', async () => {
      const pool = await makePool();
      async function* lapsing() {
        yield BYTES;
        const [{ key }] = await pool.entries('lease/');
        await pool.catalog.transact([], [{ do: 'delete', key }]);
      }
      await assert.rejects(pool.put('key', BYTES, lapsing()), /lease lapsed/);
      assert.deepEqual(await pool.entries('o/'), []);
      await pool.put('key', BYTES);
    });

    it('stores nothing into a bucket that was deleted meanwhile', async () => {
      const pool = await makePool();
      async function* deleting() {
        yield BYTES;
        await pool.pool.buckets.delete(BUCKET);
      }
      await assert.rejects(pool.pool.objects.put({ bucket: BUCKET, key: 'key' }, bodyOf(BYTES, deleting())), {
        problem: 'NoSuchBucket',
      });
      assert.deepEqual([await pool.entries('o/'), await pool.blocks()], [[], []]);
    });
  });
});
