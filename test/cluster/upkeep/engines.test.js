import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SHERD, eventually, launch, sherd } from '../../support/local-pool.js';
import { randomPortRange } from '../../support/ports.js';
import { download, s3Client } from '../../support/s3.js';
import { scratchFolders } from '../../support/scratch.js';
import { seededBytes } from '../../support/seeded.js';
import { startEtcd } from '../../support/servers/etcd.js';
import { startPostgres } from '../../support/servers/postgres.js';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';

const Bucket = 'bucket';
const admin = { accessKeyId: 'admin', secretAccessKey: 'top-secret' };

describe('a pool that moves between engines', function () {
  this.timeout(180_000);
  const scratch = scratchFolders();
  const port = randomPortRange();
  const pool = { endpoint: `http://127.0.0.1:${port}`, credentials: { ...admin } };
  const env = { SHERD_ENDPOINT: pool.endpoint, AWS_ACCESS_KEY_ID: 'admin', AWS_SECRET_ACCESS_KEY: 'top-secret' };
  let etcd, postgres;
  let running = [];

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    etcd = await startEtcd({ flags: ['--quota-backend-bytes', String(4 * 1024 ** 2)] });
    postgres = await startPostgres();
  });
  const killNodes = () => Promise.all(running.splice(0).map(({ child, ended }) => (child.kill('SIGKILL'), ended)));
  after(() => killNodes().then(() => Promise.all([etcd?.close(), postgres?.close()])));

  async function succeed(...args) {
    const { code, stdout, stderr } = await sherd(args, { env });
    assert.equal(code, 0, stderr);
    return stdout;
  }
  const status = async () => JSON.parse(await succeed('status', '--json'));

  /** Only the first node is a gateway. The others hold no key, and know nothing of the coding. */
  function writeSettings(folder, catalog) {
    const gateway = {
      roles: ['store', 'gateway'],
      pool: { erasure: { data: 2, parity: 1 }, failureDomain: 'node' },
      masterKey: 'ab'.repeat(32),
      admin,
      door: { listen: `127.0.0.1:${port}` },
    };
    const files = [0, 1, 2].map(async (index) => {
      const store = { disk: { path: join(folder, `store-${index}`) } };
      const peers = { listen: `127.0.0.1:${port + 10 + index}`, secret: '0123456789abcdef' };
      const path = join(folder, `node-${index}.json`);
      await writeFile(
        path,
        JSON.stringify({ name: `node-${index}`, roles: ['store'], catalog, store, peers, ...(index === 0 && gateway) }),
      );
      return path;
    });
    return Promise.all(files);
  }

  async function startNodes(files) {
    running = files.map((path) => launch([...SHERD, 'node', '--config', path]));
    for (const { child, output } of running) {
      await eventually('a node', () => {
        assert.equal(child.exitCode, null, output.stderr);
        return output.stderr.includes('"ready"');
      });
    }
    await eventually('all nodes', async () => (await status()).nodes.every((it) => it.state === 'ONLINE'));
  }

  it('goes from LMDB to PostgreSQL to etcd with all its objects, and warns of the quota there', async () => {
    const [folder, s3, keys] = [scratch(), s3Client(pool), []];
    const catalogs = [
      { lmdb: { path: join(folder, 'catalog') } },
      { postgres: postgres.config },
      { etcd: { endpoints: etcd.endpoints } },
    ];
    for (const [step, catalog] of catalogs.entries()) {
      await killNodes();
      const files = await writeSettings(folder, catalog);
      if (step === 0) await writeFile(join(folder, 'key'), await succeed('recovery-key', '--config', files[0]));
      else
        assert.match(
          await succeed('recover', '--key', join(folder, 'key'), '--config', ...files),
          new RegExp(`^Recovered ${keys.length} objects`),
        );
      await startNodes(files);
      if (step === 0) await s3.createBucket({ Bucket });
      for (const Key of ['a', 'b', 'gone'].map((it) => `${it}${step}`))
        await s3.putObject({ Bucket, Key, Body: seededBytes(Key, 5e6) });
      await s3.deleteObject({ Bucket, Key: `gone${step}` });
      keys.push(`a${step}`, `b${step}`);
      assert.equal(JSON.parse(await succeed('gc', '--wait', '--grace', '0s', '--json')).blocks, 3);
      for (const Key of keys) assert.ok(seededBytes(Key, 5e6).equals(await download(s3, { Bucket, Key })), Key);
      assert.deepEqual((await status()).blocks, { total: 3 * keys.length, degraded: 0, lost: 0 });
    }

    const Metadata = { filler: 'x'.repeat(1900) };
    for (let count = 0; !/of its quota of 4.0 MiB/.test((await status()).warnings.join());) {
      for (const end = count + 40; count < end; count++)
        await s3.putObject({ Bucket, Key: `filler-${count}`, Body: 'x', Metadata });
    }
    await s3.putObject({ Bucket, Key: 'still-writable', Body: 'yes' });

    await killNodes();
    const stale = await sherd(['node', '--config', (await writeSettings(folder, catalogs[0]))[1]]);
    assert.match(stale.stderr, /has served a newer catalog than this one/);
  });
});
