import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { MINUTE, simulated } from './cases.js';

const NOW = { graceMs: 0 };
const attributes = () => ({ etag: 'etag', headers: [] });
const bodyOf = (bytes, chunks = [bytes]) => ({ sizeBytes: bytes.length, chunks, describe: attributes });

async function readBack(sim, key) {
  const { root } = await sim.pool().objects.require(sim.name(key));
  const chunks = sim.pool().content.read(root, { start: 0, end: root.sizeBytes });
  return buffer(
    (async function* () {
      for await (const bytes of chunks) yield Buffer.from(bytes);
    })(),
  );
}

describe('collection', () => {
  it(
    'waits out the grace time, whatever the wall clocks say',
    simulated({ upkeep: { collectEvery: '20s', collectGrace: '3m' } }, async (sim) => {
      await sim.put('file', 3);
      await sim.remove('file');
      await sim.sleep(MINUTE);
      for (const { life } of sim.nodes) life.wallOffsetMs += 365 * 86_400_000;
      await sim.sleep(MINUTE);
      assert.equal(sim.blocks().length, 4);
      await sim.untilClean();
      assert.equal(sim.blocks().length, 0);
    }),
  );

  it(
    'changes nothing in a dry run, and counts what a real one takes',
    simulated({}, async (sim) => {
      await sim.put('file', 3);
      await sim.remove('file');
      const dry = await sim.run('collect', { ...NOW, isDryRun: true });
      assert.equal(sim.blocks().length, 4);
      assert.equal(dry.counts.blocks, 4);
      assert.deepEqual((await sim.run('collect', NOW)).counts, dry.counts);
    }),
  );

  it(
    'spares a long upload, even with no grace',
    simulated({}, async (sim) => {
      const bytes = sim.random(150);
      async function* stalling() {
        yield bytes.subarray(0, -1);
        assert.ok(sim.blocks().length >= 64);
        assert.equal((await sim.run('collect', NOW)).counts.blocks ?? 0, 0);
        const sweeps = await sim.runEverywhere('sweep');
        assert.ok(sweeps.every(({ notice, counts }) => /uploads under way/.test(notice) && !counts.blobs));
        yield bytes.subarray(-1);
      }
      await sim.pool().objects.put(sim.name('long'), bodyOf(bytes, stalling()));
      await sim.runEverywhere('sweep');
      assert.ok(bytes.equals(await readBack(sim, 'long')));
    }),
  );

  it(
    'takes what a gateway was uploading when it died',
    simulated({ upkeep: { collectEvery: '20s', collectGrace: '0s' } }, async (sim) => {
      const bytes = sim.random(150);
      async function* endless() {
        yield bytes.subarray(0, -1);
        await new Promise(() => {});
      }
      void sim.nodes[5].pool.objects.put(sim.name('cut'), bodyOf(bytes, endless()));
      await sim.sleep(5000);
      assert.ok(sim.blocks().length >= 64);
      sim.world.crash(sim.nodes[5]);
      await sim.world.start(sim.nodes[5]);
      await sim.untilClean();
    }),
  );

  it(
    'takes nothing if a manifest cannot be read',
    simulated({}, async (sim) => {
      await sim.put('kept', 3);
      await sim.put('deleted', 3);
      await sim.remove('deleted');
      for (const node of sim.nodes.slice(3)) sim.world.crash(node);
      assert.match(
        (await sim.run('collect', NOW)).problem,
        /nothing was collected, because a manifest of s3:..bucket.kept cannot be read/,
      );
      assert.equal(sim.blocks().length, 8);
      assert.match((await sim.status()).warnings.join(), /collect: nothing was collected/);
    }),
  );

  it(
    'aborts an idle multipart upload, and not one that still gets parts',
    simulated({ upkeep: { collectEvery: '10s', abandonAfter: '1m' } }, async (sim) => {
      const { multiparts } = sim.pool();
      const start = async (key) => ({
        ...sim.name(key),
        uploadId: await multiparts.create(sim.name(key), attributes()),
      });
      const [idle, busy] = [await start('idle'), await start('busy')];
      for (let number = 1; number <= 6; number++, await sim.sleep(30_000))
        await multiparts.putPart(busy, number, bodyOf(sim.random(1)));
      await multiparts.require(busy);
      await assert.rejects(multiparts.require(idle), /no such multipart upload/);
    }),
  );

  it(
    'frees a pool that is full',
    simulated({ upkeep: { collectEvery: '10s', collectGrace: '0s' } }, async (sim) => {
      for (const { disk } of sim.nodes) disk.capacityBytes = 100_000;
      const keys = [];
      await assert.rejects(
        async () => {
          for (; ; await sim.sleep(3000)) await sim.put(keys[keys.push(`file-${keys.length}`) - 1], 10);
        },
        { code: 'Full' },
      );
      await sim.readAll();
      for (const key of keys) await sim.remove(key);
      await sim.until('freed', () => sim.nodes.every(({ disk }) => disk.usedBytes < 10_000));
      await sim.put('again', 80);
    }),
  );

  it(
    'deletes no fragment while the log cannot be saved',
    simulated(
      {
        nodes: Array.from({ length: 7 }, (_, index) => ({ isGateway: index === 0 })),
        upkeep: { collectEvery: '30s', collectGrace: '0s' },
      },
      async (sim) => {
        await sim.put('file', 10);
        await sim.run('snapshot');
        await sim.remove('file');
        sim.world.crash(sim.nodes[0]);
        const used = () => sim.nodes.reduce((sum, { disk }) => sum + disk.usedBytes, 0);
        const before = used();
        await sim.sleep(4 * MINUTE);
        assert.deepEqual([sim.blocks().length, used()], [0, before]);
        await sim.world.start(sim.nodes[0]);
        await sim.untilClean();
      },
    ),
  );

  it(
    "leaves another node's store alone, if two are swapped",
    simulated({}, async (sim) => {
      await sim.put('file', 5);
      const [a, b] = sim.nodes.slice(4).map(({ disk }) => disk);
      const swap = () => ([a.blobs, b.blobs] = [b.blobs, a.blobs]);
      await sim.run('snapshot');
      const before = [...a.blobs.keys(), ...b.blobs.keys()].filter((name) => name.startsWith('fragments/'));
      swap();
      await sim.runEverywhere('sweep');
      await sim.sleep(MINUTE);
      swap();
      assert.ok(before.length > 0 && before.every((name) => a.blobs.has(name) || b.blobs.has(name)));
    }),
  );
});
