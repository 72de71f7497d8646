import assert from 'node:assert/strict';
import { ObjectId as DriversObjectId } from 'mongodb';
import { ObjectId, SherdClient } from 'sherd/db';
import { shopSuite } from './shop-suite.js';

describe('a database in memory', () => {
  let client, items;
  beforeEach(
    async () =>
      (items = (client = await SherdClient.connect('memory:', { maxOperationBytes: 50_000 })).db().collection('items')),
  );
  afterEach(() => client.close());

  describe('under the example application', () => shopSuite(() => SherdClient.connect('memory:'), ObjectId));

  it("takes the ObjectIds of MongoDB's own driver", async () => {
    const _id = new DriversObjectId();
    await items.insertOne({ _id });
    assert.ok(_id.equals((await items.findOne({ _id }))._id));
  });

  it("fills in a schema's defaults, and names each field that fails", async () => {
    const properties = {
      state: { enum: ['new', 'sold'], default: 'new' },
      box: { properties: { size: { minimum: 1 } } },
    };
    await client
      .db()
      .createCollection('items', { validator: { $jsonSchema: { required: ['name', 'state'], properties } } });
    await items.insertOne({ _id: 1, name: 'jug' });
    assert.deepEqual(await items.findOne(), { _id: 1, name: 'jug', state: 'new' });
    await assert.rejects(items.insertOne({ box: { size: 0 } }), {
      code: 121,
      message: /name is required; box.size must be at least 1/,
    });
  });

  it('isolates a transaction, and fails the second of two that write one document', async () => {
    await items.insertOne({ _id: 1, count: 0 });
    const session = client.startSession();
    session.startTransaction();
    await items.updateOne({ _id: 1 }, { $inc: { count: 1 } }, { session });
    await items.updateOne({ _id: 1 }, { $inc: { count: 10 } });
    assert.equal((await items.findOne({}, { session })).count, 1);
    await assert.rejects(session.commitTransaction(), { code: 112, errorLabels: ['TransientTransactionError'] });
    assert.equal((await items.findOne()).count, 10);
  });

  it('runs no code, and lets no path reach a prototype', async () => {
    await items.insertOne({ _id: 1 });
    for (const filter of [
      { $where: 'true' },
      { a: () => true },
      { $expr: { $function: { body: 'f', args: [], lang: 'js' } } },
    ]) {
      await assert.rejects(items.findOne(filter), /no query runs code/);
    }
    for (const path of ['__proto__.polluted', 'constructor.prototype.polluted']) {
      await assert.rejects(items.updateOne({}, { $set: { [path]: 1 } }), /cannot lead through/);
      await assert.rejects(items.aggregate([{ $set: { [path]: 1 } }]).toArray(), /cannot lead through/);
    }
    await items
      .aggregate([{ $set: { constructor: { prototype: { polluted: 1 } } } }])
      .toArray()
      .catch(() => {});
    assert.equal({}.polluted, undefined);
  });

  it('refuses what is past its limits, and keeps nothing of it', async () => {
    const nested = Array.from({ length: 101 }).reduce((inner) => ({ inner }), {});
    await assert.rejects(items.insertOne(nested), /more than 100 levels/);
    await assert.rejects(items.insertOne({ bytes: Buffer.alloc(16 * 1024 ** 2) }), { code: 10334 });
    await assert.rejects(items.insertOne({ _id: 'x'.repeat(9000) }), /at most 8192/);
    assert.equal(await items.countDocuments(), 0);
    await items.insertMany(Array.from({ length: 100 }, (_, rank) => ({ rank, text: 'x'.repeat(1000) })));
    await assert.rejects(items.find().sort({ rank: -1 }).toArray(), /Use an index or a limit/);
    assert.equal((await items.findOne({}, { sort: { rank: -1 } })).rank, 99);
    await assert.rejects(
      client.withSession((session) => session.withTransaction(() => items.deleteMany({}, { session }))),
      { code: 257 },
    );
    assert.equal(await items.countDocuments(), 100);
    assert.throws(
      () => new SherdClient('mongodb://user:secret@host'),
      (error) => /must be "memory:"/.test(error) && !/secret/.test(error),
    );
  });
});
