import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SHERD, eventually, launch, sherd } from '../../support/local-pool.js';
import { randomPortRange } from '../../support/ports.js';
import { sealCounts } from '../../support/metrics.js';
import { download, openSigned, s3Client } from '../../support/s3.js';
import { scratchFolders } from '../../support/scratch.js';
import { seededBytes } from '../../support/seeded.js';
import { sidecarBed } from '../kernels/programs.js';

const credentials = { accessKeyId: 'admin', secretAccessKey: 'top-secret' };

describe('sherd node', () => {
  const scratch = scratchFolders();
  const running = [];
  let folder, port;

  beforeEach(async () => {
    [folder, port] = [scratch(), randomPortRange()];
    const settings =
      'pool: {erasure: {data: 1, parity: 1}}\ncatalog: {lmdb: {path: catalog}}\npeers: {secret: 0123456789abcdef}';
    await writeFile(join(folder, 'node.yaml'), settings);
    await writeFile(join(folder, 'key'), `${'ab'.repeat(32)}\n`);
  });
  afterEach(() => Promise.all(running.splice(0).map(({ child, ended }) => (child.kill('SIGKILL'), ended))));

  function optionsOf(index, variables) {
    const own = {
      NAME: `n${index}`,
      PEERS_LISTEN: `127.0.0.1:${port + 10 + index}`,
      PROBES_LISTEN: `127.0.0.1:${port + 20 + index}`,
      ...variables,
    };
    const env = Object.fromEntries(Object.entries(own).map(([name, value]) => [`SHERD_NODE_${name}`, value]));
    return { cwd: folder, env: { SHERD_CONFIG: 'node.yaml', ...env } };
  }
  const store = (path) => ({ ROLES: 'store', STORE_DISK_PATH: path });
  const gateway = () => ({
    ROLES: 'gateway',
    MASTER_KEY_FILE: 'key',
    DOOR_LISTEN: `127.0.0.1:${port}`,
    ADMIN_ACCESS_KEY_ID: 'admin',
    ADMIN_SECRET_ACCESS_KEY: 'top-secret',
  });

  async function start(index, variables) {
    const node = launch([...SHERD, 'node'], optionsOf(index, variables));
    running.push(node);
    await eventually('the node', () => {
      assert.equal(node.child.exitCode, null, node.output.stderr);
      return fetch(`http://127.0.0.1:${port + 20 + index}/readyz`).then(
        (it) => it.ok,
        () => false,
      );
    });
    return node;
  }

  it('forms a pool from nodes that hold no key and a gateway, which ends its uploads before it stops', async () => {
    await Promise.all([start(0, store('a')), start(1, store('b'))]);
    const first = await start(2, gateway());
    const pool = { endpoint: `http://127.0.0.1:${port}`, credentials };
    await s3Client(pool).createBucket({ Bucket: 'bucket' });

    const { outgoing, reply } = openSigned(pool, {
      method: 'PUT',
      target: '/bucket/key',
      headers: { expect: '100-continue', 'content-length': 4 },
    });
    await new Promise((resolve) => outgoing.on('continue', resolve).flushHeaders());
    first.child.kill('SIGTERM');
    await eventually(
      'the node to be unready',
      async () => (await fetch(`http://127.0.0.1:${port + 22}/readyz`)).status === 503,
    );
    outgoing.end('body');
    assert.equal((await reply).status, 200);
    const { code, stderr } = await first.ended;
    assert.equal(code, 0);
    assert.doesNotMatch(stderr, /abababab|top-secret|0123456789abcdef/);

    await start(2, gateway());
    assert.equal(String(await download(s3Client(pool), { Bucket: 'bucket', Key: 'key' })), 'body');
  });

  it("keeps the pool's coding when a gateway starts that is not told one", async () => {
    await Promise.all([start(0, store('a')), start(1, store('b'))]);
    const first = await start(2, gateway());
    first.child.kill('SIGKILL');
    await first.ended;
    await writeFile(join(folder, 'node.yaml'), 'catalog: {lmdb: {path: catalog}}\npeers: {secret: 0123456789abcdef}');
    await start(2, gateway());
    const env = { SHERD_ENDPOINT: `http://127.0.0.1:${port}`, AWS_ACCESS_KEY_ID: 'admin' };
    const { stdout } = await sherd(['status', '--json'], { env: { ...env, AWS_SECRET_ACCESS_KEY: 'top-secret' } });
    assert.deepEqual(JSON.parse(stdout).writes.coding, { data: 1, parity: 1 });
  });

  it("refuses another master key, another node's store, a port in use, and peers in the clear off loopback", async () => {
    await Promise.all([start(0, store('a')), start(1, gateway())]);
    for (const [variables, cause] of [
      [
        { ...gateway(), DOOR_LISTEN: `127.0.0.1:${port + 1}`, MASTER_KEY_FILE: '', MASTER_KEY: 'cd'.repeat(32) },
        /master key is not the one/,
      ],
      [store('a'), /belongs to node n0/],
      [{ ...store('a'), CATALOG_LMDB_PATH: 'other' }, /belongs to pool/],
      [gateway(), new RegExp(`port ${port} is already in use`)],
      [{ ...store('c'), PEERS_LISTEN: '0.0.0.0:0' }, /needs peers.tls/],
      [{ ...store('c'), POOL_FAILURE_DOMAIN: 'zone' }, /location.zone is not set/],
    ]) {
      const { code, stderr } = await sherd(['node'], optionsOf(2, variables));
      assert.equal(code, 1);
      assert.match(stderr, cause);
    }
  });

  it('prints its settings with --check, without their secrets', async () => {
    const { stdout } = await sherd(['node', '--check'], optionsOf(0, gateway()));
    assert.deepEqual(JSON.parse(stdout).admin, { accessKeyId: 'admin', secretAccessKey: '(hidden)' });
    assert.doesNotMatch(stdout, /0123456789abcdef/);
  });

  it("hides PostgreSQL's password from --check, also inside the URL", async () => {
    await writeFile(join(folder, 'node.yaml'), 'peers: {secret: 0123456789abcdef}');
    const check = async (variables) =>
      JSON.parse((await sherd(['node', '--check'], optionsOf(0, { ...store('a'), ...variables }))).stdout).catalog
        .postgres;
    const inUrl = await check({ CATALOG_POSTGRES_URL: 'postgres://me:a:b@c%2F@127.0.0.1:1/pool' });
    assert.deepEqual(inUrl, { url: 'postgres://me:(hidden)@127.0.0.1:1/pool', schema: 'sherd' });
    const url = 'postgres://me@127.0.0.1:1/pool';
    const apart = await check({ CATALOG_POSTGRES_URL: url, CATALOG_POSTGRES_PASSWORD: 'top-secret' });
    assert.deepEqual(apart, { url, password: '(hidden)', schema: 'sherd' });
  });

  describe('with a sidecar', () => {
    const bed = sidecarBed();

    it('fails no request while the sidecar is killed again and again under load', async () => {
      const socket = bed.newSocket();
      let sidecar = await bed.start(['--socket', socket]);
      await Promise.all([start(0, store('a')), start(1, store('b'))]);
      await start(2, { ...gateway(), SIDECAR_SOCKET: socket });
      const s3 = s3Client({ endpoint: `http://127.0.0.1:${port}`, credentials });
      await s3.createBucket({ Bucket: 'bucket' });

      let [isOver, seed] = [false, 0];
      const load = Array.from({ length: 4 }, async (_, worker) => {
        const name = { Bucket: 'bucket', Key: `key-${worker}` };
        while (!isOver) {
          const Body = seededBytes(seed++, 1024 ** 2);
          await s3.putObject({ ...name, Body });
          assert.ok(Body.equals(await download(s3, name)));
        }
      });
      const counts = async () => sealCounts(await (await fetch(`http://127.0.0.1:${port + 22}/metrics`)).text());
      const grows = async (where) => {
        const before = (await counts())[where];
        await eventually(`a block sealed by ${where}`, async () => (await counts())[where] > before);
      };
      const kills = async () => {
        for (let round = 0; round < 3; round++) {
          await grows('sidecar');
          sidecar.kill('SIGKILL');
          await Promise.all([sidecar.exited, grows('fallback')]);
          sidecar = await bed.start(['--socket', socket]);
        }
        await grows('sidecar');
      };
      await Promise.all([...load, kills().finally(() => (isOver = true))]);
    });
  });
});
