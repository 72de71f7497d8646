import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { etcdForSuite } from '../cluster/catalog/etcd-support.js';
import { startNodes } from '../cluster/catalog/nodes.js';
import { eventually } from '../support/local-pool.js';
import { outcomeOf } from '../support/s3.js';
import { scratchFolders } from '../support/scratch.js';

const Bucket = 'bucket';

describe('three real nodes that are full', function () {
  this.timeout(300_000);
  const scratch = scratchFolders();
  const etcd = etcdForSuite(() => ({}));
  let pool;
  afterEach(() => pool?.stop());

  const put = (Key, sizeBytes, headers) =>
    outcomeOf(pool.s3.putObject({ Bucket, Key, Body: randomBytes(sizeBytes), ...headers }));

  /** Has eight writers go on until each is refused, or has written `most` objects. */
  async function write(name, sizeBytes, { most = Infinity, headers = () => {} } = {}) {
    const writers = Array.from({ length: 8 }, async (_, writer) => {
      for (let count = 0; count < most; count++) {
        const outcome = await put(`${name}-${writer}-${count}`, sizeBytes, headers());
        if (outcome !== 'ok') return assert.match(outcome, /InsufficientStorage/);
      }
    });
    await Promise.all(writers);
  }

  async function start(capacity) {
    const catalog = { etcd: { endpoints: etcd.endpoints, prefix: `/${capacity}/` } };
    pool = await startNodes(scratch(), catalog, 3, { erasure: { data: 2, parity: 1 }, capacity });
    await eventually('a bucket', async () => (await outcomeOf(pool.s3.createBucket({ Bucket }))) === 'ok');
    await eventually('a write', async () => (await put('first', 1)) === 'ok');
  }

  async function assertDeletingFrees(sizeBytes) {
    await pool.sherd('rm', '-r', `s3://${Bucket}/`);
    await pool.sherd('gc', '--wait', '--grace', '0s');
    assert.equal(await put('again', sizeBytes), 'ok');
    await eventually('a saved catalog', async () => {
      const { savedCatalog, warnings } = JSON.parse(await pool.sherd('status', '--json'));
      return savedCatalog.isCurrent && warnings.length === 0;
    });
  }

  it('take content again after deletes, though empty objects with long headers came on top', async () => {
    await start('20Mi');
    await write('large', 300_000);
    const headers = () => ({ ContentDisposition: randomBytes(3750).toString('base64') });
    await write('empty', 0, { most: 125, headers });
    await assertDeletingFrees(10 * 1024 ** 2);
  });

  it('take content again after deletes, though their objects were small', async () => {
    await start('2Mi');
    await write('small', 500);
    await assertDeletingFrees(1024 ** 2);
  });
});
