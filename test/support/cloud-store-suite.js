import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { openStore } from '#node/stores/open.js';
import { listAll, readBlob, storeSuite } from './store-suite.js';

const HELLO = [Buffer.from('hello')];

/** Call inside `describe`. Returns a function that opens a store, which is closed when the test ends. */
export function storeOpener() {
  const stores = [];
  afterEach(() => Promise.all(stores.splice(0).map((store) => store.close())));
  return async (config, node = 'n') => {
    stores.push(await openStore(config, node));
    return stores.at(-1);
  };
}

/**
 * What a store in a cloud must do against a real server. `configure({ place, wrongSecret, ...fields })` gives the
 * config of a store in the bucket or container `place`, by default `fragments`. `others` also exists.
 */
export function cloudStoreSuite(server, configure) {
  const open = storeOpener();
  const everyCall = (store) => [
    () => store.put('a', HELLO),
    () => readBlob(store, 'a'),
    () => store.delete('a'),
    () => store.list(),
  ];

  describe('as any store', () => {
    let count = 0;
    storeSuite((capacity) => {
      const node = `suite-${count++}`;
      return () => openStore(configure({ capacity }), node);
    });
  });

  it('keeps nodes that share a place apart, and says that they fail together', async () => {
    const [one, ten] = [await open(configure(), 'node-1'), await open(configure(), 'node-10')];
    await ten.put('a', HELLO);
    assert.deepEqual(await listAll(one), []);
    assert.equal(one.backend, ten.backend);
    assert.notEqual(one.backend, (await open(configure({ place: 'others' }))).backend);
  });

  it('takes a prefix of any text, with or without its final slash', async () => {
    await (await open(configure({ prefix: 'Zoë & co/a+b=c' }))).put('a', HELLO);
    const again = await open(configure({ prefix: 'Zoë & co/a+b=c/' }));
    assert.deepEqual(await listAll(again), [{ name: 'a', sizeBytes: 5 }]);
  });

  it('purges no blob that is current', async () => {
    const store = await open(configure(), 'purging');
    await store.replace('progress', HELLO);
    await store.purge();
    assert.equal(String(await readBlob(store, 'progress')), 'hello');
  });

  it('names a place that does not exist, and never takes it for a missing blob', async () => {
    for (const call of everyCall(await open(configure({ place: 'misspelt' })))) {
      await assert.rejects(call, { code: 'Invalid', message: /misspelt.*Create the/ });
    }
  });

  it('reports refused credentials, without showing them', async () => {
    const wrongSecret = Buffer.from('not the right secret.').toString('base64');
    for (const call of everyCall(await open(configure({ wrongSecret })))) {
      await assert.rejects(call, (error) => {
        assert.equal(error.code, 'Invalid');
        assert.match(error.message, /403.*Check/);
        return !inspect(error, { depth: 20 }).includes(wrongSecret);
      });
    }
  });

  it('has sockets left after many reads that miss or end early', async () => {
    const store = await open(configure(), 'sockets');
    await store.put('a', HELLO);
    const reads = Array.from({ length: 70 }, () => [['gone'], ['a', 99], ['a', 0, 0]]).flat();
    await Promise.allSettled(reads.map((where) => readBlob(store, ...where)));
    assert.equal(String(await readBlob(store, 'a')), 'hello');
  });

  it('is unavailable while its server is down, and has its blobs when that is back', async () => {
    const store = await open(configure(), 'outage');
    await store.put('a', HELLO);
    await server().stop();
    try {
      for (const call of everyCall(store)) await assert.rejects(call, { code: 'Unavailable' });
    } finally {
      await server().start();
    }
    assert.equal(String(await readBlob(store, 'a')), 'hello');
  });
}
