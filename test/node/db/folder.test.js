import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ObjectId, SherdClient } from 'sherd/db';
import { scratchFolders } from '../../support/scratch.js';
import { seededRandom } from '../../support/seeded.js';
import { sharingSuite } from './sharing-suite.js';
import { shopSuite } from './shop-suite.js';

describe('a database in a folder', () => {
  const scratch = scratchFolders();
  const clients = [];
  let folder;
  const connect = async (options) => clients[clients.push(await SherdClient.connect(`file:${folder}`, options)) - 1];
  const itemsOf = (client) => client.db().collection('items');
  const blocks = () => readdirSync(join(folder, 'blocks')).map((name) => join(folder, 'blocks', name));
  // The root that a commit superseded is deleted after its reply, and so may go once it is listed.
  const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const storedBytes = () => blocks().reduce((sum, path) => sum + sizeOf(path), 0);
  const rows = (count) => Array.from({ length: count }, (_, _id) => ({ _id, text: `plain ${_id}`.padEnd(300) }));

  beforeEach(() => (folder = scratch()));
  afterEach(() => Promise.all(clients.splice(0).map((it) => it.close())));

  describe('under the example application', () => shopSuite(connect, ObjectId));
  describe('and its processes', () => sharingSuite(() => ({ address: `file:${folder}`, connect })));

  it('follows a plain map through growing, shrinking, collecting and reopening', async () => {
    const [random, model] = [seededRandom(1), new Map()];
    const below = (limit) => Math.floor(random() * limit);
    for (let round = 0; round < 12; round++) {
      const client = await connect({ cacheBytes: 100_000, historyBytes: 0 });
      const items = itemsOf(client);
      await items.createIndex({ rank: -1 });
      const changed = Array.from({ length: below(500) + 1 }, () => {
        const _id = String(below(3000)).padEnd(400, '.');
        return model.set(_id, { _id, rank: below(100), text: 'x'.repeat(below(50) ? below(200) : 20_000) }).get(_id);
      });
      await items.bulkWrite(
        changed.map((it) => ({ replaceOne: { filter: { _id: it._id }, replacement: it, upsert: true } })),
      );
      const [from, to] = [below(3000), below(3000)].map(String);
      await items.deleteMany({ _id: { $gte: from, $lt: to } });
      for (const id of model.keys()) if (from <= id && id < to) model.delete(id);
      await client.collect({ graceMs: 0 });
      const expected = [...model.values()].sort((a, b) => b.rank - a.rank || (a._id < b._id ? -1 : 1));
      assert.deepEqual(
        await itemsOf(await connect())
          .find()
          .sort({ rank: -1, _id: 1 })
          .toArray(),
        expected,
      );
      assert.ok((await client.stats()).cachedBytes <= 100_000);
    }
  });

  it('takes a snapshot for a few blocks, keeps it read-only, and collects all else', async () => {
    const client = await connect({ historyBytes: 0 });
    await itemsOf(client).insertMany(rows(3000));
    await client.collect({ graceMs: 0 });
    const full = storedBytes();
    await client.createSnapshot('before');
    assert.ok(storedBytes() < 1.03 * full);
    await itemsOf(client).deleteMany({});
    await client.collect({ graceMs: 0 });

    const snapshot = await (await connect()).openSnapshot('before');
    assert.deepEqual(await itemsOf(snapshot).find().toArray(), rows(3000));
    await assert.rejects(itemsOf(snapshot).insertOne({}), /read-only/);
    await assert.rejects(client.createSnapshot('before'), { code: 48 });
    assert.deepEqual(
      (await client.listSnapshots()).map((it) => it.name),
      ['before'],
    );
    await client.dropSnapshot('before');
    await client.collect({ graceMs: 0 });
    assert.ok(storedBytes() < full / 100);
  });

  it('holds no plaintext, and names a wrong key, a changed block and a lost one', async () => {
    const key = 'ab'.repeat(32);
    await itemsOf(await connect({ key })).insertMany(rows(300));
    await clients[0].collect({ graceMs: 0 });
    assert.ok(blocks().every((path) => !/plain|items/.test(readFileSync(path, 'latin1'))));
    await assert.rejects(connect(), /needs its key/);
    await assert.rejects(connect({ key: 'cd'.repeat(32) }), /key does not fit/);
    const readAll = async () => {
      const client = await connect({ key });
      await itemsOf(client).find().toArray();
      for (const changes = client.watch([], { resumeAfter: { _data: '0'.repeat(12) } }); await changes.tryNext(););
    };
    await readAll();
    for (const path of blocks()) {
      const bytes = readFileSync(path);
      writeFileSync(
        path,
        bytes.map((it, at) => (at === bytes.length - 20 ? ~it : it)),
      );
      await assert.rejects(readAll(), /damaged/);
      rmSync(path);
      await assert.rejects(readAll(), /has lost/);
      writeFileSync(path, bytes);
    }
  });

  it('resumes a change stream in another client, and says when its history is gone', async () => {
    const client = await connect({ historyBytes: 0 });
    const changes = itemsOf(client).watch();
    await itemsOf(client).insertMany(rows(2));
    const resume = async (resumeAfter) =>
      itemsOf(await connect())
        .watch([], { resumeAfter })
        .next();
    const { _id } = await changes.next();
    assert.deepEqual((await resume(_id)).documentKey, { _id: 1 });
    await client.collect({ graceMs: 0 });
    await assert.rejects(resume(_id), { code: 286 });
  });
});
