import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { SherdClient } from 'sherd/db';
import { ANSWERS, CASES, answerOf } from './driver-cases.js';

describe('sherd/db answers as MongoDB did', () => {
  const answers = JSON.parse(readFileSync(ANSWERS));
  let client;
  before(async () => (client = await SherdClient.connect('memory:')));
  after(() => client.close());

  for (const [name, run] of Object.entries(CASES)) {
    it(name, async () => assert.deepEqual(await answerOf(client, run), answers[name]));
  }
});
