import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdir, readFile, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FileClient } from 'sherd/client';
import { filesUnder } from '../support/files.js';
import { eventually, launch, SHERD, startPool } from '../support/local-pool.js';
import { scratchFolders } from '../support/scratch.js';
import { seededBytes } from '../support/seeded.js';
import { startTap } from '../support/tap.js';
import { writeTree } from '../support/trees.js';

const MIB = 1024 ** 2;

describe('the commands for encrypted files', function () {
  this.timeout(180_000);
  const scratch = scratchFolders();
  let pool, files, cwd;

  before(async () => {
    pool = await startPool({ flags: ['--nodes', '4', '--data', '2', '--parity', '1'] });
    files = new FileClient({ endpoint: pool.endpoint, ...pool.credentials });
  });
  beforeEach(() => (cwd = scratch()));
  after(() => pool?.stop());

  const run = (args, options) => pool.sherd(args, { cwd, ...options });
  const start = (args, env) =>
    launch([...SHERD, ...args], { cwd, env: { ...pool.env, SHERD_HOME: pool.home, ...env } });
  const succeed = async (args, options) => {
    const { code, stdout, stderr } = await run(args, options);
    assert.equal(code, 0, stderr);
    return args.includes('--json') ? JSON.parse(stdout) : stdout.trim();
  };
  const fail = async (args, message) => {
    const { code, stderr } = await run(args);
    assert.equal(code, 1, args.join(' '));
    assert.match(stderr, /^sherd: .+\n$/);
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /urn:sherd/);
  };
  const stranger = () => ({ env: { SHERD_ENDPOINT: '', AWS_ACCESS_KEY_ID: '', SHERD_HOME: scratch() } });

  it('keep a channel under an alias: put, ls, share and rm', async () => {
    await writeTree(cwd, { 'talk.txt': 'the talk', 'cover.png': 'picture', 'notes/a': 'a' });
    execFileSync('mkfifo', [join(cwd, 'notes/pipe')]);
    await succeed(['alias', 'create', 'talks', '--title', 'Talks']);
    assert.equal((await stat(join(pool.home, 'client/aliases/talks'))).mode & 0o777, 0o600);
    await succeed(['put', 'talk.txt', 'talks:2026/', '--title', 'A\x1b[2J talk', '--thumbnail', 'cover.png']);
    assert.match((await run(['put', '-r', 'notes', 'talks:2026'])).stderr, /pipe": it is a pipe, socket or device/);
    await succeed(['put', '-', 'talks:typed'], { input: 'from a pipe' });
    const listed = await succeed(['ls', '-r', 'talks:', '--json']);
    assert.deepEqual(
      listed.map((it) => it.path),
      ['2026', '2026/notes', '2026/notes/a', '2026/talk.txt', 'typed'],
    );
    assert.match(await succeed(['ls', 'talks:2026']), / 8 talk.txt {2}\(A\\x1b\[2J talk\)$/);

    const [whole, single] = [await succeed(['share', 'talks:']), await succeed(['share', 'talks:2026/talk.txt'])];
    assert.match(whole, /^http:\S+\/_sherd\/share#magnet:\?xt=urn:sherd:1:mut:read:/);
    assert.equal(await succeed(['get', `${whole}/typed`], stranger()), 'from a pipe');
    await fail(['put', 'talk.txt', whole], /read capability cannot change/);
    await fail(['put', 'talk.txt', 'talks:2026/notes/b'], /is an archive/);
    await fail(['rm', 'talks:2026'], /Add -r/);
    await succeed(['rm', '-r', 'talks:2026']);
    await fail(['get', 'talks:2026/talk.txt'], /There is no "2026"/);
    await fail(['get', single, '-o', '.'], /talk.txt exists already/);
    assert.equal(await succeed(['get', single], stranger()), 'the talk');
    await succeed(['rm', single]);
    await fail(['get', single], /NotFound/);
    await fail(['alias', 'create', 'talks'], /exists already/);
    await fail(['alias', 'remove', 'talks'], /--force/);
    assert.doesNotMatch(await succeed(['alias', 'list']), /magnet/);
    await succeed(['alias', 'remove', 'talks', '--force']);
    await fail(['ls', 'talks:'], /no alias talks/);
    await fail(['put', 'notes'], /Add -r/);
    await fail(['put', 'absent'], /Cannot read absent: no such file/);
  });

  it('list and end leases, and renew them on a schedule with a verify capability', async () => {
    const link = await succeed(['put', '-', '--keep', '1h'], { input: 'lent' });
    await succeed(['alias', 'add', 'lent', '-'], { input: `${await succeed(['share', '--verify', link])}\r\n` });
    await fail(['get', 'lent:'], /verify capability cannot read/);
    await fail(['renew', '--every', '20d'], /--every must be/);
    const { child, output, ended } = start(['renew', '--every', '1s', '--json']);
    await eventually('two passes', () => output.stdout.split('\n').length > 2);
    child.kill('SIGINT');
    assert.equal((await ended).code, 0);
    const [first, second] = output.stdout.split('\n', 2).map((line) => JSON.parse(line).renewals[0]);
    assert.deepEqual([first.name, first.renewed, second.renewed], ['lent:', 1, 0]);
    const { roots, usedBytes } = await succeed(['lease', 'list', '--json']);
    const { name, treeBytes } = roots.find((it) => it.leases[0].expiresMs === first.expiresMs);
    assert.deepEqual(await succeed(['lease', 'end', name, '--everyone', '--json']), { isGone: true });
    assert.equal((await files.usage()).usedBytes, usedBytes - treeBytes);
    await fail(['renew'], /NotFound/);
  });

  it('go on with a put that was killed', async () => {
    const [bytes, tap] = [seededBytes(1, 24 * MIB), await startTap(pool.endpoint)];
    await writeFile(join(cwd, 'big'), bytes);
    // A home of its own, since the puts that failed in other tests have left their tokens.
    const env = { SHERD_ENDPOINT: tap.endpoint, SHERD_HOME: scratch() };
    try {
      const { child, ended } = start(['put', 'big'], env);
      let storedBytes = 0;
      tap.hook = async ({ operation, body }, proceed) => {
        const reply = await proceed();
        if (operation === 'write' && (storedBytes += body.length) > 12 * MIB) child.kill('SIGKILL');
        return reply;
      };
      await ended;
      const { capability, sentBytes } = await succeed(['put', 'big', '--json'], { env });
      assert.ok(sentBytes < 12.1 * MIB, `${sentBytes}`);
      await succeed(['get', capability, '-o', 'copy']);
      assert.ok(bytes.equals(await readFile(join(cwd, 'copy'))));
      assert.deepEqual(await readdir(join(env.SHERD_HOME, 'client/uploads')), []);
    } finally {
      tap.close();
    }
  });

  it('watch a folder until they are stopped', async () => {
    const { child, output, ended } = start(['put', '--watch', '.', '--keep', '1h']);
    await eventually('the capability', () => output.stdout.endsWith('\n'));
    await writeTree(cwd, { '0.ts': 'segment', 'index.m3u8': '#EXTM3U\n0.ts\n' });
    await eventually('the playlist', () => output.stderr.includes('put: index.m3u8'));
    assert.equal(await succeed(['get', `${output.stdout.trim()}/0.ts`]), 'segment');
    child.kill('SIGTERM');
    assert.equal((await ended).code, 0);
  });

  it('find damaged fragments with check --deep and a verify capability, and repair them', async () => {
    const fragments = async () => (await Promise.all([0, 1, 2, 3].map((it) => filesUnder(pool.storeOf(it))))).flat();
    const before = new Set(await fragments());
    const capability = await files.put(seededBytes(2, 4 * MIB), { blockBytes: 4 * MIB });
    const verify = await succeed(['share', '--verify', `${capability}`]);
    assert.match(await succeed(['check', '--deep', verify]), /^Checked 2 blocks: 0 degraded, 0 lost/);
    await truncate(
      (await fragments()).find((it) => !before.has(it) && it.includes('/fragments/')),
      1000,
    );
    const repairing = await run(['check', '--deep', '--repair', '--json', verify], { env: { AWS_ACCESS_KEY_ID: '' } });
    assert.equal(repairing.code, 0, repairing.stderr);
    await succeed(['check', '--deep', verify]);
    await pool.kill(0, 1, 2);
    await eventually('the loss', async () => (await run(['check', '--deep', verify])).stdout.includes('1 lost'));
    await fail(['check', verify], /Not healthy/);
  });
});
