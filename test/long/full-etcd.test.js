import assert from 'node:assert/strict';
import { journaled } from '#node/catalog/journaled.js';
import { askEtcd, etcdClients, etcdForSuite } from '../cluster/catalog/etcd-support.js';
import { startNodes } from '../cluster/catalog/nodes.js';
import { put as putEntry } from '../support/catalog-suite.js';
import { eventually } from '../support/local-pool.js';
import { outcomeOf } from '../support/s3.js';
import { scratchFolders } from '../support/scratch.js';

const Bucket = 'bucket';

describe('a pool on an etcd with a small quota', function () {
  this.timeout(300_000);
  const scratch = scratchFolders();
  const { open } = etcdClients();
  const etcd = etcdForSuite(() => ({ flags: [`--quota-backend-bytes=${3 * 1024 ** 2}`] }));
  const ask = (path, request) => askEtcd(etcd.endpoints[0], path, request);
  const status = async () => JSON.parse(await pool.sherd('status', '--json'));
  const Metadata = { filler: 'x'.repeat(900) };
  const put = (Key) => outcomeOf(pool.s3.putObject({ Bucket, Key, Body: Key, Metadata }));
  let pool;
  before(async () => {
    pool = await startNodes(scratch(), { etcd: { endpoints: etcd.endpoints } });
    await pool.s3.createBucket({ Bucket });
  });
  after(() => pool?.stop());

  /** Adds another program's keys until this share of the quota is in use, however tightly etcd is packed. */
  async function padTo(share, name) {
    await eventually('a saved log', async () => (await pool.metrics()).catalog_saved);
    const value = Buffer.alloc(20_000).toString('base64');
    for (let count = 0; ;) {
      await ask('kv/compaction', { revision: (await ask('maintenance/status')).header.revision, physical: true });
      await ask('maintenance/defragment');
      const { dbSizeInUse, dbSizeQuota } = await ask('maintenance/status');
      const lackingBytes = share * dbSizeQuota - dbSizeInUse;
      if (lackingBytes <= 0) return;
      for (const end = count + lackingBytes / 40_000; count < end; count++)
        await ask('kv/put', { key: btoa(`${name}/${count}`), value });
    }
  }

  it("deletes an object although another program's history has brought etcd to its quota", async () => {
    assert.equal(await put('early'), 'ok');
    const value = Buffer.alloc(20_000).toString('base64');
    while (!/space exceeded/.test((await ask('kv/put', { key: btoa('other'), value })).message));
    await eventually(
      'the delete',
      async () => (await outcomeOf(pool.s3.deleteObject({ Bucket, Key: 'early' }))) === 'ok',
    );
    assert.equal((await ask('maintenance/alarm')).alarms, undefined);
  });

  it('says that it cannot commit or save its log while etcd is truly full, and goes on once it is not', async () => {
    const heedless = journaled(await open({ endpoints: etcd.endpoints, prefix: '/sherd/' }));
    let count = 0;
    const { catalog, warnings } = await eventually('the alarm', async () => {
      while (await heedless.transact([], [putEntry(`z/${count++}`, 'x'.repeat(20_000))]).catch(() => {}));
      const found = await status();
      return found.catalog.problem && found;
    });
    assert.match(catalog.problem, /reached etcd's quota/);
    assert.match(warnings.join(), /log is not being saved, since the catalog cannot commit/);
    await ask('kv/deleterange', { key: btoa('/sherd/z/'), range_end: btoa('/sherd/z0') });
    await eventually('a write', async () => (await put('late')) === 'ok', 120_000);
  });

  it('refuses new content before the quota, and takes it again once objects are deleted', async () => {
    const keys = [];
    let count = 0;
    const fill = async () => {
      for (let Key; (await put((Key = `object-${count++}`))) === 'ok';) keys.push(Key);
    };
    const versioned = { Bucket: 'versioned', Key: 'a' };
    await pool.s3.createBucket(versioned);
    await pool.s3.putBucketVersioning({ ...versioned, VersioningConfiguration: { Status: 'Enabled' } });
    const { VersionId } = await pool.s3.putObject({ ...versioned, Body: 'a' });
    // The journal and loose pages take room too, so a refusal may come early, and would pass by itself.
    const isFilled = () => Promise.all(Array.from({ length: 16 }, fill)).then(() => keys.length >= 800);
    await eventually('enough objects', isFilled, 120_000);
    await padTo(0.84, 'lasting');
    await eventually('a refusal', async () => (await put('probe')) === 'InsufficientStorage');

    const refused = { name: 'InsufficientStorage', message: /nearly full.*Delete objects.*sherd gc/ };
    await assert.rejects(pool.s3.putObject({ Bucket, Key: 'more', Body: 'x' }), refused);
    await assert.rejects(pool.s3.createMultipartUpload({ Bucket, Key: 'more' }), refused);
    await assert.rejects(pool.s3.copyObject({ Bucket, Key: 'more', CopySource: `${Bucket}/${keys[0]}` }), refused);
    await assert.rejects(pool.s3.createBucket({ Bucket: 'more' }), refused);
    const Tagging = { TagSet: [{ Key: 'long', Value: 'x'.repeat(200) }] };
    await assert.rejects(pool.s3.putObjectTagging({ Bucket, Key: keys[0], Tagging }), refused);
    const { writes, warnings } = await eventually('the status', () =>
      status().then((it) => it.writes.problem && !it.catalog.problem && it),
    );
    assert.match(writes.problem, refused.message);
    assert.match(warnings.join(), /of its quota of 3.0 MiB/);

    assert.ok((await pool.s3.deleteObject(versioned)).DeleteMarker);
    await padTo(0.93, 'passing');
    await eventually('a refusal', async () => (await outcomeOf(pool.s3.deleteObject(versioned))) === refused.name);
    await pool.s3.deleteObject({ ...versioned, VersionId });
    await ask('kv/deleterange', { key: btoa('passing/'), range_end: btoa('passing0') });

    // Every other one, so that hardly a page of etcd's is left empty.
    const Objects = keys.filter((_, index) => index % 2).map((Key) => ({ Key }));
    assert.equal((await pool.s3.deleteObjects({ Bucket, Delete: { Objects } })).Errors, undefined);
    assert.ok(JSON.parse(await pool.sherd('gc', '--wait', '--grace', '0s', '--json')).blocks >= Objects.length);
    await eventually('a write', async () => (await put('again')) === 'ok', 120_000);
    await eventually('healthy writes', async () => (await status()).writes.coding);
  });
});
