import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { assertRefusal, doorSuite, download, s3Client, sendSigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

const BYTES = seededBytes('objects', 5 * 1024 ** 2 + 3);
const etagOf = (bytes) => `"${createHash('md5').update(bytes).digest('hex')}"`;

describe('the S3 door, on buckets and objects', () => {
  const door = doorSuite();
  const at = (Key, rest) => ({ Bucket: door.Bucket, Key, ...rest });
  const keysOf = (page) => (page.Contents ?? []).map((it) => it.Key);

  it('makes, lists and deletes buckets, and deletes none that holds an object', async () => {
    const { s3, Bucket } = door;
    await s3.putObject(at('key', { Body: 'x' }));
    await s3.createBucket({ Bucket });
    assert.deepEqual(
      (await s3.listBuckets({ Prefix: Bucket })).Buckets.map((it) => it.Name),
      [Bucket],
    );
    await assert.rejects(s3.deleteBucket({ Bucket }), { name: 'BucketNotEmpty' });
    await s3.deleteObject(at('key'));
    await s3.deleteBucket({ Bucket });
    await assert.rejects(s3.headBucket({ Bucket }), { name: 'NotFound' });
    await assert.rejects(s3.getObject(at('key')), { name: 'NoSuchBucket' });
    await assert.rejects(s3.putObject(at('key', { Body: 'x' })), { name: 'NoSuchBucket' });
    for (const name of ['ab', 'Upper', 'a..b', '10.0.0.1'])
      await assert.rejects(s3.createBucket({ Bucket: name }), { name: 'InvalidBucketName' });
  });

  it('returns what was stored: bytes, ETag and headers', async () => {
    const headers = {
      ContentType: 'text/x',
      CacheControl: 'no-cache',
      ContentLanguage: 'de',
      Metadata: { mtime: '1.5', empty: '' },
    };
    for (const Body of [Buffer.alloc(0), Buffer.from('small'), BYTES]) {
      assert.equal((await door.s3.putObject(at('key', { Body, ...headers }))).ETag, etagOf(Body));
      const head = await door.s3.headObject(at('key'));
      assert.deepEqual(head, { ...head, ...headers, ETag: etagOf(Body), ContentLength: Body.length });
      assert.ok(Body.equals(await download(door.s3, at('key'))));
    }
    await assert.rejects(door.s3.getObject(at('absent')), { name: 'NoSuchKey' });
  });

  it('returns header bytes beyond ASCII as they came, and refuses a line break in an override', async () => {
    const target = `/${door.Bucket}/key`;
    const value = Buffer.from('attachment; filename="é€"').toString('latin1');
    await sendSigned(door.pool, {
      method: 'PUT',
      target,
      headers: { 'x-amz-meta-name': value },
      body: Buffer.from('x'),
    });
    const override = encodeURIComponent('attachment; filename="é€"');
    const { headers } = await sendSigned(door.pool, { target: `${target}?response-content-disposition=${override}` });
    assert.deepEqual([headers['x-amz-meta-name'], headers['content-disposition']], [value, value]);
    assertRefusal(
      await sendSigned(door.pool, { target: `${target}?response-content-type=a%0D%0Ab:c` }),
      400,
      'InvalidArgument',
    );
  });

  for (const algorithm of ['CRC32', 'CRC32C', 'CRC64NVME', 'SHA1', 'SHA256']) {
    it(`verifies and returns ${algorithm}, from a header or a trailer`, async () => {
      const field = `Checksum${algorithm}`;
      const Body = BYTES.subarray(0, 100_000);
      const whole = await door.s3.putObject(at('a', { Body, ChecksumAlgorithm: algorithm }));
      const streamed = { Body: Readable.from([Body]), ContentLength: Body.length, ContentEncoding: 'gzip' };
      await door.s3.putObject(at('b', { ...streamed, ChecksumAlgorithm: algorithm }));
      const head = await door.s3.headObject(at('b', { ChecksumMode: 'ENABLED' }));
      assert.deepEqual([head[field], head.ChecksumType, head.ContentEncoding], [whole[field], 'FULL_OBJECT', 'gzip']);
      await assert.rejects(door.s3.putObject(at('c', { Body: 'other', [field]: whole[field] })), { name: 'BadDigest' });
      await assert.rejects(door.s3.headObject(at('c')), { name: 'NotFound' });
    });
  }

  it('serves ranges', async () => {
    await door.s3.putObject(at('key', { Body: BYTES }));
    const size = BYTES.length;
    for (const [range, start, end] of [
      ['0-0', 0, 1],
      ['4194300-4194310', 4194300, 4194311],
      ['5000000-', 5e6, size],
      ['-10', size - 10, size],
      ['7-99999999', 7, size],
    ]) {
      const reply = await sendSigned(door.pool, {
        target: `/${door.Bucket}/key`,
        headers: { range: `bytes=${range}` },
      });
      assert.deepEqual([reply.status, reply.headers['content-range']], [206, `bytes ${start}-${end - 1}/${size}`]);
      assert.ok(reply.body.equals(BYTES.subarray(start, end)));
    }
    await assert.rejects(door.s3.getObject(at('key', { Range: `bytes=${size}-` })), { name: 'InvalidRange' });
  });

  it('honours conditions on reads and writes', async () => {
    const { ETag } = await door.s3.putObject(at('key', { Body: 'one' }));
    const { LastModified } = await door.s3.headObject(at('key'));
    const statusOf = (call) => call.catch((error) => error).then((it) => it.$metadata.httpStatusCode);
    for (const [condition, status] of [
      [{ IfMatch: ETag }, 200],
      [{ IfMatch: '"other"' }, 412],
      [{ IfNoneMatch: ETag }, 304],
      [{ IfModifiedSince: LastModified }, 304],
      [{ IfUnmodifiedSince: new Date(0) }, 412],
    ]) {
      assert.equal(await statusOf(door.s3.headObject(at('key', condition))), status, JSON.stringify(condition));
    }
    assert.equal(await statusOf(door.s3.putObject(at('key', { Body: 'two', IfMatch: ETag }))), 200);
    assert.equal(await statusOf(door.s3.putObject(at('key', { Body: 'three', IfMatch: ETag }))), 412);
  });

  it('lets exactly one of many gateways win If-None-Match, and all see the winner', async () => {
    const { nodes } = JSON.parse((await door.pool.sherd(['status', '--json'])).stdout);
    const clients = nodes.map((node) => s3Client({ endpoint: node.s3Endpoint, credentials: door.pool.credentials }));
    for (let round = 0; round < 10; round++) {
      const writes = [...clients, ...clients].map((s3, index) =>
        s3.putObject(at(`${round}`, { Body: `${index}`, IfNoneMatch: '*' })),
      );
      const outcomes = (await Promise.allSettled(writes)).map((it) => it.reason?.name ?? 'won');
      assert.deepEqual(outcomes.toSorted(), [...Array(5).fill('PreconditionFailed'), 'won']);
      for (const s3 of clients)
        assert.equal(String(await download(s3, at(`${round}`))), String(outcomes.indexOf('won')));
    }
  });

  it('stores, lists and deletes odd keys exactly as sent, in the order of their UTF-8 bytes', async () => {
    const keys = [
      ' lead ',
      '%41',
      '&amp;<x>',
      '../up',
      '007',
      'a.b/',
      'a/',
      'a//b',
      'a=b+c d',
      'line\r\nbreak',
      'é',
      '\uffee',
      '😀',
    ];
    for (const key of keys) await door.s3.putObject(at(key, { Body: key }));
    for (const key of keys) assert.equal(String(await download(door.s3, at(key))), key);
    assert.deepEqual(keysOf(await door.s3.listObjectsV2({ Bucket: door.Bucket })), keys);
    const encoded = await door.s3.listObjects({ Bucket: door.Bucket, EncodingType: 'url' });
    assert.deepEqual([encoded.EncodingType, keysOf(encoded).map(decodeURIComponent)], ['url', keys]);
    const { Deleted } = await door.s3.deleteObjects({
      Bucket: door.Bucket,
      Delete: { Objects: keys.map((Key) => ({ Key })) },
    });
    assert.deepEqual(
      Deleted.map((it) => it.Key),
      keys,
    );
    assert.equal((await door.s3.listObjectsV2({ Bucket: door.Bucket })).KeyCount, 0);
  });

  it('pages through a delimited listing in both versions', async () => {
    for (const key of ['a', 'b/1', 'b/2', 'c/1', 'd']) await door.s3.putObject(at(key, { Body: key }));
    const namesOf = (page) => [...keysOf(page), ...(page.CommonPrefixes ?? []).map((it) => it.Prefix)];
    const query = { Bucket: door.Bucket, Delimiter: '/', MaxKeys: 2 };
    const [v1, v2] = [await door.s3.listObjects(query), await door.s3.listObjectsV2(query)];
    const rest1 = await door.s3.listObjects({ ...query, Marker: v1.NextMarker });
    const rest2 = await door.s3.listObjectsV2({ ...query, ContinuationToken: v2.NextContinuationToken });
    for (const page of [v1, v2]) assert.deepEqual([namesOf(page), page.IsTruncated], [['a', 'b/'], true]);
    for (const page of [rest1, rest2]) assert.deepEqual([namesOf(page), page.IsTruncated], [['d', 'c/'], false]);
    assert.deepEqual(keysOf(await door.s3.listObjectsV2({ Bucket: door.Bucket, Prefix: 'b/', StartAfter: 'b/1' })), [
      'b/2',
    ]);
  });

  it('copies an object, and the copy outlives its source', async () => {
    await door.s3.putObject(at('a b', { Body: BYTES, Metadata: { from: 'source' } }));
    const CopySource = `${door.Bucket}/a%20b`;
    await door.s3.copyObject(at('kept', { CopySource }));
    await door.s3.copyObject(at('new', { CopySource, MetadataDirective: 'REPLACE', Metadata: { from: 'copy' } }));
    await assert.rejects(door.s3.copyObject(at('x', { CopySource, CopySourceIfMatch: '"no"' })), {
      name: 'PreconditionFailed',
    });
    await door.s3.deleteObject(at('a b'));
    assert.equal((await door.s3.headObject(at('kept'))).Metadata.from, 'source');
    assert.equal((await door.s3.headObject(at('new'))).Metadata.from, 'copy');
    assert.ok(BYTES.equals(await download(door.s3, at('new'))));
  });

  it("reads a bare + in a copy's source as a space, and names the header when it cannot read it", async () => {
    for (const key of ['my notes', 'my+notes']) await door.s3.putObject(at(key, { Body: key }));
    const copy = (source) => door.s3.copyObject(at('copy', { CopySource: `${door.Bucket}/${source}` }));
    for (const [source, key] of [
      ['my+notes', 'my notes'],
      ['my%2Bnotes', 'my+notes'],
      ['%6Dy%20notes?versionId=null', 'my notes'],
    ]) {
      await copy(source);
      assert.equal(String(await download(door.s3, at('copy'))), key);
    }
    for (const source of ['100%', '', 'my+notes?partNumber=1'])
      await assert.rejects(copy(source), { name: 'InvalidArgument', message: /x-amz-copy-source/ });
  });

  it('refuses what it does not support, and changes nothing', async () => {
    await door.s3.putObject(at('key', { Body: 'kept', Tagging: '', ACL: 'private' }));
    for (const call of [
      () => door.s3.restoreObject(at('key')),
      () => door.s3.deleteBucketWebsite({ Bucket: door.Bucket }),
      () => door.s3.deleteObject(at('key', { MFA: 'device 123456' })),
      () => door.s3.putObject(at('key', { Body: 'x', StorageClass: 'GLACIER' })),
      () => door.s3.putObject(at('key', { Body: 'x', WriteOffsetBytes: 4 })),
      () => door.s3.putObject(at('key', { Body: 'x', ServerSideEncryption: 'aws:kms' })),
    ]) {
      await assert.rejects(call(), { name: 'NotImplemented' });
    }
    for (const method of ['PUT', 'DELETE']) {
      const headers = { 'if-unmodified-since': new Date(0).toUTCString() };
      assertRefusal(
        await sendSigned(door.pool, { method, target: `/${door.Bucket}/key`, headers }),
        501,
        'NotImplemented',
      );
    }
    assert.equal(String(await download(door.s3, at('key'))), 'kept');
  });

  it('names the limit that a request passes', async () => {
    const put = (key, headers) => sendSigned(door.pool, { method: 'PUT', target: `/${door.Bucket}/${key}`, headers });
    assert.equal((await put('k'.repeat(1024))).status, 200);
    assertRefusal(await put('k'.repeat(1025)), 400, 'KeyTooLongError', /1024/);
    assertRefusal(await put('key', { 'x-amz-meta-a': 'v'.repeat(2048) }), 400, 'MetadataTooLarge', /2048/);
    assertRefusal(await put('key', { 'content-length': 6 * 1024 ** 3 }), 400, 'EntityTooLarge', /5.0 GiB/);
    assertRefusal(await put('bad%zz'), 400, 'InvalidURI');
    const post = (body, headers) =>
      sendSigned(door.pool, { method: 'POST', target: `/${door.Bucket}/?delete`, body, headers });
    assertRefusal(await post('', { 'content-length': 5e6 }), 400, 'MaxMessageLengthExceeded');
    const entity = '<!DOCTYPE d [<!ENTITY e "x">]><Delete><Object><Key>&e;</Key></Object></Delete>';
    const tooMany = `<Delete>${'<Object><Key>k</Key></Object>'.repeat(1001)}</Delete>`;
    for (const body of [
      '',
      '<Delete>',
      '<Other/>',
      entity,
      tooMany,
      `<Delete>${'<a>'.repeat(5000)}${'</a>'.repeat(5000)}</Delete>`,
    ]) {
      assertRefusal(await post(body), 400, 'MalformedXML');
    }
  });
});
