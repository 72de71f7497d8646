import assert from 'node:assert/strict';
import { ROUTES } from '#node/s3/routes.js';
import { assertRefusal, doorSuite, newKey, openSigned, sendSigned, sendUnsigned } from '../../support/s3.js';

/** All that a key with the right `read` may do. Every other route, and so every new one, must refuse it. */
const FOR_READERS = `ListBuckets CreateBucket HeadBucket GetBucketLocation GetBucketVersioning GetBucketEncryption
  GetObjectLockConfiguration ListObjects ListObjectsV2 ListObjectVersions ListMultipartUploads GetObject HeadObject
  GetObjectAttributes GetObjectTagging GetObjectAcl GetObjectRetention GetObjectLegalHold GetReplica`.split(/\s+/);
const FOR_REPLICATORS = FOR_READERS.filter((it) => !/^(Get|Head)Object(?!Lock)/.test(it));

const XML_BODIES = {
  DeleteObjects: '<Delete><Object><Key>key</Key></Object></Delete>',
  PutObjectTagging: '<Tagging><TagSet/></Tagging>',
  PutObjectRetention: '<Retention/>',
  PutObjectLegalHold: '<LegalHold><Status>ON</Status></LegalHold>',
};
const FORM =
  '--x\r\nContent-Disposition: form-data; name="key"\r\n\r\nkey\r\n--x\r\nContent-Disposition: form-data; name="file"\r\n\r\nnew\r\n--x--';

describe('every route of the S3 door', () => {
  const door = doorSuite();
  let uploadId;
  beforeEach(async () => {
    const { s3, Bucket } = door;
    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
    await s3.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration: { ObjectLockEnabled: 'Enabled' } });
    await s3.putObject({ Bucket, Key: 'key', Body: 'text' });
    uploadId = (await s3.createMultipartUpload({ Bucket, Key: 'key' })).UploadId;
  });

  /** Sends a request that is sound but for who sends it down each route, and returns those that did not refuse it. */
  async function openRoutes(send) {
    const open = [];
    for (const [selector, { name }] of ROUTES) {
      const [, method, kind, query, copy] = /^(\w+) (\w+)\??([\w-]*)(, copy)?$/.exec(selector);
      const path = { pool: '/', bucket: `/${door.Bucket}`, object: `/${door.Bucket}/key` }[kind];
      const search = { uploadId: `?uploadId=${uploadId}&partNumber=1`, '': '' }[query] ?? `?${query}=2`;
      const headers = copy ? { 'x-amz-copy-source': `${door.Bucket}/key` } : {};
      if (name === 'PostObject') headers['content-type'] = 'multipart/form-data; boundary=x';
      const reply = await send({
        method,
        target: path + search,
        headers,
        body: name === 'PostObject' ? FORM : XML_BODIES[name],
      });
      const isRefusedKeyByKey = name === 'DeleteObjects' && reply.body.includes('AccessDenied');
      if (reply.status !== 403 && !isRefusedKeyByKey) open.push(name);
    }
    return open.sort();
  }

  const signedBy = (holder) => (request) => sendSigned(holder, request);
  const unsigned = ({ target, ...options }) => sendUnsigned(door.pool, target, options);

  for (const withPolicy of [false, true]) {
    it(`refuses no key, a wrong key and a stranger, and lets a reader only read${withPolicy ? ', beside a policy for someone else' : ''}`, async () => {
      const { pool, s3, Bucket } = door;
      const Statement = { Effect: 'Allow', Principal: { AWS: 'someone' }, Action: '*', Resource: '*' };
      if (withPolicy) await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
      const [stranger, reader, replicator] = await Promise.all(
        [['--create-buckets'], [`${Bucket}=read`], [`${Bucket}=replicate`]].map((it) => newKey(pool, ...it)),
      );
      const versions = async () => (await s3.listObjectVersions({ Bucket })).Versions;
      const before = await versions();

      assert.deepEqual(await openRoutes(unsigned), []);
      for (const wrong of [{ secretAccessKey: 'wrong' }, { accessKeyId: 'wrong' }])
        assert.deepEqual(
          await openRoutes(signedBy({ endpoint: pool.endpoint, credentials: { ...pool.credentials, ...wrong } })),
          [],
        );
      assert.deepEqual(await openRoutes(signedBy(stranger)), ['CreateBucket', 'ListBuckets']);
      assert.deepEqual(await openRoutes(signedBy(reader)), FOR_READERS.toSorted());
      assert.deepEqual(await openRoutes(signedBy(replicator)), FOR_REPLICATORS.toSorted());
      assert.deepEqual(await versions(), before);
      assert.deepEqual((await stranger.s3.listBuckets({})).Buckets, []);
      for (const send of [unsigned, signedBy(reader)])
        assertRefusal(await send({ target: '/_sherd/v1/keys' }), 403, 'AccessDenied');
    });
  }

  describe('answers alike whether or not the key, version or upload exists', () => {
    const policies = (Bucket) => ({
      'no policy': undefined,
      'a policy for someone else': { Effect: 'Allow', Principal: { AWS: 'someone' }, Action: '*', Resource: '*' },
      'a policy that denies by a tag': {
        Effect: 'Deny',
        Principal: '*',
        Action: '*',
        Resource: `arn:aws:s3:::${Bucket}/*`,
        Condition: { StringEquals: { 's3:ExistingObjectTag/class': 'secret' } },
      },
    });
    const NO_VERSION = `versionId=${'0'.repeat(24)}`;
    let stranger;
    before(async () => (stranger = await newKey(door.pool)));

    /** All that a caller can see of the answer, down to whether the body was asked for. */
    async function answerTo(head, body) {
      const headers = { ...head.headers, 'content-length': body.length, ...(body && { expect: '100-continue' }) };
      const { outgoing, reply } = openSigned(stranger, { ...head, headers });
      let isAsked = false;
      if (body) outgoing.on('continue', () => ((isAsked = true), outgoing.end(body))).flushHeaders();
      else outgoing.end();
      const { status, headers: replied, body: text } = await reply;
      outgoing.destroy();
      return [status, isAsked, Object.keys(replied), String(text).replace(/<RequestId>.*/, '')];
    }

    for (const title of Object.keys(policies())) {
      it(`with ${title}`, async () => {
        const { s3, Bucket } = door;
        const { VersionId } = await s3.putObject({ Bucket, Key: 'key', Body: 'text', Tagging: 'class=secret' });
        await s3.putObject({ Bucket, Key: 'key', Body: 'text', Tagging: 'class=secret' });
        const marker = await s3.deleteObject({ Bucket, Key: 'gone' });
        const Statement = policies(Bucket)[title];
        if (Statement) await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
        const pairs = [
          ['key?', 'none?'],
          ['gone?', 'none?'],
          [`key?versionId=${VersionId}&`, `key?${NO_VERSION}&`],
          [`gone?versionId=${marker.VersionId}&`, `gone?${NO_VERSION}&`],
        ];
        for (const [selector, { name }] of ROUTES) {
          const [, method, query, copy] = /^(\w+) object\??([\w-]*)(, copy)?$/.exec(selector) ?? [];
          if (!method) continue;
          const ask = (place, isThere, body, more) => {
            const id = isThere ? uploadId : '0'.repeat(36);
            const search = query === 'uploadId' ? `uploadId=${id}&partNumber=1` : query;
            const headers = {
              ...more,
              ...(copy && { 'x-amz-copy-source': `${Bucket}/${place}`.replace(/[?&]$/, '') }),
            };
            return answerTo({ method, target: `/${Bucket}/${place}${search}`, headers }, body);
          };
          const variants = [[XML_BODIES[name] ?? '']];
          if (name in XML_BODIES) variants.push(['<bad'], ['<bad', { 'x-amz-mfa': 'code' }]);
          for (const [there, missing] of pairs) {
            for (const variant of variants) {
              const answers = await Promise.all([ask(there, true, ...variant), ask(missing, false, ...variant)]);
              assert.deepEqual(answers[0], answers[1], `${selector} on ${there}`);
              if (!variant[1]) assert.equal(answers[0][0], 403, `${selector} on ${there}`);
            }
          }
        }
      });
    }

    it('to one who may list keys, or change tags, and not see versions', async () => {
      const { pool, s3, Bucket } = door;
      const { VersionId } = await s3.putObject({ Bucket, Key: 'key', Body: 'text' });
      await s3.putObject({ Bucket, Key: 'key', Body: 'text' });
      const Statement = { Effect: 'Allow', Principal: { AWS: stranger.id }, Action: 's3:ListBucket', Resource: '*' };
      await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
      for (const holder of [stranger, await newKey(pool, `${Bucket}=write`)]) {
        const statusOf = async (place) =>
          (await sendSigned(holder, { method: 'DELETE', target: `/${Bucket}/${place}&tagging` })).status;
        assert.deepEqual(
          await Promise.all([`key?versionId=${VersionId}`, `key?${NO_VERSION}`, 'none?a'].map(statusOf)),
          [403, 403, 404],
        );
      }
    });
  });

  it('is open to the admin', async () => {
    assert.deepEqual(await openRoutes(signedBy(door.pool)), [...ROUTES.values()].map((it) => it.name).sort());
  });
});
