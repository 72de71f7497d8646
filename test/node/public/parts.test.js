import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createLog } from '#node/base/log.js';
import { DenyList } from '#node/public/deny-list.js';
import { PublicDoor } from '#node/public/door.js';
import { Limits, clientOf } from '#node/public/limits.js';
import { PublicSource } from '#node/public/source.js';
import { publicConfigSchema } from '#node/schemas/public-config.js';
import { RawFiles, block, fileAt } from '../../support/raw-files.js';
import { scratchFolders } from '../../support/scratch.js';
import { CORRUPT, wiredPools } from '../../support/wired-pool.js';

const log = createLog('test', 'silent');
const configOf = (fields) => publicConfigSchema.parse(fields);

describe("the public door's limits", () => {
  const clock = { timeMs: 0, nowMs: () => clock.timeMs };

  it('let a client burst for four seconds, and then hold it to its rate', () => {
    const limits = new Limits(configOf({ requestsPerSecond: 2 }), clock);
    for (let count = 0; count < 8; count++) limits.admit('192.0.2.1').end();
    assert.throws(() => limits.admit('192.0.2.1'), { status: 429, headers: { 'Retry-After': '1' } });
    limits.admit('192.0.2.2').end();
    clock.timeMs += 500;
    limits.admit('192.0.2.1').end();
    assert.throws(() => limits.admit('192.0.2.1'), { status: 429 });
  });

  it("pace all of a client's replies together", () => {
    const limits = new Limits(configOf({ bytesPerSecond: 1000 }), clock);
    const [first, second] = [limits.admit('192.0.2.1'), limits.admit('192.0.2.1')];
    assert.deepEqual([first.spend(4000), second.spend(500), first.spend(500)], [0, 500, 1000]);
  });

  it('bound the requests under way, of a client and of all', () => {
    const limits = new Limits(configOf({ maxRequests: 2, maxRequestsPerClient: 1 }), clock);
    const first = limits.admit('192.0.2.1');
    assert.throws(() => limits.admit('192.0.2.1'), { status: 429 });
    limits.admit('192.0.2.2');
    assert.throws(() => limits.admit('192.0.2.3'), { status: 503 });
    first.end();
    limits.admit('192.0.2.3');
  });

  it('take an IPv6 network, and every spelling of an address, for one client', () => {
    const clients = (...addresses) => new Set(addresses.map(clientOf)).size;
    assert.equal(clients('2001:db8::1', '2001:0DB8:0:0:ffff::2', '[2001:db8::3]:443'), 1);
    assert.equal(clients('192.0.2.1', '::ffff:192.0.2.1', '192.0.2.1:5000'), 1);
    assert.equal(clients('2001:db8::1', '2001:db8:0:1::1', '192.0.2.1', 'nonsense'), 4);
  });

  for (const trustedProxies of [0, 1]) {
    it(`believe X-Forwarded-For as far as ${trustedProxies} proxies`, async () => {
      const door = new PublicDoor({ ...configOf({ trustedProxies }), requestsPerSecond: 0.25 }, { log });
      const { port } = await door.listen({ host: '127.0.0.1', port: 0 });
      const ask = async (from) =>
        (await fetch(`http://127.0.0.1:${port}/`, { method: 'HEAD', headers: { 'X-Forwarded-For': from } })).status;
      try {
        const statuses = await Promise.all(['a, 192.0.2.1', 'b, 192.0.2.1', '192.0.2.2'].map(ask));
        assert.deepEqual(statuses.sort(), [200, trustedProxies ? 200 : 429, 429]);
      } finally {
        await door.close(0);
      }
    });
  }
});

describe("the public door's deny list", () => {
  const scratch = scratchFolders();
  const [first, second] = ['a', 'b'].map((it) => it.repeat(43));

  it('refuses to start on a bad line, and after one in an edit forgets nothing', async () => {
    const path = join(scratch(), 'deny.txt');
    let [look, onLog] = [];
    const clock = { after: (_delayMs, callback) => ((look = callback), () => {}) };
    const open = () => DenyList.open(path, clock, { info: () => onLog?.(), warn: () => onLog() });
    const edit = async (text) => {
      await writeFile(path, text);
      await new Promise((resolve) => ((onLog = () => setImmediate(resolve)), look()));
      return [list.has(first), list.has(second)];
    };
    await writeFile(path, `${first}\nurn:sherd:mistyped\n`);
    await assert.rejects(open(), ({ message }) => /line 2 is no capability/.test(message) && !/urn:/.test(message));
    await writeFile(path, `\ufeff${first}\r\n`);
    const list = await open();
    assert.deepEqual(await edit(`${first.slice(1)}\n${second}`), [true, true]);
    assert.deepEqual(await edit(second), [false, true]);
  });
});

describe("the public door's source", () => {
  const wiredPool = wiredPools();

  it('keeps the blocks that were read last, within its bound, and notes no damage', async () => {
    const wired = await wiredPool({ hosts: [0, 1], erasure: { data: 1, parity: 1 } });
    for (const seed of [1, 2, 3]) await new RawFiles(wired.pool).commit(fileAt(seed), [block(seed, [], 10_000)]);
    const context = { ...wired.pool.context, onDamage: () => assert.fail('it started a repair') };
    const source = new PublicSource(context, new Set(), 25_000);
    let fetches = 0;
    wired.hook = (method, [key], proceed) => {
      assert.equal(method, 'get');
      if (key.toString().startsWith('b/')) fetches++;
      return proceed();
    };
    const read = async (seed) => (await source.read({ blocks: [(await source.open(fileAt(seed))).root] })).blocks[0];
    wired.hurt(CORRUPT, 0);
    await Promise.all([1, 1, 1].map(read));
    for (const seed of [2, 1, 3, 1]) assert.ok(block(seed, [], 10_000).bytes.equals(await read(seed)));
    assert.equal(fetches, 3);
    await read(2);
    assert.equal(fetches, 4);
    assert.ok(source.cachedBytes <= 25_000);
  });
});
