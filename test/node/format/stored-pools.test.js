import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sherd, startPool } from '../../support/local-pool.js';
import { download, s3Client } from '../../support/s3.js';
import { scratchFolders } from '../../support/scratch.js';
import { CONTENT, KINDS } from './sample-kinds.js';
import { Bucket, METADATA, OBJECTS, UNFINISHED, storeSample } from './sample-pool.js';
import { readSealed } from './second-quorum-reader.js';
import { readBucket } from './second-reader.js';

const FIXTURES = fileURLToPath(new URL('../../fixtures', import.meta.url));

async function unpack(fixture, folder) {
  await mkdir(folder, { recursive: true });
  execFileSync('tar', ['-xzf', join(FIXTURES, fixture), '-C', folder]);
  return folder;
}

async function unpackAndRecover(fixture, folder) {
  await rm(join(await unpack(fixture, folder), 'catalog'), { recursive: true });
  const { code, stderr } = await sherd(['recover', '--dir', folder]);
  assert.equal(code, 0, stderr);
}

async function assertSecondReaderAgrees(folder) {
  const objects = await readBucket(folder, Bucket);
  assert.equal(Object.keys(objects).length, Object.keys(OBJECTS).length);
  for (const [key, bytes] of Object.entries(OBJECTS)) assert.ok(objects[key].bytes.equals(bytes), key);
}

describe('stored pools', function () {
  this.timeout(120_000);
  const scratch = scratchFolders();
  let pool;
  afterEach(() => pool?.stop());

  it('are written as docs/format.md says', async () => {
    pool = await storeSample();
    await assertSecondReaderAgrees(pool.dir);
    const released = await unpack('pool-format-1.tar.gz', scratch());
    await assertSecondReaderAgrees(released);
    const { document } = JSON.parse(await readFile(join(released, 'sample.json')))[
      'a sealed document, and a published file'
    ];
    assert.deepEqual(await readSealed(released, document, [0, 2]), CONTENT);
  });

  // A released fixture is never changed or removed.
  for (const fixture of readdirSync(FIXTURES).filter((name) => name.startsWith('pool-'))) {
    for (const [how, prepare] of [
      ['as it is', unpack],
      ['after a recovery', unpackAndRecover],
    ])
      it(`open whole from ${fixture} ${how}, also with two nodes killed`, async () => {
        pool = await startPool({ prepare: (folder) => prepare(fixture, folder) });
        const s3 = s3Client(pool);
        const { blocks } = JSON.parse((await pool.sherd(['status', '--json'])).stdout);
        assert.deepEqual([blocks.degraded, blocks.lost], [0, 0]);
        const [{ Key, UploadId }] = (await s3.listMultipartUploads({ Bucket })).Uploads;
        const { Parts } = await s3.listParts({ Bucket, Key, UploadId });
        await s3.completeMultipartUpload({ Bucket, Key, UploadId, MultipartUpload: { Parts } });

        await pool.kill(0, 1);
        for (const [Key, bytes] of Object.entries({ ...OBJECTS, [UNFINISHED.Key]: UNFINISHED.bytes })) {
          assert.ok(bytes.equals(await download(s3, { Bucket, Key })), Key);
          const { ContentType, Metadata } = await s3.headObject({ Bucket, Key });
          assert.deepEqual({ ContentType, Metadata }, METADATA);
        }
        const kinds = JSON.parse(await readFile(join(pool.dir, 'sample.json')));
        for (const [name, kept] of Object.entries(kinds)) await KINDS[name].check(pool, kept);
      });
  }
});
