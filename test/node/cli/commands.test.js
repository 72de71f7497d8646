import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmod, lstat, mkdir, readdir, readFile, stat, symlink, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import { eventually, launch, SHERD, startPool } from '../../support/local-pool.js';
import { scratchFolders } from '../../support/scratch.js';

const MIB = 1024 ** 2;

async function writeTree(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    await mkdir(dirname(join(dir, name)), { recursive: true });
    await writeFile(join(dir, name), content);
  }
}

async function readTree(dir) {
  const files = (await readdir(dir, { recursive: true, withFileTypes: true })).filter((it) => it.isFile());
  const paths = files.map((it) => join(it.parentPath, it.name));
  return Object.fromEntries(
    await Promise.all(paths.map(async (it) => [relative(dir, it), await readFile(it, 'utf8')])),
  );
}

describe('the commands that use a pool', function () {
  this.timeout(120_000);
  const scratch = scratchFolders();
  let pool, s3, cwd, Bucket, url;
  let buckets = 0;

  before(async () => {
    pool = await startPool({ flags: ['--nodes', '3', '--data', '2', '--parity', '1'] });
    s3 = new S3({ endpoint: pool.endpoint, credentials: pool.credentials, region: 'us-east-1', forcePathStyle: true });
  });
  after(() => {
    s3?.destroy();
    return pool?.stop();
  });
  beforeEach(async () => {
    [cwd, Bucket] = [scratch(), `bucket-${buckets++}`];
    url = `s3://${Bucket}`;
    await s3.createBucket({ Bucket });
  });

  async function ok(args, options) {
    const { code, stdout, stderr } = await pool.sherd(args, { cwd, ...options });
    assert.deepEqual({ code, stderr }, { code: 0, stderr: '' });
    return stdout;
  }
  async function fails(args, message, options) {
    const { code, stderr } = await pool.sherd(args, { cwd, ...options });
    assert.equal(code, 1);
    assert.match(stderr, /^(failed: .*\n)*sherd: .*\n$/);
    assert.match(stderr, message);
  }
  const store = (files) =>
    Promise.all(Object.entries(files).map(([Key, body]) => s3.putObject({ Bucket, Key, Body: Buffer.from(body) })));
  const keys = async () => ((await s3.listObjectsV2({ Bucket })).Contents ?? []).map((it) => it.Key);
  const uploads = async () => (await s3.listMultipartUploads({ Bucket })).Uploads ?? [];

  it('show the status as a table and as JSON, finding the pool with no variable set', async () => {
    const status = JSON.parse(await ok(['status', '--json']));
    assert.deepEqual(
      status.nodes.map((it) => it.state),
      ['ONLINE', 'ONLINE', 'ONLINE'],
    );
    const table = await ok(['status'], { env: { SHERD_ENDPOINT: '' } });
    assert.match(table, new RegExp(`2\\+1, 3 of 3 nodes online[^]*Kernel +${status.kernel}\n[^]*node-2 +ONLINE`));
  });

  it('make, list and remove a bucket, a full one only by force', async () => {
    await ok(['mb', 's3://photos']);
    assert.match(await ok(['ls']), /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d photos$/m);
    await ok(['cp', '-', 's3://photos/a'], { input: 'x' });
    await fails(['rb', 's3://photos'], /BucketNotEmpty/);
    await ok(['rb', '--force', 's3://photos']);
    await fails(['ls', 's3://photos'], /NoSuchBucket/);
  });

  it('remove a bucket with versioning only with --versions, through several pages of them', async () => {
    const Bucket = 'history';
    await s3.createBucket({ Bucket });
    await s3.putObject({ Bucket, Key: 'before', Body: '' });
    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
    const Objects = Array.from({ length: 600 }, (_, at) => ({ Key: `a b+%${at}` }));
    for (let round = 0; round < 2; round++) await s3.deleteObjects({ Bucket, Delete: { Objects } });
    await fails(['rb', '--force', 's3://history'], /keeps versions. Add --versions/);
    assert.match(await ok(['ls', 's3://history']), / before$/m);
    assert.equal((await ok(['rb', '--versions', 's3://history'])).match(/^delete: /gm).length, 1201);
    await fails(['ls', 's3://history'], /NoSuchBucket/);
  });

  it("sign with a pool's key that is set, and with no other server's, also without SHERD_ENDPOINT", async () => {
    const key = JSON.parse(await ok(['key', 'create', 'powerless', '--json']));
    const env = { SHERD_ENDPOINT: '', AWS_ACCESS_KEY_ID: key.accessKeyId, AWS_SECRET_ACCESS_KEY: key.secretAccessKey };
    assert.match((await pool.sherd(['mb', 's3://refused'], { env })).stderr, /AccessDenied/);
    await ok(['mb', 's3://allowed'], { env: { ...env, AWS_ACCESS_KEY_ID: 'AKIAIOSFODNN7EXAMPLE' } });
  });

  it('copy a folder in, across and out, whatever its names', async () => {
    const names = ['a b+c=%41&.txt', ' 007 ', 'Zoë/🙂.json', 'deep/er/<x>?#', 'line\nbreak', 'back\\slash', 'json'];
    const files = { empty: '', ...Object.fromEntries(names.map((name) => [name, name])) };
    await writeTree(join(cwd, 'in'), files);
    assert.equal(JSON.parse(await ok(['cp', '-r', '--json', 'in', `${url}/one`])).done, 8);
    await store({ 'one-more': 'not under one/' });
    await ok(['cp', '-r', `${url}/one`, `${url}/two/`]);
    await ok(['cp', '--recursive', `${url}/two`, 'out']);
    assert.deepEqual(await readTree(join(cwd, 'out')), files);
    const typeOf = async (Key) => (await s3.headObject({ Bucket, Key })).ContentType;
    assert.equal(await typeOf('two/Zoë/🙂.json'), 'application/json');
    assert.equal(await typeOf('two/json'), 'application/octet-stream');
  });

  it('name a single copy as the AWS CLI does', async () => {
    await writeTree(cwd, { 'in/a.txt': 'hello' });
    for (const target of [url, `${url}/dir/`, `${url}/dir`]) await ok(['cp', 'in/a.txt', target]);
    await ok(['cp', `${url}/a.txt`, `${url}/copied/`]);
    assert.deepEqual(await keys(), ['a.txt', 'copied/a.txt', 'dir', 'dir/a.txt']);
    for (const target of ['.', 'new/', 'other/b.txt']) await ok(['cp', `${url}/dir/a.txt`, target]);
    assert.deepEqual(Object.keys(await readTree(cwd)).sort(), ['a.txt', 'in/a.txt', 'new/a.txt', 'other/b.txt']);
  });

  it('copy a large file and a large stream in parts, and back', async () => {
    const text = randomBytes(8 * MIB).toString('hex');
    await writeFile(join(cwd, 'large'), `${text}!`);
    await ok(['cp', 'large', url]);
    await ok(['cp', '-', `${url}/stream`], { input: text });
    assert.match((await s3.headObject({ Bucket, Key: 'large' })).ETag, /-3"$/);
    assert.match((await s3.headObject({ Bucket, Key: 'stream' })).ETag, /-2"$/);
    await ok(['cp', `${url}/stream`, 'back']);
    assert.ok((await readFile(join(cwd, 'back'), 'utf8')) === text);
    assert.ok((await ok(['cp', `${url}/large`, '-'])) === `${text}!`);
  });

  it('leave nothing of an upload that is interrupted', async () => {
    const child = spawn(SHERD[0], [SHERD[1], 'cp', '-', `${url}/a`], { env: { ...process.env, ...pool.env } });
    child.stdin.on('error', () => {}).write(randomBytes(9 * MIB));
    await eventually('the upload to begin', async () => (await uploads()).length > 0);
    child.kill('SIGINT');
    assert.deepEqual(await once(child, 'exit'), [1, null]);
    assert.deepEqual([await uploads(), await keys()], [[], []]);
  });

  it('write nothing outside the target, whatever the keys, and still copy the rest', async () => {
    await store({ good: 'yes', 'folder/': '', '../up': 'no', 'a/../../up': 'no', '/root': 'no', 'link/x': 'no' });
    await mkdir(join(cwd, 'out'));
    await symlink(cwd, join(cwd, 'out/link'));
    await fails(['cp', '-r', url, 'out'], /4 of 5 files failed/);
    assert.deepEqual([await readdir(cwd), await readdir(join(cwd, 'out'))], [['out'], ['good', 'link']]);
  });

  it("keep a replaced file's permissions, and write into a pipe without replacing it", async () => {
    await store({ a: 'new' });
    await writeTree(cwd, { private: 'old' });
    await chmod(join(cwd, 'private'), 0o600);
    await ok(['cp', `${url}/a`, 'private']);
    assert.equal((await stat(join(cwd, 'private'))).mode & 0o777, 0o600);
    execFileSync('mkfifo', [join(cwd, 'pipe')]);
    const [piped] = await Promise.all([readFile(join(cwd, 'pipe'), 'utf8'), ok(['cp', `${url}/a`, 'pipe'])]);
    assert.equal(piped, 'new');
    assert.ok((await lstat(join(cwd, 'pipe'))).isFIFO());
  });

  it('follow links, and report loops, dead links and pipes', async () => {
    await writeTree(cwd, { a: 'x' });
    for (const [name, target] of Object.entries({ b: 'a', loop: '.', dead: 'gone' }))
      await symlink(target, join(cwd, name));
    execFileSync('mkfifo', [join(cwd, 'pipe')]);
    await fails(['cp', '-r', '.', url], /3 of 5 files failed/);
    assert.deepEqual(await keys(), ['a', 'b']);
  });

  it('do not pass for done when their output is no longer read', async () => {
    await writeTree(cwd, Object.fromEntries(Array.from({ length: 30 }, (_, index) => [index, 'x'])));
    const { child, ended } = launch([...SHERD, 'cp', '-r', cwd, url], { env: pool.env });
    child.stdout.destroy();
    const { code, stderr } = await ended;
    assert.deepEqual([code, stderr], [1, 'sherd: Cannot write to standard output: broken pipe\n']);
  });

  it('list one level or all, and spell out control characters', async () => {
    await store({ 'dir/a': '12345', 'dir/sub/b': '', 'dir/z\x1b[2J': '' });
    assert.match(await ok(['ls', `${url}/dir/`]), /^ +PRE sub\/\n.{19} {10}5 a\n.{19} {10}0 z\\x1b\[2J\n$/);
    const listed = JSON.parse(await ok(['ls', '-r', '--json', `${url}/di`]));
    assert.deepEqual(
      listed.map((it) => [it.key, it.sizeBytes]),
      [
        ['dir/a', 5],
        ['dir/sub/b', 0],
        ['dir/z\x1b[2J', 0],
      ],
    );
    assert.equal(await ok(['ls', '--json', `${url}/none`]), '[]\n');
    await fails(['ls', `${url}/none`], /Nothing starts with/);
  });

  it('remove one object or a folder, and not its namesakes', async () => {
    await store({ one: '', dir: '', 'dir/': '', 'dir/a': '', 'dir/b/c': '', 'dir2/a': '' });
    assert.equal(await ok(['rm', `${url}/one`]), `delete: ${url}/one\n`);
    assert.match(await ok(['rm', '-r', '--dryrun', url]), /^(\(dryrun\) delete: .*\n){5}$/);
    await ok(['rm', '-r', `${url}/dir`]);
    assert.deepEqual(await keys(), ['dir', 'dir2/a']);
  });

  it('name what is wrong in one line, and change nothing', async () => {
    await store({ 'dir/a': 'x' });
    await writeTree(cwd, { kept: 'old' });
    await Promise.all([
      fails(['cp', 'missing', url], /Cannot read missing: no such file/),
      fails(['cp', '.', url], /is a folder. Add -r/),
      fails(['cp', 'kept', 'other'], /must be in the pool/),
      fails(['cp', '-', url], /Standard input has no name/),
      fails(['cp', `${url}/missing`, 'kept'], /NoSuchKey/),
      fails(['cp', `${url}/dir/a`, 'kept/below'], /Cannot write kept\/below/),
      fails(['cp', '-r', `${url}/dir`, `${url}/dir/again`], /lies inside/),
      fails(['cp', '-r', `${url}/typo`, 'out'], /Nothing is under/),
      fails(['cp', '-r', '.', 's3://no-such-bucket'], /^sherd: .*NoSuchBucket/),
      fails(['cp', 'kept', url], /Check AWS_SECRET_ACCESS_KEY/, { env: { AWS_SECRET_ACCESS_KEY: 'wrong' } }),
      fails(['rm', url], /is a bucket/),
      fails(['rm', '-r', Bucket], /not in the pool/),
      fails(['mb', 's3://a/b'], /has a key/),
    ]);
    assert.deepEqual([await keys(), await readTree(cwd)], [['dir/a'], { kept: 'old' }]);
  });

  it('say why a pool that has lost too many nodes cannot be read or written, and name what is lost', async () => {
    await store({ a: randomBytes(MIB) });
    assert.deepEqual(JSON.parse(await ok(['status', '--lost', '--json'])), { lost: [] });
    await pool.kill(1, 2);
    await fails(['cp', `${url}/a`, 'a'], /Cannot read s3:.*fragments/);
    await fails(['cp', '-', `${url}/b`], /Cannot write s3:.*ServiceUnavailable/, { input: randomBytes(9 * MIB) });
    assert.deepEqual([await readdir(cwd), await uploads()], [[], []]);
    assert.match(await ok(['status']), /1 of 3 nodes online\nWrites +refused: [^]*"sherd status --lost"/);
    assert.ok((await ok(['status', '--lost'])).includes(`object    ${url}/a\n`));
    const { lost } = JSON.parse(await ok(['status', '--lost', '--json']));
    assert.deepEqual(
      lost.filter((it) => it.bucket === Bucket).map((it) => [it.key, it.sizeBytes]),
      [['a', MIB]],
    );
  });
});
