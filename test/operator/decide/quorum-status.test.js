import assert from 'node:assert/strict';
import { desiredObjects, retiredObjects } from '#operator/decide/objects.js';
import { quorumNodeStatus, statusWithoutPool } from '#operator/decide/quorum-status.js';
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
      assert.equal(readiness(quorumNodeStatus(seen.quorumNodes[0], seen, report, hold, NOW)), expected);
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
      quorumNodes.map((it) => readiness(quorumNodeStatus(it, seen, report, undefined, NOW))),
      ['False DuplicateMember', 'True Joined'],
    );
  });

  it('takes only its own StatefulSet with it when it is deleted', () => {
    const { seen, set } = running({ quorumNodes: [quorumNode('security', 'a'), quorumNode('legal', 'b')] });
    const retired = () => retiredObjects(seen, seen.sets, desiredObjects(seen, DEFAULTS), { keep: new Map() });
    assert.deepEqual(retired(), []);
    seen.quorumNodes.pop();
    assert.deepEqual(retired(), [set('vault-quorum-legal')]);
  });
});
