// Runs a pass of the collector, and lets a client act just before one of its calls to the catalog: each in turn.
import assert from 'node:assert/strict';
import { SherdError } from '#node/base/errors.js';
import { collect } from '#node/upkeep/collecting/collect.js';
import { Engine } from '../../simulator/catalog.js';
import { RawFiles, block, fileAt, slotAt, tree } from '../../support/raw-files.js';
import { seededBytes } from '../../support/seeded.js';
import { BUCKET, DEAD, wiredPools } from '../../support/wired-pool.js';

const SETTINGS = { hosts: [0], erasure: { data: 1, parity: 0 }, blockSize: 512, upkeep: { collectGrace: '0s' } };

/** The simulator's engine does not sync, and these tests make thousands of commits. */
function quickCatalog() {
  const engine = new Engine();
  const methods = ['get', 'scan', 'transact'].map((name) => [name, async (...args) => engine[name](...args)]);
  return { ...Object.fromEntries(methods), close: async () => {} };
}

/** `before(method, args)` is awaited before each scan and transaction. */
async function collectOnce(wired, before = () => {}) {
  const { catalog } = wired;
  const step =
    (method) =>
    async (...args) => (await before(method, args), catalog[method](...args));
  const counts = {};
  const context = {
    ...wired.pool.context,
    catalog: { get: (key) => catalog.get(key), scan: step('scan'), transact: step('transact') },
  };
  const count = (name, amount = 1) => (counts[name] = (counts[name] ?? 0) + amount);
  await collect.run({ context, count, spend: async () => {}, ageMs: () => 0 });
  return counts;
}

/** `prepare` gives `act`, and `verify`, which runs after the pass. Resolves to the different things that `act` gave. */
async function atEveryStep(wired, prepare) {
  const results = new Set();
  for (let wanted = 0, steps = 1; wanted < steps; wanted++) {
    const { act, verify } = await prepare(`step ${wanted}`);
    let [step, result] = [0, undefined];
    await collectOnce(wired, async () => step++ === wanted && (result = await act()));
    if (step <= wanted) result = await act();
    steps = step;
    await verify(result);
    results.add(result);
  }
  return [...results].sort();
}

const unlessStale = (work) =>
  work.then(
    () => 'done',
    (error) => (error.problem === 'StaleTicket' ? 'stale' : Promise.reject(error)),
  );

for (const ownerFree of [false, true]) {
  describe(`the collector, with clients' files${ownerFree ? ' in an owner-free pool' : ''},`, () => {
    const wiredPool = wiredPools();
    let wired, raw;
    beforeEach(
      async () =>
        (raw = new RawFiles((wired = await wiredPool({ ...SETTINGS, catalog: quickCatalog(), ownerFree })).pool)),
    );
    const assertWhole = async (address, count) => {
      assert.equal((await raw.readAll(address)).length, count);
      await raw.call('remove', address);
    };

    it('spares an upload between its requests, and takes it once it has ended', async () => {
      const upload = await raw.begin();
      const written = await raw.write(upload, tree('a'));
      await raw.write(upload, tree('never named'));
      assert.equal((await collectOnce(wired)).blocks ?? 0, 0);
      await raw.commit({ ...fileAt('a'), upload, root: written.at(-1) }, []);
      await raw.call('end', { upload });
      assert.ok((await collectOnce(wired)).blocks >= 4);
      await assertWhole(fileAt('a'), 4);
      await collectOnce(wired);
      assert.deepEqual([await wired.blocks(), await wired.entries('r/')], [[], []]);
    });

    it('spares an upload that is committed and ended during the pass', () =>
      atEveryStep(wired, async (seed) => {
        const upload = await raw.begin();
        const written = await raw.write(upload, tree(seed));
        return {
          act: async () => {
            await raw.commit({ ...fileAt(seed), upload, root: written.at(-1) }, []);
            await raw.call('end', { upload });
          },
          verify: () => assertWhole(fileAt(seed), 4),
        };
      }));

    it('spares blocks that are sent again after it has judged them dead', () =>
      atEveryStep(wired, async (seed) => {
        await raw.commit(fileAt(seed), tree(seed));
        await raw.call('remove', fileAt(seed));
        return { act: () => raw.commit(fileAt(seed), tree(seed)), verify: () => assertWhole(fileAt(seed), 4) };
      }));

    it('either keeps the tree of a removed file that a ticket refers to, or has made the ticket stale', async () => {
      const results = await atEveryStep(wired, async (seed) => {
        const { root } = (await raw.commit(fileAt('old'), tree(seed))).state;
        await raw.call('remove', fileAt('old'));
        return {
          act: () => unlessStale(raw.commit(fileAt(seed), [block(seed, [root])])),
          verify: (result) => result === 'done' && assertWhole(fileAt(seed), 5),
        };
      });
      assert.deepEqual(results, ['done', 'stale']);
    });

    it('spares a tree that moves from a file into an upload, which is committed only after the pass', () =>
      atEveryStep(wired, async (seed) => {
        await raw.commit(fileAt('old'), tree(seed));
        const [first, second] = [await raw.begin(), await raw.begin()];
        let root;
        return {
          act: async () => {
            const opened = await raw.files.openInto(raw.signer, fileAt('old'), first);
            await raw.call('remove', fileAt('old'));
            [root] = await raw.write(second, [block(seed, [opened.root])]);
            await raw.call('end', { upload: first });
          },
          verify: async () => {
            await raw.commit({ ...fileAt(seed), root }, []);
            await raw.call('end', { upload: second });
            await assertWhole(fileAt(seed), 5);
          },
        };
      }));

    it("spares what a slot's next version keeps of the one before", async () => {
      await atEveryStep(wired, async (seed) => {
        const [slot, blocks] = [slotAt(seed), tree(seed)];
        await raw.commit(slot.version(1, blocks.at(-1)), blocks);
        const act = async () => {
          const { tickets } = await raw.files.reader.read({ blocks: [(await raw.files.open(slot.address)).root] });
          const root = block(`${seed} next`, [{ ...blocks[2], ticket: tickets[0][0] }]);
          await raw.commit(slot.version(2, root), [root]);
        };
        return { act, verify: () => assertWhole(slot.address, 4) };
      });
    });

    it('spares a commit whose reply was lost, which can then be sent again', async () => {
      wired.hook = async (method, [, changes], proceed) => {
        const result = await proceed();
        if (method === 'transact' && changes.some((it) => it.key?.toString().startsWith('f/')))
          throw new SherdError('Unavailable', 'no answer');
        return result;
      };
      const [slot, blocks] = [slotAt('a'), tree('a')];
      await assert.rejects(raw.commit(slot.version(1, blocks.at(-1)), blocks), /no answer/);
      wired.hook = undefined;
      await collectOnce(wired);
      assert.equal((await raw.commit(slot.version(1, blocks.at(-1)), blocks)).outcome, 'done');
      await assertWhole(slot.address, 4);
    });

    it('harms nothing when it fails halfway, and names a file whose manifest it cannot read', async () => {
      await raw.commit(fileAt('kept'), tree('kept'));
      await raw.commit(fileAt('removed'), tree('removed'));
      await raw.call('remove', fileAt('removed'));
      const before = (await wired.blocks()).length;
      wired.hurt(DEAD, 0);
      const [{ name }] = (await raw.call('list')).roots;
      await assert.rejects(collectOnce(wired), { message: new RegExp(`manifest of the file named ${name} cannot`) });
      assert.equal((await wired.blocks()).length, before);
      wired.hurt();
      for (let wanted = 0, isDone = false; !isDone; wanted++) {
        let step = 0;
        const fail = () => assert.notEqual(step++, wanted, 'no answer');
        isDone = await collectOnce(wired, fail).catch((error) => assert.match(error.message, /no answer/));
        assert.equal((await raw.readAll(fileAt('kept'))).length, 4);
      }
      assert.ok((await wired.blocks()).length < before);
    });

    it('reads a manifest once, however often it is reached', async () => {
      const blocks = [block('leaf')];
      for (let level = 0; level < 30; level++) blocks.push(block(level, [blocks.at(-1), blocks.at(-1)]));
      await raw.commit(fileAt('a'), blocks);
      let reads = 0;
      wired.hurt((method, _args, proceed) => ((reads += method === 'read'), proceed()), 0);
      await collectOnce(wired);
      assert.equal(reads, ownerFree ? 90 : 30);
    });
  });
}

describe('an owner-free pool', () => {
  const wiredPool = wiredPools();
  const open = (options) => wiredPool({ ...SETTINGS, catalog: quickCatalog(), ownerFree: true, ...options });
  const remove = (wired, key) => wired.pool.objects.delete({ bucket: BUCKET, key });
  const partsOf = (records) => new Set(records.flatMap((it) => it.tuple ?? []).map((id) => id.toString('hex')));

  it('stores every block, manifests too, only as three padded blocks of one size', async () => {
    const wired = await open({ hosts: [0, 1, 2], erasure: { data: 2, parity: 1 }, blockSize: '64Ki' });
    const bytes = seededBytes('object', 200_000);
    await wired.put('object', bytes);
    await new RawFiles(wired.pool).commit(fileAt('a'), tree('a'));
    const records = await wired.blocks();
    const [tuples, stored] = [records.filter((it) => it.tuple), records.filter((it) => !it.tuple)];
    assert.deepEqual([tuples.length, tuples.filter((it) => it.isManifest).length], [9, 3]);
    assert.deepEqual(new Set(stored.map((it) => it.id.toString('hex'))), partsOf(tuples));
    assert.deepEqual(new Set(stored.map((it) => it.blockBytes)), new Set([576, 4164, 65_664]));
    // One shared randomizer for each size and hash.
    assert.equal(stored.length, 2 * tuples.length + 4);
    assert.deepEqual((await wired.status()).blocks, { total: stored.length, degraded: 0, lost: 0 });

    wired.hurt(DEAD, 1);
    assert.ok(bytes.equals(await wired.get('object')));
    assert.ok(bytes.subarray(70_001, 70_004).equals(await wired.get('object', { start: 70_001, end: 70_004 })));
  });

  it('never harms a file by deleting and collecting another that shares its randomizers', async () => {
    const wired = await open();
    await wired.put('deleted', seededBytes('deleted', 1500));
    const earlier = await wired.blocks();
    await wired.put('kept', seededBytes('kept', 1500));
    const needed = partsOf((await wired.blocks()).filter((it) => !earlier.some(({ id }) => id.equals(it.id))));
    assert.ok([...partsOf(earlier)].some((it) => needed.has(it)));

    await remove(wired, 'deleted');
    await collectOnce(wired);
    const left = (await wired.blocks()).filter((it) => !it.tuple);
    assert.deepEqual(new Set(left.map((it) => it.id.toString('hex'))), needed);
    assert.ok(seededBytes('kept', 1500).equals(await wired.get('kept')));
  });

  it('spares a randomizer that finds a new sharer during the pass, or stores it again', async () => {
    const wired = await open();
    await atEveryStep(wired, async (seed) => {
      await wired.put('deleted', seededBytes(`${seed} deleted`, 500));
      await remove(wired, 'deleted');
      const verify = async () => {
        assert.ok(seededBytes(seed, 500).equals(await wired.get('new')));
        await remove(wired, 'new');
      };
      return { act: () => wired.put('new', seededBytes(seed, 500)), verify };
    });
  });

  it('leaves what a failed upload shared with another', async () => {
    const wired = await open();
    const bytes = seededBytes('long', 100 * 512);
    async function* failing() {
      yield bytes.subarray(0, -1);
      await wired.put('short', bytes.subarray(0, 1024));
      throw new Error('the sender left');
    }
    await assert.rejects(wired.put('long', bytes, failing()), /the sender left/);
    await collectOnce(wired);
    assert.ok(bytes.subarray(0, 1024).equals(await wired.get('short')));
  });

  it('reads what was stored before it was switched on, and after it is switched off', async () => {
    const wired = await open({ ownerFree: false });
    const keys = ['before', 'during', 'after'];
    for (const key of keys) {
      wired.settings.ownerFree = key === 'during';
      await wired.put(key, seededBytes(key, 1500));
    }
    await collectOnce(wired);
    assert.equal((await wired.blocks()).filter((it) => it.tuple).length, 4);
    for (const key of keys) assert.ok(seededBytes(key, 1500).equals(await wired.get(key)));
  });
});
