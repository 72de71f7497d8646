import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { run } from '../cluster/testbed/tools.js';
import { filesUnder } from '../support/files.js';
import { SHERD, eventually } from '../support/local-pool.js';
import { randomPortRange } from '../support/ports.js';
import { bytesRead } from '../support/processes.js';
import { openSigned, s3Client } from '../support/s3.js';
import { seededChunks } from '../support/seeded.js';
import { startAzurite } from '../support/servers/azurite.js';
import { startS3 } from '../support/servers/s3.js';
import { scratchFolder, startProgram, startSherd } from './contenders.js';
import { BUCKET, MIB, load, row } from './measure.js';
import { expectObject } from './transfers.js';

const MANY = { sizeBytes: 4096, count: 100_000, workers: 32 };
/** Azurite searches all its blobs for each read, so reading every object would take it hours. */
const CLOUD_READS = 200;

/** Counts all that the endpoint's process reads meanwhile, so the request and any reports are in the figure. */
export async function rangeTraffic(atEnd) {
  const pool = await startSherd(atEnd);
  const { outgoing, reply } = openSigned(pool, {
    method: 'PUT',
    target: `/${BUCKET}/huge`,
    headers: { 'content-length': 2048 * MIB },
  });
  let middle;
  await pipeline(function* () {
    let index = 0;
    for (const chunk of seededChunks('huge', 2048 * MIB)) yield index++ === 1025 ? (middle = chunk) : chunk;
  }, outgoing);
  assert.equal((await reply).status, 200);
  const start = 1025 * MIB + 12_345;
  const before = await bytesRead(pool.pid);
  await expectObject(pool, 'huge', middle.subarray(12_345, 12_345 + 65_536), {
    range: `bytes=${start}-${start + 65_535}`,
  });
  return [
    row(
      'Moved for a 64 KiB range of 2 GiB',
      'KiB',
      ((await bytesRead(pool.pid)) - before) / 1024,
      256,
      'the limit',
      1,
      true,
    ),
  ];
}

export async function smallObjectsOnDisk(atEnd) {
  const pool = await startSherd(atEnd);
  await load(pool.env, MANY);
  const usedMib = parseInt(await run('du', ['-sk', pool.dir])) / 1024;
  return [
    row(
      '100,000 × 4 KiB on disk, with the catalog',
      'MiB',
      usedMib,
      (MANY.count * 4096) / MIB,
      'their size',
      3.5,
      true,
    ),
    row('100,000 × 4 KiB on disk', 'files', (await filesUnder(pool.dir)).length, MANY.count, 'objects', 0.01, true),
  ];
}

/** Passes bytes on to `endpoint`, and counts the requests among them by method. */
async function countingProxy(endpoint, counts) {
  const url = new URL(endpoint);
  const { port } = url;
  const proxy = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: url.hostname, port, noDelay: true });
    near.on('data', (chunk) => {
      const method = /^(PUT|GET) \//.exec(chunk.toString('latin1', 0, 5))?.[1];
      if (method) counts[method]++;
    });
    pipeline(near, far, near).catch(() => {});
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  url.port = proxy.address().port;
  return url.href.replace(/\/$/, '');
}

/** `storeOf(name, counted)` makes a node's store, where `counted(server)` gives the settings that lead through a proxy. */
async function requestsOn(atEnd, cloud, storeOf) {
  const counts = { PUT: 0, GET: 0 };
  const counted = async ({ config }) => ({
    ...config,
    endpoint: await countingProxy(config.endpoint, counts),
    capacity: '1Ti',
  });
  const [folder, port] = [await scratchFolder(atEnd), randomPortRange()];
  const admin = { accessKeyId: 'bench', secretAccessKey: 'bench-secret' };
  for (let index = 0; index < 6; index++) {
    const config = {
      name: `node-${index}`,
      pool: { failureDomain: 'node' },
      catalog: { lmdb: { path: join(folder, 'catalog') } },
      store: await storeOf(`fragments-${index}`, counted),
      masterKey: 'ab'.repeat(32),
      admin,
      door: { listen: `127.0.0.1:${port + index}` },
      peers: { listen: `127.0.0.1:${port + 10 + index}`, secret: 'the secret of the peers' },
    };
    await writeFile(join(folder, 'node.json'), JSON.stringify(config));
    const { child, output } = startProgram(atEnd, [...SHERD, 'node', '--config', join(folder, 'node.json')]);
    await eventually('a node', () => {
      assert.equal(child.exitCode, null, output.stderr);
      return output.stderr.includes('"ready"');
    });
  }
  const pool = { endpoint: `http://127.0.0.1:${port + 5}`, credentials: admin };
  await s3Client(pool).createBucket({ Bucket: BUCKET });
  const env = {
    AWS_ENDPOINT_URL: pool.endpoint,
    AWS_ACCESS_KEY_ID: admin.accessKeyId,
    AWS_SECRET_ACCESS_KEY: admin.secretAccessKey,
    AWS_REGION: 'us-east-1',
  };
  await load(env, { ...MANY, reads: CLOUD_READS });
  return [
    row(`100,000 × 4 KiB written: PUTs to ${cloud}`, 'requests', counts.PUT, MANY.count, 'objects'),
    row(`Meanwhile, and for ${CLOUD_READS} reads: GETs to ${cloud}`, 'requests', counts.GET, MANY.count, 'objects'),
  ];
}

export async function requestsOnS3(atEnd) {
  const server = await startS3();
  atEnd(() => server.close());
  return requestsOn(atEnd, 'S3', async (bucket, counted) => {
    await server.createBucket(bucket);
    return { s3: { ...(await counted(server)), bucket } };
  });
}

/** Azurite slows with every blob that it holds, so each node has its own. */
export function requestsOnAzure(atEnd) {
  return requestsOn(atEnd, 'Azure', async (container, counted) => {
    const server = await startAzurite();
    atEnd(() => server.close());
    await server.createContainer(container);
    return { azure: { ...(await counted(server)), container } };
  });
}
