import assert from 'node:assert/strict';
import { readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { filesUnder, unlessGone } from '../../support/files.js';
import { eventually, startPool } from '../../support/local-pool.js';
import { download, openSigned, s3Client } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

const MIB = 1024 ** 2;
const Bucket = 'secret-bucket';
const OBJECTS = { 'secret-large': seededBytes(1, 9 * MIB), 'secret-small': Buffer.from('plain words '.repeat(300)) };

describe('a pool of six processes', () => {
  let pool, s3;
  const status = async () => JSON.parse((await pool.sherd(['status', '--json'])).stdout);
  const storedFiles = async () =>
    (await filesUnder(join(pool.dir, 'nodes'))).filter((path) => path.includes('/store/fragments/'));
  const assertReadable = async (objects = OBJECTS) => {
    for (const [Key, bytes] of Object.entries(objects))
      assert.ok(bytes.equals(await download(s3, { Bucket, Key })), Key);
  };

  beforeEach(async () => {
    pool = await startPool();
    s3 = s3Client(pool);
    await s3.createBucket({ Bucket });
    for (const [Key, Body] of Object.entries(OBJECTS)) await s3.putObject({ Bucket, Key, Body });
  });
  afterEach(() => pool.stop());

  it('reads and writes with two nodes killed, and says why it cannot read with three', async () => {
    await pool.kill(0, 3);
    await assertReadable();
    const Body = seededBytes(2, 5 * MIB);
    await s3.putObject({ Bucket, Key: 'new', Body });
    await pool.kill(5);
    await assertReadable({ new: Body });
    await assert.rejects(s3.getObject({ Bucket, Key: 'secret-large' }), {
      name: 'ServiceUnavailable',
      message: /not enough fragments.*node-\d/,
    });
    const { nodes, blocks } = await status();
    assert.deepEqual(
      nodes.map((node) => node.state === 'ONLINE'),
      [false, true, true, false, true, false],
    );
    assert.ok(blocks.lost >= 3 && blocks.degraded >= 2);
  });

  it('reads and writes past a node that hangs', async () => {
    const pid = await pool.pidOf(1);
    process.kill(pid, 'SIGSTOP');
    await assertReadable();
    const Body = seededBytes(3, MIB);
    await s3.putObject({ Bucket, Key: 'new', Body });
    await assertReadable({ new: Body });
    process.kill(pid, 'SIGCONT');
    await eventually('the node to return', async () => (await status()).nodes[1].state === 'ONLINE');
  });

  it('shows its stores no plaintext, name or key, and reads round the files that they damage', async () => {
    const { masterKey } = JSON.parse(await readFile(join(pool.dir, 'keys.json'), 'utf8'));
    for (const file of ['keys.json', 'env']) assert.equal((await stat(join(pool.dir, file))).mode & 0o777, 0o600, file);
    const secrets = [
      'secret-',
      'plain words',
      OBJECTS['secret-large'].subarray(0, 16),
      masterKey,
      pool.credentials.secretAccessKey,
    ];
    for (const path of await filesUnder(join(pool.dir, 'nodes'))) {
      const bytes = (await unlessGone(readFile(path))) ?? '';
      assert.ok(!path.includes('secret-') && !secrets.some((secret) => bytes.includes(secret)), path);
    }
    const harms = [
      (path) => rm(path),
      (path) => truncate(path, 90),
      async (path) => writeFile(path, (await readFile(path)).reverse()),
    ];
    for (const node of [2, 4]) {
      for (const [index, path] of (await filesUnder(pool.storeOf(node))).entries())
        await unlessGone(harms[(node + index) % 3](path));
    }
    await assertReadable();
  });

  it('keeps nothing of an upload that is cut off halfway', async () => {
    const before = await storedFiles();
    const head = { method: 'PUT', target: `/${Bucket}/secret-large`, headers: { 'content-length': 40 * MIB } };
    const { outgoing, reply } = openSigned(pool, head);
    outgoing.write(seededBytes(4, 20 * MIB));
    await eventually('fragments to arrive', async () => (await storedFiles()).length >= before.length + 18);
    outgoing.destroy();
    await assert.rejects(reply);
    await eventually('the fragments to go', async () => (await storedFiles()).length === before.length);
    await assertReadable();
  });

  it('keeps every acknowledged write when all its processes are killed in mid-write', async () => {
    const acknowledged = {};
    const write = async (writer) => {
      for (let count = 0; ; count++) {
        const [Key, Body] = [`${writer}/${count}`, seededBytes(`${writer}/${count}`, count % 5 === 4 ? MIB : 1000)];
        await s3.putObject({ Bucket, Key, Body });
        acknowledged[Key] = Body;
      }
    };
    const writers = Promise.allSettled([0, 1, 2, 3, 4, 5, 6, 7].map(write));
    const pids = await Promise.all([0, 1, 2, 3, 4, 5].map((node) => pool.pidOf(node)));
    await eventually('writes', () => Object.keys(acknowledged).length >= 100);
    for (const pid of [...pids, pool.pid]) process.kill(pid, 'SIGKILL');
    await Promise.all([writers, pool.process.ended]);

    await pool.start();
    s3 = s3Client(pool);
    await assertReadable({ ...OBJECTS, ...acknowledged });
    assert.equal((await status()).blocks.lost, 0);
  });
});
