import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import fc from 'fast-check';
import { BufferPool } from '#node/base/buffer-pool.js';
import { createLog } from '#node/base/log.js';
import { loadKernels } from '#node/kernels/load.js';
import { FrameReader, Op, writeFrame } from '#node/peers/frames.js';
import { LocalPeer } from '#node/peers/local-peer.js';
import { RemotePeer } from '#node/peers/remote-peer.js';
import { PeerServer } from '#node/peers/server.js';
import { NODE_CERTIFICATE_NAME } from '#node/schemas/status.js';
import { FragmentStore } from '#node/stores/fragment-store.js';
import { openStore } from '#node/stores/open.js';
import { createAuthority, issueCertificate } from '#operator/secrets/x509.js';
import { seededBytes } from '../../support/seeded.js';

const BY_SECRET = { poolId: 'pool', secret: 'the shared secret' };

async function byCertificate(authority, dnsNames, trusted = authority) {
  const { certificate, key } = await issueCertificate(authority, { commonName: 'test', dnsNames });
  return { poolId: 'pool', tls: { ca: trusted.certificate, cert: certificate, key } };
}

describe('calls between nodes', () => {
  const closers = [];
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

  async function serve(trust, claims) {
    const store = await openStore({ memory: { capacity: 2 ** 27 } }, 'far');
    const buffers = new BufferPool();
    const peer = new LocalPeer(
      await FragmentStore.open(store, { pool: 'pool', node: 'far' }),
      await loadKernels(),
      buffers,
    );
    peer.quorum = { report: () => claims };
    const server = new PeerServer(trust.tls && { material: trust.tls, onChange() {} });
    const address = await server.listen({ host: '127.0.0.1', port: 0 });
    server.serve({ name: 'far', trust, peer, buffers, log: createLog('test', 'silent') });
    closers.push(() => (server.close(), store.close()));
    return address;
  }

  function dial(address, trust, name = 'far', limit) {
    const peer = new RemotePeer(name, address, trust, limit);
    closers.push(() => peer.disconnect());
    return peer;
  }

  async function assertCarriesFragments(peer) {
    const sizes = [1, 100, 70_000, 131_073, ...Array(12).fill(2_000_000)];
    const roundTrip = async (sizeBytes, seed) => {
      const bytes = seededBytes(seed, sizeBytes);
      const { locator } = await peer.put([bytes.subarray(0, 1), bytes.subarray(1)]);
      const into = Buffer.alloc(sizeBytes);
      await peer.read(locator, 0, into, { abandoned: false });
      assert.ok(into.equals(bytes));
    };
    await Promise.all(sizes.map(roundTrip));
  }

  it('carry many fragments at once, and name what is missing', async () => {
    const peer = dial(await serve(BY_SECRET), BY_SECRET);
    await assertCarriesFragments(peer);
    await assert.rejects(peer.read(Buffer.alloc(17), 0, Buffer.alloc(1), {}), { code: 'NotFound' });
  });

  it('are refused with another secret, for another pool, or to another node', async () => {
    const address = await serve(BY_SECRET);
    await assert.rejects(
      dial(address, { ...BY_SECRET, secret: 'another secret' }).report(),
      /different values of peers.secret/,
    );
    await assert.rejects(dial(address, { ...BY_SECRET, poolId: 'other' }).report(), /another node has this address/);
    await assert.rejects(dial(address, BY_SECRET, 'near').report(), /another node has this address/);
  });

  it("take a node's certificate from the pool's authority, and no other", async () => {
    const [authority, stranger] = [await createAuthority('pool'), await createAuthority('stranger')];
    const trust = await byCertificate(authority, [NODE_CERTIFICATE_NAME]);
    const address = await serve(trust);
    await assertCarriesFragments(dial(address, trust));
    for (const other of [
      await byCertificate(authority),
      await byCertificate(stranger, [NODE_CERTIFICATE_NAME], authority),
      BY_SECRET,
    ]) {
      await assert.rejects(dial(address, other).report(), { code: 'Unavailable' });
    }
    const impostor = await serve(await byCertificate(stranger, [NODE_CERTIFICATE_NAME], authority));
    await assert.rejects(dial(impostor, trust).report(), { code: 'Unavailable' });
  });

  it('show the network nothing of what they carry, and take no TLS older than 1.3', async () => {
    const trust = await byCertificate(await createAuthority('pool'), [NODE_CERTIFICATE_NAME]);
    const [address, passed] = [await serve(trust), []];
    const relay = createServer((near) => {
      const far = connect(address);
      for (const [from, to] of [
        [near, far],
        [far, near],
      ])
        from
          .on('data', (it) => passed.push(it))
          .on('error', () => to.destroy())
          .pipe(to);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    closers.push(() => relay.close());
    const [peer, bytes] = [dial({ ...address, port: relay.address().port }, trust), seededBytes('relayed', 1000)];
    const { locator } = await peer.put([bytes]);
    await peer.read(locator, 0, Buffer.alloc(bytes.length), {});
    const seen = Buffer.concat(passed);
    assert.ok(seen.length > 2 * bytes.length);
    for (const shown of [bytes.subarray(0, 16), locator, '"to":"far"']) assert.ok(!seen.includes(shown));
    const older = { ...trust, tls: { ...trust.tls, maxVersion: 'TLSv1.2' } };
    await assert.rejects(dial(address, older).report(), /protocol version/);
  });

  it("do not believe a quorum node that claims a store or a sealed gateway's key", async () => {
    const shares = { seq: 1, held: 2, missing: 0 };
    const address = await serve(BY_SECRET, { shares, unsealKey: 'key' });
    const report = await dial(address, BY_SECRET, 'far', { role: 'quorum' }).report();
    assert.deepEqual([Object.keys(report), report.shares], [['kernel', 'wallMs', 'shares'], shares]);
  });

  it('get nothing without the greeting, and garbage harms no other caller', async () => {
    const address = await serve(BY_SECRET);
    const ungreeted = connect(address);
    writeFrame(ungreeted, 1, Op.report, Buffer.alloc(0), []);
    assert.match(String(await once(ungreeted, 'data')), /before the greeting/);
    ungreeted.destroy();
    for (let seed = 0; seed < 50; seed++) {
      const socket = connect(address).on('error', () => {});
      await new Promise((resolve) =>
        socket
          .on('close', resolve)
          .resume()
          .end(seededBytes(seed, 200).fill(0, 6, 7 + (seed % 6))),
      );
    }
    assert.ok((await dial(address, BY_SECRET).report()).store.freeBytes > 0);
  });

  it('are read the same wherever the stream is cut', () => {
    const frame = fc.record({ call: fc.nat(), args: fc.uint8Array(), body: fc.uint8Array() });
    const property = fc.property(fc.array(frame), fc.integer({ min: 1, max: 30 }), (frames, step) => {
      const written = [];
      const socket = { writableCorked: 1, write: (bytes) => written.push(bytes) };
      for (const { call, args, body } of frames) writeFrame(socket, call, 0, Buffer.from(args), [Buffer.from(body)]);
      const read = [];
      const reader = new FrameReader({
        begin: ({ call, args, bodyBytes }) =>
          read.push({ call, args: new Uint8Array(args), body: new Uint8Array(bodyBytes) }),
        body: (chunk, start, end, offset) => chunk.copy(read.at(-1).body, offset, start, end),
        end: () => {},
      });
      const stream = Buffer.concat(written);
      for (let at = 0; at < stream.length; at += step) reader.push(stream.subarray(at, at + step));
      assert.deepEqual(
        read,
        frames.map((it) => ({ ...it })),
      );
    });
    fc.assert(property, { seed: 13 });
  });
});
