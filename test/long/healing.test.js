import assert from 'node:assert/strict';
import { readFile, readdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { unlessGone } from '../support/files.js';
import { assertRefusal, sendSigned } from '../support/s3.js';
import { MIXED_SIZES, filledPools } from '../node/upkeep/support.js';

const isWhole = ({ blocks }) => blocks.degraded + blocks.lost === 0;
const isIdle = ({ upkeep }) => upkeep.every((it) => !it.runningOn);

async function empty({ pool }, ...nodes) {
  for (const node of nodes) {
    const store = pool.storeOf(node);
    // The marker goes last, or the node could claim the store anew while it is still being emptied.
    const names = (await readdir(store)).sort((a, b) => (a === 'store.json') - (b === 'store.json'));
    for (const name of names) await unlessGone(rename(join(store, name), join(pool.home, `${node}-${name}`)));
  }
}

/** One byte in each thousand, so that no fragment is spared. */
async function flipBytes(filled, ...nodes) {
  for (const node of nodes) {
    for (const path of (await filled.filesOf(node)).keys()) {
      const bytes = (await unlessGone(readFile(path))) ?? [];
      for (let at = 200; at < bytes.length; at += 1000) bytes[at] ^= 0xff;
      if (bytes.length > 0) await unlessGone(writeFile(path, bytes, { flag: 'r+' }));
    }
  }
}

describe('a pool of real processes', function () {
  this.timeout(180_000);
  const startFilled = filledPools();

  it('refills two emptied stores unprompted, and then bears the loss of two others', async () => {
    const filled = await startFilled(MIXED_SIZES);
    await empty(filled, 0, 1);
    assert.ok((await filled.json('status')).blocks.degraded > 0);
    await filled.untilStatus('the repair', isWhole);
    await empty(filled, 2, 3);
    await filled.assertReadsBack();
  });

  it('mends flipped bytes on a scrub, and then bears them in two other stores', async () => {
    const filled = await startFilled(MIXED_SIZES);
    await flipBytes(filled, 0, 1);
    const { damaged, lost } = await filled.json('scrub', '--wait');
    assert.ok(damaged >= 2 * 16, `${damaged} were damaged`);
    assert.equal(lost, 0);
    assert.equal((await filled.json('scrub', '--wait')).damaged, 0);
    await flipBytes(filled, 2, 3);
    await filled.assertReadsBack();
  });

  it('evens out when a seventh node joins, and moves little more than it must', async () => {
    const filled = await startFilled([...Array(70).fill(1024 ** 2), ...Array(140).fill(200_000)]);
    const all = [0, 1, 2, 3, 4, 5, 6];
    const leastBytes = (await filled.bytesIn(...all.slice(0, 6))) / 7;
    await filled.pool.halt();
    await filled.pool.start(['--nodes', '7']);
    let movedBytes = 0;
    await filled.untilStatus('even usage', async (status) => {
      movedBytes = Math.max(movedBytes, status.upkeep.find((it) => it.task === 'rebalance')?.counts.writtenBytes ?? 0);
      const used = await Promise.all(all.map((node) => filled.bytesIn(node)));
      return Math.max(...used) <= 1.1 * Math.min(...used) && isIdle(status);
    });
    assert.ok(movedBytes > 0.9 * leastBytes && movedBytes <= 1.3 * leastBytes, `${movedBytes} for ${leastBytes}`);
    assert.equal((await filled.json('rebalance', '--wait')).fragments, 0);
    await filled.pool.kill(0, 1);
    await filled.assertReadsBack();
  });

  it('widens what was written with two nodes down, once they are back', async () => {
    const filled = await startFilled([]);
    await filled.pool.kill(4, 5);
    await filled.fill('narrow', Array(12).fill(1024 ** 2));
    const all = [0, 1, 2, 3, 4, 5];
    assert.ok((await filled.bytesIn(...all)) > 2 * 12 * 1024 ** 2);
    await filled.pool.halt();
    await filled.pool.start();
    await filled.untilStatus(
      '4+2',
      async (it) => isWhole(it) && (await filled.bytesIn(...all)) < 1.52 * 12 * 1024 ** 2,
    );
    await filled.pool.kill(0, 1);
    await filled.assertReadsBack();
  });

  it('frees the space of deleted objects, in packs too', async () => {
    const filled = await startFilled([...Array(300).fill(3000), ...Array(20).fill(100_000), 5 * 1024 ** 2]);
    const used = () => filled.bytesIn(0, 1, 2, 3, 4, 5);
    const before = await used();
    await filled.remove([...filled.sizes.keys()].filter((_, index) => index % 2 === 0));
    const waiting = await filled.json('gc', '--wait');
    assert.deepEqual([waiting.blocks, waiting.inGrace], [0, 163]);
    assert.equal((await filled.json('gc', '--dry-run', '--grace', '0s')).blocks, 163);
    assert.equal((await filled.json('gc', '--wait', '--grace', '0s')).blocks, 163);
    assert.ok((await used()) < 0.3 * before);
    await filled.assertReadsBack();

    await filled.remove([...filled.sizes.keys()]);
    await filled.json('gc', '--wait', '--grace', '0s');
    assert.ok((await used()) < 0.01 * before, `${await used()} of ${before} bytes are left`);
    const { nodes, blocks } = await filled.json('status');
    assert.ok(nodes.reduce((sum, it) => sum + it.usedBytes, 0) < 0.01 * before);
    assert.equal(blocks.total, 0);
  });

  it('drains a node for good, repairs at once when asked, and refuses what cannot work', async () => {
    const filled = await startFilled(MIXED_SIZES, ['--nodes', '7']);
    const { pool } = filled;
    const { code, stdout } = await pool.sherd(['drain', 'node-6', '--permanent']);
    assert.equal(code, 0);
    assert.match(
      stdout,
      /node-6 PERMANENTLY_OFFLINE: 0 pending, 0 in progress, [1-9]\d* completed. It is safe to remove.\n$/,
    );
    for (const [args, message] of [
      [['drain', 'node-5', '--permanent'], /without node-5 the pool has 5 nodes, and 4\+2 needs 6/],
      [['drain', 'node-9'], /no node of that name/],
      [['drain', '../status'], /is not a node's name/],
      [['drain', 'node-5', '--deadline', 'soon'], /must be a duration/],
      [['gc', '--grace', '5'], /must be a duration/],
    ]) {
      const refusal = await pool.sherd(args);
      assert.equal(refusal.code, 1);
      assert.match(refusal.stderr, message);
    }
    const target = '/_sherd/v1/upkeep/trash?dryRun=true';
    assertRefusal(await sendSigned(pool, { method: 'POST', target }), 400, 'InvalidArgument', /trash takes no dryRun/);

    await pool.kill(6, 5);
    assert.ok((await filled.json('repair', '--wait')).mended > 0);
    await pool.kill(0, 1);
    await filled.assertReadsBack();
  });
});
