// What the stored pools in test/fixtures/ hold. `node test/node/format/sample-pool.js FILE.tar.gz` stores one anew.
import { execFileSync } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { join } from 'node:path';
import { createLog } from '#node/base/log.js';
import { endpointConfig } from '#node/runtime/local/layout.js';
import { RunningNode } from '#node/runtime/node.js';
import '../../support/environment.js';
import { startPool } from '../../support/local-pool.js';
import { s3Client } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { KINDS } from './sample-kinds.js';

export const Bucket = 'sample';
export const METADATA = { ContentType: 'text/plain', Metadata: { colour: 'teal' } };
/** Its blocks are all equal, so the stores hold one. */
const FIRST_PART = Buffer.alloc(5 * 1024 ** 2, 'part');
const LAST_PART = Buffer.from('the last part');
export const UNFINISHED = { Key: 'unfinished', bytes: seededBytes('unfinished', 1000) };

export const OBJECTS = {
  empty: Buffer.alloc(0),
  'small/é 😀': Buffer.from('kept as copies'),
  packed: seededBytes('packed', 70_000),
  unpacked: seededBytes('unpacked', 530_000),
  multipart: Buffer.concat([FIRST_PART, LAST_PART]),
  'deep-sha3': seededBytes('deep', 9000),
};

/** Writes through a gateway of its own, with settings that `sherd up` has no flags for. */
async function withSettings(pool, settings, work) {
  const read = async (name) => JSON.parse(await readFile(join(pool.dir, name), 'utf8'));
  const config = endpointConfig(pool.dir, { ...(await read('pool.json')), port: 0 }, await read('keys.json'));
  Object.assign(config.pool, settings);
  const gateway = await RunningNode.start(config, { log: createLog('sample', 'silent'), isGuest: true });
  await work(s3Client({ endpoint: gateway.s3Endpoint, credentials: pool.credentials })).finally(() => gateway.close());
}

async function uploadParts(s3, Key, parts) {
  const id = { Bucket, Key, UploadId: (await s3.createMultipartUpload({ Bucket, Key, ...METADATA })).UploadId };
  const Parts = [];
  for (const Body of parts)
    Parts.push({
      PartNumber: Parts.length + 1,
      ETag: (await s3.uploadPart({ ...id, PartNumber: Parts.length + 1, Body })).ETag,
    });
  return { ...id, MultipartUpload: { Parts } };
}

/** Resolves to a stopped pool that holds `OBJECTS` and the upload `UNFINISHED`, and these `KINDS`. */
export async function storeSample(kinds = []) {
  const pool = await startPool({ flags: kinds.length > 0 ? ['--quorum', '3'] : [] });
  const s3 = s3Client(pool);
  const put = (client, Key) => client.putObject({ Bucket, Key, Body: OBJECTS[Key], ...METADATA });
  await s3.createBucket({ Bucket });
  for (const Key of ['empty', 'small/é 😀', 'packed', 'unpacked']) await put(s3, Key);
  await uploadParts(s3, UNFINISHED.Key, [UNFINISHED.bytes]);
  const kept = {};
  for (const name of kinds) kept[name] = await KINDS[name].store(pool, withSettings);
  await writeFile(join(pool.dir, 'sample.json'), JSON.stringify(kept));
  // What follows is then in the saved log alone.
  await pool.sherd(['snapshot']);
  await withSettings(pool, { blockSize: 512, hash: 'sha3-512' }, (client) => put(client, 'deep-sha3'));
  await withSettings(pool, { blockSize: 65_536 }, async (client) => {
    await client.completeMultipartUpload(await uploadParts(client, 'multipart', [FIRST_PART, LAST_PART]));
  });
  await pool.halt();
  return pool;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const pool = await storeSample(Object.keys(KINDS));
  const options = [
    '--exclude=log',
    '--exclude=audit.log',
    '--exclude=lock.mdb',
    '--exclude=gate.mdb*',
    '--owner=0',
    '--group=0',
    '--numeric-owner',
  ];
  execFileSync('tar', ['-czf', process.argv[2], ...options, '-C', pool.dir, '.']);
  await pool.stop();
}
