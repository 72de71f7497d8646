import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, readFile, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { filesUnder } from '../../support/files.js';
import { eventually, sherd, startPool } from '../../support/local-pool.js';
import { randomPortRange } from '../../support/ports.js';
import { download, s3Client } from '../../support/s3.js';
import { scratchFolders } from '../../support/scratch.js';

const SMALL = ['--nodes', '2', '--data', '1', '--parity', '1'];

function assertOneLine({ code, stdout, stderr }, cause) {
  assert.deepEqual([code, stdout], [1, '']);
  assert.match(stderr, /^sherd: [^\n]+\n$/);
  assert.match(stderr, cause);
}

describe('sherd up', () => {
  const scratch = scratchFolders();

  async function assertRefusedCleanly(flags, cause) {
    const home = scratch();
    assertOneLine(
      await sherd(['up', '--dir', join(home, 'new', 'pool'), ...flags], { env: { SHERD_HOME: home } }),
      cause,
    );
    assert.deepEqual(await readdir(home), []);
  }

  for (const [flags, cause] of [
    ['--node 3', /unknown option '--node'.*--nodes/],
    ['--nodes many', /--nodes.*whole number/],
    ['--port 65500', /--port must be from 1 to 65436/],
    ['--nodes 3', /4\+2 makes 6 fragments.*has 3 nodes/],
    ['--nodes 40 --data 30 --parity 3', /at most 32/],
    ['--data 0', /--data must be at least 1/],
  ]) {
    it(`refuses ${flags}, and makes nothing`, () => assertRefusedCleanly(flags.split(' '), cause));
  }

  it("refuses when a node's port is in use, and makes nothing", async () => {
    const server = createServer().listen(randomPortRange() + 1, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address();
    await assertRefusedCleanly(['--port', String(port - 1)], new RegExp(`port ${port} is already in use`)).finally(() =>
      server.close(),
    );
  });

  it('takes a new pool back when it fails to start', async () => {
    const home = scratch();
    const env = { SHERD_HOME: home, SHERD_KERNEL: 'abacus' };
    assertOneLine(await sherd(['up', '--port', String(randomPortRange())], { env }), /SHERD_KERNEL/);
    assert.deepEqual(await readdir(home), []);
  });

  it('refuses a folder that it cannot write to, and one that holds something else', async () => {
    const home = scratch();
    const up = (dir) => sherd(['up', '--dir', dir, '--port', String(randomPortRange())], { env: { SHERD_HOME: home } });
    await writeFile(join(home, 'env'), 'mine');
    assertOneLine(await up(join(home, 'env', 'pool')), /cannot write to the folder/);
    assertOneLine(await up('/proc/no-such-folder/pool'), /cannot write to the folder/);
    assertOneLine(await up(home), /is no pool/);
    assert.equal(await readFile(join(home, 'env'), 'utf8'), 'mine');
  });

  describe('on a pool that holds an object', () => {
    const name = { Bucket: 'bucket', Key: 'key' };
    let pool;
    const up = (...flags) => pool.sherd(['up', '--dir', pool.dir, '--port', String(randomPortRange()), ...flags]);
    const status = async () => JSON.parse((await pool.sherd(['status', '--json'])).stdout);
    const assertReadable = async () => assert.equal(String(await download(s3Client(pool), name)), 'content');

    beforeEach(async () => {
      pool = await startPool({ flags: SMALL });
      await s3Client(pool).createBucket(name);
      await s3Client(pool).putObject({ ...name, Body: 'content' });
    });
    afterEach(() => pool.stop());

    it('refuses to run twice, stops on Ctrl-C, remembers its flags, and grows but never shrinks', async () => {
      assertOneLine(await up(), /already running/);
      await assertReadable();
      assert.equal((await pool.halt('SIGINT')).code, 0);
      assert.ok(!existsSync(join(pool.dir, 'env')));
      await pool.start(['--nodes', '3']);
      const { nodes, erasure } = await status();
      assert.deepEqual(
        [nodes.map((it) => it.state), erasure],
        [['ONLINE', 'ONLINE', 'ONLINE'], { data: 1, parity: 1 }],
      );
      await assertReadable();
      await pool.halt();
      assertOneLine(await up('--nodes', '2'), /has 3 nodes/);
    });

    it('never makes lost keys or a lost catalog anew', async () => {
      await pool.halt();
      for (const [entry, cause] of [
        ['keys.json', /keys.json is missing/],
        ['catalog', /stores but no catalog/],
      ]) {
        await rename(join(pool.dir, entry), join(pool.home, entry));
        assertOneLine(await up(), cause);
        assert.ok(!existsSync(join(pool.dir, entry)));
        await rename(join(pool.home, entry), join(pool.dir, entry));
      }
      await pool.start();
      await assertReadable();
    });

    it('refills an emptied store, and starts without a node whose store is unusable', async () => {
      await pool.halt();
      await rm(pool.storeOf(0), { recursive: true });
      await writeFile(pool.storeOf(0), '');
      await pool.start();
      assert.match(pool.process.output.stderr, /node-0 did not start/);
      await assertReadable();

      await pool.halt();
      await rm(pool.storeOf(0));
      await mkdir(pool.storeOf(0));
      await pool.start();
      await eventually('its refill', async () =>
        (await filesUnder(pool.storeOf(0))).some((it) => /\/(fragments|packs)\//.test(it)),
      );
    });
  });
});
