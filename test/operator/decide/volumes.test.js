import assert from 'node:assert/strict';
import { desiredObjects } from '#operator/decide/objects.js';
import { claimsToGrow, claimsToMarkFounded } from '#operator/decide/volumes.js';
import { DEFAULTS, notReady, running } from '../fixtures.js';

const claim = (pod, asked, has) => ({
  metadata: { name: `data-${pod}` },
  spec: { resources: { requests: { storage: asked } } },
  status: { phase: 'Bound', capacity: { storage: has } },
});

describe("a pool's volumes", () => {
  it('grow through their claims, while the claim template stays as it is', () => {
    const { seen } = running();
    seen.pool.spec.nodeGroups[0].store.disk.size = '200Gi';
    const growing = (...claims) => claimsToGrow({ ...seen, claims }).map((it) => [it.size, it.isAsked]);
    assert.deepEqual(growing(claim('vault-local-0', '100Gi', '100Gi'), claim('vault-local-1', '200Gi', '100Gi')), [
      ['200Gi', false],
      ['200Gi', true],
    ]);
    assert.deepEqual(growing(claim('vault-local-0', '100Gi', '1Ti')), []);
    const { spec } = desiredObjects(seen, DEFAULTS).find((it) => it.metadata.name === 'vault-local');
    assert.equal(spec.volumeClaimTemplates[0].spec.resources.requests.storage, '100Gi');
  });

  it("bound etcd's quota by the size that they really have", () => {
    const seen = { ...running().seen, claims: [claim('vault-etcd-1', '10Gi', '5Gi')] };
    const { spec } = desiredObjects(seen, DEFAULTS).find((it) => it.kind === 'StatefulSet');
    assert.ok(spec.template.spec.containers[0].args.includes(`--quota-backend-bytes=${2 * 1024 ** 3}`));
  });

  it('mark etcd as founded only when all three members are ready', () => {
    const { seen, pod } = running();
    assert.equal(claimsToMarkFounded(seen).length, 1);
    pod('vault-etcd-2').status = notReady();
    assert.deepEqual(claimsToMarkFounded(seen), []);
  });
});
