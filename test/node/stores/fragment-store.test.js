import assert from 'node:assert/strict';
import fs, { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { SYSTEM_CLOCK } from '#node/base/clock.js';
import { eraseStore } from '#node/stores/erase.js';
import { FragmentStore } from '#node/stores/fragment-store.js';
import { GuardedStore } from '#node/stores/guarded.js';
import { MemoryStore } from '#node/stores/memory.js';
import { readProgress, writeProgress } from '#node/stores/store-progress.js';
import { storeOpener } from '../../support/cloud-store-suite.js';
import { eventually } from '../../support/local-pool.js';
import { scratchFolders } from '../../support/scratch.js';

const OWNER = { pool: 'pool', node: 'n' };
const FRAGMENT = [Buffer.alloc(200 * 1024)];

/** Loads the disk's store anew, on file functions that call `onCall` before they start. */
async function watchedDiskStore(onCall) {
  const watched = [
    ...['open', 'writev', 'fdatasync', 'close'].map((name) => [fs, name]),
    ...['rename', 'unlink'].map((name) => [fs.promises, name]),
  ];
  const originals = watched.map(([holder, name]) => holder[name]);
  const unwatch = () => {
    watched.forEach(([holder, name], index) => (holder[name] = originals[index]));
    syncBuiltinESMExports();
  };
  watched.forEach(([holder, name], index) => {
    const watch = (...args) => (onCall(name), originals[index](...args));
    // This is how `promisify` learns the names of a callback's results.
    for (const key of Object.getOwnPropertySymbols(originals[index])) watch[key] = originals[index][key];
    holder[name] = watch;
  });
  syncBuiltinESMExports();
  const { DiskStore } = await import(`${import.meta.resolve('#node/stores/disk/store.js')}?watched`);
  return { DiskStore, unwatch };
}

describe("a node's store", () => {
  const scratch = scratchFolders();
  const open = storeOpener();

  it('keeps its old progress on a disk, at every step until the new one is synced and in place', async () => {
    const path = join(scratch(), 'crashing');
    await writeProgress(await open({ disk: { path } }), { epoch: 1, loggedTo: 5 });
    const steps = [];
    const { DiskStore, unwatch } = await watchedDiskStore((name) =>
      cpSync(path, `${path}-${steps.push(name)}`, { recursive: true }),
    );
    const store = await DiskStore.open(path);
    await writeProgress(store, { epoch: 1, loggedTo: 9 }).finally(unwatch);
    await store.close();
    assert.deepEqual(steps, ['open', 'writev', 'fdatasync', 'close', 'rename']);
    for (let step = 1; step <= steps.length; step++) {
      const restarted = await open({ disk: { path: `${path}-${step}` } });
      assert.equal((await readProgress(restarted)).loggedTo, 5);
      await writeProgress(restarted, { epoch: 1, loggedTo: 12 });
      assert.deepEqual(readdirSync(`${path}-${step}`), ['progress']);
    }
    assert.equal((await readProgress(await open({ disk: { path } }))).loggedTo, 9);
  });

  it('takes no writes while a probe succeeds and a fragment does not, and leaves nothing when erased', async () => {
    const path = join(scratch(), 'blocked');
    const fragments = await FragmentStore.open(await open({ disk: { path } }), OWNER);
    writeFileSync(join(path, 'fragments'), 'in the way');
    await eventually('a problem', async () => {
      await assert.rejects(fragments.put(FRAGMENT));
      return fragments.writeProblem;
    });
    assert.match(fragments.writeProblem, /^it takes no writes: The store in .* failed: ENOTDIR/);
    assert.equal(fragments.problem, undefined);
    rmSync(join(path, 'fragments'));
    await eventually('no problem', () => fragments.check().then(() => !fragments.writeProblem));
    await fragments.put(FRAGMENT);
    writeFileSync(join(path, 'progress.new'), 'left by a crash');
    assert.equal(await eraseStore(fragments.store, OWNER), 1);
    assert.deepEqual(readdirSync(path), ['fragments']);
  });

  it('is not blamed while its writes only queue', async () => {
    const memory = new MemoryStore();
    let openGate;
    const gate = new Promise((resolve) => (openGate = resolve));
    const put = memory.put.bind(memory);
    let probes = 0;
    memory.put = async (name, parts) => {
      if (name === 'probe') probes++;
      else if (name.includes('/')) await gate;
      return put(name, parts);
    };
    const hurried = { ...SYSTEM_CLOCK, after: (delayMs, callback) => SYSTEM_CLOCK.after(delayMs / 1000, callback) };
    const store = await GuardedStore.open(memory, 2 ** 30, { concurrency: 1 });
    const fragments = await FragmentStore.open(store, OWNER, undefined, hurried);
    const writes = Promise.all([fragments.put(FRAGMENT), fragments.put(FRAGMENT)]);
    await eventually('ten probes', () => probes >= 10);
    openGate();
    await writes;
    assert.equal(fragments.writeProblem, undefined);
    await store.close();
  });
});
