import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { doorSuite, download } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

const PIECES = [5 * 1024 ** 2, 5 * 1024 ** 2 + 1, 100].map((size) => seededBytes(size, size));
const WHOLE = Buffer.concat(PIECES);
const digest = (name, bytes) => createHash(name).update(bytes).digest();

describe('the S3 door, on multipart uploads', () => {
  const door = doorSuite();

  async function upload(pieces, { ChecksumAlgorithm, ...options } = {}) {
    const name = { Bucket: door.Bucket, Key: 'key' };
    const { UploadId } = await door.s3.createMultipartUpload({ ...name, ChecksumAlgorithm, ...options });
    const id = { ...name, UploadId };
    const send = async (Body, index) => ({
      PartNumber: index + 1,
      ...(await door.s3.uploadPart({ ...id, PartNumber: index + 1, Body, ChecksumAlgorithm })),
    });
    const Parts = await Promise.all(pieces.map(send));
    const complete = (parts = Parts, rest = {}) =>
      door.s3.completeMultipartUpload({ ...id, MultipartUpload: { Parts: parts }, ...rest });
    return { name, id, Parts, complete };
  }

  it("joins the parts, with Amazon's ETag, and serves each by number", async () => {
    const { name, complete } = await upload(PIECES, { ContentType: 'text/x' });
    await assert.rejects(door.s3.headObject(name), { name: 'NotFound' });
    const md5s = Buffer.concat(PIECES.map((piece) => digest('md5', piece)));
    assert.equal((await complete()).ETag, `"${digest('md5', md5s).toString('hex')}-3"`);
    assert.ok(WHOLE.equals(await download(door.s3, name)));
    assert.ok(PIECES[1].equals(await download(door.s3, { ...name, PartNumber: 2 })));
    const head = await door.s3.headObject({ ...name, PartNumber: 3 });
    assert.deepEqual([head.ContentType, head.PartsCount, head.ContentLength], ['text/x', 3, 100]);
  });

  for (const ChecksumAlgorithm of ['CRC32', 'CRC32C', 'CRC64NVME']) {
    it(`gives the ${ChecksumAlgorithm} of the full object`, async () => {
      const field = `Checksum${ChecksumAlgorithm}`;
      const expected = (await door.s3.putObject({ Bucket: door.Bucket, Key: 'whole', Body: WHOLE, ChecksumAlgorithm }))[
        field
      ];
      const ChecksumType = ChecksumAlgorithm === 'CRC64NVME' ? undefined : 'FULL_OBJECT';
      const { Parts, complete } = await upload(PIECES, { ChecksumAlgorithm, ChecksumType });
      await assert.rejects(complete(Parts, { [field]: Parts[0][field] }), { name: 'BadDigest' });
      const result = await complete(Parts, { [field]: expected });
      assert.deepEqual([result[field], result.ChecksumType], [expected, 'FULL_OBJECT']);
    });
  }

  it('gives a composite SHA256', async () => {
    const { complete } = await upload(PIECES, { ChecksumAlgorithm: 'SHA256' });
    const expected = digest('sha256', Buffer.concat(PIECES.map((piece) => digest('sha256', piece))));
    assert.equal((await complete()).ChecksumSHA256, `${expected.toString('base64')}-3`);
  });

  it("keeps each part's size and checksum", async () => {
    const { name, Parts, complete } = await upload(PIECES, { ChecksumAlgorithm: 'SHA1' });
    await complete();
    const asked = { ObjectAttributes: ['ObjectParts', 'ObjectSize'], MaxParts: 1, PartNumberMarker: '1' };
    const { ObjectParts, ObjectSize, ETag } = await door.s3.getObjectAttributes({ ...name, ...asked });
    const { ChecksumSHA1 } = Parts[1];
    assert.deepEqual(
      [ObjectSize, ETag, ObjectParts.TotalPartsCount, ObjectParts.IsTruncated],
      [WHOLE.length, undefined, 3, true],
    );
    assert.deepEqual(ObjectParts.Parts, [{ PartNumber: 2, Size: PIECES[1].length, ChecksumSHA1 }]);
    assert.equal(
      (await door.s3.headObject({ ...name, PartNumber: 2, ChecksumMode: 'ENABLED' })).ChecksumSHA1,
      ChecksumSHA1,
    );

    const copy = { ...name, CopySource: `${name.Bucket}/${name.Key}`, ChecksumAlgorithm: 'SHA256' };
    assert.equal(
      (await door.s3.copyObject(copy)).CopyObjectResult.ChecksumSHA256,
      digest('sha256', WHOLE).toString('base64'),
    );
  });

  it('refuses a wrong list of parts, and keeps the upload', async () => {
    const { name, Parts, complete } = await upload([Buffer.from('a'), Buffer.from('b')]);
    await assert.rejects(complete(), { name: 'EntityTooSmall' });
    await assert.rejects(complete(Parts.toReversed()), { name: 'InvalidPartOrder' });
    await assert.rejects(complete([{ ...Parts[0], ETag: Parts[1].ETag }]), { name: 'InvalidPart' });
    await assert.rejects(complete([{ ...Parts[0], PartNumber: 3 }]), { name: 'InvalidPart' });
    await complete([Parts[1]]);
    assert.equal(String(await download(door.s3, name)), 'b');
  });

  it('answers a repeated completion alike, and lets no later abort harm the object', async () => {
    const { name, id, complete } = await upload([Buffer.from('only')]);
    assert.equal((await complete()).ETag, (await complete()).ETag);
    await assert.rejects(door.s3.abortMultipartUpload(id), { name: 'NoSuchUpload' });
    assert.equal(String(await download(door.s3, name)), 'only');
  });

  it('lists uploads and parts in pages, and forgets an aborted upload', async () => {
    const uploads = [await upload(['a', 'b', 'c']), await upload([])];
    const { id } = uploads[0];
    const first = await door.s3.listParts({ ...id, MaxParts: 2 });
    const rest = await door.s3.listParts({ ...id, PartNumberMarker: first.NextPartNumberMarker });
    assert.deepEqual(
      [first, rest].map((page) => [page.Parts.map((it) => it.PartNumber), page.IsTruncated]),
      [
        [[1, 2], true],
        [[3], false],
      ],
    );

    const { Bucket } = door;
    const page = await door.s3.listMultipartUploads({ Bucket, MaxUploads: 1 });
    const next = await door.s3.listMultipartUploads({
      Bucket,
      KeyMarker: page.NextKeyMarker,
      UploadIdMarker: page.NextUploadIdMarker,
    });
    assert.deepEqual(
      [...page.Uploads, ...next.Uploads].map((it) => it.UploadId),
      uploads.map((it) => it.id.UploadId),
    );
    await door.s3.abortMultipartUpload(id);
    await assert.rejects(door.s3.uploadPart({ ...id, PartNumber: 1, Body: 'x' }), { name: 'NoSuchUpload' });
    assert.equal((await door.s3.listMultipartUploads({ Bucket })).Uploads.length, 1);
  });

  it('copies a range of another object as a part', async () => {
    await door.s3.putObject({ Bucket: door.Bucket, Key: 'source', Body: WHOLE });
    const { name, id, complete } = await upload([]);
    const source = { CopySource: `${door.Bucket}/source`, CopySourceRange: 'bytes=10-9000009' };
    const { CopyPartResult } = await door.s3.uploadPartCopy({ ...id, PartNumber: 1, ...source });
    await complete([{ PartNumber: 1, ETag: CopyPartResult.ETag }]);
    assert.ok(WHOLE.subarray(10, 9_000_010).equals(await download(door.s3, name)));
  });
});
