import assert from 'node:assert/strict';
import { appendFile, chmod, cp, readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseCapability } from 'sherd/client';
import { seededBytes } from '../../../support/seeded.js';
import { describeTree, writeTree } from '../../../support/trees.js';

const REPOSITORY = fileURLToPath(new URL('../../../../', import.meta.url));

/** As it is, in hex, and in both kinds of base64 at each of the three alignments. */
function spellingsOf(secret) {
  const bytes = Buffer.from(secret);
  const encoded = [0, 1, 2].flatMap((skip) =>
    ['base64', 'base64url'].map((it) => bytes.subarray(skip).toString(it).slice(0, -4)),
  );
  return [
    bytes,
    bytes.toString('hex'),
    ...encoded,
    ...(typeof secret === 'string' ? [encodeURIComponent(secret), Buffer.from(secret, 'utf16le')] : []),
  ];
}

export function commandSuite(bed) {
  const run = (args, options) =>
    bed.pool.sherd(args, { ...options, env: { SHERD_ENDPOINT: bed.tap.endpoint, ...options?.env } });
  const succeed = async (...args) => {
    const { code, stdout, stderr } = await run(args);
    assert.equal(code, 0, stderr);
    return stdout;
  };

  it('let the nodes receive no plaintext, file name or key during put -r', async () => {
    const [noise, words] = [seededBytes(1, 2_200_000), 'a sentence that must stay private. '];
    const names = [
      'secret-top-folder',
      'secret-sub-folder',
      'secret-letter.txt',
      'секретный-файл.bin',
      'secret-link-name',
    ];
    const source = await writeTree(join(bed.scratch(), names[0]), {
      [`${names[1]}/${names[2]}`]: words.repeat(99),
      [names[3]]: noise,
    });
    await symlink('secret-link-target', join(source, names[4]));
    const { result: printed, received } = await bed.tap.during(() =>
      succeed('put', '-r', source, '--title', 'A secret title here'),
    );
    assert.match(printed, /^magnet:\?\S+\n$/);
    assert.ok(received.length > noise.length);

    const capability = parseCapability(printed);
    const { reader, root } = (await bed.files.open(capability)).origin;
    const keysUnder = async (ref) => [
      ref.key,
      ...(await Promise.all((await reader.read(ref)).children.map(keysUnder))).flat(),
    ];
    const blockKeys = await keysUnder(root.ref);
    assert.equal(blockKeys.length, 8, 'a root, two pages, a manifest and four data blocks');
    const clientSecret = (await readFile(join(bed.pool.home, 'client/secret'), 'utf8')).trim().split(':').at(-1);
    const samples = Array.from({ length: 22 }, (_, at) => noise.subarray(at * 100_000, at * 100_000 + 24));
    const keys = [...blockKeys, capability.keyFor('verify'), Buffer.from(clientSecret, 'base64url')];
    for (const secret of [...names, 'secret-link-target', 'A secret title here', words, ...samples, ...keys])
      assert.ok(!spellingsOf(secret).some((it) => received.includes(it)), `the nodes received ${secret}`);
    assert.ok(
      spellingsOf(Buffer.from(root.handle.id, 'base64url')).some((it) => received.includes(it)),
      'the search finds what is sent',
    );

    const target = bed.scratch();
    const stranger = { env: { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '', SHERD_HOME: bed.scratch() } };
    assert.deepEqual(await run(['get', printed.trim(), '-o', target], stranger), { code: 0, stdout: '', stderr: '' });
    assert.deepEqual(await describeTree(target), await describeTree(source));
  });

  it('send under 1% in the second backup of a source tree with one file changed, and bring all of it back', async () => {
    const source = bed.scratch();
    for (const part of ['node', 'operator', 'docs', 'crds', 'charts'])
      await cp(join(REPOSITORY, part), join(source, part), { recursive: true });
    await writeTree(source, {
      'odd/empty': '',
      'odd/hollow/': '',
      'odd/run.sh': '#!/bin/sh\n',
      'odd/日本語 😀/é': 'composed',
      'odd/a\\b\n"c"': '',
    });
    await Promise.all([
      chmod(join(source, 'odd/run.sh'), 0o750),
      chmod(join(source, 'odd/empty'), 0o400),
      chmod(join(source, 'odd/hollow'), 0o1777),
    ]);
    await Promise.all([
      symlink('../docs', join(source, 'odd/to-folder')),
      symlink('/nowhere/ü', join(source, 'odd/dangling')),
    ]);
    await succeed('alias', 'create', 'saves');
    const first = await bed.tap.during(() => succeed('backup', source, 'saves:'));
    await appendFile(join(source, 'node/base/errors.ts'), '// changed\n');
    const second = await bed.tap.during(() => succeed('backup', source, 'saves:'));
    assert.ok(
      second.received.length < first.received.length / 100,
      `${second.received.length} of ${first.received.length} bytes`,
    );
    const target = join(bed.scratch(), 'restored');
    await succeed('get', 'saves:latest', '-o', target);
    assert.deepEqual(await describeTree(target), await describeTree(source));
  });

  it("end another key's lease only with rm --everyone", async () => {
    const key = JSON.parse(await succeed('key', 'create', 'holder', '--quota', '1Mi', '--json'));
    const link = `${await bed.connect(key).put(Buffer.of(2))}`;
    assert.deepEqual(JSON.parse(await succeed('rm', link, '--json')), { isGone: false });
    assert.match((await run(['rm', `${link}/a`, '--everyone'])).stderr, /a has no lease of its own/);
    assert.match((await run(['rm', 's3://bucket/a', '--everyone'])).stderr, /An object has no leases/);
    assert.deepEqual(JSON.parse(await succeed('rm', link, '--everyone', '--json')), { isGone: true });
    await assert.rejects(bed.files.open(link), { code: 'NotFound' });
  });

  it('call a mistyped capability mistyped, in one line that does not repeat it', async () => {
    const link = `${await bed.files.put(Buffer.of(1))}`;
    const { code, stderr } = await run(['get', `n${link.slice(1)}`]);
    assert.deepEqual(
      [code, stderr],
      [1, 'sherd: The capability is mistyped or cut short: its checksum does not match. Copy the whole link again\n'],
    );
  });
}
