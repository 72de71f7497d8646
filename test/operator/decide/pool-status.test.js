import assert from 'node:assert/strict';
import { poolStatus } from '#operator/decide/pool-status.js';
import { notReady, NOW, running } from '../fixtures.js';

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
