import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatRecoveryKey } from '#node/format/recovery-key.js';
import { API_PREFIX, NODE_CERTIFICATE_NAME } from '#node/schemas/status.js';
import { createAuthority } from '#operator/secrets/x509.js';
import { filesUnder } from '../../support/files.js';
import { eventually } from '../../support/local-pool.js';
import { download, sendSigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';
import { startCollector } from '../../support/servers/collector.js';
import { MASTER_KEY, ManagedPool, NAMES } from './managed-pool.js';

/** The bytes themselves, and each way in which Sherd writes bytes as text. */
const spellingsOf = (bytes) => [
  bytes,
  ...['hex', 'base64url'].map((it) => bytes.toString(it)),
  bytes.toString('base64').replace(/=/g, ''),
];

function assertShowsNone(shown, secrets, where) {
  for (const [at, secret] of secrets.entries())
    assert.ok(!Buffer.from(shown).includes(secret), `${where} shows secret ${at}`);
}

describe('nodes as the operator runs them', () => {
  const [name, Body] = [{ Bucket: 'files', Key: 'private-name' }, seededBytes('file', 2 * 1024 ** 2)];
  let pool, collector;
  before(async () => {
    collector = await startCollector();
    pool = await ManagedPool.start({ tracing: { endpoint: collector.endpoint }, logLevel: 'debug' });
    await pool.declare({ buckets: [{ name: name.Bucket }] });
    await pool.s3.putObject({ ...name, Body });
  });
  after(() => Promise.all([pool?.stop(), collector?.close()]));
  const logged = (text) => pool.nodes.every((it) => it.output.stderr.includes(text));

  it('trace a PUT from the door through a peer to its store, and log its id', async () => {
    const spans = await eventually('the trace', () => {
      const root = collector.spans().find((it) => it.name === 'PutObject');
      const found = collector.spans().filter((it) => it.traceId === root?.traceId);
      return found.some((it) => it.node === 'store') && found;
    });
    const chain = [spans.find((it) => it.node === 'store' && it.name.startsWith('store'))];
    while (chain[0].parent) chain.unshift(spans.find((it) => it.id === chain[0].parent));
    assert.deepEqual(
      chain.map((it) => it.node),
      ['gateway', 'gateway', 'store', 'store'],
    );
    assert.match(pool.nodes[0].output.stderr, new RegExp(`"trace_id":"${chain[0].traceId}".*PutObject`));
  });

  it('count requests, and name no bucket or object', async () => {
    const headers = { 'x-amz-decoded-content-length': '1e999' };
    assert.equal((await sendSigned(pool, { target: '/', headers })).status, 200);
    const metrics = await (await fetch(`http://${pool.address(30)}/metrics`)).text();
    assert.match(metrics, /^sherd_requests_total\{operation="PutObject",status="200"\} 1$/m);
    assert.match(metrics, /^sherd_request_bytes_total\{direction="received"\} 2097152$/m);
    assert.match(metrics, /^sherd_nodes\{state="ONLINE"\} 2$/m);
    assert.doesNotMatch(metrics, /"files"|private-name/);
  });

  it('keep no content, ETag, checksum or metadata in the clear in the catalog, of an object or a part', async () => {
    const [whole, part] = [seededBytes('whole', 40), seededBytes('part', 40)];
    const fields = {
      Metadata: { 'hidden-field': 'hidden-value' },
      ContentType: 'hidden/type',
      ChecksumAlgorithm: 'SHA256',
    };
    const [object, upload] = ['whole', 'parted'].map((it) => ({ Bucket: name.Bucket, Key: `visible-${it}` }));
    await pool.s3.putObject({ ...object, ...fields, Body: whole });
    const { UploadId } = await pool.s3.createMultipartUpload({ ...upload, ...fields });
    await pool.s3.uploadPart({ ...upload, UploadId, PartNumber: 1, Body: part, ChecksumAlgorithm: 'SHA256' });
    const catalog = await readFile(join(pool.folder, 'catalog', 'data.mdb'));
    await pool.s3.deleteObject(object);
    await pool.s3.abortMultipartUpload({ ...upload, UploadId });

    assert.ok(catalog.includes(object.Key) && catalog.includes(upload.Key));
    const digests = [whole, part].flatMap((it) =>
      ['md5', 'sha256'].map((hash) => createHash(hash).update(it).digest()),
    );
    const hidden = ['hidden-field', 'hidden-value', 'hidden/type', ...[whole, part, ...digests].flatMap(spellingsOf)];
    assertShowsNone(catalog, hidden, 'the catalog');
  });

  it("give the master key and the admin's secret to no route of the API, and to no log, metric, trace or error", async () => {
    const { secretAccessKey } = pool.credentials;
    const secrets = [...spellingsOf(MASTER_KEY), formatRecoveryKey(MASTER_KEY), secretAccessKey];
    const get = async (target, holder = pool) => (await sendSigned(holder, { target })).body;
    const { paths } = JSON.parse(await get(`${API_PREFIX}/openapi.json`));
    const routes = Object.keys(paths).filter((it) => paths[it].get);
    assert.ok(routes.some((it) => it.endsWith('/status')));
    for (const route of [...routes, '/recovery-key']) {
      const target = API_PREFIX + route.replace(API_PREFIX, '').replace(/\{\w+\}/g, 'master-key');
      assertShowsNone(await get(target), secrets, route);
    }
    const wrong = { endpoint: pool.endpoint, credentials: { ...pool.credentials, secretAccessKey: 'another-secret' } };
    const refusal = await get('/', wrong);
    assert.match(String(refusal), /SignatureDoesNotMatch/);
    assertShowsNone(refusal, secrets, 'an error');
    assertShowsNone(JSON.stringify(collector.spans()), secrets, 'a trace');
    for (const [index, { output }] of pool.nodes.entries()) {
      assertShowsNone(output.stdout + output.stderr, secrets, 'a log');
      assertShowsNone(await (await fetch(`http://${pool.address(30 + index)}/metrics`)).text(), secrets, 'a metric');
    }
  });

  it('take in a new authority without a restart, on every port, and keep it when its files are spoilt', async () => {
    const first = pool.authority;
    await pool.issue(await createAuthority('second'));
    await eventually('the new certificate', () => pool.ask('GET', '/health').catch(() => false));
    await assert.rejects(pool.ask('GET', '/health', undefined, { authority: first }), { code: 'Unavailable' });

    const keyFile = join(pool.folder, 'tls.key');
    const key = await readFile(keyFile);
    await writeFile(keyFile, 'text');
    await eventually('the warning', () => logged('kept the certificate'));
    const list = (SHERD_CA) =>
      pool.sherd(['ls', 's3://files'], {
        SHERD_ENDPOINT: `https://${pool.address(1)}`,
        SHERD_TLS_NAME: NODE_CERTIFICATE_NAME,
        SHERD_CA,
      });
    assert.match((await list(pool.authority.certificate)).stdout, /private-name/);
    assert.match((await list(first.certificate)).stderr, /certificate/);
    await writeFile(keyFile, key);
  });

  it('recover their catalog together, each from its own store, and say how far they are and what they restored', async () => {
    assert.equal((await pool.sherd(['snapshot'])).code, 0);
    await pool.halt();
    await rm(join(pool.folder, 'catalog'), { recursive: true });
    const joint = ['--leader', 'gateway', '--lenders', pool.address(20), pool.address(21)];
    const recover = (node) => pool.sherd(['recover', '--config', `${node}.json`, ...joint]);
    const leading = recover('gateway');
    await eventually('the leader to wait for the other store', async () => {
      const progress = await pool.ask('GET', '/recovery').then(JSON.parse, () => undefined);
      return progress?.step === 'waiting' && progress.done === 1 && progress.total === 2;
    });
    const [leader, lender] = await Promise.all([leading, recover('store')]);
    assert.match(leader.stdout, /Recovered 1 object/, leader.stderr);
    assert.equal(lender.code, 0, lender.stderr);
    assert.deepEqual(
      (await Promise.all(NAMES.map(recover))).map((it) => it.stdout),
      Array(2).fill('The catalog holds the pool.\n'),
    );
    await pool.resume();
    assert.ok(Body.equals(await download(pool.s3, name)));
    const { savedAt, hasGap } = JSON.parse(await pool.ask('GET', '/health')).recovery;
    assert.equal(hasGap, false);
    assert.ok(leader.stdout.includes(savedAt));
    assert.match(leader.stderr, new RegExp(`"step":"restoring".*"savedAt":"${savedAt}".*recovered the catalog`, 's'));
  });

  it("have their store and catalog erased, given the pool's own id", async () => {
    const { poolId } = JSON.parse(await pool.ask('GET', '/health'));
    await pool.halt();
    const foreign = join(pool.folder, 'store', 'notes.txt');
    await writeFile(foreign, 'text');
    const erase = async (id, ...flags) =>
      (await pool.sherd(['erase', '--config', 'store.json', '--pool-id', id, ...flags])).stdout;
    for (const flags of [[], ['--catalog']]) {
      assert.match(await erase('another', ...flags), /left alone/);
      assert.match(await erase(poolId, ...flags), /^Erased [1-9]/);
      assert.match(await erase(poolId, ...flags), /left alone/);
    }
    assert.deepEqual(await filesUnder(join(pool.folder, 'store')), [foreign]);
  });
});
