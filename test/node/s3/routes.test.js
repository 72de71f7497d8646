import assert from 'node:assert/strict';
import { ROUTES } from '#node/s3/routes.js';
import { assertRefusal, doorSuite, newKey, sendSigned, sendUnsigned } from '../../support/s3.js';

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

  it('is open to the admin', async () => {
    assert.deepEqual(await openRoutes(signedBy(door.pool)), [...ROUTES.values()].map((it) => it.name).sort());
  });
});
