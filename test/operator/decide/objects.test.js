import assert from 'node:assert/strict';
import { AZURE, DEFAULTS, DISK, objectsOf, pool, quorumNode, S3, secrets } from '../fixtures.js';

const quorumNodes = [quorumNode('security', 'a')];
const setsOf = (...args) => objectsOf(...args).filter((it) => it.kind === 'StatefulSet');
const podSpecs = (...args) => setsOf(...args).map((it) => it.spec.template.spec);
const asSent = (value) => JSON.parse(JSON.stringify(value));

describe("a pool's objects", () => {
  // Released pools are found again by these. A change here strands their volumes.
  it('have the names, selectors and claim templates of every earlier release', () => {
    assert.deepEqual(
      objectsOf({ quorumNodes }).map((it) => `${it.kind} ${it.metadata.name}`),
      [
        ...['admin', 'etcd-state'].map((name) => `Secret vault-${name}`),
        ...['vault', 'vault-nodes', 'vault-etcd'].map((name) => `Service ${name}`),
        ...['nodes', 'etcd'].map((name) => `NetworkPolicy vault-${name}`),
        ...['etcd', 'local', 'aws', 'azure', 'quorum-security'].map((name) => `StatefulSet vault-${name}`),
        ...['stores', 'quorum', 'etcd'].map((name) => `PodDisruptionBudget vault-${name}`),
      ],
    );
    const fixed = (serviceName, labels, storage) => ({
      serviceName,
      podManagementPolicy: 'Parallel',
      selector: { matchLabels: { 'sherd.dev/pool': 'vault', ...labels } },
      volumeClaimTemplates: storage && [
        { metadata: { name: 'data' }, spec: { accessModes: ['ReadWriteOnce'], resources: { requests: { storage } } } },
      ],
    });
    const group = (name) => ({ 'sherd.dev/component': 'node', 'sherd.dev/group': name });
    const expected = [
      fixed('vault-etcd', { 'sherd.dev/component': 'etcd' }, '10Gi'),
      fixed('vault-nodes', group('local'), '100Gi'),
      fixed('vault-nodes', group('aws')),
      fixed('vault-nodes', group('azure')),
      fixed('vault-nodes', { 'sherd.dev/component': 'quorum', 'sherd.dev/quorum-node': 'security' }, '1Gi'),
    ];
    const actual = setsOf({ quorumNodes }).map(({ spec }) =>
      Object.fromEntries(Object.keys(expected[0]).map((key) => [key, spec[key]])),
    );
    assert.deepEqual(asSent(actual), asSent(expected));
  });

  it('keep their volumes when they are deleted or scaled', () => {
    for (const { spec } of setsOf({ quorumNodes })) {
      assert.deepEqual(spec.persistentVolumeClaimRetentionPolicy, { whenDeleted: 'Retain', whenScaled: 'Retain' });
    }
  });

  it("do not inherit the resource's labels or annotations", () => {
    const marks = { 'app.kubernetes.io/instance': 'gitops' };
    assert.deepEqual(objectsOf({ pool: pool({}, { labels: marks, annotations: marks }) }), objectsOf());
  });

  it("take the operator's images and pull secrets, unless the pool names its own", () => {
    const defaults = { ...DEFAULTS, imagePullSecrets: ['shared'] };
    const pulls = (spec) =>
      podSpecs({ pool: pool({ nodeGroups: [DISK], ...spec }), quorumNodes }, defaults).map(
        ({ containers: [it], imagePullSecrets }) => `${it.image} ${it.imagePullPolicy} ${imagePullSecrets[0].name}`,
      );
    assert.deepEqual(pulls({}), ['etcd:3 IfNotPresent shared', ...Array(2).fill('sherd:1 IfNotPresent shared')]);
    const own = { image: 'my/sherd', etcd: { image: 'my/etcd' }, imagePullPolicy: 'Always' };
    assert.deepEqual(pulls({ ...own, imagePullSecrets: [{ name: 'mine' }] }), [
      'my/etcd Always mine',
      ...Array(2).fill('my/sherd Always mine'),
    ]);
  });

  it('give the keys and the S3 Service to gateways alone', () => {
    const nodeGroups = [
      { ...DISK, roles: ['store'] },
      { name: 'door', roles: ['gateway'] },
    ];
    const objects = objectsOf({ pool: pool({ nodeGroups }), quorumNodes });
    const { selector } = objects.find((it) => it.kind === 'Service' && it.metadata.name === 'vault').spec;
    const setsWhere = (test) => objects.filter((it) => it.spec?.template && test(it.spec.template));
    const keyed = setsWhere((template) => JSON.stringify(template).includes('vault-keys'));
    const served = setsWhere(({ metadata }) => Object.entries(selector).every(([k, v]) => metadata.labels[k] === v));
    assert.deepEqual(
      [...keyed, ...served].map((it) => it.metadata.name),
      ['vault-door', 'vault-door'],
    );
  });

  it('give each gateway a sidecar that holds no Secret, unless its group names a host or wants none', () => {
    const door = (name, sidecar) => ({ name, roles: ['gateway'], sidecar });
    const nodeGroups = [
      { ...DISK, roles: ['store'] },
      door('plain'),
      door('limited', { resources: { limits: { cpu: 2 } } }),
      door('mac', { host: { address: 'mac:9010', secret: 'mac' } }),
      door('none', { enabled: false }),
    ];
    const [, ...specs] = podSpecs({ pool: pool({ nodeGroups }) });
    const settings = ({ containers }) => containers[0].env.flatMap((it) => /_SIDECAR_(.*)/.exec(it.name)?.[1] ?? []);
    assert.deepEqual(specs.map(settings), [[], ['SOCKET'], ['SOCKET'], ['ADDRESS', 'SECRET'], []]);
    const sidecars = specs.map((it) => it.initContainers?.[0]);
    assert.deepEqual(
      sidecars.map((it) => it?.image),
      [undefined, 'sherd:1', 'sherd:1', undefined, undefined],
    );
    assert.deepEqual(
      sidecars[1].volumeMounts.map((it) => it.name),
      ['sidecar'],
    );
    assert.deepEqual(sidecars[2].resources.limits, { cpu: '2' });
  });

  it('leave the pods that run alone when nodes are added and the default coding widens', () => {
    const templates = (replicas) =>
      setsOf({ pool: pool({ nodeGroups: [{ ...DISK, replicas }] }) }).map((it) => it.spec.template);
    assert.deepEqual(templates(6), templates(3));
  });

  for (const [replicas, erasure, most] of [
    [8, { data: 4, parity: 3 }, 3],
    [3, { data: 1, parity: 2 }, 1],
    [1, { data: 1, parity: 0 }, 1],
  ]) {
    it(`let ${most} of ${replicas} stores be evicted at ${erasure.data}+${erasure.parity}`, () => {
      const objects = objectsOf({ pool: pool({ nodeGroups: [{ ...DISK, replicas }], erasure }) });
      assert.equal(objects.find((it) => it.metadata.name === 'vault-stores').spec.maxUnavailable, most);
    });
  }

  it('put each pod under exactly one disruption budget, since a pod under two cannot be evicted', () => {
    const objects = objectsOf({
      pool: pool({ nodeGroups: [DISK, { name: 'door', roles: ['gateway'] }] }),
      quorumNodes,
    });
    const selectors = objects
      .filter((it) => it.kind === 'PodDisruptionBudget')
      .map((it) => it.spec.selector.matchLabels);
    const counts = objects
      .filter((it) => it.kind === 'StatefulSet')
      .map(
        ({ spec }) =>
          selectors.filter((it) => Object.entries(it).every(([k, v]) => spec.template.metadata.labels[k] === v)).length,
      );
    assert.deepEqual(counts, [1, 1, 1, 1]);
  });

  it('include nothing of etcd when the pool names a catalog', () => {
    const objects = objectsOf({ pool: pool({ catalog: { postgres: { url: 'postgres://me@db/pool' } } }) });
    assert.doesNotMatch(JSON.stringify(objects), /etcd/i);
  });

  it('hold no key or credential outside a Secret', () => {
    const text = JSON.stringify(objectsOf({ quorumNodes }).filter((it) => it.kind !== 'Secret'));
    for (const value of ['abababab', 'admin-secret', 'aws-secret', 'azure-secret']) assert.ok(!text.includes(value));
  });

  it('change only the pods of the group whose credentials changed', () => {
    const changed = secrets().set('aws', { AWS_ACCESS_KEY_ID: 'new', AWS_SECRET_ACCESS_KEY: 'newer' });
    const before = objectsOf().map((it) => JSON.stringify(it));
    const differing = objectsOf({ secrets: changed }).filter((it) => !before.includes(JSON.stringify(it)));
    assert.deepEqual(
      differing.map((it) => it.metadata.name),
      ['vault-aws'],
    );
  });

  it('run under the service account of a group that uses workload identity', () => {
    const store = { azure: { ...AZURE.store.azure, credentialsSecret: undefined } };
    const [, , { spec }] = setsOf({ pool: pool({ nodeGroups: [S3, { ...AZURE, store, serviceAccountName: 'me' }] }) });
    assert.equal(spec.template.spec.serviceAccountName, 'me');
    assert.equal(spec.template.metadata.labels['azure.workload.identity/use'], 'true');
  });

  it('include a Secret with the variables that clients read', () => {
    const { data } = objectsOf({ pool: pool({ region: 'eu-west-1' }) })[0];
    assert.deepEqual(Object.fromEntries(Object.entries(data).map(([key, value]) => [key, atob(value)])), {
      SHERD_ENDPOINT: 'http://vault.team.svc:9000',
      AWS_ENDPOINT_URL: 'http://vault.team.svc:9000',
      AWS_ACCESS_KEY_ID: 'ADMIN',
      AWS_SECRET_ACCESS_KEY: 'admin-secret',
      AWS_REGION: 'eu-west-1',
    });
  });
});
