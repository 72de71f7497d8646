import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatRecoveryKey, parseRecoveryKey } from '#node/format/recovery-key.js';
import { MIXED_SIZES, filledPools } from './support.js';

describe('sherd recover', function () {
  this.timeout(180_000);
  const startFilled = filledPools();

  it('restores every object from four stores and the recovery key, after a crash of everything', async () => {
    const filled = await startFilled(MIXED_SIZES);
    const { pool } = filled;
    const keyFile = join(pool.home, 'recovery.key');
    await writeFile(keyFile, (await pool.sherd(['recovery-key'])).stdout);
    const elsewhere = { env: { AWS_ACCESS_KEY_ID: 'another-admin' } };
    const doubted = await pool.sherd(['recovery-key'], elsewhere);
    assert.deepEqual([doubted.code, doubted.stdout, /may mean another pool/.test(doubted.stderr)], [1, '', true]);
    assert.ok((await filled.json('snapshot')).records > 2 * MIXED_SIZES.length);
    await filled.fill('after the snapshot', [10, 5_000_000]);
    await filled.remove(['object-0']);
    await filled.untilStatus('the log', (it) => it.savedCatalog.isCurrent);
    const recover = (...flags) => pool.sherd(['recover', '--dir', pool.dir, ...flags]);
    assert.match((await recover()).stderr, /is already running/);

    await pool.halt('SIGKILL');
    assert.match((await recover()).stderr, /the catalog is still this pool's own/);
    for (const name of ['catalog', 'keys.json', 'pool.json', 'nodes/0', 'nodes/3/store'])
      await rm(join(pool.dir, name), { recursive: true });
    assert.match((await recover()).stderr, /pass the recovery key with --key FILE/);
    await writeFile(`${keyFile}.other`, formatRecoveryKey(Buffer.alloc(32)));
    assert.match((await recover('--key', `${keyFile}.other`)).stderr, /the key does not open the saved catalog/);
    assert.ok(!existsSync(join(pool.dir, 'catalog')));

    const { objects } = await filled.json('recover', '--dir', pool.dir, '--key', keyFile);
    assert.equal(objects, filled.sizes.size);
    await pool.start();
    await filled.assertReadsBack();
    await filled.untilStatus('the repair', (it) => it.blocks.degraded === 0 && it.savedCatalog.hasSnapshot);
  });

  it('lacks nothing after an orderly stop, and reports its progress and the time up to which it restored', async () => {
    const filled = await startFilled([100]);
    await filled.json('snapshot');
    const beforeLast = new Date().toISOString();
    await filled.fill('last', [100]);
    await filled.pool.halt();
    await rm(join(filled.pool.dir, 'catalog'), { recursive: true });
    const { stdout, stderr } = await filled.pool.sherd(['recover', '--dir', filled.pool.dir, '--json']);
    const { objects, savedAt } = JSON.parse(stdout);
    assert.equal(objects, 2);
    assert.ok(beforeLast <= savedAt && savedAt <= new Date().toISOString());
    assert.match(stderr, /^Restoring .*: 0 of (\d+) pieces\.$.*^Restoring .*: \1 of \1 pieces\.$/ms);
    assert.ok(stderr.includes(`as saved at ${savedAt}`));
  });
});

describe('a recovery key', () => {
  const masterKey = Buffer.alloc(32, 0xab);
  const text = formatRecoveryKey(masterKey);

  it('is read however it is spaced or capitalised', () => {
    for (const variant of [text.toLowerCase(), ` ${text.replaceAll('-', '\r\n')}\n`, text.replaceAll('-', '\u2013')])
      assert.deepEqual(parseRecoveryKey(variant, 'it'), masterKey);
  });

  it('names a slip without quoting the key', () => {
    for (const [variant, message] of [
      [text.replace('ABAB', 'ABBA'), /checksum is wrong/],
      [text.slice(0, -1), /71 digits/],
      [text.replace('ABAB', 'ABOB'), /only the digits/],
      [masterKey.toString('hex'), /starts with SHERD1/],
    ]) {
      assert.throws(
        () => parseRecoveryKey(variant, 'it'),
        (error) => message.test(error.message) && !/abab/i.test(error.message),
      );
    }
  });
});
