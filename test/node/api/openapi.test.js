import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { Router } from 'express';
import { createApi } from '#node/api/api.js';
import { describeApi } from '#node/api/openapi/describe.js';
import { wiredPools } from '../../support/wired-pool.js';

describe('the OpenAPI description', () => {
  const open = wiredPools();
  const { paths } = JSON.parse(JSON.stringify(describeApi()));
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ route: `${method} ${path}`, ...operation })),
  );

  it('has every route that Express serves, and no other', async () => {
    const { pool } = await open();
    const spy = mock.method(Router.prototype, 'route');
    try {
      for (const audience of ['admin', 'operator']) createApi(pool.context, audience, { pool, desk: { ledger: {} } });
    } finally {
      spy.mock.restore();
    }
    const served = spy.mock.calls.flatMap(({ result: { path, methods } }) =>
      Object.keys(methods).map((it) => `${it} ${path.replace('/_sherd/v1', '').replace(/:(\w+)/g, '{$1}')}`),
    );
    assert.deepEqual(operations.map((it) => it.route).sort(), [...new Set(served)].sort());
    assert.equal(new Set(operations.map((it) => it.operationId)).size, operations.length);
  });

  it("takes parameters and bodies from the handlers' schemas", () => {
    const { parameters } = paths['/buckets/{name}/fragments'].get;
    assert.deepEqual(
      parameters.map((it) => [it.name, it.in, it.required]),
      [
        ['name', 'path', true],
        ['key', 'query', true],
        ['offset', 'query', false],
      ],
    );
    const { schema } = paths['/files/open'].post.requestBody.content['application/json'];
    assert.deepEqual(
      [schema.required, schema.properties.kind.enum],
      [
        ['kind', 'secret'],
        ['file', 'slot'],
      ],
    );
    assert.deepEqual(Object.keys(paths['/files/write'].post.requestBody.content), ['application/octet-stream']);
  });
});
