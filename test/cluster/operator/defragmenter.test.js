import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Defragmenter } from '#operator/etcd/defragmenter.js';
import { callEtcd } from '#operator/etcd/gateway.js';
import { createAuthority, issueCertificate } from '#operator/secrets/x509.js';
import { scratchFolders } from '../../support/scratch.js';
import { startEtcd } from '../../support/servers/etcd.js';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';

const MIB = 1024 ** 2;

describe("the operator's care of etcd", function () {
  this.timeout(COLD_CACHE_TIMEOUT_MS);
  const scratch = scratchFolders();
  let etcd, member;

  async function start(quotaBytes) {
    const authority = await createAuthority('etcd');
    const { certificate, key } = await issueCertificate(authority, { commonName: 'test', dnsNames: ['localhost'] });
    const tls = { ca: authority.certificate, cert: certificate, key };
    const dir = scratch();
    for (const [name, text] of Object.entries(tls)) await writeFile(join(dir, name), text);
    etcd = await startEtcd({
      tls: { caFile: join(dir, 'ca'), certFile: join(dir, 'cert'), keyFile: join(dir, 'key') },
      flags: [`--quota-backend-bytes=${quotaBytes}`],
    });
    member = { url: etcd.endpoints[0], servername: 'localhost', tls };
  }
  afterEach(() => etcd?.close());

  const call = (path, body) => callEtcd(member, path, body, 30_000);
  const value = Buffer.alloc(MIB, 'v').toString('base64');
  const size = async () => Number((await call('maintenance/status')).dbSize);

  async function overwrite(times) {
    let reply;
    for (let turn = 0; turn < times; turn++) reply = await call('kv/put', { key: btoa('a'), value });
    return reply.header.revision;
  }

  it('leaves a file alone until compaction has freed most of it, and then shrinks it', async () => {
    await start(256 * MIB);
    const defragmenter = new Defragmenter();
    const revision = await overwrite(40);
    assert.equal(await defragmenter.step([member]), undefined);

    // etcd counts pages as free only some commits after the compaction.
    await call('kv/compaction', { revision, physical: true });
    let done;
    for (let turn = 0; turn < 1000 && !(done = await defragmenter.step([member])); turn++)
      await call('kv/put', { key: btoa('b') });
    assert.equal(done, 'Defragmented localhost.');
    assert.ok((await size()) < 4 * MIB);
  });

  it('makes an etcd that its history has filled take writes again, with every key', async () => {
    await start(16 * MIB);
    await assert.rejects(overwrite(100), /space exceeded/);
    const defragmenter = new Defragmenter();
    assert.equal(await defragmenter.step([member]), 'Defragmented localhost.');
    assert.match(await defragmenter.step([member]), /has room again/);
    assert.equal((await call('kv/range', { key: btoa('a') })).kvs[0].value, value);
    assert.ok(await overwrite(1));
  });
});
