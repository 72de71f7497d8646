import assert from 'node:assert/strict';
import { once } from 'node:events';
import express from 'express';
import { createDbRouter, SherdClient } from 'sherd/db';

describe('createDbRouter', () => {
  let client, server;
  async function call(user, method, path, body, type = 'application/json', accept = '*/*') {
    const options = {
      method,
      headers: { ...(user && { user }), accept, 'content-type': type },
      body: JSON.stringify(body),
    };
    const reply = await fetch(`http://127.0.0.1:${server.address().port}/api${path}`, options);
    const text = await reply.text();
    return { status: reply.status, body: /^[[{]/.test(text) ? JSON.parse(text) : text };
  }
  const statusOf = async (...args) => (await call(...args)).status;
  const list = (user, query) => call(user, 'GET', `/notes?${new URLSearchParams(query)}`);

  beforeEach(async () => {
    client = await SherdClient.connect('memory:');
    await client
      .db()
      .collection('notes')
      .insertMany([
        { _id: 1, owner: 'a', text: 'one' },
        { _id: 2, owner: 'b', text: 'two' },
      ]);
    await client.db().collection('hidden').insertOne({ _id: 1 });
    const authorize = ({ headers: { user } }, { action }) =>
      user === 'reader' ? action === 'read' : user !== 'stranger' && { filter: { owner: user } };
    server = express()
      .use('/api', createDbRouter(client.db(), { collections: ['notes'], authorize }))
      .use((error, request, response, next) => (error.message ? response.status(500).send(error.message) : next()))
      .listen(0, '127.0.0.1');
    await once(server, 'listening');
  });
  afterEach(() => {
    server.close().closeAllConnections();
    return client.close();
  });

  it('inserts, lists, changes and deletes', async () => {
    const { status, body } = await call('a', 'POST', '/notes', { owner: 'a', at: { $date: '2026-01-02T00:00:00Z' } });
    const path = `/notes/${body._id}`;
    assert.equal(status, 201);
    assert.deepEqual((await list('a', { filter: '{"at":{"$gt":{"$date":"2026-01-01T00:00:00Z"}}}' })).body, [body]);
    assert.equal((await call('a', 'PATCH', path, { $inc: { likes: 2 } })).body.likes, 2);
    assert.deepEqual((await call('a', 'PUT', path, { _id: body._id, owner: 'a' })).body, { _id: body._id, owner: 'a' });
    assert.deepEqual((await list('reader', { sort: '{"text":-1}', limit: 1, projection: '{"_id":1}' })).body, [
      { _id: 2 },
    ]);
    assert.deepEqual((await call('a', 'GET', '/notes/_count')).body, { count: 2 });
    assert.deepEqual([await statusOf('a', 'DELETE', path), await statusOf('a', 'GET', path)], [204, 404]);
    assert.equal(await statusOf('a', 'POST', '/notes', { _id: 1, owner: 'a' }), 409);
  });

  it('keeps the types of values for a caller who accepts Extended JSON', async () => {
    const [uuid, large] = ['00000000-0000-4000-8000-000000000001', { $numberLong: '9007199254740993' }];
    const [path, at] = [`/notes/${uuid}`, { $date: '2026-01-02T00:00:00Z' }];
    const extended = async (...request) => (await call('a', ...request, 'application/json', 'application/ejson')).body;
    const stored = await extended('POST', '/notes', { _id: { $uuid: uuid }, owner: 'a', at, large });
    assert.deepEqual([stored.at, stored.large], [at, large]);
    assert.deepEqual(await extended('PUT', path, stored), stored);
    assert.equal((await call('a', 'GET', path)).body.large, large.$numberLong);
  });

  it('keeps each caller to what the application allows', async () => {
    const before = await client.db().collection('notes').find().toArray();
    for (const [status, ...request] of [
      [403, 'stranger', 'GET', '/notes'],
      [500, undefined, 'GET', '/notes'],
      [403, 'reader', 'DELETE', '/notes/1'],
      [404, 'reader', 'GET', '/hidden'],
      [404, 'a', 'GET', '/notes/2'],
      [404, 'a', 'PATCH', '/notes/2', { text: '' }],
      [404, 'a', 'DELETE', '/notes/2'],
      [403, 'a', 'POST', '/notes', { owner: 'b' }],
      [403, 'a', 'PATCH', '/notes/1', { owner: 'b' }],
    ])
      assert.equal(await statusOf(...request), status, request.join(' '));
    assert.deepEqual((await list('a', { filter: '{"$or":[{"owner":"b"},{}]}' })).body, [before[0]]);
    assert.deepEqual(await client.db().collection('notes').find().toArray(), before);
    assert.throws(() => createDbRouter(client.db(), { collections: ['notes'] }), /needs "authorize"/);
  });

  it('refuses code, costly patterns and wrong input, with the cause', async () => {
    for (const [query, cause] of [
      [{ filter: '{"$where":"1"}' }, /no query runs code/],
      [{ filter: '{"$expr":1}' }, /not allowed/],
      [{ filter: '{"a":{"$code":"f"}}' }, /not supported/],
      [{ filter: '{"text":{"$regex":"(a+)+$"}}' }, /plain text/],
      [{ filter: '{' }, /not valid JSON/],
      [{ filter: '{"a":{"$date":"soon"}}' }, /date is not valid/],
      [{ 'filter[text]': 'one' }, /no parameter/],
      [{ limit: 1001 }, /from 1 to 1000/],
      [{ projection: '{"a":"$b"}' }, /each field one of/],
    ]) {
      const { status, body } = await list('a', query);
      assert.equal(status, 400);
      assert.match(body.error, cause);
    }
    assert.equal(await statusOf('a', 'POST', '/notes', { owner: 'a' }, 'text/plain'), 415);
    assert.equal(await statusOf('a', 'POST', '/notes', { owner: 'a', text: 'x'.repeat(2 ** 20) }), 413);
  });

  it("says in its own words what is wrong with a request's JSON", async () => {
    const deep = `${'{"a":'.repeat(20_000)}1${'}'.repeat(20_000)}`;
    for (const [body, message, path = ''] of [
      [deep, 'The body is nested more than 100 levels deep'],
      ['{"a": 1,\n"b" 2}', 'The body is not valid JSON: see line 2, column 5'],
      ['"text"', 'The body must be a JSON object'],
      ['{"a": [{"$oid": "short"}]}', 'The body holds a wrong value for $oid'],
      ['{"a": {"$binary": 1}}', 'The body holds a wrong value for $binary'],
      [`"${'a'.repeat(2 ** 20)}"`, 'The body has more than 1.0 MiB'],
      ['{}', 'The path has a malformed percent escape', '/%E0'],
    ]) {
      const options = {
        method: path ? 'PUT' : 'POST',
        headers: { user: 'a', 'content-type': 'application/json' },
        body,
      };
      const reply = await fetch(`http://127.0.0.1:${server.address().port}/api/notes${path}`, options);
      assert.equal(await reply.text(), JSON.stringify({ error: message }));
    }
  });
});
