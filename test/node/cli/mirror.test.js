import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { doorSuite, download, outcomeOf } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

const MIB = 1024 ** 2;

describe('sherd mirror', () => {
  const door = doorSuite();
  const large = seededBytes('mirror', 13 * MIB);
  let proxy, reads, meddle, target;

  // The source is another bucket of the same pool, behind a proxy that can change its replies.
  before(async () => {
    proxy = createServer((incoming, response) => {
      const { method, url, headers } = incoming;
      request(door.pool.endpoint + url, { method, headers }, async (reply) => {
        const isRead = url.includes('x-id=GetObject');
        if (isRead) reads.push(`${url.split(/[/?]/)[2]} ${headers.range ?? ''}`.trim());
        const passed = { isRead, range: headers.range, headers: reply.headers, body: await buffer(reply) };
        meddle(passed);
        response.writeHead(reply.statusCode, passed.headers);
        if (passed.isCut) response.write(passed.body.subarray(0, 1000), () => response.destroy());
        else response.end(passed.body);
      }).end();
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
  });
  after(() => proxy.close());

  beforeEach(async () => {
    const { s3, Bucket } = door;
    [meddle, target] = [() => {}, `${Bucket}-copy`];
    const upload = {
      Bucket,
      Key: 'large',
      UploadId: (await s3.createMultipartUpload({ Bucket, Key: 'large' })).UploadId,
    };
    const send = async (PartNumber) => {
      const Body = large.subarray((PartNumber - 1) * 6 * MIB, PartNumber * 6 * MIB);
      return { PartNumber, ETag: (await s3.uploadPart({ ...upload, PartNumber, Body })).ETag };
    };
    await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts: await Promise.all([1, 2, 3].map(send)) } });
    await s3.putObject({ Bucket, Key: 'small', Body: 'text' });
  });

  function run(...flags) {
    reads = [];
    const { accessKeyId: SHERD_SOURCE_ACCESS_KEY_ID, secretAccessKey: SHERD_SOURCE_SECRET_ACCESS_KEY } =
      door.pool.credentials;
    const args = [
      `s3://${door.Bucket}`,
      `s3://${target}`,
      '--from',
      `http://127.0.0.1:${proxy.address().port}`,
      ...flags,
    ];
    return door.pool.sherd(['mirror', ...args], {
      env: { SHERD_SOURCE_ACCESS_KEY_ID, SHERD_SOURCE_SECRET_ACCESS_KEY },
    });
  }

  async function mirror(...flags) {
    const { code, stdout, stderr } = await run('--json', ...flags);
    assert.ok(stdout, stderr);
    const { copied, skipped, failed } = JSON.parse(stdout);
    assert.equal(code, failed > 0 ? 1 : 0);
    return { counts: [copied, skipped, failed], stderr };
  }

  it('copies bytes, ETags, metadata and tags, and next time only what has changed', async () => {
    const { s3, Bucket } = door;
    const Key = 'é +%/\u0001..';
    await s3.putObject({
      Bucket,
      Key,
      Body: Buffer.alloc(0),
      ContentType: 'a/b',
      Metadata: { c: 'd' },
      Tagging: 'e=f%20g',
    });
    assert.deepEqual(await mirror(), { counts: [3, 0, 0], stderr: '' });
    const listing = async (Bucket) => (await s3.listObjectsV2({ Bucket })).Contents.map((it) => [it.Key, it.ETag]);
    assert.deepEqual(await listing(target), await listing(Bucket));
    const { ContentType, Metadata } = await s3.headObject({ Bucket: target, Key });
    const { TagSet } = await s3.getObjectTagging({ Bucket: target, Key });
    assert.deepEqual([ContentType, Metadata, TagSet], ['a/b', { c: 'd' }, [{ Key: 'e', Value: 'f g' }]]);

    await s3.putObject({ Bucket, Key: 'small', Body: 'newer' });
    assert.deepEqual([(await mirror()).counts, reads], [[1, 2, 0], ['small']]);
    assert.deepEqual([(await mirror('--verify')).counts, reads.length], [[0, 3, 0], 3]);
  });

  it('names each object that it copies, unless it is told to be quiet', async () => {
    assert.match((await run('-q')).stdout, /^Copied and verified 2 objects/);
    await door.s3.putObject({ Bucket: door.Bucket, Key: 'small', Body: 'newer' });
    assert.match((await run()).stdout, /^copied: small\nCopied and verified 1 object/);
  });

  it('resumes inside an object', async () => {
    const last = `bytes=${12 * MIB}-${13 * MIB - 1}`;
    meddle = (reply) => (reply.isCut = reply.range === last);
    assert.match((await mirror()).stderr, /large: the source broke off/);
    meddle = () => {};
    assert.deepEqual([(await mirror()).counts, reads], [[1, 1, 0], [`large ${last}`]]);
    assert.ok(large.equals(await download(door.s3, { Bucket: target, Key: 'large' })));
  });

  it('lets nothing appear that changed on its way, and mends it later', async () => {
    let count = 0;
    meddle = ({ isRead, body }) => isRead && (body[0] ^= ++count);
    assert.deepEqual((await mirror()).counts, [0, 0, 2]);
    assert.equal(await outcomeOf(door.s3.getObject({ Bucket: target, Key: 'large' })), 'NoSuchKey');
    meddle = () => {};
    assert.deepEqual((await mirror()).counts, [2, 0, 0]);
    assert.ok(large.equals(await download(door.s3, { Bucket: target, Key: 'large' })));
  });

  it("never sends the pool's credentials to the source", async () => {
    const { code, stderr } = await door.pool.sherd(['mirror', 's3://any', '--from', 'http://127.0.0.1:1']);
    assert.deepEqual([code, /SHERD_SOURCE_ACCESS_KEY_ID/.test(stderr)], [1, true]);
  });
});
