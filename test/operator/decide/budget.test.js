import assert from 'node:assert/strict';
import { planBudget } from '#operator/decide/budget.js';
import { desiredObjects } from '#operator/decide/objects.js';
import { poolStatus } from '#operator/decide/pool-status.js';
import { DEFAULTS, notReady, NOW, running } from '../fixtures.js';

const stored = (fields) => (world) => Object.assign(world.report.health.stored, fields);
const later = (hours) => (world) => (world.now = new Date(NOW.getTime() + hours * 3_600_000));
const offline = (name) => (world) => (world.node(name).state = 'OFFLINE');
const both =
  (...changes) =>
  (world) =>
    changes.forEach((it) => it(world));
const evicted = (name) => both(offline(name), (world) => (world.pod(name).status = notReady()));
const silent = (world) => (world.report = { problem: 'No gateway is ready' });
const [degraded, bare] = [stored({ spare: 1 }), stored({ spare: 0 })];

function pass({ seen, report, now = NOW }) {
  const budget = planBudget(seen, report, now);
  const scale = { keep: new Map(), erasure: { data: 4, parity: 2 }, storeLimit: budget.limit };
  const { spec } = desiredObjects(seen, DEFAULTS, scale).find((it) => it.metadata.name === 'vault-stores');
  seen.pool.status = poolStatus(seen, report, { budget }, now);
  const reason = seen.pool.status.conditions.find((it) => it.type === 'EvictionsBlocked')?.reason;
  assert.equal(spec.unhealthyPodEvictionPolicy, 'AlwaysAllow');
  return [spec.maxUnavailable, reason, spec.selector.matchExpressions?.[0].values].filter((it) => it !== undefined);
}

describe("the stores' disruption budget at 4+2", () => {
  const cases = [
    ['the pool is well', [() => {}], [2]],
    ['blocks are degraded though every pod is ready', [degraded], [0, 'BlocksDegraded']],
    ['blocks cannot be read', [stored({ unreadable: 1 })], [0, 'BlocksDegraded']],
    ['a store has changed since upkeep looked', [stored({ isCurrent: false })], [0, 'BlocksUncounted']],
    ['the blocks are repaired', [degraded, stored({ spare: 2 })], [2]],
    [
      "a drain has just evicted the first of a host's two stores",
      [both(evicted('vault-aws-0'), stored({ isCurrent: false }))],
      [2],
    ],
    ['blocks lack only what that store has', [both(evicted('vault-aws-0'), degraded)], [2]],
    ['blocks lack more than that', [both(evicted('vault-aws-0'), bare)], [0, 'BlocksDegraded']],
    [
      'a pod goes while it is closed',
      [degraded, both(evicted('vault-aws-0'), stored({ isCurrent: false }))],
      [0, 'BlocksUncounted'],
    ],
    [
      'a ready pod has a store that fails',
      [both(offline('vault-aws-0'), degraded)],
      [0, 'BlocksDegraded', ['vault-aws-0']],
    ],
    [
      "every gateway's store fails",
      [both(({ report }) => report.health.nodes.forEach((it) => (it.state = 'OFFLINE')), bare)],
      [0, 'BlocksDegraded'],
    ],
    ['no repair came in an hour', [degraded, later(1)], [1, 'RepairOverdue']],
    ['that goes on', [degraded, later(1), later(1.1)], [1, 'RepairOverdue']],
    ['a late repair comes', [degraded, later(1), stored({ spare: 2 })], [2]],
    ['blocks have had nothing to spare for an hour', [bare, later(1)], [0, 'BlocksDegraded']],
    ['blocks have had nothing to spare for a day', [bare, later(24)], [1, 'RepairOverdue']],
    ['no gateway answers', [silent], [2]],
    ['no gateway answers once it is closed', [degraded, silent], [0, 'BlocksUncounted']],
    ['no gateway has answered for a day since', [degraded, silent, later(24)], [1, 'RepairOverdue']],
    [
      'the pool has no parity to wait for',
      [both(stored({ spare: 0, isCurrent: false }), ({ report }) => (report.health.erasure = { data: 6, parity: 0 }))],
      [2],
    ],
  ];
  for (const [when, steps, expected] of cases) {
    it(`lets ${expected[0]} go when ${when}`, () => {
      const world = running();
      assert.deepEqual(steps.map((step) => (step(world), pass(world))).at(-1), expected);
    });
  }

  it('is still called closed while a paused pool leaves it so', () => {
    const world = running();
    degraded(world);
    pass(world);
    stored({ spare: 2 })(world);
    assert.equal(poolStatus(world.seen, world.report, {}, NOW).conditions.at(-1).reason, 'BlocksDegraded');
  });
});
