import assert from 'node:assert/strict';
import { podsToReplace } from '#operator/decide/rollout.js';
import { notReady, NOW, running } from '../fixtures.js';

const spare = (domain) => (world) => (world.report.health.writes.spareDomains = [domain]);
const stored = (fields) => (world) => Object.assign(world.report.health.stored, fields);

const leaverStopped =
  (time) =>
  ({ seen, pod }) => {
    seen.pool.spec.nodeGroups[0].replicas = 1;
    pod('vault-local-1').metadata.deletionTimestamp = time;
  };

describe('replacing pods after two groups got new settings', () => {
  const cases = [
    ['one pod while the pool is well', () => {}, ['vault-local-0']],
    [
      'the next pod once the first is current',
      ({ pod }) => (pod('vault-local-0').metadata.labels['controller-revision-hash'] = 'next'),
      ['vault-local-1'],
    ],
    ['a whole failure domain that the pool can spare', spare('host0'), ['vault-local-0', 'vault-aws-0']],
    [
      'one pod of a domain that writes can spare and stored blocks cannot',
      (world) => (spare('host0')(world), stored({ tolerance: 0 })(world)),
      ['vault-local-0'],
    ],
    ['none while a block has no fragment to spare', stored({ tolerance: 0, spare: 0 }), []],
    ['none until upkeep has looked at the blocks again', stored({ isCurrent: false }), []],
    [
      'one pod of a pool with no parity',
      (world) => (stored({ tolerance: 0, spare: 0 })(world), (world.report.health.erasure = { data: 6, parity: 0 })),
      ['vault-local-0'],
    ],
    ['none while a pod is stopping', ({ pod }) => (pod('vault-local-0').metadata.deletionTimestamp = NOW), []],
    ['none while the pod of a leaving node is stopping', leaverStopped(NOW), []],
    ['the next pod when that has lasted for an hour', leaverStopped(new Date(NOW - 3_600_000)), ['vault-local-0']],
    ['none while a pod is missing', ({ seen }) => seen.pods.pop(), []],
    ['none while an etcd member is down', ({ pod }) => (pod('vault-etcd-0').status = notReady()), []],
    ['none while another node is offline', ({ node }) => (node('vault-azure-0').state = 'OFFLINE'), []],
    ['none while no node reports', (world) => (world.report = { problem: 'No gateway is ready' }), []],
    [
      'none just after a pod became ready',
      ({ pod }) => (pod('vault-azure-0').status.conditions[0].lastTransitionTime = NOW),
      [],
    ],
    [
      'none of a StatefulSet whose controller has not seen the change',
      ({ set }) => (set('vault-local').metadata.generation = 2),
      ['vault-aws-0'],
    ],
    ['first a node that is offline anyway', ({ node }) => (node('vault-aws-1').state = 'OFFLINE'), ['vault-aws-1']],
    [
      'at once every outdated pod that is not ready',
      ({ pod }) => ['vault-aws-0', 'vault-aws-1', 'vault-azure-0'].forEach((name) => (pod(name).status = notReady())),
      ['vault-aws-0', 'vault-aws-1'],
    ],
  ];
  for (const [what, change, expected] of cases) {
    it(`replaces ${what}`, () => {
      const world = running();
      for (const name of ['vault-local', 'vault-aws']) world.set(name).status.updateRevision = 'next';
      change(world);
      assert.deepEqual(
        podsToReplace(world.seen, world.report, NOW).map((it) => it.metadata.name),
        expected,
      );
    });
  }
});
