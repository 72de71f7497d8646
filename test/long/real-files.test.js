import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { run } from '../cluster/testbed/tools.js';
import { diskBytes, filesUnder, unlessGone } from '../support/files.js';
import { startPool } from '../support/local-pool.js';
import { peakResidentBytes } from '../support/processes.js';
import { s3Client } from '../support/s3.js';
import { seededBytes, seededChunks } from '../support/seeded.js';
import { ensureAwsCli, ensureClient } from '../support/tools.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MIB = 1024 ** 2;
const LARGE_BYTES = 2048 * MIB;
const NODES = [0, 1, 2, 3, 4, 5];

async function hashOf(path) {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return hash.digest('hex');
}

// The steps build on each other.
describe('a pool from `npm start`, with real clients', function () {
  this.timeout(30 * 60_000);
  this.bail(true);
  let pool, aws, rclone, large;
  const storedFiles = async () => (await Promise.all(NODES.map((node) => filesUnder(pool.storeOf(node))))).flat();

  async function assertLargeReadsBack(key) {
    const copy = join(pool.home, 'copy');
    await aws('s3', 'cp', '--only-show-errors', `s3://files/${key}`, copy);
    assert.equal(await hashOf(copy), await hashOf(large));
    await rm(copy);
  }

  before(async () => {
    const [awsPath, rclonePath] = [await ensureAwsCli(), await ensureClient('rclone')];
    pool = await startPool({ command: ['npm', 'start', '--'], cwd: ROOT });
    const remote = { TYPE: 's3', PROVIDER: 'Other', ENV_AUTH: 'true', ENDPOINT: pool.endpoint };
    const env = { ...process.env, ...pool.env, RCLONE_CONFIG: '/dev/null' };
    for (const [name, value] of Object.entries(remote)) env[`RCLONE_CONFIG_POOL_${name}`] = value;
    aws = (...args) => run(awsPath, args, { env });
    rclone = (...args) => run(rclonePath, [...args, '--retries=1', '--skip-links'], { env });

    large = join(pool.home, 'large');
    await writeFile(large, seededChunks('large', LARGE_BYTES));
    await aws('s3', 'mb', 's3://files');
  });
  after(() => pool?.stop());

  it('stores 2 GiB from the AWS CLI in 1.52 times its size, and a second copy in under 1% more', async () => {
    await aws('s3', 'cp', '--only-show-errors', large, 's3://files/large-original');
    const once = await diskBytes(await storedFiles());
    await aws('s3', 'cp', '--only-show-errors', large, 's3://files/large-duplicate');
    const twice = await diskBytes(await storedFiles());
    console.log(`      ${(once / LARGE_BYTES).toFixed(4)} times its size, then ${twice - once} bytes more`);
    assert.ok(once <= 1.52 * LARGE_BYTES && twice - once < 0.01 * LARGE_BYTES);
  });

  it('reads it back, with no process ever past 300 MiB', async () => {
    await assertLargeReadsBack('large-duplicate');
    const pids = [pool.pid, ...(await Promise.all(NODES.map((node) => pool.pidOf(node))))];
    const peaks = await Promise.all(pids.map(peakResidentBytes));
    console.log(`      peaks in MiB, the endpoint first: ${peaks.map((it) => Math.round(it / MIB)).join(', ')}`);
    assert.ok(Math.max(...peaks) <= 300 * MIB);
  });

  it('stores node_modules from rclone, and shows the stores no plaintext or name', async () => {
    await rclone('copy', join(ROOT, 'node_modules'), 'pool:files/node_modules');
    const telltales = [
      'node_modules',
      'package.json',
      'large-original',
      '"use strict"',
      'Copyright',
      seededBytes('large', 32),
    ];
    for (const path of await storedFiles()) {
      const bytes = Buffer.concat([Buffer.from(path), (await unlessGone(readFile(path))) ?? Buffer.alloc(0)]);
      assert.ok(!telltales.some((telltale) => bytes.includes(telltale)), path);
    }
  });

  it('reads everything back, and takes new writes, with two nodes killed', async () => {
    await pool.kill(1, 4);
    await rclone('check', '--download', join(ROOT, 'node_modules'), 'pool:files/node_modules');
    await assertLargeReadsBack('large-original');
    await rclone('copy', join(ROOT, 'node'), 'pool:files/new');
    await rclone('check', '--download', join(ROOT, 'node'), 'pool:files/new');
  });

  it('says why it cannot read with three killed', async () => {
    await pool.kill(2);
    const reading = s3Client(pool).getObject(
      { Bucket: 'files', Key: 'large-original' },
      { abortSignal: AbortSignal.timeout(10_000) },
    );
    await assert.rejects(reading, { name: 'ServiceUnavailable', message: /not enough fragments.*node-\d \(.*\)/ });
  });
});
