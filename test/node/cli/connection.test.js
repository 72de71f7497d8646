import assert from 'node:assert/strict';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readTextFile } from '#node/base/text-file.js';
import { parseEnvFile } from '#node/client/env-file.js';
import { sherd } from '../../support/local-pool.js';
import { scratchFolders } from '../../support/scratch.js';
import { freePorts } from '../../support/ports.js';

describe('an env file', () => {
  const scratch = scratchFolders();
  async function parse(content) {
    const path = join(scratch(), 'env');
    await writeFile(path, content);
    return parseEnvFile('env', await readTextFile(path), ['A', 'B']);
  }
  const PLAIN = 'export A=http://x:1\nexport B=a/b+c#=\n';

  for (const [form, content] of Object.entries({
    'as written': PLAIN,
    'with a byte-order mark and CRLF': `\uFEFF${PLAIN.replaceAll('\n', '\r\n')}`,
    'in UTF-16': Buffer.from(`\uFEFF${PLAIN}`, 'utf16le'),
    'with quotes and comments': `# export A=old\nexport A="http://x:1" # the door\n  B = 'a/b+c#=';`,
    'among other commands': `A=old\nexport PATH="$PATH:/opt"\nalias s=sherd\n${PLAIN}`,
  })) {
    it(`is read ${form}`, async () => assert.deepEqual(await parse(content), { A: 'http://x:1', B: 'a/b+c#=' }));
  }

  it('is refused, by its line and without its value, where a shell would read it differently', async () => {
    for (const value of ['"secret', '$secret', 'secret two', '"$(secret)"']) {
      await assert.rejects(parse(`A=1\nB=${value}`), {
        message: /^env, line 2: cannot read the value of B(?!.*secret)/,
      });
    }
  });
});

describe('finding a pool', () => {
  const scratch = scratchFolders();
  const KEYS = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret' };
  async function assertFails(env, message) {
    const { code, stderr } = await sherd(['ls'], { env: { SHERD_HOME: scratch(), ...env } });
    assert.equal(code, 1);
    assert.match(stderr, /^[^\n]+\n$/);
    assert.match(stderr, message);
  }

  it('says how to start one when there is none', () => assertFails({}, /No pool found.*sherd up/));

  it('names a variable that is missing or wrong', async () => {
    await assertFails({ SHERD_ENDPOINT: 'http://127.0.0.1:1' }, /AWS_ACCESS_KEY_ID is not set in the environment/);
    await assertFails({ SHERD_ENDPOINT: 'localhost:9000', ...KEYS }, /SHERD_ENDPOINT .* must be a URL/);
  });

  it('falls back on the pool started last, and says when that has stopped', async () => {
    const [home, [port]] = [scratch(), await freePorts(1)];
    await mkdir(join(home, 'current'));
    const lines = Object.entries({ SHERD_ENDPOINT: `http://127.0.0.1:${port}`, ...KEYS }).map((it) => it.join('='));
    await writeFile(join(home, 'current', 'env'), lines.join('\n'));
    await assertFails({ SHERD_HOME: home }, new RegExp(`nothing listens at http://127.0.0.1:${port}`));
  });
});
