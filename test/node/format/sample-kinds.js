// What a stored pool holds beside plain objects. Each kind's `store` returns what its `check` needs to find it again, and
// the pool's folder keeps that in `sample.json`. A later fixture may have more kinds, and no check is ever weakened.
import assert from 'node:assert/strict';
import { chmod, mkdir, readFile, readlink, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Binary, Decimal128, Long, ObjectId, SherdClient } from 'sherd/db';
import { download, newKey, outcomeOf, s3Client, sendUnsigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { TrialQuorum } from '../../support/trial-quorum.js';

const FAR = new Date('2200-01-01T00:00:00Z');
const SSE_C = { SSECustomerAlgorithm: 'AES256', SSECustomerKey: seededBytes('sse-c', 32).toString('base64') };
export const CONTENT = seededBytes('content', 20_000);
/** It takes a manifest, and compresses to little. */
const LONG_TEXT = 'a line of text\n'.repeat(80_000);
const TAGS = [{ Key: 'team', Value: 'é' }];
const CORS = [{ AllowedMethods: ['GET'], AllowedOrigins: ['https://example.com'] }];
const LIFECYCLE = [{ ID: 'old', Status: 'Enabled', Filter: { Prefix: 'scratch/' }, Expiration: { Days: 30 } }];
const POLICY = { Effect: 'Allow', Principal: '*', Action: 's3:GetObject', Resource: 'arn:aws:s3:::settings/open' };
const DB_KEY = seededBytes('database', 32).toString('hex');

async function run(pool, ...args) {
  const { code, stdout, stderr } = await pool.sherd(args);
  assert.equal(code, 0, stderr);
  return stdout.trim();
}

const RICH = {
  _id: new ObjectId('0123456789abcdef01234567'),
  at: new Date(1e12),
  large: new Binary(CONTENT),
  numbers: [1, -0.5, Long.fromString('9007199254740993'), Decimal128.fromString('1.10')],
  nested: { text: 'é 😀', none: null, yes: true },
};
const USERS = Array.from({ length: 300 }, (_, _id) => ({ _id, email: `${_id}@example.com`, tags: ['all', _id % 7] }));

async function storeDatabase(client) {
  const validator = { $jsonSchema: { required: ['email'] } };
  const users = await client.db('app').createCollection('users', { validator });
  await users.createIndex({ email: 1 }, { unique: true });
  await users.createIndex({ tags: 1, _id: -1 });
  await users.createIndex({ lapsesAt: 1 }, { sparse: true, expireAfterSeconds: 60 });
  await users.insertMany(USERS);
  await client.db('app').collection('rich').insertOne(RICH);
  await client.createSnapshot('whole');
  const stream = users.watch();
  await stream.tryNext();
  await users.deleteOne({ _id: 0 });
  return { resumeAfter: stream.resumeToken };
}

async function checkDatabase(client, { resumeAfter }) {
  const users = client.db('app').collection('users');
  assert.deepEqual(await users.find().toArray(), USERS.slice(1));
  assert.deepEqual(await client.db('app').collection('rich').findOne(), RICH);
  const tagged = await users.find({ tags: 3 }).sort({ _id: -1 }).hint('tags_1__id_-1').toArray();
  assert.deepEqual(tagged, USERS.filter((it) => it.tags[1] === 3).reverse());
  assert.equal((await users.indexes()).at(-1).expireAfterSeconds, 60);
  assert.equal((await users.watch([], { resumeAfter }).next()).operationType, 'delete');
  assert.equal(await (await client.openSnapshot('whole')).db('app').collection('users').countDocuments(), USERS.length);
  await assert.rejects(users.insertOne({ email: USERS[1].email }), { code: 11000 });
  await assert.rejects(users.insertOne({}), { code: 121 });
  await users.insertOne(USERS[0]);
}

/** Wraps `work` so that it takes a pool, and gets a client of that pool's database. */
const inDatabase = (addressOf, work) => async (pool, kept) => {
  process.env.SHERD_HOME = pool.home;
  const quorum = new TrialQuorum(pool);
  const options = { key: DB_KEY, pool: quorum.connection, memberKeyFile: quorum.keyFile(0) };
  const client = await SherdClient.connect(addressOf(pool), options);
  try {
    return await work(client, kept, quorum);
  } finally {
    await client.close();
    delete process.env.SHERD_HOME;
  }
};
const [onPool, inFolder] = [() => 'sherd:', (pool) => `file:${join(pool.dir, 'database')}`];

export const KINDS = {
  'versions and locks': {
    async store(pool) {
      const [s3, id] = [s3Client(pool), { Bucket: 'locked', Key: 'ledger' }];
      await s3.createBucket({ Bucket: id.Bucket, ObjectLockEnabledForBucket: true });
      const lock = { ObjectLockMode: 'COMPLIANCE', ObjectLockRetainUntilDate: FAR };
      const first = await s3.putObject({ ...id, Body: 'first', ...lock });
      const second = await s3.putObject({ ...id, Body: 'second', ObjectLockLegalHoldStatus: 'ON' });
      await s3.deleteObject(id);
      return { first: first.VersionId, second: second.VersionId };
    },
    async check(pool, versions) {
      const [s3, id] = [s3Client(pool), { Bucket: 'locked', Key: 'ledger' }];
      assert.equal(await outcomeOf(s3.getObject(id)), 'NoSuchKey');
      for (const [text, VersionId] of Object.entries(versions)) {
        assert.equal(String(await download(s3, { ...id, VersionId })), text);
        assert.equal(await outcomeOf(s3.deleteObject({ ...id, VersionId })), 'AccessDenied');
      }
    },
  },

  'settings, keys and SSE-C': {
    async store(pool) {
      const [s3, Bucket] = [s3Client(pool), 'settings'];
      await s3.createBucket({ Bucket, ObjectOwnership: 'ObjectWriter' });
      await s3.deletePublicAccessBlock({ Bucket });
      await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Version: '2012-10-17', Statement: [POLICY] }) });
      await s3.putBucketCors({ Bucket, CORSConfiguration: { CORSRules: CORS } });
      await s3.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: { Rules: LIFECYCLE } });
      await s3.putBucketTagging({ Bucket, Tagging: { TagSet: TAGS } });
      await run(pool, 'quota', 's3://settings', '1Gi');
      await s3.putObject({ Bucket, Key: 'open', Body: 'open', Tagging: 'team=%C3%A9' });
      await s3.putObject({ Bucket, Key: 'listed', Body: 'listed', ACL: 'public-read' });
      await s3.putObject({ Bucket, Key: 'veiled', Body: CONTENT, ...SSE_C });
      return (await newKey(pool, '--allow', 'settings=read', '--quota', '1Gi')).credentials;
    },
    async check(pool, credentials) {
      const [s3, Bucket] = [s3Client(pool), 'settings'];
      const reader = s3Client({ endpoint: pool.endpoint, credentials });
      assert.deepEqual(await download(reader, { Bucket, Key: 'veiled', ...SSE_C }), CONTENT);
      assert.equal(await outcomeOf(reader.deleteObject({ Bucket, Key: 'veiled' })), 'AccessDenied');
      for (const Key of ['open', 'listed'])
        assert.equal(String((await sendUnsigned(pool, `/settings/${Key}`)).body), Key);
      assert.deepEqual((await s3.getBucketCors({ Bucket })).CORSRules, CORS);
      assert.deepEqual((await s3.getBucketLifecycleConfiguration({ Bucket })).Rules, LIFECYCLE);
      assert.deepEqual((await s3.getBucketTagging({ Bucket })).TagSet, TAGS);
      assert.deepEqual((await s3.getObjectTagging({ Bucket, Key: 'open' })).TagSet, TAGS);
      const quota = JSON.parse(await run(pool, 'quota', 's3://settings', '--json'));
      assert.deepEqual([quota.quotaBytes, quota.usedBytes], [2 ** 30, CONTENT.length + 'openlisted'.length]);
    },
  },

  'owner-free blocks': {
    async store(pool, withSettings) {
      await s3Client(pool).createBucket({ Bucket: 'tuples' });
      await withSettings(pool, { ownerFree: true, blockSize: 8192 }, (s3) =>
        s3.putObject({ Bucket: 'tuples', Key: 'mixed', Body: CONTENT }),
      );
      return {};
    },
    async check(pool) {
      assert.deepEqual(await download(s3Client(pool), { Bucket: 'tuples', Key: 'mixed' }), CONTENT);
    },
  },

  'encrypted files, folders and backups': {
    async store(pool) {
      const tree = join(pool.home, 'tree');
      await mkdir(join(tree, 'empty'), { recursive: true });
      await writeFile(join(tree, 'é.txt'), LONG_TEXT);
      await chmod(join(tree, 'é.txt'), 0o640);
      await symlink('é.txt', join(tree, 'link'));
      await run(pool, 'alias', 'create', 'home');
      await run(pool, 'backup', tree, 'home:backups', '--compress');
      const file = await run(pool, 'put', join(tree, 'é.txt'), '--compress', '--keep', '36500d');
      return { file, folder: await run(pool, 'share', '--write', 'home:') };
    },
    async check(pool, { file, folder }) {
      const tree = join(pool.home, 'restored');
      assert.equal(await run(pool, 'get', file), LONG_TEXT.trim());
      await run(pool, 'get', `${folder}/backups/latest`, '-o', tree);
      assert.equal(await readFile(join(tree, 'é.txt'), 'utf8'), LONG_TEXT);
      assert.equal((await stat(join(tree, 'é.txt'))).mode & 0o777, 0o640);
      assert.equal(await readlink(join(tree, 'link')), 'é.txt');
      assert.ok((await stat(join(tree, 'empty'))).isDirectory());
      await run(pool, 'put', '-r', join(tree, 'empty'), `${folder}/backups/`);
    },
  },

  'a sealed document, and a published file': {
    async store(pool) {
      const document = await (await new TrialQuorum(pool).member(0)).seal(CONTENT);
      const published = await pool.sherd(['publish', '-', '--until', '2100-01-01'], { input: 'a leak' });
      return { document, link: published.stdout.trim() || assert.fail(published.stderr) };
    },
    async check(pool, { document, link }) {
      assert.deepEqual(await new TrialQuorum(pool).open(document, [1, 2]), CONTENT);
      assert.equal(await run(pool, 'get', link), 'a leak');
    },
  },

  'a database': { store: inDatabase(onPool, storeDatabase), check: inDatabase(onPool, checkDatabase) },
  'a database in a folder': { store: inDatabase(inFolder, storeDatabase), check: inDatabase(inFolder, checkDatabase) },

  'a sealed collection': {
    store: inDatabase(onPool, async (client) => {
      await (await client.db('app').createCollection('cases', { sealed: true })).insertOne(RICH);
      return {};
    }),
    check: inDatabase(onPool, async (client, _, quorum) => {
      const cases = client.db('app').collection('cases');
      const proposal = await cases.proposeOpen({}, 'a test');
      await quorum.approve(proposal, [0, 1]);
      assert.deepEqual(await cases.unseal(proposal), RICH);
    }),
  },
};
