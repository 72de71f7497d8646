import assert from 'node:assert/strict';
import { eventually } from '../../support/local-pool.js';
import { download, s3Client, sendSigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { ManagedPool } from './managed-pool.js';

const KIB = 1024;

describe('declared buckets and keys', () => {
  let pool;
  before(async () => (pool = await ManagedPool.start()));
  after(() => pool?.stop());

  /** Makes this the only declared key, and returns the pool as its holder sees it. */
  async function keyWith(name, ...grants) {
    const credentials = { accessKeyId: name, secretAccessKey: `secret-of-${name}` };
    await pool.declare({
      buckets: [{ name: 'mine' }, { name: 'theirs' }],
      accessKeys: [{ name, ...credentials, grants }],
    });
    return { endpoint: pool.endpoint, credentials };
  }

  it('keep a key inside its prefix, also as the source of a copy', async () => {
    const s3 = s3Client(await keyWith('writer', { bucket: '*', prefix: 'app/', allow: ['read', 'write'] }));
    const Bucket = 'mine';
    await pool.s3.putObject({ Bucket, Key: 'private', Body: 'secret' });
    await s3.putObject({ Bucket, Key: 'app/file', Body: 'text' });
    assert.equal((await s3.listObjectsV2({ Bucket, Prefix: 'app/' })).KeyCount, 1);
    const { UploadId } = await s3.createMultipartUpload({ Bucket, Key: 'app/parts' });
    for (const attempt of [
      () => s3.getObject({ Bucket, Key: 'private' }),
      () => s3.putObject({ Bucket, Key: 'apple', Body: 'text' }),
      () => s3.listObjectsV2({ Bucket }),
      () => s3.copyObject({ Bucket, Key: 'app/copy', CopySource: 'mine/private' }),
      () => s3.uploadPartCopy({ Bucket, Key: 'app/parts', UploadId, PartNumber: 1, CopySource: 'mine/private' }),
      () => s3.createBucket({ Bucket: 'another' }),
    ])
      await assert.rejects(attempt, { name: /AccessDenied|NotImplemented/ });
  });

  it('let a writer hide a version, and not destroy it', async () => {
    const s3 = s3Client(await keyWith('hider', { bucket: 'history', allow: ['read', 'write'] }));
    await pool.declare({ buckets: [{ name: 'history', versioning: true }] });
    const name = { Bucket: 'history', Key: 'key' };
    const { VersionId } = await s3.putObject({ ...name, Body: 'text' });
    await s3.deleteObject(name);
    await assert.rejects(s3.deleteObject({ ...name, VersionId }), { name: 'AccessDenied' });
    await assert.rejects(
      s3.putBucketVersioning({ Bucket: 'history', VersioningConfiguration: { Status: 'Suspended' } }),
      { name: 'AccessDenied' },
    );
    assert.equal(String(await download(s3, { ...name, VersionId })), 'text');
  });

  it('revoke a key that is taken off the list', async () => {
    const holder = await keyWith('leaver', { bucket: '*', allow: ['admin'] });
    assert.equal((await sendSigned(holder, { target: '/' })).status, 200);
    await pool.declare({ accessKeys: [] });
    await eventually('the key to fail', async () => (await sendSigned(holder, { target: '/' })).status === 403);
  });

  it('hold a bucket to its quota, with what it held before, and give room back', async () => {
    const put = (Key, kib) => pool.s3.putObject({ Bucket: 'small', Key, Body: seededBytes(Key, kib * KIB) });
    await pool.declare({ buckets: [{ name: 'small' }] });
    await put('old', 60);
    await pool.declare({ buckets: [{ name: 'small', quotaBytes: 100 * KIB }] });
    await eventually('the count', () => put('huge', 101).catch((it) => it.message.includes('holds 60')));
    for (let index = 0; index < 40; index++) await put(`key-${index}`, 1);
    await assert.rejects(put('over', 1), { name: 'QuotaExceeded' });
    await assert.rejects(pool.s3.copyObject({ Bucket: 'small', Key: 'copy', CopySource: 'small/key-0' }), {
      name: 'QuotaExceeded',
    });
    await put('old', 59);
    await pool.s3.deleteObject({ Bucket: 'small', Key: 'key-0' });
    await put('over', 2);
    await pool.declare({ buckets: [{ name: 'small' }] });
    await put('huge', 101);
  });

  it("are taken from the operator's certificate alone, and a wrong one is explained", async () => {
    await assert.rejects(pool.declare({}, { commonName: 'sherd-node' }), { code: 'NotFound' });
    await assert.rejects(pool.declare({ buckets: [{ name: 'A' }] }), { code: 'Invalid', message: /buckets\.0\.name/ });
  });
});
