// An Express application that runs on MongoDB's driver and on `sherd/db` alike:
//
//   import { SherdClient, ObjectId } from 'sherd/db'; // was: import { MongoClient, ObjectId } from 'mongodb';
//   const app = await createShop(await SherdClient.connect('file:data'), ObjectId);
//   app.listen(3000);
import express from 'express';

const PRODUCT = {
  required: ['sku', 'cents', 'stock'],
  properties: { sku: { bsonType: 'string' }, cents: { bsonType: 'int', minimum: 1 }, stock: { bsonType: 'int' } },
};
const STATUS_BY_CODE = { 121: 422, 11000: 409 };

class OutOfStock extends Error {}

export async function createShop(client, ObjectId) {
  const db = client.db('shop');
  const products = await db.createCollection('products', { validator: { $jsonSchema: PRODUCT } });
  const orders = await db.createCollection('orders');
  await products.createIndex({ sku: 1 }, { unique: true });
  await products.createIndex({ tags: 1, cents: 1 });

  const app = express().use(express.json());
  app.param('id', (request, response, next, id) => (ObjectId.isValid(id) ? next() : response.sendStatus(404)));
  const byId = (request) => ({ _id: new ObjectId(request.params.id) });
  const send = (response, document) => (document ? response.json(document) : response.sendStatus(404));

  app.post('/products', async (request, response) => {
    const { insertedId } = await products.insertOne({ ...request.body, addedAt: new Date() });
    response.status(201).json({ id: insertedId });
  });

  app.get('/products', async ({ query }, response) => {
    const cursor = products.find(query.tag ? { tags: String(query.tag) } : {}).project({ _id: 0, sku: 1, cents: 1 });
    response.json(
      await cursor
        .sort({ cents: 1 })
        .skip(Number(query.skip) || 0)
        .limit(2)
        .toArray(),
    );
  });

  app.get('/products/:id', async (request, response) => send(response, await products.findOne(byId(request))));

  app.patch('/products/:id', async (request, response) => {
    send(response, await products.findOneAndUpdate(byId(request), { $set: request.body }, { returnDocument: 'after' }));
  });

  app.delete('/products/:id', async (request, response) => {
    response.sendStatus((await products.deleteOne(byId(request))).deletedCount ? 204 : 404);
  });

  // An order takes all its items from the stock, or none.
  app.post('/orders', async (request, response) => {
    const items = request.body.items.map(({ sku, count }) => ({ sku: String(sku), count: Number(count) }));
    const place = async (session) => {
      for (const { sku, count } of items) {
        const taken = await products.updateOne(
          { sku, stock: { $gte: count } },
          { $inc: { stock: -count } },
          { session },
        );
        if (taken.matchedCount === 0) throw new OutOfStock(sku);
      }
      return orders.insertOne({ items }, { session });
    };
    const { insertedId } = await client.withSession((session) => session.withTransaction(place));
    response.status(201).json({ id: insertedId });
  });

  app.get('/sales', async (request, response) => {
    const sales = orders.aggregate([
      { $unwind: '$items' },
      { $group: { _id: '$items.sku', sold: { $sum: '$items.count' } } },
      { $lookup: { from: 'products', localField: '_id', foreignField: 'sku', as: 'product' } },
      { $project: { sold: 1, cents: { $multiply: ['$sold', { $first: '$product.cents' }] } } },
      { $sort: { _id: 1 } },
    ]);
    response.json(await sales.toArray());
  });

  return app.use((error, request, response, next) => {
    const status = error instanceof OutOfStock ? 409 : STATUS_BY_CODE[error.code];
    return status ? response.status(status).json({ code: error.code, taken: error.keyValue }) : next(error);
  });
}
