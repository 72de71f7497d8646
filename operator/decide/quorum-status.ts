import type { QuorumProblems } from '../../node/schemas/quorum.js';
import { quorumSetName } from '../objects/names.js';
import type { QuorumNode, QuorumNodeStatus } from '../resources/quorum-node.js';
import { fails, holds, sentence, stampConditions, type Verdict } from './conditions.js';
import {
  firstWithKey,
  nodeNamed,
  podNamed,
  quorumPodName,
  type Finding,
  type HealthReport,
  type Observation,
} from './observation.js';
import { nodeProblem, type Outcome } from './pool-status.js';
import { describeVotes, notFounded, type Awaited } from './quorum.js';
import { boundSets } from './storage-classes.js';

export function statusWithoutPool(node: QuorumNode, now: Date): QuorumNodeStatus {
  const message = `There is no StoragePool ${node.spec.pool} in the namespace ${node.metadata.namespace}.`;
  return stampConditions(node, { Ready: fails({ reason: 'PoolNotFound', message }) }, now);
}

function readiness(node: QuorumNode, seen: Observation, report: HealthReport, hold: Finding | undefined): Verdict {
  const name = quorumPodName(seen.pool, node);
  if (hold && !podNamed(seen, name)) return fails({ reason: 'PoolHeld', message: hold.message });
  const problem = nodeProblem(seen, report, name);
  if (problem) return fails({ reason: 'NotOnline', message: problem });
  if (nodeNamed(report, name)?.memberPublicKey !== node.spec.member.publicKey) {
    return fails({ reason: 'NotOnline', message: `${name} has not yet joined with this member's key.` });
  }
  return holds('Joined', `${name} is online in the pool ${node.spec.pool}.`);
}

/** The condition `Member`, and the proposal that it waits for. */
function membership(
  node: QuorumNode,
  seen: Observation,
  report: HealthReport,
  problems: QuorumProblems,
): [Verdict, Awaited?] {
  const key = node.spec.member.publicKey;
  const quorum = report.health?.quorum;
  if (!quorum) return [{ status: 'Unknown', reason: 'HealthUnknown', message: "The quorum's log cannot be read." }];
  const isMember = quorum.members.some((it) => it.key === key);
  const verdict = (reason: string, message: string): Verdict => ({
    status: isMember ? 'True' : 'False',
    reason,
    message,
  });
  const about = quorum.proposals.filter((it) => it.member === key);
  const open = about.findLast((it) => it.state === 'open');
  if (open) {
    const [reason, deed] =
      open.type === 'MEMBER_REMOVAL'
        ? ['RemovalProposed', 'remove this member']
        : !isMember
          ? ['AdditionProposed', 'add this member']
          : quorum.lacking.includes(key)
            ? ['RestoreProposed', 'restore the shares that this node has lost']
            : ['ChangeProposed', 'change what this member votes on'];
    return [verdict(reason, `A proposal would ${deed}. ${describeVotes(open)}`), open];
  }
  if (problems[key]) return [verdict('ProposalRefused', sentence(`No proposal was opened: ${problems[key]}`))];
  if (!quorum.id) return [fails(notFounded(seen.pool, problems))];
  const name = quorum.fingerprint ?? quorum.id;
  const deal = 'Members end that with: sherd quorum deal';
  if (!isMember && quorum.holders.includes(key))
    return [
      verdict(
        'StillHoldsShares',
        `The member was removed, but the node has shares that are not replaced and erased yet. ${deal}`,
      ),
    ];
  if (isMember === !!node.metadata.deletionTimestamp && about.some((it) => it.state === 'rejected'))
    return [verdict('Rejected', 'The members rejected the change. One of them can propose it again.')];
  if (!isMember) return [verdict('NoMember', `This key is no member of the quorum ${name}.`)];
  if (quorum.lacking.includes(key))
    return [verdict('SharesLost', `The node lacks shares. After a restore is approved, ${deal.toLowerCase()}`)];
  const advice = quorum.exposedDocuments ? ' Some documents need a fresh sharing; see: sherd quorum list' : '';
  return [verdict('Member', `This key is a member of the quorum ${name}.${advice}`)];
}

export function quorumNodeStatus(
  node: QuorumNode,
  seen: Observation,
  report: HealthReport,
  { hold, quorumProblems = {} }: Outcome,
  now: Date,
): QuorumNodeStatus {
  const first = firstWithKey(seen.quorumNodes, node);
  if (first !== node) {
    const message = `The QuorumNode ${first.metadata.name} has the same public key, and a member has one node.`;
    return stampConditions(node, { Ready: fails({ reason: 'DuplicateMember', message }) }, now);
  }
  const [member, proposal] = membership(node, seen, report, quorumProblems);
  const conditions = stampConditions(node, { Ready: readiness(node, seen, report, hold), Member: member }, now);
  const isBound = boundSets(seen).includes(quorumSetName(seen.pool, node.metadata.name));
  return {
    ...conditions,
    node: quorumPodName(seen.pool, node),
    ...(isBound && { volumeBound: true }),
    ...(proposal && { proposal: proposal.id }),
  };
}
