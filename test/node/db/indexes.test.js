import assert from 'node:assert/strict';
import fc from 'fast-check';
import { SherdClient } from 'sherd/db';
import { eventually } from '../../support/local-pool.js';

const scalar = fc.constantFrom(
  null,
  0,
  1,
  2,
  2.5,
  -1,
  NaN,
  '',
  'a',
  'ab',
  'a\0',
  'é',
  true,
  new Date(0),
  new Date(5),
  Buffer.of(1),
);
const inner = fc.record({ x: scalar, y: scalar }, { requiredKeys: [], noNullPrototype: true });
const value = fc.oneof(
  { weight: 4, arbitrary: scalar },
  fc.array(fc.oneof(scalar, fc.array(scalar, { maxLength: 1 })), { maxLength: 3 }),
  inner,
);
const documents = fc.record(
  { a: value, b: scalar, c: fc.oneof(inner, fc.array(inner, { maxLength: 2 })) },
  { requiredKeys: [] },
);
const path = fc.constantFrom('a', 'a', 'b', 'b', 'c.x', 'c.y', 'a.0');
const single = (names, operands) => fc.tuple(names, operands).map((pair) => Object.fromEntries([pair]));
const some = (arbitrary, maxLength) => fc.array(arbitrary, { minLength: 1, maxLength });
const merged = (arbitrary) => some(arbitrary, 2).map((all) => Object.assign({}, ...all));
const operator = fc.oneof(
  { weight: 4, arbitrary: single(fc.constantFrom('$eq', '$ne', '$gt', '$gte', '$lt', '$lte'), value) },
  single(fc.constantFrom('$in', '$nin', '$all'), fc.array(scalar, { maxLength: 3 })),
  fc.constantFrom({ $exists: true }, { $exists: false }, { $regex: '^a' }, { $elemMatch: { $gt: 0 } }),
);
const clause = fc.oneof(
  { weight: 6, arbitrary: merged(single(path, fc.oneof(scalar, merged(operator)))) },
  inner.map((it) => ({ c: { $elemMatch: it } })),
);
const filter = fc.oneof(
  { weight: 3, arbitrary: clause },
  single(fc.constantFrom('$or', '$and'), some(clause, 2)),
  fc.constant({}),
);
const order = merged(single(path, fc.constantFrom(1, -1)));
const index = fc.tuple(
  order,
  fc.constantFrom({}, {}, { sparse: true }, { partialFilterExpression: { b: { $gt: 0 } } }),
);
const write = fc.oneof(
  fc.tuple(fc.constant('updateMany'), filter, single(fc.constant('$set'), single(fc.constantFrom('a', 'b'), scalar))),
  fc.tuple(fc.constant('deleteMany'), clause),
);
const query = fc.record({ filter, order, way: fc.constantFrom(1, -1), skip: fc.nat(2), limit: fc.nat(4) });

const stagesOf = ({ stage, indexName, inputStage }) => [
  indexName ?? stage,
  ...(inputStage ? stagesOf(inputStage) : []),
];

describe('indexes', () => {
  let client;
  beforeEach(async () => (client = await SherdClient.connect('memory:')));
  afterEach(() => client.close());

  it('never change a result', async () => {
    let [round, indexed] = [0, 0];
    const inputs = [
      fc.array(documents, { minLength: 10, maxLength: 30 }),
      some(index, 4),
      fc.array(write, { maxLength: 2 }),
      fc.array(query, { minLength: 15, maxLength: 15 }),
    ];
    const property = fc.asyncProperty(...inputs, async (all, indexes, writes, queries) => {
      const db = client.db(`round${round++}`);
      const [plain, fast] = [db.collection('plain'), db.collection('fast')];
      const rows = all.map((it, _id) => ({ _id, ...it }));
      // An index or a document may be refused, for two arrays or for a twin.
      const unlessRefused = (error) => assert.ok([85, 86, 171].includes(error.code), error.stack);
      const addIndexes = (from) =>
        Promise.all(indexes.slice(from, from + 2).map((it) => fast.createIndex(...it).catch(unlessRefused)));
      await addIndexes(0);
      await fast.insertMany(rows, { ordered: false }).catch(unlessRefused);
      await addIndexes(2);
      await fast.aggregate([{ $out: 'plain' }]).toArray();
      for (const [name, ...args] of writes) assert.deepEqual(await fast[name](...args), await plain[name](...args));
      for (const { filter, order, way, skip, limit } of queries) {
        const find = (it) => it.find(filter, { sort: { ...order, _id: way }, skip, limit });
        assert.deepEqual(await find(fast).toArray(), await find(plain).toArray());
        assert.equal(await fast.countDocuments(filter), await plain.countDocuments(filter));
        if (/"indexName":"[abc]/.test(JSON.stringify(await find(fast).explain()))) indexed++;
      }
    });
    await fc.assert(property, { seed: Number(process.env.SHERD_SEED ?? 1), numRuns: 150 });
    assert.ok(indexed > 400, `only ${indexed} queries used an index`);
  });

  it('serve equality, ranges and sorts, as explain shows', async () => {
    const items = client.db().collection('items');
    await items.insertMany(Array.from({ length: 2000 }, (_, _id) => ({ _id, kind: _id % 10, price: _id, note: _id })));
    await items.createIndexes([{ key: { price: 1 } }, { key: { kind: 1, price: -1 } }]);
    async function planOf(cursor) {
      const { queryPlanner, executionStats } = await cursor.explain();
      return [...stagesOf(queryPlanner.winningPlan), executionStats.totalDocsExamined];
    }
    assert.deepEqual(await planOf(items.find({ price: 7 })), ['FETCH', 'price_1', 1]);
    assert.deepEqual(await planOf(items.find({ price: { $gt: 10, $lte: 30 } })), ['FETCH', 'price_1', 20]);
    assert.deepEqual(await planOf(items.find({ kind: 3 }).sort({ price: 1 }).limit(5)), [
      'LIMIT',
      'FETCH',
      'kind_1_price_-1',
      5,
    ]);
    assert.deepEqual(await planOf(items.find({ note: 7 }).sort({ note: 1 })), ['SORT', 'COLLSCAN', 2000]);
  });

  it('expire documents, and only those whose time has come', async () => {
    const visits = client.db().collection('visits');
    await visits.createIndex({ at: 1 }, { expireAfterSeconds: 3600 });
    await visits.insertMany([
      { _id: 'old', at: new Date(0) },
      { _id: 'new', at: new Date() },
      { _id: 'number', at: 0 },
      { _id: 'none' },
    ]);
    await eventually('the expiry', async () => !(await visits.findOne({ _id: 'old' })));
    assert.deepEqual(await visits.distinct('_id'), ['new', 'none', 'number']);
  });
});
