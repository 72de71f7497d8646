import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { openCatalog } from '#node/catalog/open.js';
import { catalogSuite, increment, put } from '../../support/catalog-suite.js';
import { launch } from '../../support/local-pool.js';
import { scratchFolders } from '../../support/scratch.js';

const COUNT = Buffer.from('count');

describe('the LMDB catalog', () => {
  const scratch = scratchFolders();

  describe('as any catalog', () => {
    catalogSuite(() => {
      const path = join(scratch(), 'new', 'catalog.d');
      return () => openCatalog({ lmdb: { path } });
    });
  });

  describe('in its folder', () => {
    let path, catalog;
    beforeEach(async () => {
      path = scratch();
      catalog = await openCatalog({ lmdb: { path } });
    });
    afterEach(() => catalog.close());

    it('names a file that is cut short or is something else, and leaves it as it is', async () => {
      for (let key = 0; key < 100; key++) await catalog.transact([], [put(`key ${key}`, 'x'.repeat(2000))]);
      const whole = readFileSync(join(path, 'data.mdb'));
      for (const bytes of [whole.subarray(0, whole.length / 2), whole.subarray(0, 100), Buffer.alloc(20_000, 'x')]) {
        const copy = scratch();
        writeFileSync(join(copy, 'data.mdb'), bytes);
        await assert.rejects(openCatalog({ lmdb: { path: copy } }), { code: 'Damaged', message: /cut short/ });
        assert.ok(bytes.equals(readFileSync(join(copy, 'data.mdb'))));
      }
    });

    it('opens a file that ends before a last page which nothing uses', async () => {
      await catalog.transact([], [put('key', 'value')]);
      const [bytes, copy] = [readFileSync(join(path, 'data.mdb')), scratch()];
      for (const lastPageAt of [144, bytes.readUInt32LE(48) + 144]) bytes[lastPageAt] += 8;
      writeFileSync(join(copy, 'data.mdb'), bytes);
      const opened = await openCatalog({ lmdb: { path: copy } });
      assert.equal(String((await opened.get(Buffer.from('key'))).value), 'value');
      await opened.close();
    });

    /** The arguments with which Node runs `code` with the same catalog open. */
    const withCatalog = (code) => [
      '--input-type=module',
      '--eval',
      `import { openCatalog } from '#node/catalog/open.js';
       const catalog = await openCatalog({ lmdb: { path: process.argv[1] } });
       const put = (key, value) => catalog.transact([], [{ do: 'put', key: Buffer.from(key), value }]);
       ${code}`,
      path,
    ];

    it('sees the commit of another process within the same turn of the event loop', async () => {
      assert.equal(await catalog.get(COUNT), undefined);
      execFileSync(process.execPath, withCatalog(`await put('count', Buffer.from('1'));`));
      assert.equal(String((await catalog.get(COUNT)).value), '1');
    });

    it('keeps every acknowledged commit, and goes on, while writers are killed with kill -9', async () => {
      const acknowledged = [];
      const writeUntilKilled = async (commits) => {
        const program = join(import.meta.dirname, 'lmdb-writer.js');
        const writer = spawn(process.execPath, [program, path], { stdio: ['ignore', 'pipe', 'inherit'] });
        const exited = once(writer, 'exit');
        try {
          for await (const line of createInterface(writer.stdout)) {
            acknowledged.push(Number(line));
            assert.ok(Number((await catalog.get(COUNT)).value) >= Number(line));
            if (--commits === 0) writer.kill('SIGKILL');
          }
        } finally {
          writer.kill('SIGKILL');
        }
        assert.deepEqual(await exited, [null, 'SIGKILL']);
      };
      for (let round = 0; round < 3; round++) await Promise.all([5, 15, 30].map(writeUntilKilled));
      assert.equal(new Set(acknowledged).size, acknowledged.length);
      assert.ok((await increment(catalog, 'count')) > Math.max(...acknowledged));
    });

    it('loses no commit while a slow process opens it again and again', async function () {
      if (process.platform !== 'linux') this.skip();
      const LD_PRELOAD = join(scratch(), 'slow-map.so');
      execFileSync('c++', ['-shared', '-fPIC', '-o', LD_PRELOAD, join(import.meta.dirname, 'slow-map.cpp')]);
      const reopen = `await catalog.close();
        for (let round = 0; round < 20; round++) await (await openCatalog({ lmdb: { path: process.argv[1] } })).close();`;
      const { child, ended } = launch([process.execPath, ...withCatalog(reopen)], { env: { LD_PRELOAD } });
      for (let count = 1; child.exitCode === null && !child.signalCode; count++) {
        assert.equal(await increment(catalog, 'count'), count);
        await sleep(3);
      }
      assert.deepEqual(await ended, { code: 0, stdout: '', stderr: '' });
    });

    it('fails only the transaction when its file cannot grow', async () => {
      const script = withCatalog(`
        process.on('SIGXFSZ', () => {});
        let failure;
        for (let n = 0; !failure; n++) await put('k' + n, Buffer.alloc(200_000)).catch((error) => (failure = error));
        await put('count', Buffer.from('1'));
        console.log(failure.name);`);
      const limited = ['-c', 'ulimit -f 2048 && exec "$@"', 'sh', process.execPath, ...script];
      assert.equal(execFileSync('sh', limited, { encoding: 'utf8', stdio: 'pipe' }), 'SherdError\n');
      assert.equal(await increment(catalog, 'count'), 2);
    });

    it('refuses transactions past the bound of its queue, and commits the others', async () => {
      const flood = Array.from({ length: 5000 }, (_, index) => catalog.transact([], [put(`k${index}`)]));
      const outcomes = await Promise.allSettled(flood);
      assert.deepEqual(new Set(outcomes.map(({ reason }) => reason?.code)), new Set([undefined, 'Busy']));
      assert.ok(await catalog.get(Buffer.from('k0')));
      assert.equal(await catalog.get(Buffer.from('k4999')), undefined);
    });

    it('finishes the transactions in progress before it closes', async () => {
      const [revision] = await Promise.all([catalog.transact([], [put('count')]), catalog.close()]);
      catalog = await openCatalog({ lmdb: { path } });
      assert.equal((await catalog.get(COUNT)).revision, revision);
    });
  });

  it('says why it cannot use a path', async () => {
    const path = join(scratch(), 'file');
    writeFileSync(path, '');
    await assert.rejects(openCatalog({ lmdb: { path } }), { code: 'Invalid', message: /Cannot open the catalog in/ });
  });
});
