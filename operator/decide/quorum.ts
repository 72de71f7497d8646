// What the operator asks of the quorum, and what it makes of the answer. It decides nothing for the members.
import type { QuorumDeclaration, QuorumProblems } from '../../node/schemas/quorum.js';
import type { Health, QuorumHealth } from '../../node/schemas/status.js';
import { secretName } from '../objects/names.js';
import type { StoragePool } from '../resources/storage-pool.js';
import { fails, holds, sentence, type Verdict } from './conditions.js';
import { members, type Finding, type HealthReport, type Observation } from './observation.js';

export type Awaited = QuorumHealth['proposals'][number];

export function quorumDeclarationOf({ pool, quorumNodes }: Observation): QuorumDeclaration {
  return {
    ...pool.spec.quorum,
    members: members(quorumNodes)
      .filter((it) => !it.metadata.deletionTimestamp)
      .map(({ metadata, spec }) => ({
        key: spec.member.publicKey,
        name: metadata.name,
        votingTypes: spec.votingTypes,
        origin: metadata.uid,
      })),
  };
}

/** Whether a member's node must stay. Undefined while the pool does not say. */
export function isNeeded({ health }: HealthReport, key: string): boolean | undefined {
  const { quorum } = health ?? {};
  if (!quorum) return undefined;
  const isCandidate = quorum.proposals.some((it) => it.member === key && it.state === 'open');
  return isCandidate || quorum.holders.includes(key) || quorum.members.some((it) => it.key === key);
}

export function describeVotes({ id, approvals, needed }: Awaited): string {
  return `It has ${approvals} of ${needed} approvals: sherd quorum approve ${id}`;
}

/** Whether the Secret with the keys should hold the master key. */
export function wantsMasterKey({ pool, secrets }: Pick<Observation, 'pool' | 'secrets'>): boolean {
  return pool.spec.keyCustody !== 'quorum' || secrets.has(pool.spec.recovery?.keySecret ?? '');
}

export function gatewaysOf({ nodes }: Health): { open: number; sealed: number } {
  const online = nodes.filter((it) => it.roles.includes('gateway') && !it.problem);
  const sealed = online.filter((it) => it.isSealed).length;
  return { open: online.length - sealed, sealed };
}

function foundingMessage(pool: StoragePool, problems: QuorumProblems): string {
  if (problems.founding) return sentence(`The quorum cannot be founded: ${problems.founding}`);
  return `The quorum is founded when the pool has ${pool.spec.quorum.founders} QuorumNodes, and all have started.`;
}

export function notFounded(pool: StoragePool, problems: QuorumProblems): Finding {
  return { reason: 'NotFounded', message: foundingMessage(pool, problems) };
}

/** The condition `Sealed`. */
export function sealing({ pool }: Observation, { health, problem }: HealthReport, problems: QuorumProblems): Verdict {
  if (!health) return { status: 'Unknown', reason: 'HealthUnknown', message: sentence(problem) };
  if (!health.sealed || gatewaysOf(health).open > 0)
    return fails({ reason: 'Open', message: 'A gateway has the master key.' });
  const { quorum } = health;
  if (quorum && !quorum.id) return holds('NotFounded', foundingMessage(pool, problems));
  const request = quorum?.proposals.findLast((it) => it.type === 'POOL_UNSEAL' && it.state === 'open');
  const next = request
    ? `A proposal would open it. ${describeVotes(request)}`
    : "The gateways' logs say what they wait for.";
  return holds('Sealed', `The pool is sealed. ${next}`);
}

/** Why the quorum is not yet as the pool's spec has it. */
export function quorumFinding(
  seen: Observation,
  { health }: HealthReport,
  problems: QuorumProblems,
): Finding | undefined {
  const { pool, secrets } = seen;
  const { quorum } = health ?? {};
  const keys = secretName(pool, 'keys');
  if (pool.spec.keyCustody === 'quorum' && secrets.get(keys)?.masterKey) {
    const until = wantsMasterKey(seen)
      ? 'the Secret that spec.recovery names is deleted'
      : quorum?.id
        ? 'every gateway has been replaced, and every member has a share of it'
        : 'the quorum is founded';
    return { reason: 'HandingOverKey', message: `The master key stays in the Secret ${keys} until ${until}.` };
  }
  if (!quorum?.id || quorum.threshold === pool.spec.quorum.threshold) return undefined;
  const proposal = quorum.proposals.findLast((it) => it.type === 'THRESHOLD_CHANGE' && it.state === 'open');
  const why = proposal
    ? `A proposal would change it. ${describeVotes(proposal)}`
    : sentence(problems.threshold ? `It cannot change: ${problems.threshold}` : 'The members have decided so');
  return { reason: 'ThresholdDiffers', message: `The quorum's threshold is ${quorum.threshold}. ${why}` };
}
