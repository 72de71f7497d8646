// Shows that what the database's tests expect is what MongoDB does. SHERD_RECORD=1 stores its answers anew.
import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { ObjectId } from 'mongodb';
import { COLD_CACHE_TIMEOUT_MS } from '../cluster/testbed/tools.js';
import { ANSWERS, CASES, answerOf } from '../node/db/driver-cases.js';
import { shopSuite } from '../node/db/shop-suite.js';
import { findMongod, startMongod } from '../support/servers/mongodb.js';

describe('a real MongoDB', function () {
  this.timeout(COLD_CACHE_TIMEOUT_MS);
  let server;
  before(async function () {
    const program = await findMongod();
    if (!program) this.skip();
    server = await startMongod(program);
  });
  after(() => server?.close());

  describe('under the example application', () => shopSuite(() => server.connect(), ObjectId));

  it('gives the recorded answers', async () => {
    const [client, answers] = [await server.connect(), {}];
    for (const [name, run] of Object.entries(CASES)) answers[name] = await answerOf(client, run);
    await client.close();
    const lines = Object.entries(answers).map((pair) => pair.map((it) => JSON.stringify(it)).join(': '));
    if (process.env.SHERD_RECORD) await writeFile(ANSWERS, `{\n${lines.join(',\n')}\n}\n`);
    assert.deepEqual(answers, JSON.parse(await readFile(ANSWERS)));
  });
});
