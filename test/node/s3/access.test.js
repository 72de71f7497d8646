import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { sha256Hex } from '#node/signing/sigv4.js';
import { eventually } from '../../support/local-pool.js';
import {
  LASTING,
  assertRefusal,
  doorSuite,
  download,
  gatewaysOf,
  newKey,
  outcomeOf,
  s3Client,
  sendSigned,
  sendUnsigned,
} from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

describe('access through the S3 door', () => {
  const door = doorSuite();
  let other;
  before(async () => (other = await newKey(door.pool, '--create-buckets')));

  const at = (Key, more) => ({ Bucket: door.Bucket, Key, ...more });
  const put = (Key, more, { s3 } = door) => s3.putObject(at(Key, { Body: 'text', ...more }));
  const get = (Key, { s3 } = other) => outcomeOf(s3.getObject(at(Key)));
  const getUnsigned = async (path, options) =>
    (await sendUnsigned(door.pool, `/${door.Bucket}/${path}`, options)).status;
  const sherd = async (...args) => JSON.parse((await door.pool.sherd([...args, '--json'])).stdout);
  const failure = async (...args) => (await door.pool.sherd(args)).stderr;

  describe('by a key', () => {
    it('follows its grants as they are given and taken', async () => {
      const { Bucket } = door;
      const key = await newKey(door.pool, '--allow', `${Bucket}/in/=write`);
      await put('in/mine', {}, key);
      assert.deepEqual(
        [await get('in/mine', key), await outcomeOf(put('out', {}, key))],
        ['AccessDenied', 'AccessDenied'],
      );
      assert.equal(await outcomeOf(key.s3.putObjectAcl(at('in/mine', { ACL: 'public-read' }))), 'AccessDenied');
      const { grants } = await sherd('key', 'grant', key.name, '--allow', `${Bucket}/in/=read`);
      assert.deepEqual(grants, [{ bucket: Bucket, prefix: 'in/', allow: ['read', 'write'] }]);
      assert.deepEqual(
        [await get('in/mine', key), await get('in/none', key), await get('none', key)],
        ['ok', 'NoSuchKey', 'AccessDenied'],
      );
      assert.match(await failure('key', 'revoke', key.name, `${Bucket}=read`), /has no grant/);
      await sherd('key', 'revoke', key.name, `${Bucket}/in/=read`);
      assert.equal(await get('in/mine', key), 'AccessDenied');
      assert.match(await failure('key', 'create', key.name), /already/);
      assert.match(await failure('key', 'create', 'x', '--allow', 'photos=reed'), /the rights are read, write/);
      assert.doesNotMatch(JSON.stringify(await sherd('key', 'list')), /secret/i);
    });

    it('ends on every gateway within 5 s of its revocation', async () => {
      const key = await newKey(door.pool);
      const clients = (await gatewaysOf(door.pool, key.credentials)).map((it) => s3Client(it));
      const outcomes = () => Promise.all(clients.map((it) => outcomeOf(it.listBuckets({}))));
      assert.deepEqual(await outcomes(), ['ok', 'ok', 'ok']);
      await sherd('key', 'revoke', key.name);
      await sleep(2500);
      assert.deepEqual(await outcomes(), Array(3).fill('InvalidAccessKeyId'));
    });

    it('passes to a new secret, and stays with the old one only if asked', async () => {
      const key = await newKey(door.pool);
      const outcomeWith = ({ secretAccessKey }) =>
        outcomeOf(s3Client({ ...key, credentials: { accessKeyId: key.id, secretAccessKey } }).listBuckets({}));
      const second = await sherd('key', 'rotate', key.name, '--keep-old', '1h');
      assert.deepEqual([await outcomeWith(key.credentials), await outcomeWith(second)], ['ok', 'ok']);
      const third = await sherd('key', 'rotate', key.name);
      assert.deepEqual(await Promise.all([key.credentials, second, third].map(outcomeWith)), [
        'SignatureDoesNotMatch',
        'SignatureDoesNotMatch',
        'ok',
      ]);
    });

    it('covers the buckets that it makes', async () => {
      const Bucket = 'own-bucket';
      await other.s3.createBucket({ Bucket });
      await other.s3.putObject({ Bucket, Key: 'key', Body: 'text' });
      assert.deepEqual(
        (await other.s3.listBuckets({})).Buckets.map((it) => it.Name),
        [Bucket],
      );
      assert.equal((await door.s3.listObjects({ Bucket })).Contents[0].Owner.ID, other.id);
      assert.equal(await outcomeOf(other.s3.createBucket(at())), 'BucketAlreadyExists');
      assert.equal(await outcomeOf(door.s3.listObjects({ Bucket, ExpectedBucketOwner: 'someone' })), 'AccessDenied');
      assert.equal(await outcomeOf((await newKey(door.pool)).s3.createBucket({ Bucket: 'refused' })), 'AccessDenied');
    });

    it('that may only replicate gets ciphertext, which restores the object under its own name alone', async () => {
      const Body = Buffer.concat([Buffer.from('plain text'), seededBytes('replica', 5 * 1024 ** 2)]);
      const { ETag } = await put('file', { Body, Metadata: { colour: 'teal' } });
      const key = await newKey(door.pool, `${door.Bucket}=replicate`);
      assert.equal((await key.s3.listObjectsV2(at())).Contents[0].ETag, undefined);
      const { body } = await sendSigned(key, { target: `/${door.Bucket}/file?ciphertext` });
      assert.ok(body.length > Body.length && !body.includes('plain text') && !body.includes('teal'));

      await door.s3.deleteObject(at('file'));
      const restore = (name, body) =>
        sendSigned(door.pool, { method: 'PUT', target: `/${door.Bucket}/${name}?ciphertext`, body, agent: LASTING });
      assertRefusal(await restore('other', body), 400, 'InvalidArgument', /another bucket or key/);
      assertRefusal(await restore('file', body.subarray(0, -1)), 400, 'InvalidArgument', /cut short/);
      assertRefusal(
        await restore('file', Buffer.from(body).fill(0, 9000, 9010)),
        400,
        'InvalidArgument',
        /authentication/,
      );
      assert.equal((await restore('file', body)).headers.etag, ETag);
      assert.ok(Body.equals(await download(door.s3, at('file'))));
    });
  });

  describe('by an ACL', () => {
    it('reaches as far as the canned ACL says', async () => {
      for (const ACL of ['private', 'authenticated-read', 'public-read']) await put(ACL, { ACL });
      const reach = async (key) => [await get(key), await getUnsigned(key)];
      assert.deepEqual(await reach('private'), ['AccessDenied', 403]);
      assert.deepEqual(await reach('authenticated-read'), ['ok', 403]);
      assert.deepEqual(await reach('public-read'), ['ok', 200]);
      assert.deepEqual(
        [
          await getUnsigned('missing'),
          await getUnsigned(''),
          await getUnsigned('public-read?response-content-type=text/html'),
        ],
        [403, 403, 400],
      );
      await door.s3.putBucketAcl(at(undefined, { ACL: 'public-read' }));
      assert.deepEqual(
        [await getUnsigned('missing'), await getUnsigned(''), await getUnsigned('private')],
        [404, 200, 403],
      );
      await put('public-read');
      assert.equal(await getUnsigned('public-read'), 403);
    });

    it("is given to a key by its id, and leaves a stranger's object the stranger's", async () => {
      const { s3 } = door;
      const { Owner, Grants } = await s3.getBucketAcl(at());
      Grants.push({ Grantee: { Type: 'CanonicalUser', ID: other.id, DisplayName: other.id }, Permission: 'WRITE' });
      await s3.putBucketAcl(at(undefined, { AccessControlPolicy: { Owner, Grants } }));
      assert.deepEqual((await s3.getBucketAcl(at())).Grants, Grants);
      await put('theirs', {}, other);
      assert.deepEqual([(await s3.getObjectAcl(at('theirs'))).Owner.ID, await get('theirs')], [other.id, 'ok']);
      assert.equal(await outcomeOf(put('x', { GrantRead: 'id=nobody' })), 'InvalidArgument');

      const OwnershipControls = { Rules: [{ ObjectOwnership: 'BucketOwnerEnforced' }] };
      const enforce = () => outcomeOf(s3.putBucketOwnershipControls(at(undefined, { OwnershipControls })));
      assert.equal(await enforce(), 'InvalidBucketAclWithObjectOwnership');
      await s3.putBucketAcl(at(undefined, { ACL: 'private' }));
      assert.deepEqual([await enforce(), await get('theirs')], ['ok', 'AccessDenied']);
      assert.equal(await outcomeOf(put('x', { ACL: 'public-read' })), 'AccessControlListNotSupported');
    });
  });

  it("to a guest's object does not come to the bucket's owner by restoring its replica", async () => {
    const [Bucket, guest, owner] = ['with-guests', other, await newKey(door.pool, '--create-buckets')];
    await owner.s3.createBucket({ Bucket, GrantWrite: `id=${guest.id}` });
    for (const [ACL, outcome] of [
      ['private', 'AccessDenied'],
      ['bucket-owner-read', 'ok'],
    ]) {
      const [name, target] = [{ Bucket, Key: ACL }, `/${Bucket}/${ACL}?ciphertext`];
      await guest.s3.putObject({ ...name, Body: 'text', ACL });
      const { body } = await sendSigned(owner, { target });
      await owner.s3.deleteObject(name);
      assert.equal((await sendSigned(owner, { method: 'PUT', target, body })).status, 200);
      assert.equal(await outcomeOf(owner.s3.getObject(name)), outcome);
      assert.equal(String(await download(guest.s3, name)), 'text');
    }
  });

  describe('by a policy', () => {
    const statement = (more) => ({
      Effect: 'Allow',
      Principal: '*',
      Action: 's3:GetObject',
      Resource: `arn:aws:s3:::${door.Bucket}/*`,
      ...more,
    });
    const setPolicy = (...more) =>
      door.s3.putBucketPolicy(
        at(undefined, { Policy: JSON.stringify({ Version: '2012-10-17', Statement: more.map(statement) }) }),
      );

    it('holds only where its conditions do', async () => {
      await put('key', { Tagging: 'class=open' });
      for (const [Condition, expected] of [
        [{ IpAddress: { 'aws:SourceIp': ['10.0.0.0/8', '127.0.0.0/8'] } }, 200],
        [{ NotIpAddress: { 'aws:SourceIp': '127.0.0.1' } }, 403],
        [{ Bool: { 'aws:SecureTransport': true } }, 403],
        [{ StringLike: { 'aws:Referer': 'https://*.example.com/*' } }, 200],
        [{ StringEquals: { 's3:ExistingObjectTag/class': 'open' } }, 200],
        [{ StringEquals: { 's3:ExistingObjectTag/Class': 'open' } }, 403],
        [{ StringNotEquals: { 's3:ExistingObjectTag/none': 'x' }, StringEqualsIfExists: { 's3:prefix': 'x' } }, 200],
        [{ DateLessThan: { 'aws:CurrentTime': '2020-01-01T00:00:00Z' } }, 403],
        [{ Null: { 's3:authType': 'true' }, NumericGreaterThan: { 'aws:EpochTime': 0 } }, 200],
      ]) {
        await setPolicy({ Condition });
        assert.equal(
          await getUnsigned('key', { headers: { referer: 'https://www.example.com/a' } }),
          expected,
          JSON.stringify(Condition),
        );
      }
    });

    it('gives each key a folder by a variable', async () => {
      const Principal = { AWS: `arn:aws:iam:::user/${other.name}` };
      const arn = `arn:aws:s3:::${door.Bucket}`;
      await setPolicy(
        { Principal, Action: 's3:*Object', Resource: `${arn}/\${aws:username}/*` },
        {
          Principal,
          Action: 's3:ListBucket',
          Resource: arn,
          Condition: { StringLike: { 's3:prefix': '${aws:username}/*' } },
        },
      );
      await put(`${other.name}/a`, {}, other);
      const list = (Prefix) => outcomeOf(other.s3.listObjectsV2(at(undefined, { Prefix })));
      assert.deepEqual(
        [await list(`${other.name}/`), await list(''), await outcomeOf(put('b/a', {}, other))],
        ['ok', 'AccessDenied', 'AccessDenied'],
      );
    });

    it('is denied even to the admin, who can still lift the policy', async () => {
      await setPolicy({ Effect: 'Deny', Action: 's3:*', Resource: '*' });
      assert.equal(await outcomeOf(put('key')), 'AccessDenied');
      await door.s3.deleteBucketPolicy(at());
      assert.equal(await outcomeOf(door.s3.getBucketPolicy(at())), 'NoSuchBucketPolicy');

      await setPolicy({
        Effect: 'Deny',
        Action: 's3:PutObject',
        Condition: { Null: { 's3:x-amz-server-side-encryption': 'true' } },
      });
      assert.equal(await outcomeOf(put('key')), 'AccessDenied');
      const { UploadId } = await door.s3.createMultipartUpload(at('key', { ServerSideEncryption: 'AES256' }));
      await door.s3.uploadPart(at('key', { UploadId, PartNumber: 1, Body: 'text' }));
    });

    it('is denied by every way to the same end', async () => {
      const key = await newKey(door.pool, `${door.Bucket}=read,write`);
      await put('key');
      assert.equal(await outcomeOf(put('new', { ACL: 'public-read' }, key)), 'AccessDenied');
      await setPolicy({ Effect: 'Deny', Action: ['s3:GetObject', 's3:DeleteObject', 's3:ListBucket'], Resource: '*' });
      const attempts = [
        key.s3.getObject(at('key', { VersionId: 'null' })),
        key.s3.getObject(at('missing')),
        key.s3.deleteObject(at('key', { VersionId: 'null' })),
        key.s3.copyObject(at('copy', { CopySource: `${door.Bucket}/key?versionId=null` })),
        put('key', { IfMatch: '"guess"' }, key),
      ];
      assert.deepEqual(await Promise.all(attempts.map(outcomeOf)), Array(5).fill('AccessDenied'));
    });

    describe('is judged by what the operation does', () => {
      const deny = (Action, Condition) => setPolicy({ Effect: 'Deny', Action, Resource: '*', Condition });
      const send = async (method, place, headers, body) =>
        (await sendSigned(door.pool, { method, target: `/${door.Bucket}/${place}`, headers, body })).status;
      const copyFrom = (source) => send('PUT', 'copy', { 'x-amz-copy-source': source });
      const inBatch = async (target) => {
        const { Errors } = await door.s3.deleteObjects(at(undefined, { Delete: { Objects: [target] } }));
        return Errors?.[0].Code ?? 'ok';
      };
      const post = (fields) => {
        const body = new FormData();
        for (const [name, value] of Object.entries({ key: 'form', ...fields, file: 'text' })) body.set(name, value);
        return getUnsigned('', { method: 'POST', body });
      };

      it('when the current version is deleted by its id', async () => {
        await door.s3.putBucketVersioning(at(undefined, { VersioningConfiguration: { Status: 'Enabled' } }));
        const [old, { VersionId }] = [await put('key'), await put('key', { Tagging: 'keep=yes' })];
        for (const Condition of [undefined, { StringEquals: { 's3:ExistingObjectTag/keep': 'yes' } }]) {
          await deny('s3:DeleteObject', Condition);
          for (const name of [{ Key: 'key' }, { Key: 'key', VersionId }])
            assert.deepEqual(
              [await outcomeOf(door.s3.deleteObject(at('key', name))), await inBatch(name)],
              ['AccessDenied', 'AccessDenied'],
            );
        }
        await deny('s3:DeleteObject');
        assert.equal(await inBatch({ Key: 'key', VersionId: old.VersionId }), 'ok');
        assert.equal((await door.s3.listObjectVersions(at())).Versions.length, 1);
      });

      it("however a copy's source is spelt", async () => {
        const { Bucket } = door;
        await Promise.all(['private/é a', 'public/a'].map((it) => put(it)));
        const spellings = [
          `${Bucket}/private/%C3%A9%20a`,
          `/${Bucket}/%70rivate/%c3%a9%20a`,
          `${Bucket}%2Fprivate%2F%C3%A9%20a?versionId=null`,
          `${Bucket}/private/%C3%A9+a?versionId=/public/&versionId=null`,
        ];
        for (const Condition of [
          { StringLike: { 's3:x-amz-copy-source': `${Bucket}/private/*` } },
          { StringEquals: { 's3:x-amz-copy-source': `/${Bucket}/private/é a` } },
          { StringEquals: { 's3:x-amz-copy-source': spellings[0] } },
          { StringNotLike: { 's3:x-amz-copy-source': '*/public/*' } },
        ]) {
          await deny('s3:PutObject', Condition);
          const statuses = await Promise.all([...spellings, `/${Bucket}/%70ublic/a`].map(copyFrom));
          assert.deepEqual(statuses, [403, 403, 403, 403, 200], JSON.stringify(Condition));
        }
      });

      it('however a body goes unsigned', async () => {
        const Condition = { StringEquals: { 's3:x-amz-content-sha256': 'UNSIGNED-PAYLOAD' } };
        await setPolicy({ Action: 's3:PutObject' }, { Effect: 'Deny', Action: 's3:PutObject', Condition });
        const claim = { 'x-amz-content-sha256': sha256Hex('text') };
        const url = await getSignedUrl(door.s3, new PutObjectCommand(at('key')));
        const streaming = {
          'x-amz-content-sha256': 'STREAMING-UNSIGNED-PAYLOAD-TRAILER',
          'x-amz-decoded-content-length': 0,
        };
        const statuses = [
          (await fetch(url, { method: 'PUT', body: 'text' })).status,
          (await fetch(url, { method: 'PUT', body: 'other', headers: claim })).status,
          await getUnsigned('key', { method: 'PUT', body: 'text' }),
          await post(claim),
          await send('PUT', 'key', streaming, '0\r\n\r\n'),
          await send('PUT', 'key', claim, 'text'),
        ];
        assert.deepEqual(statuses, [403, 403, 403, 403, 403, 200]);
      });

      it('however an ACL is given', async () => {
        await put('key');
        const URI = 'http://acs.amazonaws.com/groups/global/AllUsers';
        const AccessControlPolicy = { Grants: [{ Grantee: { Type: 'Group', URI }, Permission: 'READ' }] };
        const ways = [{ ACL: 'public-read' }, { GrantRead: `id=${other.id}, URI = "${URI}"` }];
        for (const StringEquals of [{ 's3:x-amz-acl': 'public-read' }, { 's3:x-amz-grant-read': `uri=${URI}` }]) {
          await deny('s3:Put*', { StringEquals });
          const attempts = [
            ...ways.map((it) => put('key', it)),
            ...[...ways, { AccessControlPolicy }].flatMap((it) => [
              door.s3.putObjectAcl(at('key', it)),
              door.s3.putBucketAcl(at(undefined, it)),
            ]),
          ];
          assert.deepEqual(await Promise.all(attempts.map(outcomeOf)), Array(8).fill('AccessDenied'));
          await put('key', { GrantRead: `id=${other.id}` });
        }
      });

      it('where a value is empty, left out or spelt otherwise', async () => {
        await put('key');
        const source = { 'x-amz-copy-source': `${door.Bucket}/key` };
        const sse = 'x-amz-server-side-encryption';
        for (const [Condition, ...request] of [
          [{ Null: { [`s3:${sse}`]: true } }, 'PUT', 'key', { [sse]: '' }],
          [{ Null: { 's3:prefix': true } }, 'GET', '?prefix='],
          [{ StringEquals: { 's3:prefix': '' } }, 'GET', ''],
          [{ StringEquals: { 's3:prefix': 'b' } }, 'GET', '?prefix=a&prefix=b'],
          [{ StringEquals: { 's3:delimiter': '' } }, 'GET', '?versions'],
          [{ NumericGreaterThan: { 's3:max-keys': 10 } }, 'GET', '?list-type=2'],
          [{ StringEquals: { 's3:max-keys': '7' } }, 'GET', '?max-keys=007'],
          [{ StringEquals: { 's3:x-amz-metadata-directive': 'COPY' } }, 'PUT', 'copy', source],
          [{ StringEquals: { 's3:if-match': '*' } }, 'PUT', 'key', { 'if-match': 'a, "*"' }],
          [
            { StringEquals: { 's3:x-amz-storage-class': 'STANDARD' } },
            'PUT',
            'key',
            { 'x-amz-storage-class': 'standard' },
          ],
          [
            { StringEquals: { 's3:x-amz-website-redirect-location': '/é' } },
            'PUT',
            'key?x-amz-website-redirect-location=/%C3%A9',
          ],
        ]) {
          await deny('s3:*', Condition);
          assert.equal(await send(...request), 403, JSON.stringify(Condition));
        }
        await deny('s3:*', { StringNotEquals: { 's3:prefix': ['', 'b'] } });
        assert.deepEqual([await send('GET', '?prefix='), await send('GET', '?prefix=b&prefix=a')], [200, 403]);
      });

      it('and not by a header, parameter or field that it ignores', async () => {
        await put('key');
        const source = `${door.Bucket}/key`;
        const batch = '<Delete><Object><Key>key</Key></Object></Delete>';
        for (const [key, ...request] of [
          ['s3:prefix', 'GET', 'key?prefix=a'],
          ['s3:max-keys', 'GET', '?uploads&max-keys=1'],
          ['s3:x-amz-acl', 'DELETE', 'key', { 'x-amz-acl': 'private' }],
          ['s3:x-amz-copy-source', 'POST', 'key?uploads', { 'x-amz-copy-source': source }],
          ['s3:x-amz-metadata-directive', 'PUT', 'key', { 'x-amz-metadata-directive': 'COPY' }],
          ['s3:object-lock-mode', 'PUT', 'key?ciphertext', { 'x-amz-object-lock-mode': 'COMPLIANCE' }],
          ['s3:if-none-match', 'DELETE', 'key?tagging', { 'if-none-match': '*' }],
        ]) {
          await deny('s3:*', { Null: { [key]: true } });
          assert.equal(await send(...request), 403, key);
        }
        await setPolicy({ Action: 's3:PutObject', Condition: { StringEquals: { 's3:x-amz-copy-source': source } } });
        assert.equal(await post({ 'x-amz-copy-source': source }), 403);

        await deny('s3:DeleteObject', { Null: { 's3:if-match': true } });
        const target = `/${door.Bucket}?delete`;
        const { body } = await sendSigned(door.pool, {
          method: 'POST',
          target,
          headers: { 'if-match': '*' },
          body: batch,
        });
        assert.match(String(body), /AccessDenied/);
        assert.equal(await inBatch({ Key: 'key', ETag: '*' }), 'ok');
      });

      it('where a body holds the tags or the ownership', async () => {
        await put('key', { Tagging: 'class=secret' });
        const { body } = await sendSigned(door.pool, { target: `/${door.Bucket}/key?ciphertext` });
        await deny('s3:PutObject', { StringEquals: { 's3:RequestObjectTag/class': 'secret' } });
        assert.equal(await send('PUT', 'key?ciphertext', {}, body), 403);

        await deny('s3:*', { StringNotEquals: { 's3:x-amz-object-ownership': 'BucketOwnerEnforced' } });
        const own = (ownership) =>
          send(
            'PUT',
            '?ownershipControls',
            { 'x-amz-object-ownership': 'BucketOwnerEnforced' },
            `<OwnershipControls><Rule><ObjectOwnership>${ownership}</ObjectOwnership></Rule></OwnershipControls>`,
          );
        assert.deepEqual([await own('ObjectWriter'), await own('BucketOwnerEnforced')], [403, 200]);
      });

      it("however a retention's end is written", async () => {
        await door.s3.putBucketVersioning(at(undefined, { VersioningConfiguration: { Status: 'Enabled' } }));
        const ObjectLockConfiguration = { ObjectLockEnabled: 'Enabled' };
        await door.s3.putObjectLockConfiguration(at(undefined, { ObjectLockConfiguration }));
        await put('key');
        const lockUntil = (date) => [
          send('PUT', 'new', { 'x-amz-object-lock-mode': 'GOVERNANCE', 'x-amz-object-lock-retain-until-date': date }),
          send(
            'PUT',
            'key?retention',
            {},
            `<Retention><Mode>GOVERNANCE</Mode><RetainUntilDate>${date}</RetainUntilDate></Retention>`,
          ),
        ];
        for (const Condition of [
          { NumericGreaterThan: { 's3:object-lock-remaining-retention-days': 10 } },
          { DateGreaterThan: { 's3:object-lock-retain-until-date': '2100-01-01T00:00:00Z' } },
        ]) {
          await deny('s3:PutObjectRetention', Condition);
          const dates = ['2120-01-01T00:00:00Z', '21200101T000000Z', 'Mon, 01 Jan 2120 00:00:00 GMT'];
          assert.deepEqual(await Promise.all(dates.flatMap(lockUntil)), Array(6).fill(403));
        }
        assert.deepEqual(await Promise.all(lockUntil(new Date(Date.now() + 3600_000).toISOString())), [200, 200]);
      });

      it('where a SigV2 URL hides its age', async () => {
        await put('key');
        await deny('s3:GetObject', { NumericGreaterThan: { 's3:signatureAge': 600_000 } });
        const { accessKeyId, secretAccessKey } = door.pool.credentials;
        const Expires = Math.floor(Date.now() / 1000) + 600;
        const text = `GET\n\n\n${Expires}\n/${door.Bucket}/key`;
        const Signature = createHmac('sha1', secretAccessKey).update(text).digest('base64');
        const query = new URLSearchParams({ AWSAccessKeyId: accessKeyId, Expires, Signature });
        assertRefusal(await sendUnsigned(door.pool, `/${door.Bucket}/key?${query}`), 403, 'AccessDenied', /denies/);
        assert.equal(await get('key', door), 'ok');
      });
    });

    it('counts as public when its networks are wide, however they are written', async () => {
      const PublicAccessBlockConfiguration = { BlockPublicPolicy: true };
      await door.s3.putPublicAccessBlock(at(undefined, { PublicAccessBlockConfiguration }));
      const outcomeFor = (statements) =>
        outcomeOf(setPolicy(...statements.map((it) => ({ Condition: { IpAddress: { 'aws:SourceIp': it } } }))));
      const everyone = Array.from({ length: 256 }, (_, at) => `${at}.0.0.0/8`);
      const wide = ['::ffff:0:0/96', '::FFFF:0.0.0.0/97', '::/64', '64:ff9b::/96', '2000::/8', '2001:db8::/31'];
      for (const statements of [
        ...[...wide, '10.0.0.0/7', everyone, ['2001:db8::/32', '2001:db9::/32']].map((it) => [it]),
        ['11.0.0.0/8', '::ffff:12.0.0.0/104'],
      ])
        assert.equal(await outcomeFor(statements), 'AccessDenied', String(statements));
      for (const statements of [
        [['10.0.0.0/8', '172.16.0.0/12', '127.0.0.0/8', 'fd00::/8', '::1', '203.0.113.7']],
        ['11.0.0.0/8', '::ffff:11.1.0.0/112', '2001:db8::/32'],
      ])
        assert.equal(await outcomeFor(statements), 'ok', String(statements));
    });

    it('is refused in plain words when it has the wrong shape, or passes a limit', async () => {
      const withStatement = (more) => JSON.stringify({ Statement: statement(more) });
      for (const [Policy, message] of [
        ['[]', 'it must be an object'],
        ['{}', 'Statement is missing'],
        ['{"Statement":[]}', 'Statement may not be an empty list'],
        [withStatement({ Effect: undefined }), 'Statement.0.Effect is missing'],
        [withStatement({ Effect: 'allow' }), 'Statement.0.Effect must be Allow or Deny'],
        [withStatement({ Action: [1] }), 'Statement.0.Action.0 must be a string'],
        [withStatement({ Extra: 1 }), 'Statement.0 has the unknown field Extra'],
        [
          withStatement({ Condition: { Bool: { 'aws:SecureTransport': null } } }),
          'Statement.0.Condition.Bool.aws:SecureTransport.0 must be a string, a number, true or false',
        ],
        ['{"Statement":[],"St\\u0061tement":[]}', 'it names Statement twice in one object'],
        [withStatement({ Condition: { x: {} } }).replace('"x"', '"\\u005f_proto__"'), 'it names __proto__'],
        [`{"Statement":${'['.repeat(9000)}${']'.repeat(9000)}}`, 'it nests more than 8 levels deep'],
        ['['.repeat(600_000), 'it has more than 20480 bytes'],
      ])
        assertRefusal(
          await sendSigned(door.pool, {
            method: 'PUT',
            target: `/${door.Bucket}?policy`,
            body: Policy,
            agent: LASTING,
          }),
          400,
          'MalformedPolicy',
          new RegExp(`^The policy is wrong: ${message}\\.$`),
        );
    });

    it('is refused when deciding takes too long', async () => {
      await put('key');
      await setPolicy({ Condition: { StringLike: { 'aws:Referer': `*${'a'.repeat(7000)}b` } } });
      const reply = await sendUnsigned(door.pool, `/${door.Bucket}/key`, { headers: { referer: 'a'.repeat(14_000) } });
      assertRefusal(reply, 403, 'AccessDenied', /steps/);
    });

    it('is refused where a part of the policy would be ignored', async () => {
      for (const [more, message] of [
        [{ Action: 's3:GetObjects' }, /s3:GetObjects is no action/],
        [{ Resource: 'arn:aws:s3:::other/*' }, /neither/],
        [{ Condition: { StringEquals: { 'aws:SourceVpc': 'x' } } }, /aws:SourceVpc/],
        [{ Condition: { StringSimilar: { 's3:prefix': 'x' } } }, /StringSimilar/],
        [{ Condition: { IpAddress: { 'aws:SourceIp': '10.0.0.0/33' } } }, /no IP address/],
        [{ Principal: undefined }, /Principal/],
        [{ Conditions: {} }, /Conditions/],
      ])
        await assert.rejects(setPolicy(more), { name: 'MalformedPolicy', message });
    });

    it('or by an ACL is stopped by a public-access block', async () => {
      const block = (PublicAccessBlockConfiguration) =>
        door.s3.putPublicAccessBlock(at(undefined, { PublicAccessBlockConfiguration }));
      await put('key', { ACL: 'public-read' });
      await setPolicy({});
      assert.equal((await door.s3.getBucketPolicyStatus(at())).PolicyStatus.IsPublic, true);
      await block({ IgnorePublicAcls: true });
      assert.equal(await getUnsigned('key'), 200);
      await block({
        IgnorePublicAcls: true,
        RestrictPublicBuckets: true,
        BlockPublicAcls: true,
        BlockPublicPolicy: true,
      });
      assert.equal(await getUnsigned('key'), 403);
      assert.deepEqual(
        [await outcomeOf(put('key', { ACL: 'public-read' })), await outcomeOf(setPolicy({}))],
        ['AccessDenied', 'AccessDenied'],
      );
      await setPolicy({ Principal: { AWS: other.id } });
      assert.equal(await get('key'), 'ok');
    });
  });

  it('is recorded in the audit log, with no secret', async () => {
    await put('line\nbreak');
    await get('line\nbreak');
    await door.s3.deleteObjects(at(undefined, { Delete: { Objects: [{ Key: 'line\nbreak' }] } }));
    const read = () => readFile(join(door.pool.dir, 'audit.log'), 'utf8');
    // The last line may be half written.
    const entries = async () =>
      (await read())
        .split('\n')
        .slice(0, -1)
        .map((it) => JSON.parse(it))
        .filter((it) => it.bucket === door.Bucket);
    await eventually('four entries', async () => (await entries()).length === 4);
    assert.deepEqual(
      (await entries()).slice(1).map((it) => [it.who, it.audit, it.key ?? it.keys[0].key, it.status]),
      [
        ['(admin)', 'PutObject', 'line\nbreak', 200],
        [other.name, 'GetObject', 'line\nbreak', 403],
        ['(admin)', 'DeleteObjects', 'line\nbreak', 200],
      ],
    );
    assert.ok(!(await read()).includes(other.credentials.secretAccessKey));
  });
});
