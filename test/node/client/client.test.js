// What no healthy pool does, played by a server of our own.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { readLocalFile } from '#node/cli/transfer/local-sources.js';
import { saveLocalFile } from '#node/cli/transfer/local-targets.js';
import { PoolClient } from '#node/client/client.js';
import { download } from '#node/client/download.js';
import { FileClient } from '#node/client/files/index.js';
import { copyObject, listBuckets, listObjects, makeBucket, removeObject } from '#node/client/objects.js';
import { fetchStatus } from '#node/client/status.js';
import { upload } from '#node/client/upload.js';
import { listVersions } from '#node/client/versions.js';
import { scratchFolders } from '../../support/scratch.js';
import { fakeServers } from '../../support/servers/fake.js';

const OBJECT = { bucket: 'b', key: 'k' };
const BODY = '0123456789';
const HEADERS = { 'content-length': 10, etag: `"${createHash('md5').update(BODY).digest('hex')}"` };
const errorXml = (code) => `<Error><Code>${code}</Code><Message>It went\nwrong.</Message></Error>`;

describe('the pool client, on a faulty server', () => {
  const serve = fakeServers();
  const scratch = scratchFolders();
  const clientOf = async (handle) =>
    new PoolClient({ endpoint: await serve(handle), accessKeyId: 'id', secretAccessKey: 's', region: 'us-east-1' });
  const breakOff = (response) => response.writeHead(200, HEADERS).write('0123', () => response.socket.end());

  it('resumes a download that breaks off, from the same version', async () => {
    const client = await clientOf(({ headers }, response) => {
      if (!headers.range) return breakOff(response);
      response.writeHead(headers['if-match'] === HEADERS.etag ? 206 : 412);
      response.end(BODY.slice(/\d+/.exec(headers.range)[0]));
    });
    assert.equal(await text((await download(client, OBJECT)).chunks), BODY);
  });

  for (const [fault, handle, message] of [
    [
      'breaks off for good',
      ({ headers }, response) => (headers.range ? response.writeHead(503).end(errorXml('Lost')) : breakOff(response)),
      'Cannot read s3://b/k: It went wrong (Lost)',
    ],
    ['does not match its ETag', (_, response) => response.writeHead(200, HEADERS).end('9876543210'), /checksum/],
    [
      'does not match its CRC',
      (_, response) => response.writeHead(200, { 'x-amz-checksum-crc32': 'AAAAAA==' }).end(BODY),
      /checksum/,
    ],
  ]) {
    it(`leaves the old file, and nothing else, when a download ${fault}`, async () => {
      const dir = scratch();
      await writeFile(join(dir, 'a'), 'old');
      const { chunks } = await download(await clientOf(handle), OBJECT);
      await assert.rejects(saveLocalFile(join(dir, 'a'), chunks), { message });
      assert.deepEqual([await readdir(dir), await readFile(join(dir, 'a'), 'utf8')], [['a'], 'old']);
    });
  }

  it('aborts the upload of a file that changes while it is read', async () => {
    const path = join(scratch(), 'a');
    await writeFile(path, Buffer.alloc(12 * 1024 ** 2));
    const methods = [];
    const client = await clientOf(async (request, response) => {
      if (methods.push(request.method) === 1) await writeFile(path, 'more', { flag: 'a' });
      await text(request);
      if (request.method !== 'POST') return response.end();
      response.end('<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>');
    });
    const chunks = readLocalFile(path, {}, new AbortController().signal);
    await assert.rejects(upload(client, OBJECT, chunks), { message: /changed while it was being read/ });
    assert.deepEqual(methods, ['POST', 'PUT', 'DELETE']);
  });

  it('tries again when told to slow down, and follows a listing across pages', async () => {
    const page = (key, more = '') =>
      `<ListBucketResult>${more}<Contents><Key>${key}</Key><Size>1</Size><ETag/></Contents></ListBucketResult>`;
    let requests = 0;
    const client = await clientOf(({ url }, response) => {
      if (requests++ === 0) return response.writeHead(503).end(errorXml('SlowDown'));
      const isSecond = url.includes('continuation-token=a%2Bb');
      response.end(isSecond ? page('two') : page('one', '<NextContinuationToken>a+b</NextContinuationToken>'));
    });
    const keys = [];
    for await (const { key } of listObjects(client, OBJECT)) keys.push(key);
    assert.deepEqual(keys, ['one', 'two']);
  });

  it('notices an error that comes after a 200', async () => {
    const client = await clientOf((_, response) => response.end(errorXml('InternalError')));
    await assert.rejects(copyObject(client, OBJECT, OBJECT), { message: /InternalError/ });
  });

  it('gives up on a server that stays silent', async () => {
    const client = await clientOf(() => {});
    const request = { action: 'ask', method: 'GET', path: '/', idleTimeoutMs: 50 };
    await assert.rejects(client.call(request), { code: 'Unavailable', message: /silent for/ });
  });

  it('says when the endpoint is not a pool', async () => {
    for (const status of [200, 404]) {
      const client = await clientOf((_, response) => response.writeHead(status).end('<html>Welcome'));
      await assert.rejects(fetchStatus(client), { message: /Check that it is a pool's endpoint/ });
    }
  });

  it('says so too for any nonsense in answer to any request, and reports no success', async () => {
    const entry = (root, inner) => `<${root}><EncodingType>url</EncodingType>${inner}</${root}>`;
    const answers = [
      '<!doctype html><html><body>Welcome',
      '{"ok":true}',
      '<a>'.repeat(20_000),
      entry('ListBucketResult', '<Contents/>'),
      entry('ListBucketResult', '<Contents><Key>%</Key><Size>1</Size><ETag/></Contents>'),
      entry('ListVersionsResult', '<Version><Key><b/></Key></Version>'),
      entry('ListAllMyBucketsResult', '<Buckets><Bucket/></Buckets>'),
    ];
    const calls = [
      (client) => listObjects(client, OBJECT).next(),
      (client) => listVersions(client, 'b').next(),
      (client) => listBuckets(client),
      (client) => makeBucket(client, 'b'),
      (client) => removeObject(client, OBJECT),
    ];
    const notAPool = { name: 'SherdError', message: /^Cannot .*Check that it is a pool's endpoint$/ };
    for (const answer of answers) {
      const client = await clientOf((_, response) => response.end(answer));
      for (const call of calls) await assert.rejects(call(client), notAPool, `${answer.slice(0, 80)} ${call}`);
    }
    const page = await clientOf((_, response) => response.setHeader('content-type', 'text/html').end('<p>Sign in'));
    await assert.rejects(download(page, OBJECT), notAPool);
    const other = await clientOf((_, response) => response.socket.end('SSH-2.0-OpenSSH\r\n'));
    await assert.rejects(fetchStatus(other), notAPool);
    await assert.rejects(
      new FileClient({ endpoint: other.endpoint, accessKeyId: 'id', secretAccessKey: 's' }).usage(),
      notAPool,
    );
  });
});
