import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createShop } from '../../../docs/examples/shop.js';

/** The example application's tests. `connect` resolves to a client, whose database `shop` they replace. */
export function shopSuite(connect, ObjectId) {
  let client, server;
  async function call(method, path, body) {
    const options = { method, body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
    const reply = await fetch(`http://127.0.0.1:${server.address().port}${path}`, options);
    const isJson = reply.headers.get('content-type')?.includes('json');
    return { status: reply.status, body: await (isJson ? reply.json() : reply.text()) };
  }
  const add = (sku, cents, others) => call('POST', '/products', { sku, cents, stock: 5, ...others });
  const order = (...items) => call('POST', '/orders', { items: items.map(([sku, count]) => ({ sku, count })) });

  beforeEach(async () => {
    client = await connect();
    await client.db('shop').dropDatabase();
    await once((server = (await createShop(client, ObjectId)).listen(0, '127.0.0.1')), 'listening');
  });
  afterEach(() => {
    server?.close().closeAllConnections();
    return client?.close();
  });

  it('adds, reads, changes and deletes a product', async () => {
    const path = `/products/${(await add('jug', 900)).body.id}`;
    assert.ok(Date.parse((await call('GET', path)).body.addedAt) > 0);
    assert.equal((await call('PATCH', path, { cents: 950 })).body.cents, 950);
    assert.deepEqual([(await call('DELETE', path)).status, (await call('GET', path)).status], [204, 404]);
  });

  it('refuses a taken name and a wrong price', async () => {
    await add('jug', 900);
    assert.deepEqual(await add('jug', 1), { status: 409, body: { code: 11000, taken: { sku: 'jug' } } });
    assert.deepEqual(await add('cup', 'free'), { status: 422, body: { code: 121 } });
  });

  it('lists by tag and price, a page at a time', async () => {
    await Promise.all([3, 1, 4, 2].map((it) => add(`p${it}`, it, { tags: it === 2 ? [] : ['clay', 'red'] })));
    assert.deepEqual((await call('GET', '/products?tag=clay')).body, [
      { sku: 'p1', cents: 1 },
      { sku: 'p3', cents: 3 },
    ]);
    assert.deepEqual((await call('GET', '/products?skip=3')).body, [{ sku: 'p4', cents: 4 }]);
  });

  it('never sells more than it has, and takes nothing for an order that fails', async () => {
    const [jug] = [await add('jug', 900), await add('cup', 200, { stock: 3 })];
    const orders = await Promise.all(Array.from({ length: 5 }, () => order(['jug', 1], ['cup', 1])));
    assert.deepEqual(orders.map((it) => it.status).sort(), [201, 201, 201, 409, 409]);
    assert.equal((await call('GET', `/products/${jug.body.id}`)).body.stock, 2);
    assert.deepEqual((await call('GET', '/sales')).body, [
      { _id: 'cup', sold: 3, cents: 600 },
      { _id: 'jug', sold: 3, cents: 2700 },
    ]);
  });
}
