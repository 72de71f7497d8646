import assert from 'node:assert/strict';
import { BUGS } from './planted-bugs.js';
import { FIRST_FILE_SEED } from './scenario.js';
import { assertSeedsPass, runSeeds } from './seeds.js';

describe('the simulator', function () {
  this.timeout(15 * 60_000);

  it('finds no loss, no wrong byte and no garbage in 200 seeds', () => assertSeedsPass(200));

  it("finds none with clients' files and owner-free pools in 10 more", () => assertSeedsPass(10, FIRST_FILE_SEED));

  it('replays a seed exactly', async () => {
    const [first, second] = await Promise.all([runSeeds(7, 1), runSeeds(7, 1)]);
    assert.match(first.stdout, /fault: /);
    assert.equal(first.stdout, second.stdout);
  });

  for (const [bug, [, , , finding]] of Object.entries(BUGS)) {
    it(`catches ${bug}, and prints the seed that replays it`, async () => {
      const env = { SHERD_PLANTED_BUG: bug };
      const { stderr } = await runSeeds(1, 200, env);
      assert.match(stderr, finding);
      const seed = Number(/Replay it with: node test\/simulator\/main.js (\d+)/.exec(stderr)[1]);
      const replay = await runSeeds(seed, 1, env);
      assert.deepEqual(replay.stderr.split('\n', 2), stderr.split('\n', 2));
    });
  }
});
