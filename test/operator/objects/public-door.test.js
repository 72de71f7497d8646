import assert from 'node:assert/strict';
import { declarationOf } from '#operator/decide/declaration.js';
import { findHold } from '#operator/decide/holds.js';
import { findLeavers } from '#operator/decide/leavers.js';
import { retiredObjects } from '#operator/decide/objects.js';
import { podsToReplace } from '#operator/decide/rollout.js';
import { NOW, objectsOf, pool, running, secrets } from '../fixtures.js';

const withDoor = (publicDoor = {}, spec = {}) => ({ pool: pool({ publicDoor, ...spec }) });
const publicOf = (inputs) => objectsOf(inputs).filter((it) => it.metadata.name === 'vault-public');

describe("a pool's public door", () => {
  it('has objects only when it is asked for, and loses them when it is not', () => {
    assert.deepEqual(publicOf(), []);
    const objects = publicOf(withDoor());
    const kinds = ['Service', 'NetworkPolicy', 'StatefulSet', 'PodDisruptionBudget'];
    assert.deepEqual(
      objects.map((it) => it.kind),
      kinds,
    );
    assert.deepEqual(retiredObjects({ pool: pool() }, objects, objectsOf(), { keep: new Map() }), objects);
  });

  it('has pods that hold no key, and that only its own Service leads to', () => {
    const inputs = withDoor({}, { recovery: { keySecret: 'old' } });
    const [service, policy, { spec }] = publicOf(inputs);
    assert.doesNotMatch(JSON.stringify(spec), /vault-keys|MASTER_KEY|ADMIN/);
    assert.equal(spec.template.spec.initContainers, undefined);
    const selects = ({ spec: { selector } }) =>
      Object.entries(selector).every(([name, it]) => spec.template.metadata.labels[name] === it);
    const served = objectsOf(inputs).filter((it) => it.kind === 'Service' && !it.spec.clusterIP && selects(it));
    assert.deepEqual(served, [service]);
    assert.deepEqual(service.spec.ports, [{ name: 'public', port: 8080, targetPort: 'public' }]);
    assert.deepEqual(
      spec.template.spec.containers[0].ports.map((it) => it.name),
      ['public', 'control', 'probes'],
    );
    assert.deepEqual(
      policy.spec.ingress.map((it) => it.ports[0].port),
      [8080, 9002, 9003],
    );
  });

  it('has its pods replaced one at a time, and never drained', () => {
    const { seen, report, set } = running(withDoor());
    assert.deepEqual(findLeavers(seen, report, NOW), []);
    set('vault-public').status.updateRevision = 'next';
    assert.deepEqual(
      podsToReplace(seen, report, NOW).map((it) => it.metadata.name),
      ['vault-public-0'],
    );
  });

  it('waits for its deny list', () => {
    const holdWith = (stored) =>
      findHold(running({ ...withDoor({ denySecret: 'denied' }), secrets: stored }).seen, NOW);
    assert.match(holdWith(secrets()).message, /Secret denied, which publicDoor.denySecret names, does not exist/);
    assert.equal(holdWith(secrets().set('denied', { deny: '' })), undefined);
  });

  it('can be fed by a key that has only a quota', () => {
    const stored = secrets().set('vault-key-app', { AWS_ACCESS_KEY_ID: 'app-id', AWS_SECRET_ACCESS_KEY: 'app-secret' });
    const seen = { pool: pool({ accessKeys: [{ name: 'app', quota: '1Gi' }] }), secrets: stored };
    const [{ grants, quotaBytes }] = declarationOf(seen, { data: 4, parity: 2 }).accessKeys;
    assert.deepEqual([grants, quotaBytes], [[], 1024 ** 3]);
  });
});
