import assert from 'node:assert/strict';
import { RawFiles, fileAt, tree } from '../support/raw-files.js';
import { MINUTE, simulated } from './cases.js';

const NOW = { graceMs: 0 };
const YEAR = 365 * 86_400_000;
const gone = { code: 'NotFound' };

describe("a file's lease", () => {
  it(
    'lapses, and the file is collected, unless it was renewed',
    simulated({ upkeep: { collectEvery: '20s', collectGrace: '0s' } }, async (sim) => {
      const raw = new RawFiles(sim.pool());
      for (const { life } of sim.nodes) life.wallOffsetMs = sim.nodes[0].life.wallOffsetMs;
      await sim.sleep(10_000);
      for (const seed of ['lapsed', 'renewed']) await raw.commit({ ...fileAt(seed), keepMs: MINUTE }, tree(seed));
      await raw.commit(fileAt('for good'), tree('for good'));
      await sim.sleep(MINUTE - 15_000);
      assert.equal(sim.blocks().length, 12);
      await raw.call('renew', { ...fileAt('renewed'), keepMs: 60 * MINUTE, withinMs: MINUTE });
      await sim.sleep(MINUTE);
      await assert.rejects(raw.readAll(fileAt('lapsed')), gone);
      assert.equal(sim.blocks().length, 8);
      for (const seed of ['renewed', 'for good']) assert.equal((await raw.readAll(fileAt(seed))).length, 4);
      assert.equal((await raw.call('usage')).usedBytes, 2 * tree('any').at(-1).treeBytes);
    }),
  );

  it(
    'outlasts the wrong clocks of half the nodes, in either direction',
    simulated({}, async (sim) => {
      const shift = async (offsetMs) => {
        for (const { life } of sim.nodes.slice(0, 3)) life.wallOffsetMs += offsetMs;
        await sim.sleep(10_000);
      };
      const raw = new RawFiles(sim.pool());
      await shift(-YEAR);
      await raw.commit({ ...fileAt('a'), keepMs: YEAR / 2 }, tree('a'));
      await shift(2 * YEAR);
      for (const node of sim.nodes.slice(3)) sim.world.crash(node);
      assert.equal((await sim.run('collect', NOW)).counts.files, undefined);
      await sim.world.startAll();
      assert.equal((await sim.run('collect', NOW)).counts.files, undefined);
      assert.equal((await raw.readAll(fileAt('a'))).length, 4);

      for (const { life } of sim.nodes.slice(3)) life.wallOffsetMs += YEAR;
      const dry = await sim.run('collect', { ...NOW, isDryRun: true });
      assert.deepEqual([dry.counts.files, dry.counts.blocks, sim.blocks().length], [1, 4, 4]);
      assert.deepEqual((await sim.run('collect', NOW)).counts, dry.counts);
    }),
  );

  it(
    'is not needed by an upload, which ends once it has been idle too long',
    simulated({ upkeep: { collectEvery: '10s', collectGrace: '0s', abandonAfter: '1m' } }, async (sim) => {
      const raw = new RawFiles(sim.pool());
      const [idle, busy] = [await raw.begin(), await raw.begin()];
      await raw.write(idle, tree('idle'));
      await raw.write(busy, tree('busy'));
      for (let turn = 0; turn < 4; turn++, await sim.sleep(30_000)) await raw.call('find', { upload: busy, ids: [] });
      await assert.rejects(raw.call('find', { upload: idle, ids: [] }), { problem: 'NoSuchUpload' });
      assert.equal(sim.blocks().length, 4);
    }),
  );
});
