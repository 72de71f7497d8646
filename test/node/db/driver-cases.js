// Calls whose results must be those of MongoDB. test/fixtures/mongodb-answers.json holds what a real server answered,
// and test/long/mongodb.test.js asks one again.
import { BSON, Decimal128, Long, UUID } from 'bson';
import { EXPRESSION_CASES } from './expression-cases.js';
import { day, FILTERS, ID, kilns, PIPELINES, pots, PROJECTIONS, SORTS, UPDATES } from './query-cases.js';

export const ANSWERS = new URL('../../fixtures/mongodb-answers.json', import.meta.url);

const all = (collection) => collection.find().sort({ _id: 1 }).toArray();
const ids = async (cursor) => (await cursor.toArray()).map((it) => it._id);
const label = (value) => BSON.EJSON.stringify(value);
const table = (kind, inputs, run) => inputs.map((input) => [`${kind} ${label(input)}`, (bed) => run(bed.pots, input)]);
const NAMED = { required: ['name'], properties: { size: { bsonType: 'number', minimum: 1 } } };

/** Each call's result, or what handlers read of its error. */
async function each(...calls) {
  const outcomes = [];
  for (const call of calls) {
    try {
      outcomes.push((await call()) ?? null);
    } catch ({ name, code, keyPattern, keyValue, insertedCount, writeErrors }) {
      outcomes.push({
        name,
        code,
        ...(!writeErrors && { keyPattern, keyValue }),
        insertedCount,
        at: writeErrors?.map((it) => it.index),
      });
    }
  }
  return outcomes;
}

export const CASES = Object.fromEntries([
  ...table('find', FILTERS, (pots, filter) => ids(pots.find(filter).sort({ _id: 1 }))),
  ...table('sort', SORTS, (pots, sort) => ids(pots.find().sort(sort))),
  ...table('project', PROJECTIONS, (pots, fields) => pots.find().sort({ _id: 1 }).project(fields).toArray()),
  ...table('update', UPDATES, (pots, update) =>
    each(
      () => pots.updateOne({ _id: 1 }, update),
      () => pots.findOne({ _id: 1 }),
    ),
  ),
  ...table('aggregate', PIPELINES, (pots, stages) => pots.aggregate(stages).toArray()),
  ...EXPRESSION_CASES.map(([name, run]) => [label(name), run]),
  ...Object.entries({
    'values of every kind': ({ empty }) =>
      each(
        () =>
          empty.insertOne({
            _id: ID,
            at: day(1),
            bytes: Buffer.from('ab'),
            long: Long.MAX_VALUE,
            exact: Decimal128.fromString('1.10'),
            uuid: new UUID('00000000-0000-4000-8000-000000000001'),
            re: /a/i,
            no: undefined,
            nan: NaN,
            text: 'a\0😀',
          }),
        () => empty.findOne({ _id: ID }),
      ),
    'an id that the driver makes': async ({ empty }) => {
      const document = { a: 1 };
      const { insertedId } = await empty.insertOne(document);
      return [insertedId._bsontype, document._id.equals(insertedId), Object.keys(await empty.findOne())];
    },
    'inserts that collide': ({ pots }) =>
      each(
        () => pots.insertOne({ _id: 1 }),
        () => pots.insertMany([{ _id: 6 }, { _id: 2 }, { _id: 7 }]),
        () => pots.insertMany([{ _id: 3 }, { _id: 8 }, { _id: 8.0 }], { ordered: false }),
        () => pots.insertMany([{ _id: 9 }]),
        () => pots.insertMany([]),
        () => ids(pots.find().sort({ _id: 1 })),
      ),
    'updates of many, and replacements': ({ pots }) =>
      each(
        () => pots.updateMany({ tags: 'red' }, { $set: { kiln: 'a' } }),
        () => pots.replaceOne({ _id: 2 }, { name: 'plate' }),
        () => pots.replaceOne({ _id: 2 }, { _id: 7 }),
        () => pots.updateOne({ _id: 99 }, { $set: { a: 1 } }),
        () => all(pots),
      ),
    'positions in arrays': ({ pots }) =>
      each(
        () => pots.updateOne({ _id: 1, 'cracks.at': 5 }, { $set: { 'cracks.$.at': 6 } }),
        () => pots.updateOne({ _id: 1 }, { $inc: { 'cracks.$[c].at': 1 } }, { arrayFilters: [{ 'c.deep': true }] }),
        () => pots.findOne({ 'cracks.at': 6 }, { projection: { 'cracks.$': 1 } }),
        () => pots.findOne({ _id: 1 }),
      ),
    upserts: ({ empty }) =>
      each(
        ...[1, 2].map(
          () => () =>
            empty.updateOne(
              { _id: 1, 'a.b': 2, c: { $gt: 0 } },
              { $inc: { c: 1 }, $setOnInsert: { d: 1 } },
              { upsert: true },
            ),
        ),
        () => empty.replaceOne({ _id: 2 }, { e: 1 }, { upsert: true }),
        () => all(empty),
      ),
    findOneAndUpdate: ({ pots }) =>
      each(
        () =>
          pots.findOneAndUpdate({ kiln: 'a' }, { $inc: { size: 1 } }, { sort: { size: 1 }, projection: { size: 1 } }),
        () =>
          pots.findOneAndUpdate(
            { _id: 3 },
            { $inc: { size: 1 } },
            { returnDocument: 'after', projection: { size: 1 } },
          ),
        () => pots.findOneAndUpdate({ _id: 9 }, { $set: { a: 1 } }),
        () => pots.findOneAndUpdate({ _id: 9 }, { $set: { a: 1 } }, { upsert: true }),
        async () =>
          (await pots.findOneAndUpdate({ _id: 8 }, { $set: { a: 1 } }, { upsert: true, includeResultMetadata: true }))
            .lastErrorObject,
        () => pots.findOneAndDelete({ _id: 9 }),
      ),
    'counts and deletes': ({ pots, empty }) =>
      each(
        () => pots.countDocuments(),
        () => pots.countDocuments({ tags: 'red' }, { skip: 1, limit: 5 }),
        () => empty.countDocuments(),
        () => pots.distinct('kiln'),
        () => pots.distinct('cracks.at', { size: { $gt: 0 } }),
        () => pots.deleteOne({ kiln: 'a' }),
        () => pots.deleteMany({ _id: { $gt: 3 } }),
        () => pots.deleteMany({ a: 1 }),
        () => pots.countDocuments(),
      ),
    cursors: async ({ pots }) => {
      const [cursor, seen] = [pots.find().sort('_id', -1).skip(1).limit(3), []];
      for await (const { _id } of pots.find({}, { sort: [['made', 'desc']], limit: 2 })) seen.push(_id);
      return [seen, await cursor.hasNext(), (await cursor.next())._id, await ids(cursor)];
    },
    'unique and sparse indexes': ({ pots }) =>
      each(
        () => pots.createIndex({ name: 1, kiln: -1 }, { unique: true }),
        () => pots.insertOne({ name: 'cup', kiln: 'a' }),
        () => pots.updateOne({ _id: 1 }, { $set: { name: 'cup' } }),
        () => pots.createIndex({ maker: 1 }, { unique: true }),
        () => pots.createIndex({ maker: 1 }, { unique: true, sparse: true }),
        () => pots.insertOne({ maker: ID }),
        () => pots.createIndex({ name: 1, kiln: -1 }, { name: 'other', unique: true }),
        () => pots.createIndex({ tags: 1, cracks: 1 }),
        () => pots.dropIndex('none'),
        () => pots.indexes(),
      ),
    schemas: async ({ db }) => {
      const strict = await db.createCollection('strict', { validator: { $jsonSchema: NAMED } });
      const { errInfo } = await strict.insertOne({ _id: 1 }).catch((error) => error);
      return [
        errInfo.failingDocumentId,
        errInfo.details.schemaRulesNotSatisfied[0].missingProperties,
        await each(
          () => strict.insertOne({ _id: 2, name: 'a', size: 1 }),
          () => strict.updateOne({ _id: 2 }, { $inc: { size: -1 } }),
          () => strict.insertOne({ _id: 3 }, { bypassDocumentValidation: true }),
          () => db.createCollection('strict'),
        ),
      ];
    },
    $out: ({ pots, db }) =>
      each(
        () => pots.aggregate([{ $project: { name: 1 } }, { $limit: 2 }, { $out: 'kilns' }]).toArray(),
        () => all(db.collection('kilns')),
      ),
    transactions: async ({ pots, db, client }) => {
      const [session, kilns] = [client.startSession(), db.collection('kilns')];
      const move = async () => {
        await pots.deleteOne({ _id: 1 }, { session });
        await kilns.updateOne({ _id: 'a' }, { $set: { heat: 0 } }, { session });
        return [await pots.countDocuments({}, { session }), await pots.countDocuments()];
      };
      return each(
        () => session.withTransaction(() => move().then(() => kilns.insertOne({ _id: 'b' }, { session }))),
        () => all(kilns),
        () => session.withTransaction(move),
        () => all(kilns),
        () => session.commitTransaction().then(() => 'again'),
        () => session.endSession(),
      );
    },
    watch: async ({ pots }) => {
      const stream = pots.watch([{ $match: { 'documentKey._id': 6 } }], { maxAwaitTimeMS: 20 });
      await stream.tryNext();
      await pots.insertMany([{ _id: 7 }, { _id: 6, a: 1, b: 1 }]);
      await pots.updateOne({ _id: 6 }, { $inc: { a: 1 }, $unset: { b: 1 } });
      await pots.replaceOne({ _id: 6 }, { c: 1 });
      await pots.deleteOne({ _id: 6 });
      const events = [];
      for await (const { operationType, ns, documentKey, fullDocument, updateDescription } of stream) {
        if (events.push({ operationType, ns, documentKey, fullDocument, updateDescription }) === 4) break;
      }
      return events;
    },
  }),
]);

/** Runs a case on fresh collections, and gives its outcome as plain JSON. */
export async function answerOf(client, run) {
  const db = client.db('cases');
  await db.dropDatabase();
  await db.collection('pots').insertMany(pots());
  await db.collection('kilns').insertMany(kilns());
  const [outcome] = await each(() => run({ client, db, pots: db.collection('pots'), empty: db.collection('empty') }));
  return JSON.parse(BSON.EJSON.stringify(BSON.deserialize(BSON.serialize({ outcome }, { ignoreUndefined: true }))))
    .outcome;
}
