import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { customerKey } from '#node/s3/encryption.js';
import { doorSuite, download, outcomeOf } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { readBucket } from '../format/second-reader.js';

const md5 = (bytes, encoding) => createHash('md5').update(bytes).digest(encoding);

function keyOf(seed, prefix = '') {
  const key = seededBytes(seed, 32);
  return {
    [`${prefix}SSECustomerAlgorithm`]: 'AES256',
    [`${prefix}SSECustomerKey`]: key.toString('base64'),
    [`${prefix}SSECustomerKeyMD5`]: md5(key, 'base64'),
  };
}

describe('server-side encryption', () => {
  const door = doorSuite();
  const at = (Key, more) => ({ Bucket: door.Bucket, Key, ...more });
  const Body = seededBytes('secret', 5 * 1024 ** 2 + 1);

  it("with a client's key opens with that key alone, and not with the pool's", async () => {
    const { s3 } = door;
    const { ETag, SSECustomerKeyMD5 } = await s3.putObject(at('key', { Body, ...keyOf(1) }));
    assert.equal(SSECustomerKeyMD5, keyOf(1).SSECustomerKeyMD5);
    assert.notEqual(ETag, `"${md5(Body, 'hex')}"`);
    assert.ok(
      Body.subarray(4_194_300, 4_194_400).equals(
        await download(s3, at('key', { Range: 'bytes=4194300-4194399', ...keyOf(1) })),
      ),
    );
    assert.deepEqual(
      [await outcomeOf(s3.getObject(at('key'))), await outcomeOf(s3.getObject(at('key', keyOf(2))))],
      ['InvalidRequest', 'AccessDenied'],
    );
    await assert.rejects(readBucket(door.pool.dir, door.Bucket), /authenticate/);
  });

  it("with a client's key covers parts, which are joined without it, and copies", async () => {
    const { s3, Bucket } = door;
    const { UploadId } = await s3.createMultipartUpload(at('key', keyOf(1)));
    const part = (PartNumber, key) => s3.uploadPart(at('key', { UploadId, PartNumber, Body, ...key }));
    assert.equal(await outcomeOf(part(1)), 'InvalidRequest');
    const Parts = await Promise.all(
      [1, 2].map(async (PartNumber) => ({ PartNumber, ETag: (await part(PartNumber, keyOf(1))).ETag })),
    );
    await s3.completeMultipartUpload(at('key', { UploadId, MultipartUpload: { Parts } }));
    for (const key of [keyOf(1), keyOf(2), {}]) {
      await s3.copyObject(at('copy', { CopySource: `${Bucket}/key`, ...keyOf(1, 'CopySource'), ...key }));
      assert.ok(Buffer.concat([Body, Body]).equals(await download(s3, at('copy', key))));
    }
    assert.equal(await outcomeOf(s3.copyObject(at('copy', { CopySource: `${Bucket}/key` }))), 'InvalidRequest');
  });

  it("takes a client's key without TLS only over loopback", () => {
    const prefix = 'x-amz-server-side-encryption-customer-';
    const headers = new Map(
      Object.values(keyOf(1)).map((it, index) => [prefix + ['algorithm', 'key', 'key-md5'][index], it]),
    );
    assert.throws(() => customerKey({ headers, scheme: 'http', sourceIp: '10.0.0.1' }), /over TLS/);
    assert.deepEqual(customerKey({ headers, scheme: 'https', sourceIp: '10.0.0.1' }), seededBytes(1, 32));
  });

  it("with the pool's key is always on, and KMS is refused", async () => {
    const { s3 } = door;
    const put = (more) => s3.putObject(at('key', { Body: 'text', ...more }));
    assert.equal((await put({ ServerSideEncryption: 'AES256' })).ServerSideEncryption, 'AES256');
    assert.equal((await s3.headObject(at('key'))).ServerSideEncryption, 'AES256');
    assert.equal(await outcomeOf(put({ ServerSideEncryption: 'aws:kms' })), 'NotImplemented');
    assert.equal(await outcomeOf(put({ ServerSideEncryption: 'AES256', ...keyOf(1) })), 'InvalidArgument');
    const { ServerSideEncryptionConfiguration } = await s3.getBucketEncryption(at());
    await s3.putBucketEncryption(at(undefined, { ServerSideEncryptionConfiguration }));
  });
});
