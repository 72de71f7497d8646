import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { seededBytes } from '../../support/seeded.js';
import { BUCKET, bodyOf, wiredPools } from '../../support/wired-pool.js';

const MIB = 1024 ** 2;

describe('content in a pool', () => {
  const makePool = wiredPools();

  const layouts = [
    { blockSize: 'Message', maxBytes: 40_000 },
    { blockSize: 'Tiny', maxBytes: 40_000, hash: 'sha3-512', erasure: { data: 1, parity: 2 } },
    { blockSize: '128Ki', maxBytes: 500_000, erasure: { data: 3, parity: 7 }, hosts: [...Array(10).keys()] },
    { blockSize: '64Ki', maxBytes: 300_000, erasure: { data: 5, parity: 0 }, dedup: false },
  ];
  for (const { maxBytes, ...settings } of layouts) {
    it(`reads back whole and by any range, with ${JSON.stringify(settings)}`, async () => {
      const pool = await makePool(settings);
      const offset = fc.nat(maxBytes);
      const roundTrip = fc.asyncProperty(offset, offset, offset, async (sizeBytes, a, b) => {
        const bytes = seededBytes(sizeBytes, sizeBytes);
        const [start, end] = [a % (sizeBytes + 1), b % (sizeBytes + 1)].sort((x, y) => x - y);
        await pool.put('key', bytes, [bytes.subarray(0, start), bytes.subarray(start)]);
        assert.ok(bytes.equals(await pool.get('key')));
        assert.ok(bytes.subarray(start, end).equals(await pool.get('key', { start, end })));
      });
      const { blockSize } = pool.settings;
      const examples = [0, 1, blockSize - 1, blockSize, blockSize + 1, 6 * blockSize].map((size) => [size, 0, size]);
      await fc.assert(roundTrip, { seed: 3, numRuns: 30, examples });
    });
  }

  it('grows a tree of manifests, whose records and name never share one large transaction', async () => {
    const pool = await makePool({ blockSize: 'Message' });
    let mostChanges = 0;
    pool.hook = (method, args, proceed) => {
      if (method === 'transact') mostChanges = Math.max(mostChanges, args[1].length);
      return proceed();
    };
    const bytes = seededBytes('tree', 1000 * 512);
    assert.equal((await pool.put('key', bytes)).root.depth, 4);
    assert.ok(mostChanges <= 70, `${mostChanges} changes`);
    assert.ok(bytes.equals(await pool.get('key')));
    assert.deepEqual(await pool.entries('pin/'), []);
  });

  it('stores a large file in 1.5 times its size, and an equal one in nothing more', async () => {
    const pool = await makePool();
    const bytes = seededBytes('large', 17 * MIB);
    await pool.put('first', bytes);
    const usedBytes = pool.usedBytes();
    assert.ok(usedBytes > 1.5 * bytes.length && usedBytes < 1.505 * bytes.length);
    await pool.put('second', bytes);
    assert.equal(pool.usedBytes(), usedBytes);
  });

  it('keeps a block of up to 8 KiB as three copies, unless the pool chose blocks that small', async () => {
    for (const [blockSize, sizeBytes, data] of [
      ['4Mi', 8192, 1],
      ['4Mi', 8193, 4],
      ['Small', 4096, 4],
    ]) {
      const pool = await makePool({ blockSize });
      await pool.put('key', seededBytes('small', sizeBytes));
      assert.deepEqual((await pool.blocks())[0].coding, { data, parity: 2 });
    }
  });

  it('stores the repeated block of a file once, also for uploads that race', async () => {
    const pool = await makePool({ blockSize: '1Mi' });
    const zeros = Buffer.alloc(8 * MIB);
    await Promise.all(['a', 'b', 'c'].map((key) => pool.put(key, zeros)));
    assert.equal((await pool.blocks()).length, 2);
    assert.ok(pool.usedBytes() < 1.6 * MIB);
    for (const key of ['a', 'b', 'c']) assert.ok(zeros.equals(await pool.get(key)));
  });

  it('gives equal content different blocks under another master key, so that nobody else can confirm a guess', async () => {
    const pool = await makePool();
    const [own, other] = [await pool.addGateway(), await pool.addGateway(Buffer.alloc(32, 8))];
    async function put({ buckets, objects }, name) {
      const bucket = `bucket-${name}`;
      await buckets.create(bucket, 'owner');
      return (await objects.put({ bucket, key: 'key' }, bodyOf(Buffer.from('guess')))).root.id;
    }
    const stored = await put(pool.pool, 'a');
    assert.deepEqual(await put(own, 'b'), stored);
    assert.notDeepEqual(await put(other, 'c'), stored);
  });

  it('gives equal content different blocks with dedup off', async () => {
    const pool = await makePool({ dedup: false });
    const [a, b] = [await pool.put('a', Buffer.from('same')), await pool.put('b', Buffer.from('same'))];
    assert.notDeepEqual(a.root.id, b.root.id);
  });

  it('moves under 256 KiB for a 64 KiB range, wherever it lies', async () => {
    const pool = await makePool();
    await pool.put('key', seededBytes('range', 9 * MIB));
    for (const start of [0, MIB - 30_000, 4 * MIB - 1, 5_000_001]) {
      let movedBytes = 0;
      pool.hurt(
        (method, args, proceed) => ((movedBytes += method === 'read' ? args[2].length : 0), proceed()),
        0,
        1,
        2,
        3,
        4,
        5,
      );
      await pool.get('key', { start, end: start + 65536 });
      assert.ok(movedBytes > 65536 && movedBytes < 256 * 1024, `${movedBytes} bytes from ${start}`);
    }
  });

  it('stops taking bytes while the nodes are not writing', async () => {
    const pool = await makePool({ blockSize: '1Mi' });
    let release;
    const released = new Promise((resolve) => (release = resolve));
    pool.hurt((method, _args, proceed) => (method === 'put' ? released.then(proceed) : proceed()), 0);
    let taken = 0;
    function* chunks() {
      while (taken < 40) yield seededBytes(taken++, MIB);
    }
    const writing = pool.put('key', { length: 40 * MIB }, chunks());
    for (let before = -1; taken === 0 || before !== taken;) {
      before = taken;
      for (let count = 0; count < 200; count++) await turn();
    }
    assert.ok(taken <= 16, `took ${taken} MiB`);
    release();
    await writing;
  });

  it('reads only a little ahead of a reader who has stopped', async () => {
    const pool = await makePool({ blockSize: '1Mi' });
    const { root } = await pool.put('key', seededBytes('ahead', 40 * MIB));
    const blocksAsked = new Set();
    pool.hook = (_method, [key], proceed) => (blocksAsked.add(key.toString('hex')), proceed());
    const reading = pool.pool.content.read(root, { start: 0, end: root.sizeBytes });
    await reading.next();
    await reading.return();
    assert.ok(blocksAsked.size <= 18, `asked for ${blocksAsked.size} blocks`);
  });

  it('keeps keys and ETags out of what the catalog shows', async () => {
    const pool = await makePool();
    const { root } = await pool.put('key', Buffer.from('secret'));
    const [{ value }] = await pool.entries(`o/${BUCKET}/`);
    assert.ok(value.includes(root.id));
    assert.ok(!value.includes(root.key) && !value.includes('etag'));
  });
});
