import assert from 'node:assert/strict';
import { eventually } from '../../support/local-pool.js';
import { doorSuite, download, newKey, outcomeOf, sendUnsigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

const DAY_MS = 86_400_000;
const inDays = (days) => new Date(Math.floor(Date.now() / 1000) * 1000 + days * DAY_MS);

describe('settings of buckets and objects', () => {
  const door = doorSuite();
  const at = (Key, more) => ({ Bucket: door.Bucket, Key, ...more });
  const put = (Key, more) => door.s3.putObject(at(Key, { Body: 'text', ...more }));
  const setRules = (...Rules) =>
    door.s3.putBucketLifecycleConfiguration(at(undefined, { LifecycleConfiguration: { Rules } }));

  it('include tags, which follow a copy unless they are replaced', async () => {
    const { s3, Bucket } = door;
    const tagsOf = async (Key) => (await s3.getObjectTagging(at(Key))).TagSet.map((it) => `${it.Key}=${it.Value}`);
    await put('one', { Tagging: 'b=%C3%A9+x&a' });
    await s3.copyObject(at('two', { CopySource: `${Bucket}/one` }));
    await s3.copyObject(at('three', { CopySource: `${Bucket}/one`, TaggingDirective: 'REPLACE', Tagging: 'c=3' }));
    await s3.putObjectTagging(at('one', { Tagging: { TagSet: [{ Key: '<d>', Value: '&' }] } }));
    assert.deepEqual(await Promise.all(['one', 'two', 'three'].map(tagsOf)), [['<d>=&'], ['a=', 'b=é x'], ['c=3']]);
    await s3.deleteObjectTagging(at('one'));
    assert.deepEqual([await tagsOf('one'), (await s3.headObject(at('two'))).TagCount], [[], 2]);
    for (const Tagging of ['a=1&a=2', `a=${'v'.repeat(257)}`, 'a&b&c&d&e&f&g&h&i&j&k'])
      assert.equal(await outcomeOf(put('x', { Tagging })), 'InvalidTag');

    assert.equal(await outcomeOf(s3.getBucketTagging(at())), 'NoSuchTagSet');
    const TagSet = [{ Key: 'team', Value: 'web' }];
    await s3.putBucketTagging(at(undefined, { Tagging: { TagSet } }));
    assert.deepEqual((await s3.getBucketTagging(at())).TagSet, TagSet);
  });

  it('include a quota', async () => {
    const quota = async (...size) => (await door.pool.sherd(['quota', `s3://${door.Bucket}`, ...size])).stdout;
    assert.match(await quota('1Ki'), /has a quota of 1.0 KiB/);
    assert.equal(await outcomeOf(put('key', { Body: Buffer.alloc(1025) })), 'QuotaExceeded');
    assert.match(await quota('none'), /no quota/);
    await put('key', { Body: Buffer.alloc(1025) });
  });

  it('include CORS rules, which answer preflights and mark replies, errors too', async () => {
    const CORSRules = [
      {
        AllowedOrigins: ['https://*.example.com'],
        AllowedMethods: ['PUT'],
        AllowedHeaders: ['x-amz-*'],
        ExposeHeaders: ['ETag'],
        MaxAgeSeconds: 60,
      },
      { AllowedOrigins: ['*'], AllowedMethods: ['GET'] },
    ];
    await door.s3.putBucketCors(at(undefined, { CORSConfiguration: { CORSRules } }));
    assert.deepEqual((await door.s3.getBucketCors(at())).CORSRules, CORSRules);
    const ask = async (method, headers) => {
      const reply = await sendUnsigned(door.pool, `/${door.Bucket}/key`, { method, headers });
      return [reply.status, reply.headers['access-control-allow-origin']];
    };
    const origin = 'https://app.example.com';
    const announce = (names) => ({
      origin,
      'access-control-request-method': 'PUT',
      'access-control-request-headers': names,
    });
    assert.deepEqual(await ask('OPTIONS', announce('X-Amz-Date, x-amz-acl')), [200, origin]);
    assert.deepEqual(await ask('OPTIONS', announce('cookie')), [403, undefined]);
    assert.deepEqual(await ask('OPTIONS', { ...announce(''), origin: 'https://example.org' }), [403, undefined]);
    assert.deepEqual(await ask('OPTIONS', {}), [400, undefined]);
    assert.deepEqual(await ask('GET', { origin }), [403, '*']);
  });

  describe('for the lifecycle', () => {
    const rule = (more) => ({
      ID: 'rule',
      Status: 'Enabled',
      Filter: { Prefix: '' },
      Expiration: { Days: 2 },
      ...more,
    });

    it('come back as they were put, and show in headers', async () => {
      const Rules = [
        rule({
          ID: 'a b',
          Filter: { And: { Prefix: 'logs/', Tags: [{ Key: 'k', Value: 'v' }], ObjectSizeLessThan: 9 } },
        }),
        {
          ID: 'old',
          Status: 'Disabled',
          Prefix: 'x',
          NoncurrentVersionExpiration: { NoncurrentDays: 3, NewerNoncurrentVersions: 2 },
        },
        rule({
          Filter: {},
          Expiration: { ExpiredObjectDeleteMarker: true },
          AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 },
        }),
      ];
      await setRules(...Rules);
      assert.deepEqual((await door.s3.getBucketLifecycleConfiguration(at())).Rules, Rules);
      assert.match(
        (await put('logs/a', { Tagging: 'k=v' })).Expiration,
        /^expiry-date=".* 00:00:00 GMT", rule-id="a%20b"$/,
      );
      assert.equal((await put('logs/b')).Expiration, undefined);
      assert.equal((await door.s3.createMultipartUpload(at('key'))).AbortRuleId, 'rule');
    });

    it('are refused if they are wrong, or ask for another storage class', async () => {
      for (const [more, code] of [
        [{ Expiration: { Days: 0 } }, 'InvalidArgument'],
        [{ Expiration: { Date: new Date('2030-01-01T01:00:00Z') } }, 'InvalidArgument'],
        [{ Status: 'enabled' }, 'MalformedXML'],
        [{ Filter: { Prefix: 'a', Tag: { Key: 'k', Value: 'v' } } }, 'MalformedXML'],
        [{ Expiration: undefined }, 'InvalidRequest'],
        [{ Transitions: [{ Days: 30, StorageClass: 'GLACIER' }] }, 'NotImplemented'],
      ])
        assert.equal(await outcomeOf(setRules(rule(more))), code, JSON.stringify(more));
    });

    it('take effect with no command', async () => {
      for (const key of ['gone/a', 'kept']) await put(key);
      await setRules(rule({ Filter: { Prefix: 'gone/' }, Expiration: { Date: new Date('2020-01-01') } }));
      await eventually('the expiry', async () => (await door.s3.listObjectsV2(at())).KeyCount === 1);
      assert.equal(await outcomeOf(door.s3.headObject(at('kept'))), 'ok');
    });
  });

  describe('for Object Lock', () => {
    beforeEach(() => door.s3.createBucket({ Bucket: (door.Bucket += '-lock'), ObjectLockEnabledForBucket: true }));
    const lockedFor = (ObjectLockMode, days) => ({ ObjectLockMode, ObjectLockRetainUntilDate: inDays(days) });
    const remove = (VersionId, BypassGovernanceRetention, { s3 } = door) =>
      outcomeOf(s3.deleteObject(at('key', { VersionId, BypassGovernanceRetention })));
    const retain = (VersionId, Mode, days, BypassGovernanceRetention) =>
      outcomeOf(
        door.s3.putObjectRetention(
          at('key', {
            VersionId,
            BypassGovernanceRetention,
            Retention: Mode ? { Mode, RetainUntilDate: inDays(days) } : {},
          }),
        ),
      );

    it('keep a version in compliance mode from the admin, the lifecycle and the collector', async () => {
      const { s3, pool } = door;
      const Body = seededBytes('locked', 5 * 1024 ** 2);
      const { VersionId } = await put('key', { Body, ...lockedFor('COMPLIANCE', 2) });
      assert.deepEqual(
        [
          await remove(VersionId, true),
          await retain(VersionId, 'COMPLIANCE', 1, true),
          await retain(VersionId, 'GOVERNANCE', 3, true),
          await retain(VersionId, undefined, 0, true),
          (
            await s3.deleteObjects(
              at(undefined, { Delete: { Objects: [{ Key: 'key', VersionId }] }, BypassGovernanceRetention: true }),
            )
          ).Errors[0].Code,
        ],
        Array(5).fill('AccessDenied'),
      );
      assert.equal(
        await outcomeOf(s3.putBucketVersioning(at(undefined, { VersioningConfiguration: { Status: 'Suspended' } }))),
        'InvalidBucketState',
      );
      assert.equal(await retain(VersionId, 'COMPLIANCE', 3), 'ok');

      await setRules({ Status: 'Enabled', Filter: {}, Expiration: { Date: new Date('2020-01-01') } });
      for (const command of ['expire --wait', 'gc --wait --grace 0s'])
        assert.equal((await pool.sherd(command.split(' '))).code, 0);
      assert.equal(await outcomeOf(s3.getObject(at('key'))), 'NoSuchKey');
      assert.equal(await outcomeOf(s3.deleteBucket(at())), 'BucketNotEmpty');
      assert.ok(Body.equals(await download(s3, at('key', { VersionId }))));
    });

    it('let an admin bypass governance mode, but never a legal hold', async () => {
      const { VersionId } = await put('key', { ...lockedFor('GOVERNANCE', 1), ObjectLockLegalHoldStatus: 'ON' });
      const writer = await newKey(door.pool, `${door.Bucket}=read,write`);
      const release = ({ s3 }) => outcomeOf(s3.putObjectLegalHold(at('key', { LegalHold: { Status: 'OFF' } })));
      assert.deepEqual(
        [await remove(VersionId, true), await release(writer), await release(door)],
        ['AccessDenied', 'AccessDenied', 'ok'],
      );
      assert.deepEqual(
        [await remove(VersionId), await remove(VersionId, true, writer), await remove(VersionId, true)],
        ['AccessDenied', 'AccessDenied', 'ok'],
      );
    });

    it("give each new version the bucket's default", async () => {
      const { s3, Bucket } = door;
      const ObjectLockConfiguration = {
        ObjectLockEnabled: 'Enabled',
        Rule: { DefaultRetention: { Mode: 'GOVERNANCE', Days: 3 } },
      };
      await s3.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration });
      assert.deepEqual(
        (await s3.getObjectLockConfiguration({ Bucket })).ObjectLockConfiguration,
        ObjectLockConfiguration,
      );
      await put('key');
      const { ObjectLockMode, ObjectLockRetainUntilDate, LastModified } = await s3.headObject(at('key'));
      assert.deepEqual(
        [ObjectLockMode, Math.round((ObjectLockRetainUntilDate - LastModified) / DAY_MS)],
        ['GOVERNANCE', 3],
      );

      door.Bucket = Bucket.replace('-lock', '');
      assert.equal(await outcomeOf(put('key', lockedFor('COMPLIANCE', 1))), 'InvalidRequest');
      assert.equal(
        await outcomeOf(s3.putObjectLockConfiguration(at(undefined, { ObjectLockConfiguration }))),
        'InvalidBucketState',
      );
    });
  });
});
