import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { assertRefusal, doorSuite, download, newKey, outcomeOf, sendSigned, sendUnsigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

/** The check value of CRC-64/NVME, which is that of the digits 1 to 9. */
const [DIGITS, DIGITS_CRC] = ['123456789', Buffer.from('ae8b14860a799888', 'hex').toString('base64')];

describe('the S3 door, as its clients know S3', () => {
  const door = doorSuite();
  const at = (Key, more) => ({ Bucket: door.Bucket, Key, ...more });
  const send = (method, path, headers, body) =>
    sendSigned(door.pool, { method, target: `/${door.Bucket}${path}`, headers, body });
  const enableVersioning = () =>
    door.s3.putBucketVersioning(at(undefined, { VersioningConfiguration: { Status: 'Enabled' } }));

  describe("in its replies' headers", () => {
    it('returns the least size for transitions that was put with the lifecycle', async () => {
      const LifecycleConfiguration = { Rules: [{ Status: 'Enabled', Filter: {}, Expiration: { Days: 9 } }] };
      const put = (TransitionDefaultMinimumObjectSize) =>
        door.s3.putBucketLifecycleConfiguration(
          at(undefined, { LifecycleConfiguration, TransitionDefaultMinimumObjectSize }),
        );
      for (const stated of ['varies_by_storage_class', undefined, 'all_storage_classes_128K']) {
        for (const reply of [await put(stated), await door.s3.getBucketLifecycleConfiguration(at())])
          assert.equal(reply.TransitionDefaultMinimumObjectSize, stated ?? 'all_storage_classes_128K');
      }
      assert.equal(await outcomeOf(put('other')), 'InvalidArgument');
    });

    it('varies every reply of a bucket with CORS by origin', async () => {
      const { ETag } = await door.s3.putObject(at('key', { Body: 'text' }));
      assert.equal((await send('GET', '/key')).headers.vary, undefined);
      const CORSRules = [{ AllowedOrigins: ['https://example.com'], AllowedMethods: ['GET'] }];
      await door.s3.putBucketCors(at(undefined, { CORSConfiguration: { CORSRules } }));
      for (const origin of [{}, { origin: 'https://example.com' }, { origin: 'https://example.org' }]) {
        for (const { status, headers } of [
          await send('GET', '/key', origin),
          await send('HEAD', '/key', { ...origin, 'if-none-match': ETag }),
          await send('GET', '', origin),
          await send('GET', '/absent', origin),
          await send('GET', '?website=', origin),
          await send('OPTIONS', '/key', { ...origin, 'access-control-request-method': 'GET' }),
          await sendUnsigned(door.pool, `/${door.Bucket}/key`, { headers: { ...origin, authorization: 'AWS a:b' } }),
        ])
          assert.match(headers.vary ?? '', /^Origin\b/, `${status} for ${origin.origin}`);
      }
    });

    it("names a bucket's region in listings and refusals, and the gateway in every reply", async () => {
      for (const { headers } of [
        await send('GET', ''),
        await send('GET', '?list-type=2'),
        await sendUnsigned(door.pool, `/${door.Bucket}`, { method: 'HEAD' }),
      ]) {
        assert.equal(headers['x-amz-bucket-region'], 'us-east-1');
        assert.ok(headers['x-amz-id-2']);
      }
    });

    it('dates a delete marker, and says that it can only be deleted', async () => {
      await enableVersioning();
      const { VersionId } = await door.s3.deleteObject(at('key'));
      const [{ LastModified }] = (await door.s3.listObjectVersions(at())).DeleteMarkers;
      const { status, headers } = await send('HEAD', `/key?versionId=${VersionId}`);
      assert.deepEqual([status, headers.allow, headers['last-modified']], [405, 'DELETE', LastModified.toUTCString()]);
    });
  });

  it("gives its errors Amazon's fields", async () => {
    const { s3, Bucket } = door;
    await s3.putObject(at('empty', { Body: Buffer.alloc(0) }));
    const { UploadId } = await s3.createMultipartUpload(at('key'));
    const upload = (PartNumber) => s3.uploadPart(at('key', { UploadId, PartNumber, Body: 'x' }));
    const [{ ETag }] = [await upload(1), await upload(2)];
    const complete = (...numbers) => {
      const parts = numbers.map((it) => `<Part><PartNumber>${it}</PartNumber><ETag>${ETag}</ETag></Part>`).join('');
      return send(
        'POST',
        `/key?uploadId=${UploadId}`,
        {},
        `<CompleteMultipartUpload>${parts}</CompleteMultipartUpload>`,
      );
    };
    const put = (headers) => send('PUT', '/new', headers);
    const [etag, zeros] = [ETag.slice(1, -1), Buffer.alloc(16).toString('base64')];
    for (const [reply, Code, expected] of [
      [
        await send('GET', '/empty', { range: 'bytes=0-7' }),
        'InvalidRange',
        { ActualObjectSize: 0, RangeRequested: 'bytes=0-7' },
      ],
      [await send('GET', '/empty?partNumber=2'), 'InvalidPartNumber', { PartNumberRequested: 2, ActualPartCount: 1 }],
      [await send('GET', '/a%20b'), 'NoSuchKey', { Key: 'a b' }],
      [await send('GET', '/key?versionId=null'), 'NoSuchVersion', { Key: 'key', VersionId: 'null' }],
      [await send('GET', '-not/key'), 'NoSuchBucket', { BucketName: `${Bucket}-not` }],
      [await send('GET', '_/key'), 'InvalidBucketName', { BucketName: `${Bucket}_` }],
      [await send('GET', '/key?uploadId=a'), 'NoSuchUpload', { UploadId: 'a' }],
      [await send('GET', '?max-keys=a'), 'InvalidArgument', { ArgumentName: 'max-keys', ArgumentValue: 'a' }],
      [await send('GET', '/key?versionId=a'), 'InvalidArgument', { ArgumentName: 'versionId', ArgumentValue: 'a' }],
      [await send('GET', `/${'k'.repeat(1025)}`), 'KeyTooLongError', { Size: 1025, MaxSizeAllowed: 1024 }],
      [await send('DELETE', ''), 'BucketNotEmpty', { BucketName: Bucket }],
      [await send('POST', '/key'), 'MethodNotAllowed', { Method: 'POST', ResourceType: 'OBJECT' }],
      [await put({ 'x-amz-copy-source': `${Bucket}/source` }), 'NoSuchKey', { Key: 'source' }],
      [await put({ 'x-amz-copy-source': 'absent/source' }), 'NoSuchBucket', { BucketName: 'absent' }],
      [await put({ 'if-match': ETag }), 'NoSuchKey', { Key: 'new' }],
      [
        await put({ 'content-md5': zeros }),
        'BadDigest',
        { ExpectedDigest: zeros, CalculatedDigest: '1B2M2Y8AsgTpgAmY7PhCfg==' },
      ],
      [await put({ 'content-length': 6e9 }), 'EntityTooLarge', { ProposedSize: 6e9, MaxSizeAllowed: 5 * 1024 ** 3 }],
      [await put({ 'x-amz-meta-a': 'v'.repeat(2048) }), 'MetadataTooLarge', { Size: 2049, MaxSizeAllowed: 2048 }],
      [await put({ 'x-amz-storage-class': 'COLD' }), 'InvalidStorageClass', { StorageClassRequested: 'COLD' }],
      [await put({ 'x-amz-tagging': 'a=1&a=2' }), 'InvalidTag', { TagKey: 'a' }],
      [
        await put({ 'x-amz-object-lock-event-hold': 'ON' }),
        'NotImplemented',
        { Header: 'x-amz-object-lock-event-hold' },
      ],
      [
        await complete(1, 2),
        'EntityTooSmall',
        { PartNumber: 1, ETag: etag, ProposedSize: 1, MinSizeAllowed: 5 * 1024 ** 2 },
      ],
      [await complete(3), 'InvalidPart', { UploadId, PartNumber: 3, ETag: etag }],
      [await complete(2, 1), 'InvalidPartOrder', { UploadId }],
    ]) {
      for (const [name, value] of Object.entries({ Code, ...expected, HostId: reply.headers['x-amz-id-2'] }))
        assert.ok(reply.body.includes(`<${name}>${value}</${name}>`), `${name} in ${reply.body}`);
    }
  });

  it('reads a switch in either case', async () => {
    await send('PUT', '/key', {}, DIGITS);
    const { headers } = await send('HEAD', '/key', { 'x-amz-checksum-mode': 'enabled' });
    assert.equal(headers['x-amz-checksum-crc64nvme'], DIGITS_CRC);
    assert.match(String((await send('GET', '?list-type=2&fetch-owner=True')).body), /<Owner>/);
  });

  it('reads a date in every spelling, and one with no zone as UTC', async () => {
    await door.s3.createBucket({ Bucket: (door.Bucket += '-lock'), ObjectLockEnabledForBucket: true });
    const lockUntil = (date) =>
      send('PUT', '/key', { 'x-amz-object-lock-mode': 'GOVERNANCE', 'x-amz-object-lock-retain-until-date': date });
    const midnight = new Date('2040-01-01');
    for (const date of [
      '2040-01-01T00:00:00.000000000Z',
      '2040-01-01T00:00:00',
      '2040-01-01T00:00Z',
      '2040-01-01T01:00:00+01',
      '2039-12-31T18:30:00-0530',
      '20400101T000000Z',
      'Sun, 01 Jan 2040 00:00:00 GMT',
      'Sunday, 01-Jan-40 00:00:00 GMT',
      'Sun Jan  1 00:00:00 2040',
    ]) {
      assert.equal((await lockUntil(date)).status, 200, date);
      assert.deepEqual((await door.s3.headObject(at('key'))).ObjectLockRetainUntilDate, midnight, date);
      const rule = `<Rule><Prefix/><Status>Disabled</Status><Expiration><Date>${date}</Date></Expiration></Rule>`;
      await send('PUT', '?lifecycle=', {}, `<LifecycleConfiguration>${rule}</LifecycleConfiguration>`);
      assert.deepEqual((await door.s3.getBucketLifecycleConfiguration(at())).Rules[0].Expiration.Date, midnight, date);
      await door.s3.deleteBucketLifecycle(at());
      assert.equal(
        (await send('GET', '/key', { 'if-unmodified-since': date.replace(/(?<=20|-)(40|39)/, '20') })).status,
        412,
        date,
      );
    }
    for (const date of ['2040-02-30T00:00:00Z', '2040', 'soon 2040'])
      assertRefusal(await lockUntil(date), 400, 'InvalidArgument');
    assert.equal((await send('GET', '/key', { 'if-unmodified-since': '1' })).status, 200);
  });

  it("lets no spelling of a date past a policy's limit on retention", async () => {
    await door.s3.createBucket({ Bucket: (door.Bucket += '-lock'), ObjectLockEnabledForBucket: true });
    for (const Condition of [
      { NumericGreaterThan: { 's3:object-lock-remaining-retention-days': 10 } },
      { DateGreaterThan: { 's3:object-lock-retain-until-date': '2039-01-01T00:00:00Z' } },
    ]) {
      const Statement = { Effect: 'Deny', Principal: '*', Action: 's3:PutObjectRetention', Resource: '*', Condition };
      await door.s3.putBucketPolicy(at(undefined, { Policy: JSON.stringify({ Statement }) }));
      const headers = {
        'x-amz-object-lock-mode': 'GOVERNANCE',
        'x-amz-object-lock-retain-until-date': '20400101T000000Z',
      };
      assertRefusal(await send('PUT', '/key', headers), 403, 'AccessDenied');
    }
  });

  describe('for an upload that names no checksum', () => {
    const checksumOf = async (Key, more) => {
      const head = await door.s3.headObject(at(Key, { ChecksumMode: 'ENABLED', ...more }));
      return [head.ChecksumCRC64NVME, head.ChecksumType];
    };
    async function uploadInParts(pieces, more) {
      const { UploadId } = await door.s3.createMultipartUpload(at('parts', more));
      const Parts = [];
      for (const [index, piece] of pieces.entries()) {
        const part = at('parts', { UploadId, PartNumber: index + 1, ...more, ...piece });
        const { ETag } = piece.Body
          ? await door.s3.uploadPart(part)
          : (await door.s3.uploadPartCopy(part)).CopyPartResult;
        Parts.push({ PartNumber: index + 1, ETag });
      }
      return (stated) =>
        door.s3.completeMultipartUpload(at('parts', { UploadId, MultipartUpload: { Parts }, ...stated }));
    }

    it('works out the CRC64NVME of a PUT, a form and a copy', async () => {
      assert.equal((await send('PUT', '/put', {}, DIGITS)).headers['x-amz-checksum-crc64nvme'], DIGITS_CRC);
      await door.s3.copyObject(at('copy', { CopySource: `${door.Bucket}/put` }));
      await door.s3.putBucketAcl(at(undefined, { ACL: 'public-read-write' }));
      const body = new FormData();
      body.append('key', 'form');
      body.append('file', new Blob([DIGITS]));
      await sendUnsigned(door.pool, `/${door.Bucket}`, { method: 'POST', body });
      for (const key of ['put', 'copy', 'form'])
        assert.deepEqual(await checksumOf(key), [DIGITS_CRC, 'FULL_OBJECT'], key);
      await send('PUT', '/empty');
      assert.deepEqual(await checksumOf('empty'), ['AAAAAAAAAAA=', 'FULL_OBJECT']);
    });

    it('joins it from parts that were copied, or sent with another checksum', async () => {
      const first = seededBytes('first', 5 * 1024 ** 2);
      const whole = { Body: Buffer.concat([first, Buffer.from(DIGITS)]), ChecksumAlgorithm: 'CRC64NVME' };
      const { ChecksumCRC64NVME } = await door.s3.putObject(at('whole', whole));
      await send('PUT', '/last', {}, DIGITS);
      const complete = await uploadInParts([
        { Body: first, ChecksumAlgorithm: 'CRC32' },
        { CopySource: `${door.Bucket}/last` },
      ]);
      for (const wrong of [{ ChecksumCRC64NVME: DIGITS_CRC }, { ChecksumType: 'COMPOSITE' }])
        assert.equal(await outcomeOf(complete(wrong)), 'BadDigest');
      assert.equal((await complete()).ChecksumCRC64NVME, ChecksumCRC64NVME);
      assert.deepEqual(await checksumOf('parts'), [ChecksumCRC64NVME, 'FULL_OBJECT']);
    });

    it("keeps none under a client's key, since it would confirm a guess at the content", async () => {
      const bytes = seededBytes('key', 32);
      const [key, md5] = [bytes.toString('base64'), createHash('md5').update(bytes).digest('base64')];
      const keyAs = (prefix) => ({ [`${prefix}Algorithm`]: 'AES256', [`${prefix}Key`]: key, [`${prefix}KeyMD5`]: md5 });
      const [own, prefix] = [keyAs('SSECustomer'), 'x-amz-server-side-encryption-customer'];
      await send(
        'PUT',
        '/put',
        { [`${prefix}-algorithm`]: 'AES256', [`${prefix}-key`]: key, [`${prefix}-key-md5`]: md5 },
        DIGITS,
      );
      await door.s3.copyObject(at('plain', { CopySource: `${door.Bucket}/put`, ...keyAs('CopySourceSSECustomer') }));
      await door.s3.copyObject(at('copy', { CopySource: `${door.Bucket}/plain`, ...own }));
      await (
        await uploadInParts([{ Body: DIGITS }], own)
      )();
      for (const name of ['put', 'copy', 'parts'])
        assert.deepEqual(await checksumOf(name, own), [undefined, undefined], name);
      assert.deepEqual(await checksumOf('plain'), [DIGITS_CRC, 'FULL_OBJECT']);
    });
  });

  describe("for MinIO's extensions", () => {
    it('lists metadata and tags, to those who may read them', async () => {
      const headers = {
        'content-type': 'a/b',
        'x-amz-meta-my-name': Buffer.from('é<').toString('latin1'),
        'x-amz-meta-a!': 'b',
      };
      await send('PUT', '/key', { ...headers, 'x-amz-tagging': 'a=b%26+c&d=' }, Buffer.from('text'));
      const replicator = await newKey(door.pool, `${door.Bucket}=replicate`);
      for (const query of ['?list-type=2', '?versions=']) {
        const listing = String((await send('GET', `${query}&metadata=true`)).body);
        assert.match(listing, /<UserTags>a=b%26%20c&amp;d=<\/UserTags>/);
        assert.match(
          listing,
          /<UserMetadata><content-type>a\/b<\/content-type><X-Amz-Meta-My-Name>é&lt;<\/X-Amz-Meta-My-Name><\/UserMetadata>/,
        );
        const withheld = await sendSigned(replicator, { target: `/${door.Bucket}${query}&metadata=true` });
        for (const { body } of [withheld, await send('GET', query)])
          assert.deepEqual([body.includes('<Key>key<'), body.includes('<User')], [true, false]);
      }
    });

    it("judges what a listing shows of an object as a read, which has no prefix for a policy's condition", async () => {
      await door.s3.putObject(at('key', { Body: 'text', Tagging: 'a=b' }));
      const Condition = { StringEquals: { 's3:prefix': 'k' } };
      const Statement = { Effect: 'Allow', Principal: '*', Action: 's3:*', Resource: '*', Condition };
      await door.s3.putBucketPolicy(at(undefined, { Policy: JSON.stringify({ Statement }) }));
      const { body } = await sendUnsigned(door.pool, `/${door.Bucket}?list-type=2&prefix=k&metadata=true`);
      assert.deepEqual([body.includes('<Key>key<'), body.includes('<User')], [true, false]);
    });

    it('answers NotImplemented to the others, and changes nothing', async () => {
      await door.s3.putObject(at('key', { Body: 'kept' }));
      const rule = (action) =>
        `<LifecycleConfiguration><Rule><Prefix/><Status>Enabled</Status>${action}</Rule></LifecycleConfiguration>`;
      for (const request of [
        ['PUT', '/key', { 'x-amz-meta-snowball-auto-extract': 'true' }, 'a tar'],
        ['PUT', '/key', { 'x-minio-source-mtime': '2020-01-01T00:00:00Z' }],
        ['PUT', '/key', { 'x-amz-replication-status': 'REPLICA' }],
        ['PUT', '/key?versionId=null'],
        ['GET', '/key/inside', { 'x-minio-extract': 'true' }],
        ['GET', '/key?lambdaArn=a'],
        ['GET', '?events=s3%3AObjectCreated%3A%2A'],
        ['GET', '?replication-metrics=2'],
        ['GET', '?replication-check='],
        ['GET', '?replication-reset-status='],
        ['PUT', '?replication-reset='],
        ['DELETE', '/key', { 'x-minio-force-delete': 'true' }],
        ['DELETE', '', { 'x-minio-force-delete': 'true' }],
        [
          'PUT',
          '?versioning=',
          {},
          '<VersioningConfiguration><Status>Enabled</Status><ExcludeFolders>true</ExcludeFolders></VersioningConfiguration>',
        ],
        ['PUT', '?lifecycle=', {}, rule('<DelMarkerExpiration><Days>1</Days></DelMarkerExpiration>')],
        [
          'PUT',
          '?lifecycle=',
          {},
          rule('<Expiration><Days>1</Days><ExpiredObjectAllVersions>true</ExpiredObjectAllVersions></Expiration>'),
        ],
      ])
        assertRefusal(await send(...request), 501, 'NotImplemented');
      const admin = {
        method: 'PUT',
        target: '/minio/admin/v3/add-user',
        headers: { 'user-agent': 'MinIO madmin-go/3' },
      };
      assertRefusal(await sendSigned(door.pool, admin), 501, 'NotImplemented');
      assert.equal(String(await download(door.s3, at('key'))), 'kept');
      await door.s3.deleteObject(at('key'));
      assert.equal((await send('DELETE', '', { 'x-minio-force-delete': 'true' })).status, 204);
    });
  });
});
