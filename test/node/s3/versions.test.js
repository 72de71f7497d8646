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

  for (const seed of [1, 2, 3]) {
    it(`agrees with a plain model over the random operations of seed ${seed}`, async () => {
      const model = new Map(['a', 'a/b', 'b'].map((key) => [key, []]));
      const dice = seededBytes(`versions ${seed}`, 300);
      let status;
      for (let step = 0; step < 100; step++) {
        const [kind, which, pick] = dice.subarray(3 * step);
        const Key = [...model.keys()][which % 3];
        const without = (id) => model.get(Key).filter((it) => it.id !== id);
        const add = (id = 'null', body) => model.set(Key, [{ id, body }, ...without(id)]);
        if (kind < 20) {
          await setStatus((status = status === 'Enabled' ? 'Suspended' : 'Enabled'));
        } else if (kind < 130) {
          add((await door.s3.putObject(inBucket({ Key, Body: `step ${step}` }))).VersionId, `step ${step}`);
        } else if (kind < 180) {
          const { VersionId } = await door.s3.deleteObject(inBucket({ Key }));
          if (status) add(VersionId);
          else model.set(Key, []);
        } else {
          const VersionId = model.get(Key)[pick % 3]?.id ?? 'null';
          await door.s3.deleteObject(inBucket({ Key, VersionId }));
          model.set(Key, without(VersionId));
        }
        assert.equal(await read(Key), model.get(Key)[0]?.body ?? 'NoSuchKey', `step ${step}`);
      }
      assert.deepEqual(
        await listAll(),
        [...model].flatMap(([key, all]) => all.map(({ id, body }, at) => [key, id, at === 0, !body])),
      );
      for (const [key, all] of model)
        for (const { id, body } of all) assert.equal(await read(key, id), body ?? 'MethodNotAllowed');
    });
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
