import assert from 'node:assert/strict';
import { BUCKET } from './clients.js';
import { simulated } from './cases.js';

const DAY_MS = 86_400_000;

describe('lifecycle rules', () => {
  async function prepare(sim, settings, ...rules) {
    const { buckets, objects, multiparts } = sim.pool();
    for (const { life } of sim.nodes) life.wallOffsetMs = 0;
    const lifecycle = rules.map((it, at) => ({ id: `${at}`, isEnabled: true, tags: [], ...it }));
    await buckets.configure(await buckets.require(BUCKET), () => ({ ...settings, lifecycle }));
    const query = { prefix: '', delimiter: '', after: '', limit: 1000 };
    return {
      put: (key, etag, more) =>
        objects.put(sim.name(key), { sizeBytes: 0, chunks: [], describe: () => ({ etag, headers: [], ...more }) }),
      /** Moves some clocks on, lets the rules run, and returns what is left. */
      async leftAfter(days, nodes = sim.nodes) {
        for (const { life } of nodes) life.wallOffsetMs += days * DAY_MS;
        await sim.sleep(10_000);
        await sim.run('expire');
        const { items } = await objects.listVersions(BUCKET, query);
        const uploads = (await multiparts.list(BUCKET, query)).items.map((it) => `${it.key}:upload`);
        return [...items.map((it) => `${it.key}:${it.attributes.etag || 'marker'}`), ...uploads];
      },
    };
  }

  it(
    'end the objects and uploads that they cover, when their days are over',
    simulated({}, async (sim) => {
      const rules = [
        { prefix: 'logs/', days: 5, uploadDays: 1 },
        { days: 1, tags: [['a', 'b']] },
        { days: 1, isEnabled: false },
      ];
      const { put, leftAfter } = await prepare(sim, {}, ...rules);
      await Promise.all([put('logs/x', '1'), put('other', '1'), put('tagged', '1', { tags: [['a', 'b']] })]);
      await sim.pool().multiparts.create(sim.name('logs/y'), { etag: '', headers: [] });
      assert.deepEqual(await leftAfter(0.9), ['logs/x:1', 'other:1', 'tagged:1', 'logs/y:upload']);
      assert.deepEqual(await leftAfter(2), ['logs/x:1', 'other:1']);
      assert.deepEqual(await leftAfter(4), ['other:1']);
    }),
  );

  it(
    'count an old version from its replacement, keep the newest ones, and remove a marker only when it is alone',
    simulated({}, async (sim) => {
      const rules = [
        { prefix: 'a', olderDays: 2, olderKept: 1 },
        { prefix: 'b', olderDays: 2, removesMarkers: true },
      ];
      const { put, leftAfter } = await prepare(sim, { versioning: 'Enabled' }, ...rules);
      await Promise.all([put('a', '1'), put('b', '1')]);
      await leftAfter(30);
      for (const etag of ['2', '3']) await put('a', etag);
      await sim.pool().objects.delete(sim.name('b'));
      assert.deepEqual(await leftAfter(1), ['a:3', 'a:2', 'a:1', 'b:marker', 'b:1']);
      assert.deepEqual(await leftAfter(3), ['a:3', 'a:2']);
    }),
  );

  it(
    'leave a locked version until its time, which a few clocks that run ahead do not bring',
    simulated({}, async (sim) => {
      const { put, leftAfter } = await prepare(sim, { versioning: 'Enabled', lock: {} }, { olderDays: 1 });
      await put('a', '1', { retention: { mode: 'COMPLIANCE', untilMs: sim.context().clock.wallMs() + 10 * DAY_MS } });
      await put('a', '2', { isHeld: true });
      await put('a', '3');
      assert.deepEqual(await leftAfter(5), ['a:3', 'a:2', 'a:1']);
      const { gateways } = sim.world;
      assert.deepEqual(await leftAfter(100, gateways.slice(0, 3)), ['a:3', 'a:2', 'a:1']);
      assert.deepEqual(await leftAfter(6), ['a:3', 'a:2']);
    }),
  );
});
