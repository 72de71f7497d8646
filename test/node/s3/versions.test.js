import assert from 'node:assert/strict';
import { doorSuite, download } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

describe('versioning, through the S3 door', () => {
  const door = doorSuite();
  const inBucket = (fields) => ({ Bucket: door.Bucket, ...fields });
  const setStatus = (Status) => door.s3.putBucketVersioning(inBucket({ VersioningConfiguration: { Status } }));
  const read = (Key, VersionId) => download(door.s3, inBucket({ Key, VersionId })).then(String, (error) => error.name);

  /** Pages of one entry keep versions and markers in the order in which they are sent. */
  async function listAll() {
    const lines = [];
    for (let page = { IsTruncated: true }; page.IsTruncated;) {
      page = await door.s3.listObjectVersions(
        inBucket({ MaxKeys: 1, KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker }),
      );
      lines.push(
        ...(page.Versions ?? page.DeleteMarkers ?? []).map((it) => [it.Key, it.VersionId, it.IsLatest, !page.Versions]),
      );
    }
    return lines;
  }

  it('lists every version to a client that deletes each page before it asks for the next', async () => {
    await setStatus('Enabled');
    for (const Key of ['a', 'a', 'a', 'a', 'a', 'b', 'b']) await door.s3.putObject(inBucket({ Key, Body: 'text' }));
    for (let page = { IsTruncated: true }; page.IsTruncated;) {
      page = await door.s3.listObjectVersions(
        inBucket({ MaxKeys: 2, KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker }),
      );
      await door.s3.deleteObjects(
        inBucket({ Delete: { Objects: page.Versions.map(({ Key, VersionId }) => ({ Key, VersionId })) } }),
      );
    }
    assert.deepEqual(await listAll(), []);
  });

  it('keeps every version that racing writers were told of', async () => {
    await setStatus('Enabled');
    const replies = await Promise.all(
      Array.from({ length: 8 }, (_, at) => door.s3.putObject(inBucket({ Key: 'key', Body: `${at}` }))),
    );
    for (const [at, { VersionId }] of replies.entries()) assert.equal(await read('key', VersionId), `${at}`);
  });

  it('keeps an old version from the collector, and its bucket from being deleted', async () => {
    await setStatus('Enabled');
    const Body = seededBytes('old', 5 * 1024 ** 2);
    const { VersionId } = await door.s3.putObject(inBucket({ Key: 'key', Body }));
    await door.s3.deleteObject(inBucket({ Key: 'key' }));
    const { code, stderr } = await door.pool.sherd(['gc', '--wait', '--grace', '0s']);
    assert.equal(code, 0, stderr);
    await assert.rejects(door.s3.deleteBucket(inBucket()), { name: 'BucketNotEmpty' });
    await door.s3.copyObject(inBucket({ Key: 'key', CopySource: `${door.Bucket}/key?versionId=${VersionId}` }));
    assert.ok(Body.equals(await download(door.s3, inBucket({ Key: 'key' }))));
  });
});
