import assert from 'node:assert/strict';
import { claimStore } from '#node/stores/store-marker.js';
import { openStore } from '#node/stores/open.js';
import { desiredObjects } from '#operator/decide/objects.js';
import { poolStatus } from '#operator/decide/pool-status.js';
import { EMPTY_VOLUME } from '#operator/etcd/rejoin.js';
import { DEFAULTS, notReady, NOW, running } from '../fixtures.js';

const SAVED_AT = '2030-01-01T11:59:50.000Z';
const exited = (message) => ({ lastState: { terminated: { exitCode: 1, message } } });
const preparing = (container) => ({ ...notReady(), initContainerStatuses: [{ ready: false, ...container }] });
const statusOf = ({ seen, report, progress }) => poolStatus(seen, report, { progress }, NOW);

function served() {
  const world = running();
  const annotations = { 'sherd.dev/founded': 'true' };
  world.seen.claims = [0, 1, 2].map((it) => ({ metadata: { name: `data-vault-etcd-${it}`, annotations } }));
  world.seen.secrets.set('vault-etcd-state', { state: 'existing' });
  world.seen.pool.status = { poolId: (world.report.health.poolId = 'old') };
  return world;
}

const membersAre =
  (status, count) =>
  ({ pod }) =>
    [0, 1, 2].slice(0, count).forEach((it) => (pod(`vault-etcd-${it}`).status = status));
const newClaims = (count) => (world) => {
  membersAre(notReady(), count)(world);
  for (const { metadata } of world.seen.claims.slice(0, count)) delete metadata.annotations;
};
const answersFrom =
  (poolId) =>
  ({ report }) =>
    Object.assign(report.health, { poolId, nodes: [] });

describe('a lost catalog', () => {
  let refusal;
  before(async () => {
    const store = await openStore({ memory: { capacity: 1024 ** 2 } }, 'node');
    await claimStore(store, { pool: 'old', node: 'node' });
    refusal = await claimStore(store, { pool: 'new', node: 'node' }).catch((error) => error.message);
  });
  const storesRefuse = (count) => (world) => {
    Object.assign(world, { report: { problem: 'No gateway is ready' } }).seen.pool.status = undefined;
    const stores = world.seen.pods.filter((it) => it.metadata.labels['sherd.dev/store'] === 'true');
    for (const pod of stores.slice(0, count)) pod.status = notReady(exited(refusal));
  };

  for (const [when, change] of [
    ["all of etcd's claims are new", newClaims(3)],
    ["two of etcd's claims are new", newClaims(2)],
    ['the members find their old volumes empty', membersAre(preparing(exited(`sherd: ${EMPTY_VOLUME}, and`)), 3)],
    ['a gateway finds the catalog empty', answersFrom(undefined)],
    ['a gateway has founded another pool in it', answersFrom('new')],
    ['the pool is applied again without it, and its stores refuse the new one', storesRefuse(6)],
  ]) {
    it(`is named in every condition, with the way out, when ${when}`, () => {
      const world = served();
      change(world);
      const { conditions, coding, tolerance, poolId } = statusOf(world);
      assert.deepEqual(
        conditions.map((it) => `${it.status} ${it.reason}`),
        Array(4).fill('False CatalogLost'),
      );
      assert.match(conditions[0].message, /^The catalog is lost: .* data-vault-etcd-\*.* spec\.recovery.* shows\.$/);
      assert.deepEqual([coding, tolerance, poolId], [undefined, undefined, world.seen.pool.status?.poolId]);
    });
  }

  for (const [when, change] of [
    ["one of etcd's claims is new", newClaims(1)],
    ['every member restarts on its volume', membersAre(notReady(), 3)],
    [
      'one claim is new while the other members restart',
      (world) => (newClaims(1)(world), membersAre(notReady(), 3)(world)),
    ],
    ['a new pool starts', (world) => (newClaims(3)(world), (world.seen.pool.status = undefined))],
    [
      'the catalog is only silent',
      ({ report }) => Object.assign(report.health, { poolId: undefined, drains: undefined }),
    ],
    ["one node has another pool's volume", storesRefuse(1)],
    ['the stores serve under another id than the status has', ({ report }) => (report.health.poolId = 'new')],
  ]) {
    it(`is not claimed when ${when}`, () => {
      const world = served();
      change(world);
      assert.doesNotMatch(JSON.stringify(statusOf(world)), /CatalogLost/);
    });
  }

  it('is not replaced by an empty one, unless the pool is to be recovered', () => {
    const world = served();
    newClaims(3)(world);
    const state = () =>
      atob(desiredObjects(world.seen, DEFAULTS).find((it) => it.metadata.name === 'vault-etcd-state').data.state);
    assert.equal(state(), 'existing');
    world.seen.pool.spec.recovery = { keySecret: 'old' };
    assert.equal(state(), 'new');
  });
});

describe('a recovery', () => {
  const leaderIs = (container) => (world) =>
    (world.pod('vault-local-0').status = preparing({ name: 'recover', ...container }));
  const says = (progress) => (world) => (world.progress = progress);
  const late = ({ pod }) =>
    (pod('vault-aws-1').status = { conditions: [{ type: 'PodScheduled', status: 'False', message: 'no room' }] });
  for (const [when, changes, reason, message] of [
    ['its leader has not looked at the catalog yet', [], 'NodesNotOnline', /local-0 is running but not ready/],
    [
      'it waits for a store',
      [says({ step: 'waiting', done: 3, total: 6 }), late],
      'Recovering',
      /stores: 3 of 6\. vault-aws-1 cannot be scheduled: no room/,
    ],
    [
      'it restores',
      [says({ step: 'restoring', done: 4, total: 9, savedAt: SAVED_AT })],
      'Recovering',
      /saved at 2030-01-01T11:59:50.000Z: 4 of 9 pieces/,
    ],
    [
      'it has failed',
      [leaderIs(exited('sherd: add the missing stores, or pass --accept-gap'))],
      'RecoveryFailed',
      /missing stores.*spec\.recovery\.acceptGap/,
    ],
  ]) {
    it(`shows as ${reason} when ${when}`, () => {
      const world = { ...running(), report: { problem: 'No gateway is ready' } };
      world.seen.pool.spec.recovery = { keySecret: 'old' };
      for (const change of [leaderIs({ state: { running: {} } }), ...changes]) change(world);
      const [ready] = statusOf(world).conditions;
      assert.deepEqual([ready.status, ready.reason], ['False', reason]);
      assert.match(ready.message, message);
    });
  }

  it('leaves the time up to which it restored in the status, also while no gateway answers', () => {
    const world = served();
    world.report.health.recovery = { savedAt: SAVED_AT, hasGap: false };
    world.seen.pool.status = statusOf(world);
    assert.deepEqual(statusOf({ ...world, report: { problem: 'None' } }).recovery, {
      restoredTo: SAVED_AT,
      hasGap: false,
    });
  });
});
