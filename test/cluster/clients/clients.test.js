import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { S3, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { startPool } from '../../support/local-pool.js';
import { download, newKey, s3Client } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { startS3 } from '../../support/servers/s3.js';
import { ensureAwsCli, ensureAwsCrt, ensureBoto3, ensureClient } from '../../support/tools.js';
import { COLD_CACHE_TIMEOUT_MS, run } from '../testbed/tools.js';

const FILES = { large: 17 * 1024 ** 2, empty: 0, 'a b/é+=%&😀.txt': 1000, 'a.b/c': 70_000, 'a/c': 10 };

// Each has a key that is not the admin's, and is told no more than that and the endpoint.
describe('real S3 clients', function () {
  this.timeout(COLD_CACHE_TIMEOUT_MS);
  let pool, key, env, tree, copy;

  before(async () => {
    pool = await startPool();
    key = await newKey(pool, '--create-buckets');
    const { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY } = key.credentials;
    const own = Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name));
    env = {
      ...Object.fromEntries(own),
      ...pool.env,
      AWS_ACCESS_KEY_ID,
      AWS_SECRET_ACCESS_KEY,
      HOME: pool.home,
      LC_ALL: 'C.UTF-8',
    };
    [tree, copy] = [join(pool.home, 'tree'), join(pool.home, 'copy')];
  });
  after(() => pool?.stop());

  beforeEach(async () => {
    for (const folder of [tree, copy]) await rm(folder, { recursive: true, force: true });
    for (const [name, sizeBytes] of Object.entries(FILES)) {
      await mkdir(dirname(join(tree, name)), { recursive: true });
      await writeFile(join(tree, name), seededBytes(name, sizeBytes));
    }
  });

  const program =
    (path, ...fixed) =>
    (...args) =>
      run(path, [...fixed, ...args], { env });
  const assertCopied = async (folder = copy) => assert.equal(await run('diff', ['-r', tree, folder]), '');
  const assertNoBuckets = async () => assert.deepEqual((await key.s3.listBuckets({})).Buckets, []);
  const change = () => Promise.all([rm(join(tree, 'a/c')), writeFile(join(tree, 'a/d'), 'new')]);

  it('include the AWS CLI', async () => {
    const aws = program(await ensureAwsCli(), 's3');
    await aws('mb', 's3://aws');
    await aws('sync', tree, 's3://aws/one');
    assert.equal(await aws('sync', tree, 's3://aws/one'), '');
    await change();
    await aws('sync', '--delete', tree, 's3://aws/one');
    await aws('mv', '--recursive', 's3://aws/one', 's3://aws/two');
    await aws('cp', '--recursive', 's3://aws/two', copy);
    await assertCopied();
    assert.equal(await (await fetch((await aws('presign', 's3://aws/two/a/d')).trim())).text(), 'new');
    await aws('rb', '--force', 's3://aws');
    await assertNoBuckets();
  });

  it('include boto3', async () => {
    await program(await ensureBoto3())(
      fileURLToPath(new URL('round.py', import.meta.url)),
      'boto',
      join(tree, 'large'),
      copy,
    );
    assert.ok(seededBytes('large', FILES.large).equals(await readFile(copy)));
    await assertNoBuckets();
  });

  it('include the AWS CRT, which downloads even an empty object by a range', async () => {
    await key.s3.createBucket({ Bucket: 'crt' });
    await program(await ensureAwsCrt())(fileURLToPath(new URL('crt.py', import.meta.url)), 'crt', tree, copy);
    await assertCopied();
    for (const Key of Object.keys(FILES)) await key.s3.deleteObject({ Bucket: 'crt', Key });
    await key.s3.deleteBucket({ Bucket: 'crt' });
  });

  it('include the JavaScript SDK', async () => {
    const [s3, Bucket] = [
      new S3({ endpoint: pool.endpoint, region: 'us-east-1', credentials: key.credentials }),
      'sdk',
    ];
    await s3.createBucket({ Bucket });
    for (const Key of Object.keys(FILES)) await s3.putObject({ Bucket, Key, Body: createReadStream(join(tree, Key)) });
    await s3.copyObject({ Bucket, Key: 'large', CopySource: 'sdk/large', MetadataDirective: 'REPLACE' });
    const Objects = [];
    for await (const { Contents } of paginateListObjectsV2({ client: s3, pageSize: 2 }, { Bucket }))
      Objects.push(...Contents.map(({ Key }) => ({ Key })));
    for (const { Key } of Objects) assert.ok(seededBytes(Key, FILES[Key]).equals(await download(s3, { Bucket, Key })));
    assert.equal((await s3.deleteObjects({ Bucket, Delete: { Objects } })).Deleted.length, 5);
    await s3.deleteBucket({ Bucket });
    await assertNoBuckets();
  });

  it('include rclone', async () => {
    const rclone = program(await ensureClient('rclone'));
    const remote = `:s3,provider=Other,env_auth,endpoint='${pool.endpoint}':rclone`;
    await rclone('sync', tree, `${remote}/one`);
    await change();
    await rclone('sync', tree, `${remote}/one`);
    await rclone('check', tree, `${remote}/one`);
    await rclone('move', `${remote}/one`, `${remote}/two`);
    await rclone('sync', `${remote}/two`, copy);
    await assertCopied();
    await rclone('purge', remote);
    await assertNoBuckets();
  });

  it('include s3cmd, with both signatures', async () => {
    const { host } = new URL(pool.endpoint);
    const s3cmd = program(await ensureClient('s3cmd'), `--host=${host}`, `--host-bucket=${host}`, '--no-ssl');
    await s3cmd('mb', 's3://s3cmd');
    await s3cmd('sync', `${tree}/`, 's3://s3cmd/');
    await change();
    await s3cmd('--signature-v2', 'sync', '--delete-removed', `${tree}/`, 's3://s3cmd/');
    await s3cmd('sync', 's3://s3cmd/', `${copy}/`);
    await assertCopied();
    await s3cmd('setacl', '--acl-public', 's3://s3cmd/a/d');
    await s3cmd('mv', 's3://s3cmd/a/d', 's3://s3cmd/moved');
    assert.equal(await (await fetch(`${pool.endpoint}/s3cmd/moved`)).text(), 'new');
    await s3cmd('expire', '--expiry-days=5', 's3://s3cmd');
    assert.match(await s3cmd('info', 's3://s3cmd'), /expire in '5' day/);
    await s3cmd('rb', '--recursive', '--force', 's3://s3cmd');
    await assertNoBuckets();
  });

  it('include restic', async () => {
    Object.assign(env, { RESTIC_REPOSITORY: `s3:${pool.endpoint}/restic`, RESTIC_PASSWORD: 'password' });
    const restic = program(await ensureClient('restic'));
    await restic('init');
    await restic('backup', tree);
    await rm(join(tree, 'large'));
    await restic('backup', tree);
    await restic('forget', '--keep-last', '1');
    await restic('prune');
    assert.match(await restic('check', '--read-data'), /no errors were found/);
    await restic('restore', 'latest', '--target', copy);
    await assertCopied(join(copy, tree));
    const { Contents } = await key.s3.listObjectsV2({ Bucket: 'restic' });
    assert.ok(Contents.reduce((sum, it) => sum + it.Size, 0) < 1024 ** 2);
  });

  it('include sherd mirror, from SeaweedFS', async () => {
    const source = await startS3();
    try {
      const { endpoint, accessKeyId, secretAccessKey } = source.config;
      await source.createBucket('old');
      const theirs = {
        ...env,
        AWS_ENDPOINT_URL: endpoint,
        AWS_ACCESS_KEY_ID: accessKeyId,
        AWS_SECRET_ACCESS_KEY: secretAccessKey,
      };
      await run(await ensureAwsCli(), ['s3', 'sync', tree, 's3://old'], { env: theirs });
      const sourceKey = { SHERD_SOURCE_ACCESS_KEY_ID: accessKeyId, SHERD_SOURCE_SECRET_ACCESS_KEY: secretAccessKey };
      const { stdout, stderr } = await pool.sherd(['mirror', 's3://old', '--from', endpoint, '--verify'], {
        env: sourceKey,
      });
      assert.match(stdout, /Copied and verified 5 objects/, stderr);
      const listing = async (place) =>
        (await s3Client(place).listObjectsV2({ Bucket: 'old' })).Contents.map((it) => `${it.Key} ${it.ETag}`).sort();
      assert.deepEqual(await listing(pool), await listing({ endpoint, credentials: { accessKeyId, secretAccessKey } }));
    } finally {
      await source.close();
    }
  });
});
