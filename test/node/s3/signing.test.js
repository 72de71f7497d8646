import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { sha256Hex } from '#node/signing/sigv4.js';
import { assertRefusal, doorSuite, download, openSigned, s3Client, sendSigned } from '../../support/s3.js';

describe('the S3 door, on signatures', () => {
  const door = doorSuite();
  const put = (request) =>
    sendSigned(door.pool, { method: 'PUT', target: `/${door.Bucket}/key`, body: 'body', ...request });
  const assertNothingStored = async () =>
    assert.equal((await door.s3.listObjectsV2({ Bucket: door.Bucket })).KeyCount, 0);
  const fetched = async (url, init) => {
    const response = await fetch(url, init);
    return { status: response.status, body: await response.text() };
  };

  it('refuses a wrong secret, an unknown key and no signature, also on the Sherd API', async () => {
    const { endpoint, credentials } = door.pool;
    const attempt = (wrong) =>
      s3Client({ endpoint, credentials: { ...credentials, ...wrong } }).putObject({
        Bucket: door.Bucket,
        Key: 'key',
        Body: 'x',
      });
    await assert.rejects(attempt({ secretAccessKey: 'wrong' }), {
      name: 'SignatureDoesNotMatch',
      message: /secret key/,
    });
    await assert.rejects(attempt({ accessKeyId: 'unknown' }), { name: 'InvalidAccessKeyId' });
    for (const path of ['/', `/${door.Bucket}`, '/_sherd/v1/status'])
      assertRefusal(await fetched(endpoint + path), 403, 'AccessDenied');
    assertRefusal(await sendSigned(door.pool, { target: '/_sherd/v1/nothing' }), 404, 'NotFound');
    await assertNothingStored();
  });

  it('takes a bucket from the host name', async () => {
    const host = `${door.Bucket}.LocalHost:9000`;
    assert.equal((await put({ target: '/_sherd/v1/status', headers: { host } })).status, 200);
    assert.equal(String(await download(door.s3, { Bucket: door.Bucket, Key: '_sherd/v1/status' })), 'body');
    assert.match(String((await sendSigned(door.pool, { target: '/', headers: { host } })).body), /<ListBucketResult/);
  });

  it('takes SigV2, and no subresource or header that it does not cover', async () => {
    const { endpoint, credentials } = door.pool;
    const sign = (...lines) =>
      createHmac('sha1', credentials.secretAccessKey).update(lines.join('\n')).digest('base64');
    const path = `/${door.Bucket}/a%20b`;
    const store = (date, more) => {
      const authorization = `AWS ${credentials.accessKeyId}:${sign('PUT', '', 'text/plain', date, 'x-amz-meta-a:b', path)}`;
      const headers = { date, authorization, 'content-type': 'text/plain', 'x-amz-meta-a': 'b', ...more };
      return fetched(endpoint + path, { method: 'PUT', body: 'body', headers });
    };
    assertRefusal(await store(new Date(0).toUTCString()), 403, 'RequestTimeTooSkewed');
    assertRefusal(await store(new Date().toUTCString(), { 'x-amz-acl': 'public-read' }), 403, 'SignatureDoesNotMatch');
    assert.equal((await store(new Date().toUTCString())).status, 200);

    const url = (Expires) =>
      `${endpoint}${path}?${new URLSearchParams({ AWSAccessKeyId: credentials.accessKeyId, Expires, Signature: sign('GET', '', '', Expires, path) })}`;
    const later = Math.floor(Date.now() / 1000) + 60;
    assert.deepEqual(await fetched(url(later)), { status: 200, body: 'body' });
    assertRefusal(await fetched(url(1)), 403, 'AccessDenied', /expired/);
    for (const extra of ['&acl', '&retention', '&versionId=null', '&x-amz-checksum-mode=ENABLED'])
      assertRefusal(
        await fetched(url(later) + extra, { headers: { authorization: '' } }),
        403,
        'SignatureDoesNotMatch',
      );
  });

  it('refuses what was changed after signing', async () => {
    assertRefusal(await put({ unsigned: { host: 'proxy:81' } }), 403, 'SignatureDoesNotMatch', /Host header.*proxy:81/);
    assertRefusal(await put({ unsigned: { 'x-amz-meta-added': '1' } }), 403, 'AccessDenied', /x-amz-meta-added/);
    assertRefusal(
      await put({ headers: { 'x-amz-content-sha256': sha256Hex('other') } }),
      400,
      'XAmzContentSHA256Mismatch',
    );
    assertRefusal(await put({ headers: { 'content-md5': Buffer.alloc(16).toString('base64') } }), 400, 'BadDigest');
    assertRefusal(await put({ time: new Date(Date.now() - 16 * 60_000) }), 403, 'RequestTimeTooSkewed');
    assertRefusal(
      await put({ unsigned: { authorization: 'AWS4-HMAC-SHA256 nonsense' } }),
      400,
      'AuthorizationHeaderMalformed',
    );
    await assertNothingStored();
  });

  it('takes the host that the client signed, and any region', async () => {
    assert.equal((await put({ headers: { host: 'store.example:8443' } })).status, 200);
    assert.equal(
      String(await download(s3Client(door.pool, { region: 'eu-west-1' }), { Bucket: door.Bucket, Key: 'key' })),
      'body',
    );
  });

  it('serves a presigned URL for its own key and method, until it expires', async () => {
    const { s3 } = door;
    const name = { Bucket: door.Bucket, Key: 'a b+c' };
    const upload = async (rest) =>
      fetched(await getSignedUrl(s3, new PutObjectCommand({ ...name, ...rest })), { method: 'PUT', body: 'body' });
    assertRefusal(await upload({ ChecksumCRC32: 'AAAAAQ==' }), 400, 'BadDigest');
    assert.equal((await upload({ Metadata: { from: 'query' } })).status, 200);
    assert.deepEqual((await s3.headObject(name)).Metadata, { from: 'query' });
    const url = await getSignedUrl(s3, new GetObjectCommand(name));
    assert.deepEqual(await fetched(url), { status: 200, body: 'body' });
    assertRefusal(await fetched(url, { method: 'DELETE' }), 403, 'SignatureDoesNotMatch');
    assertRefusal(await fetched(url.replace('a%20b', 'other')), 403, 'SignatureDoesNotMatch');
    const old = await getSignedUrl(s3, new GetObjectCommand(name), {
      expiresIn: 5,
      signingDate: new Date(Date.now() - 10_000),
    });
    assertRefusal(await fetched(old), 403, 'AccessDenied', /expired/);
  });

  it('asks for the body only of a request that it may accept', async () => {
    const open = (bucket) => {
      const opened = openSigned(door.pool, {
        method: 'PUT',
        target: `/${bucket}/key`,
        headers: { expect: '100-continue', 'content-length': 4 },
      });
      opened.outgoing.flushHeaders();
      return opened;
    };
    const refused = open('no-such-bucket');
    refused.outgoing.on('continue', () => assert.fail('the body was asked for'));
    assertRefusal(await refused.reply, 404, 'NoSuchBucket');
    const accepted = open(door.Bucket);
    await once(accepted.outgoing, 'continue');
    accepted.outgoing.end('body');
    assert.equal((await accepted.reply).status, 200);
  });
});
