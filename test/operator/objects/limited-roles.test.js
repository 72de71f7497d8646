import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { checkServerIdentity } from 'node:tls';
import { limitOf } from '#node/schemas/limited-roles.js';
import { NODE_CERTIFICATE_NAME } from '#node/schemas/status.js';
import { desiredObjects, retiredObjects } from '#operator/decide/objects.js';
import { decodeSecret } from '#operator/objects/secrets.js';
import { provision } from '#operator/secrets/provision.js';
import { createAuthority } from '#operator/secrets/x509.js';
import { DEFAULTS, NOW, objectsOf, pool, quorumNode, running, secrets } from '../fixtures.js';

const SETS = ['vault-quorum-ann', 'vault-public'];
const CERTIFICATES = SETS.map((it) => `${it}-peer-tls`);
const ann = quorumNode('ann', 'a');
const inputsOf = (spec) => ({ pool: pool({ publicDoor: {}, ...spec }), quorumNodes: [ann] });
const setIn = (objects, name) => objects.find((it) => it.kind === 'StatefulSet' && it.metadata.name === name);

/** Every Secret that a StatefulSet's pods name, as a volume or in a variable. */
function secretsOf(set) {
  const names = [];
  JSON.stringify(set.spec.template, (key, it) => {
    if (it && /^secret(Name|KeyRef|Ref)$/.test(key)) names.push(it.name ?? it);
    return it;
  });
  return names;
}

function trusts(holder, other) {
  const roots = holder['ca.crt'].match(/-----BEGIN[^]+?-----END CERTIFICATE-----/g);
  return roots.some((it) => new X509Certificate(other['tls.crt']).verify(new X509Certificate(it).publicKey));
}

describe('the pods of public doors and quorum nodes', () => {
  for (const [engine, catalog] of Object.entries({
    "the operator's etcd": undefined,
    'an etcd of the user': { etcd: { endpoints: ['https://db:2379'], tlsSecret: 'db-tls' } },
    PostgreSQL: { postgres: { url: 'postgres://me@db/pool', passwordSecret: 'db', tlsSecret: 'db-tls' } },
  })) {
    it(`get no Secret but their own certificate, and no word of ${engine}`, () => {
      const objects = objectsOf(inputsOf({ catalog, recovery: { keySecret: 'old' }, tls: { door: {} } }));
      for (const name of SETS) {
        const set = setIn(objects, name);
        assert.deepEqual(secretsOf(set), [`${name}-peer-tls`]);
        assert.doesNotMatch(JSON.stringify(set), /etcd|postgres|db:2379/i);
        assert.equal(set.spec.template.spec.automountServiceAccountToken, false);
      }
    });
  }

  it('are let through to the peers, and neither to etcd nor to a control port', () => {
    const objects = objectsOf(inputsOf(), { ...DEFAULTS, operatorNamespace: 'sherd' });
    const rules = objects.flatMap((it) => (it.kind === 'NetworkPolicy' ? it.spec.ingress : []));
    const portsOpenTo = (name) => {
      const { labels } = setIn(objects, name).spec.template.metadata;
      const admits = ({ podSelector: { matchLabels, matchExpressions = [] } }) =>
        Object.entries(matchLabels).every(([key, it]) => labels[key] === it) &&
        matchExpressions.every((it) => it.operator === 'DoesNotExist' && !(it.key in labels));
      return [...new Set(rules.filter((it) => it._from?.some(admits)).map((it) => it.ports[0].port))];
    };
    assert.deepEqual([...SETS, 'vault-local'].map(portsOpenTo), [[9001], [9001], [9001, 9002, 2379]]);
  });

  it("keep a store's authority where a quorum node holds fragments", () => {
    const quorumNodes = [{ ...ann, spec: { ...ann.spec, holdsFragments: true } }];
    assert.deepEqual(secretsOf(setIn(objectsOf({ quorumNodes }), SETS[0])), [
      'vault-node-tls',
      'vault-etcd-client-tls',
    ]);
  });

  it('start afresh, as quorum nodes, when the catalog is recovered', () => {
    const templateOf = (spec) => setIn(objectsOf(inputsOf(spec)), SETS[0]).spec.template;
    assert.notDeepEqual(templateOf({ recovery: { keySecret: 'old' } }), templateOf());
  });

  describe('in a pool whose nodes are upgraded', () => {
    /** Whether they are limited after one more pass. `change` makes the full nodes' reports of those of a new release. */
    function isLimitedAfter(wasLimited, change) {
      const { seen, report, set } = running(inputsOf());
      if (!wasLimited) for (const name of SETS) delete set(name).spec.template.metadata.labels['sherd.dev/limited'];
      const fullNodes = report.health.nodes.filter((it) => !it.memberPublicKey);
      for (const node of fullNodes) node.checksRoles = true;
      change?.(fullNodes[0]);
      const objects = desiredObjects(seen, DEFAULTS, undefined, change && report.health);
      const [first, second] = SETS.map((it) => !secretsOf(setIn(objects, it)).includes('vault-node-tls'));
      assert.equal(first, second);
      return first;
    }
    const silent = (state) => (node) => Object.assign(node, { checksRoles: undefined, problem: 'no answer', state });
    for (const [sentence, change, outcomes] of [
      ['are limited once every full node knows roles', () => {}, [true, true]],
      ['run as full nodes while one that answers knows no roles', (it) => delete it.checksRoles, [false, false]],
      ['stay as they are while the pool does not answer', undefined, [false, true]],
      ['stay as they are while one node has not been heard', silent('OFFLINE'), [false, true]],
      ['do not wait for a node that is given up', silent('PERMANENTLY_OFFLINE'), [true, true]],
    ])
      it(sentence, () => assert.deepEqual([isLimitedAfter(false, change), isLimitedAfter(true, change)], outcomes));
  });
});

describe('the certificates of public doors and quorum nodes', () => {
  let stored, written;
  async function pass(inputs, now = NOW) {
    const { create, replace, apply } = await provision({ ...inputs, secrets: stored }, true, now);
    written = [...create, ...replace, ...apply];
    stored = new Map([...stored, ...written.map((it) => [it.metadata.name, decodeSecret(it)])]);
    return written.map((it) => it.metadata.name);
  }
  beforeEach(() => ((stored = secrets()), pass(inputsOf())));

  async function assertRotates(spec) {
    const first = stored;
    for (let before = stored; (await pass(inputsOf(spec))).length > 0; before = stored) {
      for (const [a, b] of [
        [before, stored],
        [stored, before],
      ])
        for (const own of CERTIFICATES)
          for (const other of ['vault-node-tls', 'vault-operator-tls', ...CERTIFICATES])
            assert.ok(trusts(a.get(own), b.get(other)) && trusts(a.get(other), b.get(own)), `${own} and ${other}`);
    }
    for (const name of CERTIFICATES) assert.ok(!trusts(stored.get('vault-node-tls'), first.get(name)));
  }

  it("name their holder, and are no node's by the checks of a release that knows no roles", async () => {
    const certificates = CERTIFICATES.map((it) => new X509Certificate(stored.get(it)['tls.crt']));
    assert.deepEqual(
      certificates.map((it) => limitOf(it.subjectAltName)),
      [{ role: 'quorum', node: 'vault-quorum-ann-0', member: ann.spec.member.publicKey }, { role: 'public' }],
    );
    for (const certificate of certificates) {
      assert.equal(certificate.checkHost(NODE_CERTIFICATE_NAME, { subject: 'never' }), undefined);
      assert.ok(checkServerIdentity(NODE_CERTIFICATE_NAME, certificate.toLegacyObject()));
    }
    assert.deepEqual(await pass(inputsOf()), []);
  });

  it("are not trusted by etcd, even where the user's authority signs for both the nodes and etcd", async () => {
    const isTrustedByEtcd = () => CERTIFICATES.some((it) => trusts(stored.get('vault-etcd-tls'), stored.get(it)));
    assert.ok(!isTrustedByEtcd());
    const { certificate, key } = await createAuthority('company', NOW);
    stored.set('mine', { 'tls.crt': certificate, 'tls.key': key });
    const tls = { authoritySecret: 'mine', etcdAuthoritySecret: 'mine' };
    await assertRotates({ tls });
    assert.ok(trusts(stored.get('vault-etcd-tls'), stored.get('vault-node-tls')) && !isTrustedByEtcd());
    await assertRotates({ tls: { ...tls, rotation: 1 } });
    assert.ok(!isTrustedByEtcd());
  });

  it('are replaced with their authority, and trusted at every step', () => assertRotates({ tls: { rotation: 1 } }));

  it('are renewed for as long as their StatefulSet stays, and deleted after it', async () => {
    const [live, sets] = [written, [setIn(objectsOf(inputsOf()), SETS[0])]];
    const left = { pool: pool(), quorumNodes: [] };
    const renewed = await pass({ ...left, sets }, new Date(NOW.getTime() + 250 * 86_400_000));
    assert.deepEqual(
      CERTIFICATES.filter((it) => renewed.includes(it)),
      [CERTIFICATES[0]],
    );
    const retired = (seen) =>
      retiredObjects(seen, live, [], { keep: new Map() })
        .map((it) => it.metadata.name)
        .sort();
    assert.deepEqual(retired(inputsOf()), []);
    assert.deepEqual(retired({ ...left, sets }), [CERTIFICATES[1]]);
    assert.deepEqual(retired(left), CERTIFICATES.toSorted());
  });
});
