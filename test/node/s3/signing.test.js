import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { SUBRESOURCES } from '#node/s3/subresources.js';
import { formatScope, formatTimestamp, sha256Hex, signCanonical, signingKey } from '#node/signing/sigv4.js';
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
  const fieldOf = ({ body }, name) => new RegExp(`<${name}>(.*)</${name}>`).exec(body)?.[1];

  /** Signs `resource` by SigV2, in the header or in the query, and sends the request to `target`. */
  function sendV2(form, method, resource, target, headers = {}) {
    const { endpoint, credentials } = door.pool;
    const date = form === 'header' ? new Date().toUTCString() : String(Math.floor(Date.now() / 1000) + 600);
    const Signature = createHmac('sha1', credentials.secretAccessKey)
      .update([method, '', '', date, resource].join('\n'))
      .digest('base64');
    const authorization = `AWS ${credentials.accessKeyId}:${Signature}`;
    if (form === 'header') return fetched(endpoint + target, { method, headers: { ...headers, date, authorization } });
    const query = new URLSearchParams({ AWSAccessKeyId: credentials.accessKeyId, Expires: date, Signature });
    return fetched(`${endpoint}${target}${target.includes('?') ? '&' : '?'}${query}`, { method, headers });
  }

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

  it('lets no SigV2 write be sent again as another operation', async () => {
    const path = `/${door.Bucket}/key`;
    for (const form of ['header', 'query']) {
      for (const method of ['PUT', 'POST', 'DELETE'])
        for (const name of [...SUBRESOURCES, 'partNumber=1', 'versionId=null'])
          assertRefusal(await sendV2(form, method, path, `${path}?${name}`), 403, 'SignatureDoesNotMatch');
      assert.match((await sendV2(form, 'PUT', path, `${path}?retention`)).body, /leaves out retention.*SigV4/);
      const quota = `/_sherd/v1/buckets/${door.Bucket}/quota`;
      assertRefusal(
        await sendV2(form, 'PUT', quota, `${quota}?size=1`),
        403,
        'SignatureDoesNotMatch',
        /leaves out size/,
      );

      const encryption = `/${door.Bucket}?encryption`;
      assert.equal((await sendV2(form, 'DELETE', encryption, encryption)).status, 204);
    }
    assert.equal((await sendV2('header', 'GET', `/${door.Bucket}`, `/${door.Bucket}?encryption`)).status, 200);
    assertRefusal(
      await sendV2('header', 'GET', `/${door.Bucket}`, `/${door.Bucket}?events=b&events=a`),
      501,
      'NotImplemented',
    );
    await assertNothingStored();
  });

  it('lets no parameter of a SigV2 URL be hidden in another', async () => {
    await put();
    const path = `/${door.Bucket}/key`;
    const signed = `${path}?response-expires=0&versionId=${'0'.repeat(24)}`;
    assertRefusal(await sendV2('query', 'GET', signed, signed), 404, 'NoSuchVersion');
    for (const target of [signed.replace('&', '%26'), signed.replace('=0&', '%3D0%26')])
      assert.equal((await sendV2('query', 'GET', signed, target)).status, 403);
    const named = `${path}?response-content-disposition=`;
    assert.equal((await sendV2('query', 'GET', `${named}a&b`, `${named}a%26b`)).status, 200);
  });

  it('names each signed header as it arrived, and shows no secret', async () => {
    const secret = Buffer.alloc(32, 'secret').toString('base64');
    const headers = {
      'accept-encoding': 'identity',
      'x-amz-server-side-encryption-customer-key': secret,
      'x-amz-copy-source-server-side-encryption-customer-key': secret,
      'x-amz-security-token': secret,
    };
    const target = `/${door.Bucket}/key?X-Amz-Security-Token=${encodeURIComponent(secret)}`;
    const v4 = await put({ target, headers, unsigned: { 'accept-encoding': 'gzip, br' } });
    assertRefusal(v4, 403, 'SignatureDoesNotMatch', /accept-encoding: &quot;gzip, br&quot;, host: .*x-amz-date: /);
    const v2 = await sendV2('header', 'PUT', '/', target, { ...headers, 'content-type': 'a/b' });
    assertRefusal(v2, 403, 'SignatureDoesNotMatch', /content-type: &quot;a\/b&quot;/);
    for (const [reply, texts] of [
      [v4, ['StringToSign', 'CanonicalRequest']],
      [v2, ['StringToSign']],
    ]) {
      assert.equal(fieldOf(reply, 'AWSAccessKeyId'), door.pool.credentials.accessKeyId);
      assert.match(fieldOf(reply, 'SignatureProvided'), /^\S{28,64}$/);
      assert.ok(!reply.body.includes(secret.slice(0, 16)));
      for (const name of texts)
        assert.equal(
          String(Buffer.from(fieldOf(reply, `${name}Bytes`).replaceAll(' ', ''), 'hex')),
          fieldOf(reply, name).replaceAll('&#xa;', '\n'),
        );
    }
  });

  it("gives Amazon's fields with its other refusals of a signature", async () => {
    const added = await put({ unsigned: { 'x-amz-meta-a': '1', 'x-amz-meta-b': '2' } });
    assert.equal(fieldOf(added, 'HeadersNotSigned'), 'x-amz-meta-a, x-amz-meta-b');
    const stranger = {
      endpoint: door.pool.endpoint,
      credentials: { accessKeyId: 'unknown', secretAccessKey: 'wrong' },
    };
    assert.equal(fieldOf(await sendSigned(stranger, { target: '/' }), 'AWSAccessKeyId'), 'unknown');
    for (const year of [2020, 2120]) {
      const command = new GetObjectCommand({ Bucket: door.Bucket, Key: 'key' });
      const signingDate = new Date(Date.UTC(year, 0));
      const reply = await fetched(await getSignedUrl(door.s3, command, { expiresIn: 5, signingDate }));
      assert.equal(fieldOf(reply, 'Expires'), `${year}-01-01T00:00:05Z`);
      assert.match(fieldOf(reply, 'ServerTime'), /^\d{4}-.*Z$/);
    }
  });

  it("takes a repeated name in the order sent, as MinIO's clients sign it, and an empty header that was dropped", async () => {
    const { endpoint, credentials } = door.pool;
    const send = (query, signedQuery, more = '') => {
      const timestamp = formatTimestamp(new Date());
      const scope = { date: timestamp.slice(0, 8), region: 'us-east-1', service: 's3' };
      const names = `host;x-amz-date${more && `;${more}`}`;
      const lines = `host:${new URL(endpoint).host}\nx-amz-date:${timestamp}\n${more && `${more}:\n`}`;
      const canonical = ['GET', `/${door.Bucket}`, signedQuery, lines, names, sha256Hex('')].join('\n');
      const signature = signCanonical(signingKey(credentials.secretAccessKey, scope), timestamp, scope, canonical);
      const authorization = `AWS4-HMAC-SHA256 Credential=${credentials.accessKeyId}/${formatScope(scope)},SignedHeaders=${names},Signature=${signature}`;
      return fetched(`${endpoint}/${door.Bucket}?${query}`, { headers: { authorization, 'x-amz-date': timestamp } });
    };
    for (const signed of ['a=1&b=y&b=z', 'a=1&b=z&b=y']) assert.equal((await send('b=z&a=1&b=y', signed)).status, 200);
    assertRefusal(await send('b=z&b=y&b=x', 'b=z&b=y'), 403, 'SignatureDoesNotMatch');
    assert.equal((await send('a=1', 'a=1', 'x-amz-tagging')).status, 200);
    assertRefusal(await send('a=1', 'a=2', 'x-lost'), 403, 'SignatureDoesNotMatch', /x-lost did not arrive/);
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
