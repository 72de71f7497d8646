import assert from 'node:assert/strict';
import { desiredObjects, retiredObjects } from '#operator/decide/objects.js';
import { planScaling } from '#operator/decide/scaling.js';
import { AZURE, DEFAULTS, DISK, GIB, NOW, pool, running, S3 } from '../fixtures.js';

const LAST = 'vault-local-2';
const agoBy = (seconds) => new Date(NOW.getTime() - seconds * 1000).toISOString();

/** Seven stores run, and the spec has just become these groups. */
function shrunk(nodeGroups = [DISK, S3, AZURE]) {
  const world = running({ pool: pool({ nodeGroups: [{ ...DISK, replicas: 3 }, S3, AZURE] }) });
  world.seen.pool = { ...pool({ nodeGroups }), status: { poolId: 'p' } };
  return world;
}

function outcomeOf({ seen, report }) {
  const plan = planScaling(seen, report, NOW);
  const desired = desiredObjects(seen, DEFAULTS, plan);
  const { drain, undrain, forget, finding } = plan;
  return {
    replicas: desired.find((it) => it.metadata.name === 'vault-local').spec.replicas,
    retired: retiredObjects(seen, seen.sets, desired, plan).map((it) => it.metadata.name),
    coding: `${plan.erasure.data}+${plan.erasure.parity}`,
    ...{ drain, undrain, forget, reason: finding?.reason },
  };
}

const drained =
  (fields, node = LAST) =>
  (world) =>
    world.report.health.drains.push({ node, isPermanent: true, isDeclared: true, ...fields });
const done = drained({ isDone: true, doneAt: agoBy(60) });
const filled = (gib) => (world) =>
  world.report.health.nodes.forEach((it) => it.roles[0] === 'store' && (it.usedBytes = gib * GIB));

describe('scaling a pool down', () => {
  const waiting = { replicas: 3, retired: [], coding: '4+2', drain: [], undrain: [], forget: [], reason: 'Draining' };
  const cases = [
    ['starts a drain, and keeps the pod', [filled(80)], { drain: [LAST] }],
    ['is refused when the rest could not hold the data', [filled(90)], { reason: 'ScaleDownRefused' }],
    ['waits while another node is offline', [({ node }) => (node('vault-aws-0').state = 'OFFLINE')], {}],
    ['waits while pods are being replaced', [({ set }) => (set('vault-aws').status.updateRevision = 'next')], {}],
    ['removes nothing while no gateway answers', [(world) => (world.report = { problem: 'None' })], {}],
    ['removes nothing while the catalog does not answer', [({ report }) => delete report.health.drains], {}],
    ['follows a drain that another operator started', [drained({ pending: 5 })], {}],
    ['says when the drain is stuck', [drained({ pending: 5, stuck: 5 })], { reason: 'DrainStuck' }],
    ['keeps the pod for reads that began before the drain ended', [drained({ isDone: true, doneAt: agoBy(1) })], {}],
    ['keeps the pod while it deletes what it held', [filled(1), done], {}],
    ['removes the pod once the drain is done', [done], { replicas: 2 }],
    [
      'forgets the node once its pod is gone',
      [
        done,
        ({ seen, set, node }) => {
          set('vault-local').spec.replicas = 2;
          seen.pods = seen.pods.filter((it) => it.metadata.name !== LAST);
          node(LAST).problem = 'connection refused';
        },
      ],
      { replicas: 2, forget: [LAST] },
    ],
    [
      'brings back the pod of a node that the catalog has and no StatefulSet does',
      [({ seen }) => Object.assign(seen, { sets: [], pods: [] })],
      { drain: [LAST] },
    ],
    [
      'cancels the drain when the node is in the spec again',
      [drained({}), ({ seen }) => (seen.pool.spec.nodeGroups[0].replicas = 3)],
      { undrain: [LAST], reason: undefined },
    ],
    [
      "leaves a user's own drain alone",
      [drained({ isDeclared: false }), ({ seen }) => (seen.pool.spec.nodeGroups[0].replicas = 3)],
      { reason: undefined },
    ],
  ];
  for (const [what, changes, expected] of cases) {
    it(what, () => {
      const world = shrunk();
      for (const change of changes) change(world);
      assert.deepEqual(outcomeOf(world), { ...waiting, ...expected });
    });
  }

  it('narrows the default coding first, and keeps a removed group until all its nodes are drained', () => {
    const world = shrunk([{ ...DISK, replicas: 3 }, S3]);
    assert.deepEqual(outcomeOf(world), { ...waiting, coding: '3+2' });
    world.report.health.erasure = { data: 3, parity: 2 };
    assert.deepEqual(outcomeOf(world).drain, ['vault-azure-0', 'vault-azure-1']);
    drained({ isDone: true, doneAt: agoBy(60) }, 'vault-azure-1')(world);
    assert.deepEqual(outcomeOf(world).retired, []);
    drained({ isDone: true, doneAt: agoBy(60) }, 'vault-azure-0')(world);
    assert.deepEqual(outcomeOf(world).retired, ['vault-azure']);
  });

  it('keeps the old coding when the stores could not hold the new one', () => {
    const world = shrunk([{ ...DISK, replicas: 3 }, S3, AZURE]);
    filled(80)(world);
    world.seen.pool.spec.erasure = { data: 2, parity: 4 };
    assert.deepEqual(outcomeOf(world), { ...waiting, reason: 'CodingRefused' });
  });
});
