import assert from 'node:assert/strict';
import { desiredObjects, retiredObjects } from '#operator/decide/objects.js';
import { quorumNodeStatus, statusWithoutPool } from '#operator/decide/quorum-status.js';
import { planScaling } from '#operator/decide/scaling.js';
import { DEFAULTS, notReady, NOW, quorumNode, running } from '../fixtures.js';

const NAME = 'vault-quorum-security-0';
const readiness = ({ conditions: [{ status, reason }] }) => `${status} ${reason}`;

describe('a QuorumNode', () => {
  const cases = [
    ['its node is online with its key', () => {}, 'True Joined'],
    ['its pod is not ready', ({ pod }) => (pod(NAME).status = notReady()), 'False NotOnline'],
    ["its node has another member's key", ({ node }) => (node(NAME).memberPublicKey = '03'), 'False NotOnline'],
    [
      'a hold on its pool keeps it from getting a pod',
      (world) => Object.assign(world, { seen: { ...world.seen, pods: [] }, hold: { reason: 'X', message: 'Held.' } }),
      'False PoolHeld',
    ],
  ];
  for (const [when, change, expected] of cases) {
    it(`is ${expected} when ${when}`, () => {
      const world = running();
      change(world);
      const { seen, report, hold } = world;
      assert.equal(readiness(quorumNodeStatus(seen.quorumNodes[0], seen, report, { hold }, NOW)), expected);
    });
  }

  it('says that its pool does not exist', () => {
    assert.match(statusWithoutPool(quorumNode('a', 'a'), NOW).conditions[0].message, /no StoragePool vault in .* team/);
  });

  it('gets no pod when an older one has its key, so that no member counts twice', () => {
    const quorumNodes = [quorumNode('copy', 'a', { creationTimestamp: NOW }), quorumNode('security', 'a')];
    const { seen, report, set } = running({ quorumNodes });
    assert.equal(set('vault-quorum-copy'), undefined);
    assert.deepEqual(
      quorumNodes.map((it) => readiness(quorumNodeStatus(it, seen, report, {}, NOW))),
      ['False DuplicateMember', 'True Joined'],
    );
  });

  const KEY = `02${'a'.repeat(64)}`;
  const member = { members: [{ key: KEY, name: 'security' }] };
  const proposal = (type, state = 'open') => ({
    proposals: [{ id: 'p1', type, state, member: KEY, approvals: 1, needed: 2 }],
  });
  const standings = [
    ['False NotFounded', { id: undefined }],
    ['True Member', member],
    ['False AdditionProposed p1', proposal('MEMBER_ADDITION')],
    ['False Rejected', proposal('MEMBER_ADDITION', 'rejected')],
    ['True RemovalProposed p1', { ...member, ...proposal('MEMBER_REMOVAL') }],
    ['True RestoreProposed p1', { ...member, lacking: [KEY], ...proposal('MEMBER_ADDITION') }],
    ['False StillHoldsShares', { holders: [KEY] }],
    ['False NoMember', {}],
  ];
  for (const [expected, quorum] of standings) {
    it(`shows the standing ${expected}`, () => {
      const { seen, report } = running();
      Object.assign(report.health.quorum, quorum);
      const { conditions, proposal } = quorumNodeStatus(seen.quorumNodes[0], seen, report, {}, NOW);
      assert.equal([conditions[1].status, conditions[1].reason, proposal].join(' ').trim(), expected);
    });
  }

  it('keeps its StatefulSet, even when it is gone, until the pool says that the quorum can do without', () => {
    const { seen, report, set } = running();
    const retired = (quorum) => {
      const plan = planScaling(seen, { health: { ...report.health, quorum } }, NOW);
      return retiredObjects(seen, seen.sets, desiredObjects(seen, DEFAULTS, plan), plan);
    };
    const { quorum } = report.health;
    assert.deepEqual(retired(quorum), []);
    seen.quorumNodes.pop();
    for (const needing of [undefined, { ...quorum, ...member }, { ...quorum, holders: [KEY] }])
      assert.deepEqual(retired(needing), []);
    assert.deepEqual(retired(quorum), [set('vault-quorum-security')]);
  });
});
