import assert from 'node:assert/strict';
import { RawFiles, fileAt, slotAt, tree } from '../support/raw-files.js';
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
    'closes every way to the file once it has lapsed, until its own key renews it',
    simulated({}, async (sim) => {
      const [raw, pool] = [new RawFiles(sim.pool()), sim.pool()];
      const keyOf = async (name) => {
        const { accessKeyId } = await pool.accessKeys.create(name, [], true);
        return new RawFiles(pool, { id: accessKeyId, isAdmin: false });
      };
      const [owner, other] = [await keyOf('owner'), await keyOf('other')];
      const [slot, blocks, next] = [slotAt('slot'), tree('slot'), tree('next')];
      for (const { life } of sim.nodes) life.wallOffsetMs = sim.nodes[0].life.wallOffsetMs;
      await sim.sleep(10_000);
      for (const seed of ['file', 'again']) await owner.commit({ ...fileAt(seed), keepMs: MINUTE }, tree(seed));
      await owner.commit({ ...slot.version(1, blocks.at(-1)), keepMs: MINUTE }, blocks);
      await sim.sleep(MINUTE + 5000);

      for (const address of [fileAt('file'), slot.address]) {
        await assert.rejects(raw.files.open(address), gone);
        await assert.rejects(raw.files.reader.open(address), gone);
        await assert.rejects(raw.files.openInto(owner.signer, address, await owner.begin()), gone);
        await assert.rejects(other.call('renew', { ...address, keepMs: null }), gone);
      }
      await assert.rejects(other.commit(fileAt('file'), next), gone);
      for (const sequence of [1, 2])
        await assert.rejects(owner.commit(slot.version(sequence, next.at(-1)), next), gone);

      await owner.call('renew', { ...fileAt('file'), keepMs: MINUTE });
      await raw.call('renew', { ...slot.address, keepMs: MINUTE });
      await other.commit(fileAt('again'), tree('again'));
      for (const address of [fileAt('file'), slot.address, fileAt('again')])
        assert.equal((await raw.readAll(address)).length, 4);
    }),
  );

  it(
    "opens and closes by the nodes' clocks, when that of the gateway is wrong",
    simulated({}, async (sim) => {
      const [raw, { context }] = [new RawFiles(sim.pool()), sim.pool()];
      const { life } = sim.nodes.find((it) => it.context.clock === context.clock);
      const shift = async (offsetMs) => ((life.wallOffsetMs += offsetMs), sim.sleep(10_000));
      for (const other of sim.nodes) other.life.wallOffsetMs = life.wallOffsetMs;
      await sim.sleep(10_000);
      await raw.commit({ ...fileAt('a'), keepMs: MINUTE }, tree('a'));
      await shift(YEAR);
      assert.equal((await raw.readAll(fileAt('a'))).length, 4);
      await shift(-2 * YEAR);
      await sim.sleep(MINUTE);
      await assert.rejects(raw.files.open(fileAt('a')), gone);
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
