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
  let proxy, reads, meddle, target, totals;

  // The source is another bucket of the same pool, behind a proxy that can change its replies.
  before(async () => {
    proxy = createServer((incoming, response) => {
      const { method, url, headers } = incoming;
      request(door.pool.endpoint + url, { method, headers }, async (reply) => {
        const isRead = url.includes('x-id=GetObject');
        if (isRead) reads.push(`${url.split(/[/?]/)[2]} ${headers.range ?? ''}`.trim());
        const passed = {
          url,
          status: reply.statusCode,
          isRead,
          range: headers.range,
          headers: reply.headers,
          body: await buffer(reply),
        };
        meddle(passed);
        response.writeHead(passed.status, passed.headers);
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
    const { copied, skipped, failed } = (totals = JSON.parse(stdout));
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

  /** As a source does whose key lacks the right to them. */
  const withhold = (subresources, headers) => (reply) => {
    for (const name of Object.keys(reply.headers)) if (headers.test(name)) delete reply.headers[name];
    if (!subresources.test(reply.url)) return;
    Object.assign(reply, { status: 403, headers: {}, body: '<Error><Code>AccessDenied</Code></Error>' });
  };

  it('copies every stored header and a checksum, catches up with them and with tags, and names what it cannot read', async () => {
    const { s3, Bucket } = door;
    const stored = { Bucket, Key: 'small', Body: 'text', WebsiteRedirectLocation: '/elsewhere' };
    const copy = () => s3.headObject({ Bucket: target, Key: 'small', ChecksumMode: 'ENABLED' });
    const { ChecksumSHA256 } = await s3.putObject({ ...stored, ChecksumAlgorithm: 'SHA256' });
    meddle = ({ url, headers }) => url.includes('/small') && (headers.expires = '0');
    await mirror();
    const first = await copy();
    assert.deepEqual(
      [first.WebsiteRedirectLocation, first.ExpiresString, first.ChecksumSHA256],
      ['/elsewhere', '0', ChecksumSHA256],
    );

    await s3.putObject({ ...stored, Metadata: { later: 'yes' } });
    await s3.putObjectTagging({ Bucket, Key: 'large', Tagging: { TagSet: [{ Key: 'a', Value: 'b' }] } });
    assert.deepEqual([(await mirror()).counts, totals.updated, reads], [[1, 1, 0], 1, ['small']]);
    assert.deepEqual((await copy()).Metadata, { later: 'yes' });

    meddle = withhold(/tagging/, /tagging|expires/);
    await s3.putObject({ ...stored, Metadata: { later: 'yes' } });
    const { counts, stderr } = await mirror();
    assert.deepEqual([counts[2], totals.leftBehind], [0, { tags: 2 }]);
    assert.match(stderr, /the tags of 2 objects/);
    assert.equal((await s3.getObjectTagging({ Bucket: target, Key: 'large' })).TagSet.length, 1);
  });

  it('copies metadata that is not ASCII, byte for byte', async () => {
    const name = Buffer.from('día ✓').toString('latin1');
    await door.s3.putObject({ Bucket: door.Bucket, Key: 'whole', Body: large.subarray(0, 3 * MIB) });
    meddle = ({ headers }) => (headers['x-amz-meta-name'] = name);
    assert.deepEqual(await mirror(), { counts: [3, 0, 0], stderr: '' });
    for (const Key of ['large', 'small', 'whole'])
      assert.deepEqual((await door.s3.headObject({ Bucket: target, Key })).Metadata, { name });
  });

  describe('of a bucket with Object Lock', () => {
    const [soon, later] = [1, 2].map((days) => new Date(Date.now() + days * 86_400_000));
    const retain = (Key, Mode, RetainUntilDate) =>
      door.s3.putObjectRetention({
        Bucket: door.Bucket,
        Key,
        Retention: { Mode, RetainUntilDate },
        BypassGovernanceRetention: true,
      });
    const hold = (Key, Status) => door.s3.putObjectLegalHold({ Bucket: door.Bucket, Key, LegalHold: { Status } });
    async function lockOf(Key) {
      const head = await door.s3.headObject({ Bucket: target, Key });
      return [head.ObjectLockMode, head.ObjectLockRetainUntilDate, head.ObjectLockLegalHoldStatus];
    }
    beforeEach(async () => {
      const { s3, Bucket } = door;
      await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
      await s3.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration: { ObjectLockEnabled: 'Enabled' } });
      await retain('large', 'GOVERNANCE', soon);
    });

    it('copies retention and legal holds, also onto what is there already, and lifts none', async () => {
      await hold('large', 'ON');
      meddle = withhold(/object-lock/, /^$/);
      assert.deepEqual(await mirror(), { counts: [2, 0, 0], stderr: '' });
      assert.deepEqual(await lockOf('large'), ['GOVERNANCE', soon, 'ON']);

      await Promise.all([retain('large', 'COMPLIANCE', later), retain('small', 'GOVERNANCE', soon)]);
      await Promise.all([hold('large', 'OFF'), hold('small', 'ON')]);
      meddle = withhold(/^$/, /object-lock/);
      assert.deepEqual([(await mirror()).counts, totals.updated, reads], [[0, 2, 0], 2, []]);
      assert.deepEqual(await lockOf('large'), ['COMPLIANCE', later, 'ON']);
      assert.deepEqual(await lockOf('small'), ['GOVERNANCE', soon, 'ON']);
      await mirror();
      assert.equal(totals.updated, undefined);
    });

    it('fails only for the objects whose locks the target cannot hold', async () => {
      await door.s3.createBucket({ Bucket: target });
      const { counts, stderr } = await mirror();
      assert.deepEqual(counts, [1, 0, 1]);
      assert.match(stderr, /large: it is locked, and s3:.* has no Object Lock/);
      assert.equal(await outcomeOf(door.s3.getObject({ Bucket: target, Key: 'large' })), 'NoSuchKey');
    });

    it('warns where the source will not even tell whether it has Object Lock', async () => {
      meddle = withhold(/retention|legal-hold|object-lock/, /object-lock/);
      const { counts, stderr } = await mirror();
      assert.deepEqual(counts, [2, 0, 0]);
      assert.match(stderr, /^warning: The source would not tell whether it has locked 2 objects/);
    });

    it('fails where a source with Object Lock will not tell, unless it is told to leave the locks behind', async () => {
      meddle = withhold(/retention|legal-hold/, /object-lock/);
      const { counts, stderr } = await mirror();
      assert.deepEqual(counts, [0, 0, 2]);
      assert.match(stderr, /small: the source will not tell its retention.*--skip-locks/);
      assert.deepEqual((await mirror('--skip-locks')).counts, [2, 0, 0]);
    });
  });

  it('needs no right to read locks in a source that has no versioning', async () => {
    meddle = withhold(/retention|legal-hold|object-lock/, /object-lock/);
    assert.deepEqual(await mirror(), { counts: [2, 0, 0], stderr: '' });
  });

  it("never sends the pool's credentials to the source", async () => {
    const { code, stderr } = await door.pool.sherd(['mirror', 's3://any', '--from', 'http://127.0.0.1:1']);
    assert.deepEqual([code, /SHERD_SOURCE_ACCESS_KEY_ID/.test(stderr)], [1, true]);
  });

  it('takes no web page for an empty bucket', async () => {
    for (const body of ['<html><body>Welcome</body></html>', '{"no":"xml"}']) {
      meddle = (reply) => Object.assign(reply, { headers: {}, body });
      const { code, stderr } = await run();
      assert.deepEqual(
        [code, /^sherd: Cannot list .* not that of an S3 server. Check its endpoint\n$/.test(stderr)],
        [1, true],
        stderr,
      );
    }
  });
});
