import assert from 'node:assert/strict';
import { eventually, sherd } from '../../support/local-pool.js';
import { sendSigned, sendUnsigned } from '../../support/s3.js';
import { scratchFolders } from '../../support/scratch.js';
import { etcdClients, etcdForSuite } from './etcd-support.js';
import { startNodes } from './nodes.js';
import { createRelay } from './servers.js';

const Bucket = 'bucket';

describe('a pool on etcd', function () {
  this.timeout(180_000);
  const scratch = scratchFolders();
  const { open, serve } = etcdClients();

  const healthOf = async (pool) => JSON.parse((await sendSigned(pool, { target: '/_sherd/v1/health' })).body);

  describe('with three members', () => {
    const etcd = etcdForSuite(() => ({ size: 3 }));
    let pool, key;
    before(async () => {
      pool = await startNodes(scratch(), { etcd: { endpoints: etcd.endpoints } }, 2);
      await pool.s3.createBucket({ Bucket });
      const { accessKeyId, secretAccessKey } = JSON.parse(await pool.sherd('key', 'create', 'ordinary', '--json'));
      key = { endpoint: pool.endpoint, credentials: { accessKeyId, secretAccessKey } };
    });
    after(() => pool?.stop());

    it('counts the members behind a load balancer, and cannot lose the only member that it is told of', async () => {
      const reaches = async (endpoint, tolerance) => {
        const catalog = await open({ endpoints: [endpoint] }, { examinationMs: 30_000 });
        assert.deepEqual(await catalog.examine(), { members: 3, live: 3, tolerance });
      };
      await reaches(await serve(createRelay(etcd.endpoints[0], () => false)), 1);
      await reaches(etcd.endpoints[0], 0);
    });

    it('says nowhere that it can lose a failure domain while a member is away', async () => {
      await eventually('a spare domain', async () => /survive the loss of 1 /.test(await pool.sherd('status')));
      await etcd.members[0].stop();
      const metrics = await eventually('the count', async () => {
        const it = await pool.metrics();
        return it.catalog_members_live === 2 && it.catalog_writable && 'stored_tolerance' in it && it;
      });
      assert.deepEqual([metrics.catalog_tolerance, metrics.write_tolerance, metrics.stored_tolerance], [0, 0, 0]);
      const text = await pool.sherd('status');
      assert.match(text, /can lose no failure domain, because etcd can lose no more/);
      assert.match(text, /etcd has 2 of 3 members live, and can lose none/);
    });

    it('shows writes as refused, with the cause, once etcd has no majority', async () => {
      await Promise.all(etcd.members.slice(0, 2).map((member) => member.stop()));
      const { catalog, writes } = await eventually('the count', async () => {
        const health = await healthOf(pool);
        return health.catalog.live === 1 && health;
      });
      assert.match(catalog.problem, /1 of its 3 members, and needs 2/);
      assert.deepEqual(writes, { coding: null, tolerance: 0, problem: catalog.problem });
    });

    it("tells callers why it fails, and only its log where etcd is and what Node's sockets said", async () => {
      await Promise.all(etcd.members.map((member) => member.stop()));
      const asking = sherd(['status'], { env: pool.env });
      const replies = await Promise.all([
        sendSigned(key, { target: `/${Bucket}/a` }),
        sendSigned(key, { method: 'PUT', target: `/${Bucket}/a`, body: 'a' }),
        sendSigned(key, { target: '/_sherd/v1/files/usage' }),
        sendUnsigned(pool, `/${Bucket}/a`),
      ]);
      for (const { status, body } of replies) {
        assert.equal(status, 503);
        assert.match(`${body}`, /The catalog (refuses connections|did not answer)/);
        assert.doesNotMatch(`${body}`, /127\.0\.0\.1|ECONN|member serves/);
      }
      assert.match(pool.log(), /etcd at 127\.0\.0\.1.*ECONNREFUSED.*a call to the catalog failed/);
      const { code, stdout, stderr } = await asking;
      assert.notEqual(code, 0);
      assert.match(stdout, /Blocks +unknown[^]*etcd has 0 of 3 members live[^]*node-1/);
      assert.match(stderr, /No member of the catalog's etcd answers.*recover the pool/);
    });
  });
});
