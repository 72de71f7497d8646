import assert from 'node:assert/strict';
import { S3 } from '@aws-sdk/client-s3';
import { eraseStore } from '#node/stores/erase.js';
import { deleteOldVersions } from '#node/stores/old-versions.js';
import { claimStore } from '#node/stores/store-marker.js';
import { readProgress, writeProgress } from '#node/stores/store-progress.js';
import { storeOpener } from '../../support/cloud-store-suite.js';
import { startPool } from '../../support/local-pool.js';

const OWNER = { pool: 'pool', node: 'n' };
const Bucket = 'versioned';
const HELLO = [Buffer.from('hello')];
const fragment = (digit) => `fragments/${`${digit}`.repeat(2)}/${`${digit}`.repeat(24)}`;

describe('the S3 store, in a versioned bucket of a pool', function () {
  this.timeout(180_000);
  let pool, s3;
  const open = storeOpener();
  const storeOf = (node) =>
    open(
      { s3: { endpoint: pool.endpoint, region: 'us-east-1', bucket: Bucket, capacity: 2 ** 30, ...pool.credentials } },
      node,
    );
  /** The name of each version and delete marker. */
  async function kept(node) {
    const Prefix = `sherd/${node}/`;
    const { Versions = [], DeleteMarkers = [] } = await s3.listObjectVersions({ Bucket, Prefix });
    return [...Versions, ...DeleteMarkers].map((it) => it.Key.slice(Prefix.length)).sort();
  }
  /** Writes and deletes with no version id. */
  async function leaveBehind(node, name) {
    await s3.putObject({ Bucket, Key: `sherd/${node}/${name}`, Body: 'old' });
    await s3.deleteObject({ Bucket, Key: `sherd/${node}/${name}` });
  }

  before(async () => {
    pool = await startPool({ flags: ['--nodes', '2', '--data', '1', '--parity', '1'] });
    s3 = new S3({ endpoint: pool.endpoint, region: 'us-east-1', credentials: pool.credentials, forcePathStyle: true });
    await s3.createBucket({ Bucket });
    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
  });
  after(async () => {
    s3?.destroy();
    await pool?.stop();
  });

  it('leaves no version of a deleted blob, even one that another process wrote twice', async () => {
    const earlier = await storeOf('deleting');
    for (const name of ['a', 'a', 'ab']) await earlier.put(name, HELLO);
    await (await storeOf('deleting')).delete('a');
    assert.deepEqual(await kept('deleting'), ['ab']);
  });

  it("purges what was deleted or replaced before, and nothing current or of anyone else's", async () => {
    for (const name of [fragment(1), 'progress', 'notes.txt']) await leaveBehind('purging', name);
    const store = await storeOf('purging');
    await store.put(fragment(2), HELLO);
    for (const loggedTo of [1, 2]) await writeProgress(store, { epoch: 1, loggedTo });
    await store.purge();
    assert.deepEqual(await kept('purging'), [fragment(2), 'notes.txt', 'notes.txt', 'progress']);
    assert.equal((await readProgress(store)).loggedTo, 2);
  });

  it('is empty once it is erased', async () => {
    await leaveBehind('erasing', fragment(1));
    const earlier = await storeOf('erasing');
    await claimStore(earlier, OWNER);
    await earlier.put(fragment(2), HELLO);
    assert.equal(await eraseStore(await storeOf('erasing'), OWNER), 1);
    assert.deepEqual(await kept('erasing'), []);
  });
});

describe('deleting old versions', () => {
  it("keeps a blob's marker until its versions on the next page are gone", async () => {
    const pages = [
      { versions: [{ name: fragment(1), id: 'marker', hidesBlob: true }], next: '1' },
      { versions: [], next: '2' },
      { versions: [{ name: fragment(1), id: 'version' }] },
    ];
    const deleted = [];
    await deleteOldVersions(
      { list: async (_, cursor = 0) => pages[cursor], delete: async ({ id }) => deleted.push(id) },
      {},
    );
    assert.deepEqual(deleted, ['version', 'marker']);
  });
});
