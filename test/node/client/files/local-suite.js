import assert from 'node:assert/strict';
import { lstat, mkdir, readdir, readFile, rename, rm, stat, symlink, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Capability } from 'sherd/client';
import { writeRows } from '#node/client/files/pages.js';
import { eventually } from '../../../support/local-pool.js';
import { seededBytes } from '../../../support/seeded.js';
import { describeTree, writeTree } from '../../../support/trees.js';
import { bytesOf } from './file-suite.js';
import { namesIn } from './folder-suite.js';

export function localSuite(bed) {
  /** An archive with rows that `put` would never write. */
  const crafted = (rowsOf) =>
    bed.files.writing({}, async ({ upload }) => {
      const inner = await writeRows(upload, [{ name: 'escaped', fields: { type: 'file' }, refs: {} }]);
      const rows = rowsOf({ fields: { type: 'folder' }, refs: { content: inner } }).map((it) => ({ refs: {}, ...it }));
      const root = await writeRows(upload, [
        { name: '', fields: { type: 'folder' }, refs: { content: await writeRows(upload, rows) } },
      ]);
      await upload.commit(Capability.ofRoot(root).address, root);
      return Capability.ofRoot(root);
    });

  it('counts the bytes that it saves', async () => {
    const saved = await bed.files.get(await bed.files.put(Buffer.from('hello')), join(bed.scratch(), 'file'));
    assert.deepEqual(saved, { files: 1, folders: 0, symlinks: 0, sizeBytes: 5, leftOut: 0 });
  });

  it('does not repeat a capability that was given as a path', async () => {
    const folder = await bed.files.createFolder();
    const message = 'Cannot read "(a capability)": no such file or directory';
    await assert.rejects(bed.files.add(folder, 'link', `${folder}`), { code: 'Invalid', message });
  });

  it('is written nowhere outside the target, whatever the names and links', async () => {
    const base = await writeTree(bed.scratch(), { 'outside/kept': 'kept', 'target/': '' });
    const [outside, target] = [join(base, 'outside'), join(base, 'target')];
    const before = await describeTree(outside);
    for (const name of ['..', '../outside', outside, '.', '', 'a\0b'])
      await assert.rejects(bed.files.get(await crafted((folder) => [{ ...folder, name }]), target), {
        code: 'Damaged',
      });
    const twice = await crafted((folder) => [
      { name: 'a', fields: { type: 'symlink', target: outside } },
      { ...folder, name: 'a' },
    ]);
    await assert.rejects(bed.files.get(twice, target), { code: 'Damaged', message: /comes twice/ });

    await symlink(outside, join(target, 'folder'));
    await symlink(join(outside, 'kept'), join(target, 'file'));
    const archive = await crafted((folder) => [
      { name: 'file', fields: { type: 'file', mode: 0o6755 } },
      { ...folder, name: 'folder' },
    ]);
    const skipped = [];
    assert.equal((await bed.files.get(archive, target, { onSkip: (it) => skipped.push(it.message) })).leftOut, 1);
    assert.match(skipped[0], /folder": something that is no folder has its name/);
    assert.equal((await lstat(join(target, 'file'))).mode, 0o100755);
    assert.deepEqual([await describeTree(outside), await readdir(base)], [before, ['outside', 'target']]);
  });

  it('gives a backup only the changed blocks of a file, also if its size and time are as before', async () => {
    const [bytes, folder] = [seededBytes(1, 400_000), await bed.files.createFolder()];
    const source = await writeTree(bed.scratch(), { 'a/big': bytes, 'a/gone': 'x', kind: 'file', 'same/file': 'same' });
    const backUp = (options) => bed.files.backup(source, folder, { path: 'b', blockBytes: 20_000, ...options });
    await utimes(join(source, 'a/big'), 1000, 1000);
    const [first, firstTree] = [await backUp(), await describeTree(source)];
    await writeFile(join(source, 'a/big'), bytes.fill(0, 200_000, 200_001));
    await utimes(join(source, 'a/big'), 1000, 1000);
    await Promise.all(['a/gone', 'kind'].map((it) => rm(join(source, it))));
    await writeTree(source, { 'kind/now': 'a folder' });
    const second = await backUp();
    assert.ok(second.sentBytes > 20_000 && second.sentBytes < 25_000, `${second.sentBytes}`);
    assert.deepEqual(await namesIn(await bed.files.open(folder, { path: 'b' })), [first.name, second.name, 'latest']);
    for (const [name, tree] of [
      [first.name, firstTree],
      ['latest', await describeTree(source)],
    ]) {
      const target = bed.scratch();
      await bed.files.get(folder, target, { path: `b/${name}` });
      assert.deepEqual(await describeTree(target), tree);
    }
    assert.ok((await backUp({ full: true })).sentBytes > bytes.length);
  });

  it('fails a put for a name that is not UTF-8, and is left out of every backup, each time with a word', async function () {
    if (process.platform !== 'linux') this.skip();
    const [source, folder] = [await writeTree(bed.scratch(), { 'in/good': 'good' }), await bed.files.createFolder()];
    await writeFile(Buffer.concat([Buffer.from(`${source}/in/`), Buffer.of(0xff)]), '');
    await assert.rejects(bed.files.put(source), /its name is not UTF-8/);
    for (let run = 0; run < 2; run++)
      assert.equal((await bed.files.backup(source, folder, { onSkip() {} })).leftOut, 1);
    assert.deepEqual(await namesIn(await bed.files.open(folder, { path: 'latest/in' })), ['good']);
  });

  it('is watched so that, after every commit, each playlist names only whole segments that are there', async () => {
    const [source, folder, stopper] = [bed.scratch(), await bed.files.createFolder(), new AbortController()];
    await bed.files.add(folder, 'foreign', Buffer.of(1));
    const viewer = bed.connect({ endpoint: bed.pool.endpoint });
    const textAt = async (path) => `${await bytesOf(await viewer.open(folder, { path }))}`;
    const [played, faults] = [new Set(), []];
    const play = async (prefix, name) => {
      const text = await textAt(prefix + name);
      if (!name.endsWith('.m3u8')) return text === `whole ${name}` ? played.add(name) : faults.push(text);
      for (const line of text.split('\n').filter((it) => /^\w/.test(it)))
        await play(...(line.includes('/') ? ['v/', line.slice(2)] : [prefix, line]));
    };
    bed.tap.hook = async ({ operation }, proceed) => {
      const reply = await proceed();
      if (operation === 'commit' && (await (await viewer.open(folder)).entry('master.m3u8')))
        await play('', 'master.m3u8').catch((error) => faults.push(error.message));
      return reply;
    };
    const watching = bed.files.watch(source, folder, {
      signal: stopper.signal,
      intervalMs: 5,
      onProblem: (it) => faults.push(it),
    });
    await mkdir(join(source, 'v'));
    for (let at = 0; at < 4; at++) {
      await writeTree(source, { [`v/${at}.ts`]: `whole ${at}.ts`, [`v/${at + 1}.ts`]: 'part' });
      await writeFile(join(source, 'v/index.m3u8.tmp'), `#EXTM3U\n${at > 0 ? `${at - 1}.ts\n` : ''}${at}.ts\n`);
      await rename(join(source, 'v/index.m3u8.tmp'), join(source, 'v/index.m3u8'));
      if (at === 0) await writeFile(join(source, 'master.m3u8'), '#EXTM3U\nv/index.m3u8\n');
      await rm(join(source, `v/${at - 2}.ts`), { force: true });
      await eventually(`segment ${at}`, () => played.has(`${at}.ts`) || faults.length > 0);
    }
    await writeFile(join(source, 'last'), 'at the end');
    stopper.abort();
    await watching;
    assert.deepEqual(faults, []);
    const target = bed.scratch();
    await bed.files.get(folder.readOnly(), target);
    assert.deepEqual(Object.keys(await describeTree(target)), [
      'foreign',
      'last',
      'master.m3u8',
      'v',
      'v/2.ts',
      'v/3.ts',
      'v/4.ts',
      'v/index.m3u8',
    ]);
    assert.equal(await readFile(join(target, 'last'), 'utf8'), 'at the end');
    assert.ok((await stat(join(target, 'v'))).isDirectory());
    const again = await bed.tap.during(() => bed.files.watch(source, folder, { signal: stopper.signal }));
    assert.ok(!again.requests.some((it) => it.operation === 'commit'));
  });
}
