import assert from 'node:assert/strict';
import { catalogKeys } from '#node/format/catalog-keys.js';
import { noteDamage } from '#node/pool/damage.js';
import { nameOf } from '#node/pool/files/roots.js';
import { lostPageSchema } from '#node/schemas/lost.js';
import { listLost } from '#node/upkeep/losses/lost-names.js';
import { RawFiles, block, fileAt, tree } from '../../support/raw-files.js';
import { seededBytes } from '../../support/seeded.js';
import { BUCKET, DEAD, bodyOf, wiredPools } from '../../support/wired-pool.js';

describe('the list of what is lost', () => {
  const wiredPool = wiredPools();
  const open = (options) => wiredPool({ hosts: [0], erasure: { data: 1, parity: 0 }, blockSize: 512, ...options });
  const bytes = (seed) => seededBytes(seed, 1500);
  const list = async ({ pool }, cursor) => lostPageSchema.parse(await listLost(pool, cursor));

  /** Runs `store`, and loses the first of its new blocks that `picks` takes. */
  async function storeAndLose(wired, store, picks = (record) => !record.isManifest && !record.tuple) {
    const known = (await wired.blocks()).map((it) => it.id.toString('hex'));
    const result = await store();
    const { id, fragments } = (await wired.blocks()).find((it) => !known.includes(it.id.toString('hex')) && picks(it));
    await noteDamage(wired.catalog, catalogKeys.block(id), fragments[0].locator, true);
    return result;
  }

  it('names every kind of thing that has a lost block, and nothing that is whole', async () => {
    const wired = await open();
    const { pool } = wired;
    const raw = new RawFiles(pool);
    await wired.put('whole', bytes('whole'));
    await wired.put('empty', Buffer.alloc(0));
    await raw.commit(fileAt('whole'), tree('whole'));
    assert.deepEqual(await list(wired), { lost: [] });

    await storeAndLose(wired, () => wired.put('a/b\0c', bytes('plain')));
    await storeAndLose(wired, () => wired.put('old', bytes('old')));
    await pool.buckets.configure(await pool.buckets.require(BUCKET), () => ({ versioning: 'Enabled' }));
    await wired.put('old', bytes('newer'));
    const isManifest = (it) => it.isManifest;
    const { version } = await storeAndLose(wired, () => wired.put('new', bytes('new')), isManifest);
    const name = { bucket: BUCKET, key: 'parts' };
    name.uploadId = await pool.multiparts.create(name, { etag: '', headers: [] });
    await pool.multiparts.putPart(name, 1, bodyOf(bytes(1)));
    await storeAndLose(wired, () => pool.multiparts.putPart(name, 7, bodyOf(bytes(7))));
    const sender = { name: 'key', unsealed: { count: 1, sizeBytes: 1500 }, isSealed: () => false };
    await storeAndLose(wired, () => pool.sealedContents.write('will', 1500, [bytes('will')], sender));
    await storeAndLose(wired, () => raw.commit(fileAt('a'), tree('a')));
    const upload = await raw.begin();
    await storeAndLose(wired, () => raw.write(upload, tree('unnamed')));

    const { lost } = await list(wired);
    const object = { kind: 'object', bucket: BUCKET, isCurrent: true, sizeBytes: 1500, isManifest: false };
    const file = { name: nameOf(fileAt('a')), accessKeyIds: ['admin'], sizeBytes: tree('a').at(-1).treeBytes };
    assert.deepEqual(JSON.parse(JSON.stringify(lost.map((it) => ({ ...it, block: undefined })))), [
      { kind: 'file-upload', upload, accessKeyId: 'admin', isManifest: false },
      { kind: 'file', ...file, isMutable: false, isManifest: false },
      { kind: 'multipart', ...name, parts: [7], isManifest: false },
      { ...object, key: 'a/b\0c' },
      { ...object, key: 'new', versionId: version.position, isManifest: true },
      { ...object, key: 'old', versionId: 'null', isCurrent: false },
      { kind: 'document', id: 'will', sizeBytes: 1500, isManifest: false },
    ]);
  });

  it('names each of many objects that share a block once, over several pages', async () => {
    const wired = await open();
    await storeAndLose(wired, () => wired.put('first', bytes('shared')));
    const stored = await wired.pool.objects.require({ bucket: BUCKET, key: 'first' });
    const keys = Array.from({ length: 1100 }, (_, at) => `copy ${at}`);
    const bucket = await wired.pool.buckets.require(BUCKET);
    const copy = async (key) => {
      const { changes } = await wired.pool.objects.naming(bucket, { bucket: BUCKET, key }, stored);
      await wired.catalog.transact([], changes);
    };
    await Promise.all(keys.map(copy));
    const pages = [await list(wired)];
    while (pages.at(-1).next) pages.push(await list(wired, pages.at(-1).next));
    const lost = pages.flatMap((it) => it.lost);
    assert.ok(pages.length > 1);
    assert.deepEqual(
      lost.map((it) => it.key),
      [...keys.sort(), 'first'],
    );
    assert.equal(new Set(lost.map((it) => it.block)).size, 1);
    await assert.rejects(list(wired, 'nonsense'), /must be the "next"/);
  });

  it('follows tuples, and the nodes that are away', async () => {
    const wired = await open({ ownerFree: true });
    await wired.put('key', bytes('key'));
    wired.hurt(DEAD, 0);
    assert.equal((await list(wired)).lost.length, 1);
    wired.hurt();
    assert.deepEqual(await list(wired), { lost: [] });
    await storeAndLose(wired, () => wired.put('other', seededBytes('other', 100)));
    assert.deepEqual(
      (await list(wired)).lost.map((it) => it.key),
      ['other'],
    );
  });

  it('reads a manifest once however often it is reached, and names one that turns out unreadable', async () => {
    const wired = await open();
    const blocks = [block('leaf')];
    for (let level = 0; level < 30; level++) blocks.push(block(level, [blocks.at(-1), blocks.at(-1)]));
    await new RawFiles(wired.pool).commit(fileAt('a'), blocks);
    let reads = 0;
    wired.hurt((method, _args, proceed) => ((reads += method === 'read'), proceed()), 0);
    assert.deepEqual([await list(wired), reads], [{ lost: [] }, 30]);
    wired.hurt((method, _args, proceed) => (method === 'read' ? DEAD() : proceed()), 0);
    assert.equal((await list(wired)).lost[0].isManifest, true);
  });
});
