import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';

export async function listAll(store) {
  const all = [];
  let cursor;
  do {
    const { blobs, next } = await store.list(cursor);
    all.push(...blobs);
    cursor = next;
  } while (cursor !== undefined);
  return all.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function readBlob(store, name, offset = 0, lengthBytes = 1024) {
  const into = Buffer.alloc(lengthBytes);
  return into.subarray(0, await store.read(name, offset, into));
}

const CAPACITY_BYTES = 8 * 1024 ** 2;

/**
 * What every store must do. `create(capacityBytes)` makes an empty store, and returns a function that opens it.
 * `appends` says that its blobs can grow, and `lasts` that they outlive the process.
 */
export function storeSuite(create, { appends = false, lasts = true } = {}) {
  let open, store;
  beforeEach(async () => {
    open = await create(CAPACITY_BYTES);
    store = await open();
    await store.recount();
  });
  afterEach(() => store.close());
  const text = async (...where) => (await readBlob(store, ...where)).toString();

  it('returns the parts of a blob as one run of bytes', async () => {
    const parts = [randomBytes(100), Buffer.alloc(0), randomBytes(3 * 1024 ** 2 + 5).subarray(3), randomBytes(1)];
    await store.put('fragments/ab/0123', parts);
    const whole = Buffer.concat(parts);
    assert.ok(whole.equals(await readBlob(store, 'fragments/ab/0123', 0, whole.length)));
  });

  it('reads any range, and fewer bytes only where the blob ends', async () => {
    await store.put('a', [Buffer.from('0123456789')]);
    assert.equal(await text('a', 0, 1), '0');
    assert.equal(await text('a', 3, 4), '3456');
    assert.equal(await text('a', 9, 1), '9');
    assert.equal(await text('a', 7, 100), '789');
    assert.equal(await text('a', 10, 5), '');
    assert.equal(await text('a', 5000, 5), '');
    assert.equal(await text('a', 3, 0), '');
  });

  it('writes only into the part of a buffer that it was given', async () => {
    await store.put('a', [Buffer.from('0123456789')]);
    const around = Buffer.from('........');
    await store.read('a', 1, around.subarray(2, 5));
    assert.equal(around.toString(), '..123...');
  });

  it('keeps an empty blob', async () => {
    await store.put('empty', []);
    assert.equal(await text('empty'), '');
    assert.deepEqual(await listAll(store), [{ name: 'empty', sizeBytes: 0 }]);
  });

  it('replaces a blob whole, also several times at once, and when it is full', async () => {
    await store.put('filler', [Buffer.alloc(CAPACITY_BYTES)]);
    await store.replace('note', [Buffer.from('the first')]);
    assert.equal(await text('note'), 'the first');
    await Promise.all(['a', 'bb', 'ccc'].map((it) => store.replace('note', [Buffer.from(it), Buffer.from('.')])));
    assert.match(await text('note'), /^(a|bb|ccc)\.$/);
    assert.deepEqual(
      (await listAll(store)).map((it) => it.name),
      ['filler', 'note'],
    );
  });

  it('reports a missing or deleted blob, and deletes one without complaint', async () => {
    await assert.rejects(text('no/such'), { code: 'NotFound', message: /no\/such/ });
    await assert.rejects(text('no/such', 0, 0), { code: 'NotFound' });
    await store.put('a', [Buffer.from('x')]);
    assert.equal(await text('a'), 'x');
    await store.delete('a');
    await store.delete('a');
    await assert.rejects(text('a'), { code: 'NotFound' });
  });

  it('lists every blob once across pages, also while each page is being deleted', async () => {
    const names = Array.from({ length: 1050 }, (_, index) => `${['a', 'a.b', 'a/b'][index % 3]}/${index}`).sort();
    await Promise.all(names.map((name) => store.put(name, [Buffer.from(name)])));
    assert.deepEqual(
      await listAll(store),
      names.map((name) => ({ name, sizeBytes: name.length })),
    );

    const first = await store.list();
    await Promise.all([...first.blobs.slice(0, 20), ...first.blobs.slice(-20)].map(({ name }) => store.delete(name)));
    const second = await store.list(first.next);
    assert.deepEqual([...first.blobs, ...second.blobs].map(({ name }) => name).sort(), names);
  });

  it('refuses names that could lead outside it, and offsets that are none', async () => {
    for (const name of ['', '..', '../a', 'a/../b', 'a/./b', '/a', 'a/', 'a//b', 'A', 'a b', 'a\n', 'a'.repeat(256)]) {
      for (const call of [() => store.put(name, []), () => text(name), () => store.delete(name)]) {
        await assert.rejects(call, { code: 'Invalid' });
      }
    }
    for (const offset of [-1, 0.5, NaN]) await assert.rejects(text('a', offset), { code: 'Invalid' });
  });

  it('refuses writes past its capacity, while reads and deletes go on', async () => {
    const share = Buffer.alloc(3 * 1024 ** 2, 'x');
    const outcomes = await Promise.allSettled(['a', 'b', 'c'].map((name) => store.put(name, [share])));
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.code),
      [undefined, undefined, 'Full'],
    );
    const usedBytes = 2 * share.length;
    assert.deepEqual(store.usage(), {
      usedBytes,
      capacityBytes: CAPACITY_BYTES,
      freeBytes: CAPACITY_BYTES - usedBytes,
    });
    await assert.rejects(text('c'), { code: 'NotFound' });
    assert.equal(await text('a', 0, 2), 'xx');
    await store.delete('a', undefined, share.length);
    await store.put('c', [share]);
  });

  it('does not start a call that was cancelled', async () => {
    await assert.rejects(store.put('a', [Buffer.from('x')], AbortSignal.abort()), { code: 'Unavailable' });
    assert.deepEqual(await listAll(store), []);
  });

  if (lasts) {
    it('finds and counts its blobs when opened again', async () => {
      await store.put('store.json', [Buffer.from('{}')]);
      await store.put('packs/ab/cd', [Buffer.from('12345')]);
      await store.close();
      store = await open();
      await store.recount();
      assert.equal(store.usage().usedBytes, 7);
      assert.equal(await text('packs/ab/cd'), '12345');
    });
  }

  it(appends ? 'offers appends' : 'offers no appends', () => assert.equal(!!store.openAppender, appends));

  if (appends) {
    it('shows each append at once, and counts it against the capacity', async () => {
      const appender = await store.openAppender('packs/ab/cd');
      await appender.append([Buffer.from('one'), Buffer.from('two')]);
      assert.equal(await text('packs/ab/cd'), 'onetwo');
      await appender.append([Buffer.from('three')]);
      assert.equal(await text('packs/ab/cd', 3), 'twothree');
      await assert.rejects(appender.append([Buffer.alloc(CAPACITY_BYTES)]), { code: 'Full' });
      await appender.close();
      assert.equal(store.usage().usedBytes, 11);
      assert.deepEqual(await listAll(store), [{ name: 'packs/ab/cd', sizeBytes: 11 }]);
    });

    it('lets an append that is under way end before it closes', async () => {
      const appender = await store.openAppender('a');
      await Promise.all([appender.append([Buffer.from('one')]), appender.close(), appender.close()]);
      assert.equal(await text('a'), 'one');
    });

    it('fails an append to a blob that was deleted', async () => {
      const appender = await store.openAppender('a');
      await appender.append([Buffer.from('one')]);
      await store.delete('a');
      await assert.rejects(appender.append([Buffer.from('two')]), { code: 'Unavailable', message: /lost a/ });
      await appender.close();
    });
  }
}
