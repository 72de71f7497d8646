import assert from 'node:assert/strict';
import { mkdtemp, readFile, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { keyOfPhrase, loadMemberKey } from '#node/client/quorum/key-file.js';
import { sherd } from '../../support/local-pool.js';

const PHRASE = `${'abandon '.repeat(23)}art`;

describe("a member's key", () => {
  let home;
  before(async () => (home = await mkdtemp(join(tmpdir(), 'sherd-member-'))));
  after(() => rm(home, { recursive: true }));

  it('is kept under a passphrase, is never replaced, and comes back from its words', async () => {
    const run = (args, options) =>
      sherd(['member', ...args], { env: { SHERD_HOME: home, SHERD_PASSPHRASE: 'é' }, ...options });
    const { phrase, publicKey, keyFile } = JSON.parse((await run(['new', '--json'])).stdout);
    assert.equal((await stat(keyFile)).mode & 0o777, 0o600);
    const { secretKey } = await loadMemberKey(keyFile, async () => 'é'.normalize('NFD'));
    assert.ok(!(await readFile(keyFile, 'utf8')).includes(secretKey.toString('hex')));
    await assert.rejects(
      loadMemberKey(keyFile, async () => 'e'),
      /passphrase .* is wrong/,
    );
    assert.match((await run(['new'])).stderr, /exists, and is never replaced/);

    const again = join(home, 'again.key');
    await run(['restore', '-o', again, '--no-passphrase'], { input: phrase.toUpperCase().replaceAll(' ', '\r\n\t') });
    assert.equal((await loadMemberKey(again)).publicKey, publicKey);
  });

  it('is asked for by its flag when there is none in the usual place', async () => {
    const { code, stderr } = await sherd(['quorum', 'approve', 'any'], { env: { SHERD_HOME: join(home, 'empty') } });
    assert.equal(code, 1);
    assert.match(stderr, /member\.key does not exist.*--as/);
  });

  it('is the same for these words in every release, however they are written', () => {
    const numbered = PHRASE.split(' ').map((word, at) => `${at + 1}. ${word[0].toUpperCase()}${word.slice(1)},`);
    for (const text of [PHRASE, numbered.join('\n'), `\ufeff ${PHRASE.replaceAll(' ', '\u00a0 ')}\u200b`])
      assert.equal(keyOfPhrase(text).publicKey, '032732ee0487ef2387c4521f05a4795eafa1369a4ce216541135a471a3d68f8acf');
  });

  it('names what is wrong with a phrase, and quotes none of it', () => {
    assert.throws(() => keyOfPhrase(PHRASE.replace('art', 'arts')), {
      message: 'word 24 of the phrase is not in the English list of BIP39',
    });
    assert.throws(() => keyOfPhrase(PHRASE.replace(' art', '')), /23 words/);
    assert.throws(() => keyOfPhrase(PHRASE.replace('art', 'zoo')), /checksum is wrong/);
  });
});
