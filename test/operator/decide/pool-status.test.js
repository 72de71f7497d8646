import assert from 'node:assert/strict';
import { poolStatus } from '#operator/decide/pool-status.js';
import { AZURE, DISK, notReady, NOW, pool, running, S3 } from '../fixtures.js';

const statusOf = ({ seen, report, ...outcome }, now = NOW) => poolStatus(seen, report, outcome, now);
const condition = (status, type) => status.conditions.find((it) => it.type === type);
const podIs = (name, status) => (world) => (world.pod(name).status = status);
const writes = (fields) => (world) => Object.assign(world.report.health.writes, fields);

describe("a pool's status", () => {
  it('has every condition true, and the figures for the columns, when all is well', () => {
    const { conditions, ...figures } = statusOf(running());
    assert.deepEqual(
      conditions.map((it) => `${it.type}=${it.status}`),
      ['Ready=True', 'Writable=True', 'FaultTolerant=True', 'UpToDate=True'],
    );
    const endpoint = 'http://vault.team.svc:9000';
    assert.deepEqual(figures, { observedGeneration: 1, nodes: '7/7', coding: '4+2', tolerance: 1, endpoint });
  });

  const unscheduled = { conditions: [{ type: 'PodScheduled', status: 'False', message: 'no volume' }] };
  const crashed = notReady({ lastState: { terminated: { exitCode: 1, message: 'noise\nsherd: no zone\n' } } });
  const imageless = notReady({ image: 'sherd:9', state: { waiting: { reason: 'ImagePullBackOff' } } });
  const cases = [
    ['a pod cannot be scheduled', podIs('vault-local-1', unscheduled), 'Ready NodesNotOnline', /scheduled: no volume/],
    [
      'a node crashed',
      podIs('vault-aws-0', crashed),
      'Ready NodesNotOnline',
      /aws-0 exited with code 1: sherd: no zone/,
    ],
    ['an image is missing', podIs('vault-etcd-2', imageless), 'Ready CatalogNotReady', /etcd-2 cannot get .* sherd:9/],
    ['a pod is missing', ({ seen }) => seen.pods.pop(), 'Ready NodesNotOnline', /security-0 has no pod/],
    [
      "a node's store fails",
      ({ node }) => Object.assign(node('vault-azure-1'), { state: 'OFFLINE', problem: 'Azure did not answer' }),
      'Ready NodesNotOnline',
      /^1 of 7 nodes are not online\. vault-azure-1 is OFFLINE: Azure did not answer\.$/,
    ],
    ['a node never joined', ({ report }) => report.health.nodes.shift(), 'Ready NodesNotOnline', /has not joined/],
    [
      'its buckets and keys are not in place',
      (world) => (world.pending = [{ reason: 'DeclarationFailed', message: 'Not yet.' }]),
      'Ready DeclarationFailed',
      /Not yet/,
    ],
    [
      'a stored block has no domain to spare',
      ({ report }) => (report.health.stored.tolerance = 0),
      'FaultTolerant Degraded',
      /Some stored blocks/,
    ],
    [
      'a node went offline since upkeep last looked',
      ({ report, node }) => ((report.health.stored.isCurrent = false), (node('vault-aws-0').state = 'OFFLINE')),
      'FaultTolerant Degraded',
      /could not lose a host/,
    ],
    ['it is paused', ({ seen }) => (seen.pool.spec.paused = true), 'UpToDate Paused', /spec\.paused/],
    ['writes are narrowed', writes({ coding: { data: 2, parity: 2 } }), 'Ready CodingDiffers', /2\+2, not as 4\+2/],
    ['writes are refused', writes({ coding: null, problem: 'No room' }), 'Ready WritesRefused', /^No room\.$/],
    ['writes are refused', writes({ coding: null, problem: 'No room' }), 'Writable WritesRefused', /^No room\.$/],
    ['all nodes share a host', writes({ tolerance: 0 }), 'FaultTolerant CanLoseNone', /can lose no host/],
    [
      'two etcd members share a host',
      ({ pod }) => (pod('vault-etcd-1').spec.nodeName = 'host0'),
      'FaultTolerant CatalogCrowded',
      /host host0/,
    ],
    [
      'pods have old settings',
      ({ set }) => (set('vault-aws').status.updateRevision = 'next'),
      'UpToDate Rolling',
      /one failure domain or node at a time/,
    ],
    ['it is held', (world) => (world.hold = { reason: 'KeysMissing', message: 'Gone.' }), 'Ready KeysMissing', /Gone/],
  ];
  for (const [when, change, expected, message] of cases) {
    const [type, reason] = expected.split(' ');
    it(`has ${type} false with ${reason} when ${when}`, () => {
      const world = running();
      change(world);
      const found = condition(statusOf(world), type);
      assert.deepEqual([found.status, found.reason], ['False', reason]);
      assert.match(found.message, message);
    });
  }

  it('claims nothing about writes when no node reports', () => {
    const status = statusOf({ ...running(), report: { problem: 'No gateway is ready' } });
    assert.deepEqual(
      status.conditions.map((it) => it.status),
      ['False', 'Unknown', 'Unknown', 'True'],
    );
    assert.deepEqual([status.nodes, status.coding, status.tolerance], ['0/7', undefined, undefined]);
  });

  it('stays equal while time passes and stores fill, and dates only the condition that changes', () => {
    const world = running();
    const later = new Date('2030-01-02T00:00:00Z');
    world.seen.pool.status = statusOf(world);
    world.node('vault-local-0').usedBytes = 12345;
    assert.deepEqual(statusOf(world, later), world.seen.pool.status);

    world.node('vault-local-0').state = 'OFFLINE';
    assert.equal(condition(statusOf(world, later), 'Ready').lastTransitionTime, '2030-01-02T00:00:00Z');
    assert.equal(condition(statusOf(world, later), 'Writable').lastTransitionTime, '2030-01-01T12:00:00Z');
  });
});

const verdictsOf = (status) =>
  Object.fromEntries(status.conditions.map((it) => [it.type, `${it.status} ${it.reason}`]));
const agoBy = (seconds) => new Date(NOW - seconds * 1000);
const UNSCHEDULED = { conditions: [{ type: 'PodScheduled', status: 'False', message: 'cordoned' }] };
const catalog = (fields) => (world) => (world.report.health.catalog = fields);

/** Changes the world in steps, with a pass after each, and returns the last status. */
function after(world, ...steps) {
  for (const step of [() => {}, ...steps]) {
    step(world);
    world.seen.pool.status = statusOf(world, world.now);
  }
  return world.seen.pool.status;
}

describe('what a pool can lose', () => {
  const ETCD = { catalog: { etcd: { endpoints: ['http://etcd:2379'] } } };
  const zones =
    (...names) =>
    ({ pod }) =>
      names.forEach((it, i) => (pod(`vault-etcd-${i}`).metadata.labels['topology.kubernetes.io/zone'] = it));
  const cases = [
    ['its blocks could lose two hosts, and its etcd one', {}, () => {}, 1, 'True Spread'],
    ["a member of its etcd's is away", {}, podIs('vault-etcd-2', UNSCHEDULED), 0, 'False CatalogDegraded'],
    [
      'the nodes reach only two ready members',
      {},
      catalog({ members: 3, live: 2, tolerance: 0 }),
      0,
      'False CatalogDegraded',
    ],
    [
      'two members share a host',
      {},
      ({ pod }) => (pod('vault-etcd-1').spec.nodeName = 'host0'),
      0,
      'False CatalogCrowded',
    ],
    ['each member has its zone', { failureDomain: 'zone' }, zones('a', 'b', 'c'), 1, 'True Spread'],
    ['two members share a zone', { failureDomain: 'zone' }, zones('a', 'b', 'a'), 0, 'False CatalogCrowded'],
    ["its members' zones are not known", { failureDomain: 'zone' }, () => {}, 0, 'False CatalogCrowded'],
    [
      'its domains are groups and a member is away',
      { failureDomain: 'group' },
      podIs('vault-etcd-0', notReady()),
      0,
      'False CatalogDegraded',
    ],
    ["a user's etcd has five members", ETCD, catalog({ members: 5, live: 5, tolerance: 2 }), 2, 'True Spread'],
    [
      "a user's etcd has three of five",
      ETCD,
      catalog({ members: 5, live: 3, tolerance: 0 }),
      0,
      'False CatalogDegraded',
    ],
    ['its catalog counts no members', ETCD, catalog({}), 2, 'True Spread'],
    [
      "a store's pod stops, and its peers have not noticed",
      ETCD,
      ({ pod }) => (pod('vault-aws-0').metadata.deletionTimestamp = NOW),
      1,
      'True Spread',
    ],
  ];
  for (const [when, spec, change, tolerance, verdict] of cases) {
    it(`is ${tolerance} when ${when}`, () => {
      const world = running({ pool: pool(spec) });
      world.report.health.writes.tolerance = world.report.health.stored.tolerance = 2;
      const status = after(world, change);
      assert.deepEqual([status.tolerance, verdictsOf(status).FaultTolerant], [tolerance, verdict]);
    });
  }

  for (const [when, change, verdict] of [
    [
      'etcd has no quorum',
      (world) => [0, 1].forEach((it) => podIs(`vault-etcd-${it}`, notReady())(world)),
      'False CatalogNotReady',
    ],
    ['the catalog is silent', ({ report }) => delete report.health.drains, 'False WritesRefused'],
  ]) {
    it(`is not stated, and the pool is not Writable, when ${when}, whatever a gateway says of its stores`, () => {
      const status = after(running(), change);
      const { Writable, FaultTolerant } = verdictsOf(status);
      assert.deepEqual(
        [Writable, FaultTolerant, status.coding, status.tolerance],
        [verdict, verdict, undefined, undefined],
      );
    });
  }
});

describe('a pool whose pods the operator replaces', () => {
  const deletes = (name) => (world) => {
    world.deleted = [name];
    world.pod(name).metadata.labels['controller-revision-hash'] = 'old';
  };
  /** The pod is a new one, and its node is offline. */
  const starts =
    (name, status = notReady()) =>
    (world) => {
      world.deleted = [];
      world.pod(name).metadata.labels['controller-revision-hash'] = 'current';
      world.pod(name).status = status;
      Object.assign(world.node(name) ?? {}, { state: 'OFFLINE' });
    };
  const readyFor = (name, seconds) =>
    podIs(name, { conditions: [{ type: 'Ready', status: 'True', lastTransitionTime: agoBy(seconds) }] });
  const online = (name) => (world) => (world.node(name).state = 'ONLINE');
  const [NODE, MEMBER] = ['vault-aws-0', 'vault-etcd-0'];
  const [node, member] = [NODE, MEMBER].map((it) => [deletes(it), starts(it)]);
  const electing = (world) => {
    writes({ coding: null, problem: 'No leader' })(world);
    catalog({ problem: 'No leader' })(world);
    world.pending = [{ reason: 'DeclarationFailed', message: 'Not now.' }];
  };
  const crashed = notReady({ lastState: { terminated: { exitCode: 1, message: 'sherd: wrong' } } });
  const cases = [
    ['a node starts', node, 'True Online', 'False Rolling'],
    [
      'its pod is not there yet',
      [...node, ({ seen, pod }) => seen.pods.splice(seen.pods.indexOf(pod(NODE)), 1)],
      'True Online',
      'False Rolling',
    ],
    [
      'writes are narrowed meanwhile',
      [...node, writes({ coding: { data: 3, parity: 2 } })],
      'True Online',
      'False Rolling',
    ],
    ['its peers have yet to find it', [...node, readyFor(NODE, 20)], 'True Online', 'False Rolling'],
    ['the node is back', [...node, readyFor(NODE, 20), online(NODE)], 'True Online', 'True Applied'],
    ['an etcd member starts', member, 'True Online', 'False Rolling'],
    ['etcd chooses a new leader', [...member, electing], 'True Online', 'False DeclarationFailed'],
    [
      'a new bucket has to wait for that',
      [...member, (world) => (electing(world), world.seen.pool.metadata.generation++)],
      'False DeclarationFailed',
      'False DeclarationFailed',
    ],
    ['the new pod crashes', [deletes(NODE), starts(NODE, crashed)], 'False NodesNotOnline', 'False Rolling'],
    [
      'the new pod cannot be scheduled',
      [deletes(NODE), starts(NODE, UNSCHEDULED)],
      'False NodesNotOnline',
      'False Rolling',
    ],
    ['the new pod is late', [...node, (world) => (world.now = agoBy(-301))], 'False NodesNotOnline', 'True Applied'],
    ['another node fails', [...node, starts('vault-aws-1')], 'False NodesNotOnline', 'False Rolling'],
    ['another member fails', [...member, starts('vault-etcd-1')], 'False CatalogNotReady', 'False Rolling'],
    ['writes are refused meanwhile', [...node, writes({ coding: null })], 'False WritesRefused', 'False Rolling'],
    ['the node had failed before', [starts(NODE), ...node], 'False NodesNotOnline', 'False Rolling'],
    [
      'the node fails after it was back',
      [...node, readyFor(NODE, 20), online(NODE), starts(NODE)],
      'False NodesNotOnline',
      'True Applied',
    ],
  ];
  for (const [when, steps, ready, upToDate] of cases) {
    it(`has Ready ${ready} and UpToDate ${upToDate} when ${when}`, () => {
      const { Ready, UpToDate } = verdictsOf(after(running(), ...steps));
      assert.deepEqual([Ready, UpToDate], [ready, upToDate]);
    });
  }
});

describe('a pool that grows', () => {
  const NEW = 'vault-local-2';
  const edits =
    (spec) =>
    ({ seen }) =>
      (seen.pool = { ...pool(spec, { generation: 2 }), status: seen.pool.status });
  const grows = edits({ nodeGroups: [{ ...DISK, replicas: 3 }, S3, AZURE] });
  const joins = ({ seen, report, node }) => {
    seen.pods.push({ metadata: { name: NEW, creationTimestamp: NOW }, status: notReady() });
    report.health.nodes.push({ ...node('vault-local-0'), name: NEW });
  };
  const isReady = ({ pod }) => (pod(NEW).status = pod('vault-local-0').status);
  const cases = [
    ['a new node has no pod', [grows], 'False ScalingUp'],
    ['it has not joined after an hour', [grows, (world) => (world.now = agoBy(-3600))], 'False ScalingUp'],
    ['no gateway answers meanwhile', [grows, (world) => (world.report = { problem: 'None' })], 'False ScalingUp'],
    ['it has joined and is not ready', [grows, joins], 'False ScalingUp'],
    [
      'the coding has yet to widen',
      [grows, joins, (world) => (isReady(world), (world.report.health.erasure = { data: 3, parity: 2 }))],
      'False ScalingUp',
    ],
    [
      'it has joined while another step was awaited',
      [
        grows,
        (world) => (world.pending = [{ reason: 'Growing', message: 'Wait.' }]),
        (world) => (joins(world), (world.pending = [])),
      ],
      'False ScalingUp',
    ],
    ['it is ready', [grows, joins, isReady], 'True Applied'],
    ['it fails later', [grows, joins, isReady, podIs(NEW, notReady())], 'True Applied'],
    ["a public door's pods are not there", [edits({ publicDoor: {} })], 'False ScalingUp'],
    ['a new coding waits for nodes', [edits({ erasure: { data: 3, parity: 3 } })], 'False CodingPending'],
  ];
  for (const [when, steps, verdict] of cases)
    it(`has UpToDate ${verdict} when ${when}`, () =>
      assert.equal(verdictsOf(after(running(), ...steps)).UpToDate, verdict));
});
