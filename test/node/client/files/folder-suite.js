import assert from 'node:assert/strict';
import { BlockReader } from '#node/client/files/block-reader.js';
import { connectFileApi } from '#node/client/files/local/connect.js';
import { findRow, listRows, updateRows } from '#node/client/files/pages.js';
import { seededBytes, seededRandom } from '../../../support/seeded.js';
import { bytesOf } from './file-suite.js';

export async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const namesIn = async (folder, options) => (await all(folder.entries(options))).map((it) => it.name);
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

export function folderSuite(bed) {
  it('is listed, and gives one entry, without the rest being fetched', async () => {
    const names = Array.from({ length: 150 }, (_, at) => `${['😀', '\uFFFD', 'a'][at % 3]}${at}`);
    const entries = names.map((name, at) => [name, at < 10 ? seededBytes(at, 50_000) : Buffer.alloc(0)]);
    const archive = await bed.files.put(new Map([['in', new Map(entries)]]));
    const listing = await bed.tap.during(async () => namesIn(await bed.files.open(archive, { path: 'in' })));
    assert.deepEqual(listing.result, names.toSorted(byBytes));
    assert.ok(listing.replyBytes < 10_000);
    const one = await bed.tap.during(async () => bytesOf(await bed.files.open(archive, { path: 'in/a2' })));
    assert.deepEqual(one.result, entries[2][1]);
    assert.ok(one.replyBytes < 60_000);
    const folder = await bed.files.open(archive, { path: 'in/' });
    assert.deepEqual(await namesIn(folder, { after: listing.result[99] }), listing.result.slice(100));
    await assert.rejects(folder.open('a2/x'), { code: 'NotFound' });
    await assert.rejects(bed.files.add(archive, 'x', Buffer.of(1)), { code: 'Forbidden' });
  });

  it('keeps its pages equal to a sorted map, through seeded changes', async () => {
    const [random, model] = [seededRandom(9), new Map()];
    const reader = new BlockReader(connectFileApi({ endpoint: bed.pool.endpoint }));
    await bed.files.writing({}, async ({ upload }) => {
      let ref;
      for (const [count, deletedShare] of [
        [1, 0],
        [9000, 0],
        [30, 0.5],
        [300, 0.2],
        [1, 1],
        [Infinity, 0.99],
        [200, 0],
        [Infinity, 1],
      ]) {
        const names =
          count === Infinity
            ? [...model.keys()]
            : Array.from({ length: count }, () => `${Math.floor(random() * 9000)}`);
        const changes = new Map(
          names.map((name) => [
            name,
            random() < deletedShare ? undefined : { name, fields: { size: names.length }, refs: {} },
          ]),
        );
        for (const [name, row] of changes) void (row ? model.set(name, row) : model.delete(name));
        ref = await updateRows(reader, upload, ref, changes);
        await upload.flush();
        assert.deepEqual(
          await all(listRows(reader, ref)),
          [...model.keys()].sort().map((it) => model.get(it)),
        );
        for (const name of names.slice(0, 3)) assert.deepEqual(await findRow(reader, ref, name), model.get(name));
      }
      assert.equal(ref, undefined);
    });
  });

  it('loses no change of writers that race, and lets one of them take a name', async () => {
    const folder = await bed.files.createFolder();
    const writers = ['a', 'b', 'c', 'd'];
    await Promise.all(writers.map((name) => bed.connect().add(folder, `new/${name}`, Buffer.from(name))));
    assert.deepEqual(await namesIn(await bed.files.open(folder, { path: 'new' })), writers);
    const takes = await Promise.allSettled(
      writers.map((it) => bed.connect().add(folder, 'one', Buffer.from(it), { replace: false })),
    );
    assert.deepEqual(takes.map((it) => it.reason?.code ?? 'won').sort(), ['Conflict', 'Conflict', 'Conflict', 'won']);
    const winner = writers[takes.findIndex((it) => !it.reason)];
    assert.equal(`${await bytesOf(await bed.files.open(folder, { path: 'one' }))}`, winner);
  });

  it('is read-only all the way down through a read-only link, which sees later changes', async () => {
    const folder = await bed.files.createFolder();
    const [link, inner] = [`${folder.readOnly()}`, await bed.files.makeFolder(folder, 'a/b')];
    await bed.files.add(inner, 'c', Buffer.from('deep'));
    assert.equal(`${await bytesOf(await bed.files.open(link, { path: 'a/b/c' }))}`, 'deep');
    assert.equal(`${(await bed.files.open(link, { path: 'a/b' })).capability}`, `${inner.readOnly()}`);
    await assert.rejects(bed.files.add(link, 'a/b/d', Buffer.of(1)), { code: 'Forbidden' });
    await assert.rejects(bed.files.remove(link, { path: 'a/b/c' }), { code: 'Forbidden' });
    const decrypted = JSON.stringify((await (await bed.files.open(link, { path: 'a' })).entry('b')).item.fields);
    assert.ok(!decrypted.includes(inner.urn.split(':')[6]));
    await bed.files.add(folder, 'linked', inner.readOnly());
    await assert.rejects(bed.files.add(folder, 'linked/d', Buffer.of(1)), { code: 'Forbidden' });
    await assert.rejects(bed.files.add(folder, 'a', Buffer.of(1)), { code: 'Conflict' });
    await assert.rejects(bed.files.open(folder.verifyOnly()), { code: 'Forbidden' });
  });

  it("carries a channel's details, which go with an entry that is shared alone or linked", async () => {
    const details = { title: '<b>T', description: 'D', author: 'A', license: 'CC0-1.0' };
    const channel = await bed.files.createFolder({ title: 'Old', author: 'Me' });
    await bed.files.add(channel, 'v.mp4', Buffer.from('film'), {
      ...details,
      thumbnail: new Blob(['png'], { type: 'image/png' }),
    });
    await bed.files.describe(channel, { title: 'New' });
    assert.deepEqual((await bed.files.open(channel)).metadata, { title: 'New', author: 'Me' });
    const shared = await bed.files.share(channel, { path: 'v.mp4' });
    await bed.files.remove(channel, { path: 'v.mp4' });
    await bed.files.add(channel, 'again', shared);
    await bed.files.describe(channel, { path: 'again', title: 'Again' });
    const [entry, ...others] = await all((await bed.files.open(channel)).entries());
    assert.deepEqual([entry.metadata, others], [{ ...details, name: 'again', title: 'Again' }, []]);
    assert.deepEqual(
      [`${await bytesOf(entry.thumbnail)}`, entry.thumbnail.metadata],
      ['png', { contentType: 'image/png' }],
    );
    const file = await bed.files.open(shared);
    assert.deepEqual([file.metadata, `${await bytesOf(file)}`], [{ name: 'v.mp4', ...details }, 'film']);
  });

  it('does not take along a folder that a writer only claims for it', async () => {
    const [folder, other] = [await bed.files.createFolder(), await bed.files.createFolder()];
    await bed.files.makeFolder(folder, 'own');
    const { fields } = (await (await bed.files.open(folder)).entry('own')).item;
    const claim = (name) => ({ name, fields: { ...fields, read: other.readOnly().urn, write: undefined }, refs: {} });
    await bed.files.writing({}, ({ editor }) => editor.put(folder, [claim('a'), claim('b')]));
    await bed.files.remove(folder, { path: 'a' });
    await bed.files.remove(folder);
    assert.equal((await bed.files.open(other)).type, 'folder');
  });

  it('is checked and renewed through all its folders by a verify capability, and takes only its own along', async () => {
    const [folder, linked] = [await bed.files.createFolder({ leaseMs: 3_600_000 }), await bed.files.createFolder()];
    const inner = await bed.files.makeFolder(folder, 'a/b');
    await bed.files.add(inner, 'circle', folder);
    await bed.files.add(inner, 'linked', linked);
    const check = () => bed.connect({ accessKeyId: undefined }).check(folder.verifyOnly(), { deep: true });
    const before = await check();
    await bed.files.add(inner, 'file', seededBytes(1, 1500), { blockBytes: 512 });
    assert.deepEqual(await check(), { ...before, isHealthy: true, blocks: before.blocks + 4 });
    const { roots, renewed, problems } = await bed.files.renew(folder.verifyOnly(), { leaseMs: 864e5 });
    assert.deepEqual([roots, renewed, problems], [4, 3, []]);
    await bed.files.remove(folder, { path: 'a' });
    await assert.rejects(bed.files.open(inner), { code: 'NotFound' });
    await bed.files.add(folder, 'linked', linked);
    await bed.files.remove(linked);
    assert.equal((await check()).isHealthy, false);
    assert.equal((await bed.files.renew(folder, { leaseMs: 864e5 })).problems.length, 1);
  });
}
