// Quotas, leases and recovery of clients' files, on real processes.
import assert from 'node:assert/strict';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { FileClient } from '#node/client/files/index.js';
import { MAX_PARCEL_BYTES } from '#node/format/file-block.js';
import { FILE_OPERATIONS } from '#node/schemas/files.js';
import { signedFetch } from '#node/client/files/signed-fetch.js';
import { startPool } from '../support/local-pool.js';
import { seededBytes } from '../support/seeded.js';

const MIB = 1024 ** 2;

describe("an owner-free pool's keeping of files", () => {
  let pool;
  const clientOf = (credentials = pool.credentials) => new FileClient({ endpoint: pool.endpoint, ...credentials });
  const read = async (capability, path) => Buffer.from(await (await clientOf().open(capability, { path })).bytes());
  async function json(...args) {
    const { code, stdout, stderr } = await pool.sherd([...args, '--json']);
    assert.equal(code, 0, stderr);
    return JSON.parse(stdout);
  }

  before(async () => (pool = await startPool({ flags: '--nodes 3 --data 2 --parity 1 --owner-free'.split(' ') })));
  after(() => pool.stop());

  it('takes an access key for all but reading, and refuses malformed bodies', async () => {
    const url = (name) => `${pool.endpoint}/_sherd/v1/files/${name}`;
    for (const [name, { signed }] of Object.entries(FILE_OPERATIONS)) {
      assert.equal((await fetch(url(name), { method: 'POST', body: '{}' })).status, signed ? 403 : 400, name);
      const reply = await signedFetch(pool.credentials)(url(name), { method: 'POST', body: '[' });
      assert.equal(reply.status, 400, name);
    }
    const reply = await signedFetch(pool.credentials)(url('write'), {
      method: 'POST',
      body: Buffer.alloc(MAX_PARCEL_BYTES + 1),
    });
    assert.match(await reply.text(), /A parcel has at most 16/);
  });

  it('holds a key to its quota, until the admin raises it', async () => {
    const { accessKeyId, secretAccessKey } = await json('key', 'create', 'small', '--quota', '3Mi');
    const client = clientOf({ accessKeyId, secretAccessKey });
    const first = await client.put(seededBytes(1, 2 * MIB));
    await assert.rejects(client.put(seededBytes(2, 2 * MIB)), /quota of 3.0 MiB/);
    const { usedBytes, quotaBytes } = await json('key', 'quota', 'small');
    assert.ok(usedBytes > 2 * MIB && usedBytes < 2.01 * MIB && quotaBytes === 3 * MIB);
    await json('key', 'quota', 'small', '1Gi');
    await client.put(seededBytes(2, 2 * MIB));
    await client.remove(first);
    assert.equal((await client.usage()).usedBytes, usedBytes);
  });

  it('collects a lapsed file and not a renewed one, and recovers the rest with their leases', async () => {
    const client = clientOf();
    const [lapsed, renewed] = [
      await client.put(seededBytes(3, 2 * MIB), { leaseMs: 1 }),
      await client.put(seededBytes(4, 2 * MIB), { leaseMs: 1 }),
    ];
    const folder = await client.createFolder();
    await client.add(folder, 'a/b', seededBytes(5, 1000));
    await client.renew(renewed, { leaseMs: 3_600_000 });
    const { files, bytes } = await json('gc', '--wait', '--grace', '0s');
    assert.ok(files === 1 && bytes > 4 * MIB);
    await assert.rejects(read(lapsed), { code: 'NotFound' });

    const { expiresMs } = await client.open(renewed);
    const usage = await client.usage();
    await pool.halt();
    await rm(join(pool.dir, 'catalog'), { recursive: true });
    assert.equal((await json('recover', '--dir', pool.dir)).files, 4);
    await pool.start();
    await json('gc', '--wait', '--grace', '0s');
    assert.ok(seededBytes(4, 2 * MIB).equals(await read(renewed)));
    assert.equal((await clientOf().open(renewed)).expiresMs, expiresMs);
    assert.deepEqual(await clientOf().usage(), usage);
    await clientOf().add(folder, 'a/c', seededBytes(6, 1000));
    assert.ok(seededBytes(5, 1000).equals(await read(folder, 'a/b')));
  });
});
