import assert from 'node:assert/strict';
import { parseBody } from '#node/api/callers.js';
import { ROUTES } from '#node/api/openapi/routes.js';
import { parseQuery } from '#node/api/query.js';
import { FILE_OPERATIONS } from '#node/schemas/files.js';

const LIBRARY_WORDS = /Invalid (input|option|string)|expected|received|Too (big|small)|Unrecognized|undefined/;
const ODD_VALUES = [undefined, null, -1, 1e30, '', '%', true, [], ['a', 'b'], [null], [{}], {}];

const routes = Object.values(ROUTES).flatMap(Object.entries);
const bodyOf = (schema, text) => parseBody(schema, { locals: { caller: { document: async () => text } } }, 1000);
const messageOf = (work) =>
  (async () => work())().then(
    () => '',
    (error) => (assert.equal(error.code, 'Invalid', error.stack), error.message),
  );

describe('the Sherd API', () => {
  it("refuses a wrong body or query of any route with no library's words", async () => {
    let refusals = 0;
    for (const [route, { request, query }] of routes) {
      const fieldsOf = (schema) =>
        Object.keys(schema?.shape ?? {}).flatMap((name) => ODD_VALUES.map((it) => ({ [name]: it })));
      const attempts = [
        ...(request ? [...ODD_VALUES, ...fieldsOf(request)] : []).map(
          (it) => () => bodyOf(request, JSON.stringify(it) ?? ''),
        ),
        ...fieldsOf(query).map((it) => () => parseQuery(query, { query: it })),
      ];
      for (const attempt of attempts) {
        const message = await messageOf(attempt);
        assert.doesNotMatch(message, LIBRARY_WORDS, route);
        if (message) refusals++;
      }
    }
    assert.ok(refusals > 500);
  });

  it('names the field and what it must be', async () => {
    const { open, remove, read } = FILE_OPERATIONS;
    for (const [{ request }, text, message] of [
      [open, '{"kind":"file"}', 'secret: is missing'],
      [open, '{"kind":"folder"}', 'kind: must be one of file, slot'],
      [open, '[]', 'The body: must be a mapping of names to values'],
      [open, '{"kind":', 'The body is not valid JSON: it is cut short.'],
      [read, '{"blocks":[]}', 'blocks: must not be empty'],
      [remove, '{"name":7}', 'name: must be text'],
    ])
      assert.equal(await messageOf(() => bodyOf(request, text)), message);
  });
});
