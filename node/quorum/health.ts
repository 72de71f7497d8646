import { waitAtMost } from '../base/clock.js';
import { targetOf } from '../format/quorum/document-rules.js';
import { exposedDocuments } from '../format/quorum/exposure.js';
import { stateOf } from '../format/quorum/state.js';
import type { QuorumHealth } from '../schemas/status.js';
import type { Desk } from './desk.js';

const CATALOG_PATIENCE_MS = 2000;

/** What an operator needs to know of the quorum, unless its log cannot be read. It says nothing of any document. */
export async function readQuorumHealth(desk: Desk): Promise<QuorumHealth | undefined> {
  let isRead = false;
  await waitAtMost(
    desk.context.clock,
    CATALOG_PATIENCE_MS,
    desk.ledger.sync().then(() => (isRead = true)),
  );
  if (!isRead) return undefined;
  const { state } = desk.ledger;
  const { members, threshold } = state.roster;
  const nodes = desk.context.members.all.filter((it) => it.record.member && it.isOnline);
  const keysWhere = (holds: (shares: { held: number; missing: number }) => boolean): string[] =>
    nodes.filter(({ report }) => report?.shares && holds(report.shares)).map((it) => it.record.member!.publicKey);
  const documents = [...state.kept];
  const awaited = new Set([
    ...[...state.wishes.values()].flatMap((it) => it.proposal ?? []),
    ...[...state.active].filter((it) => it.roster || it.motion.type === 'POOL_UNSEAL'),
  ]);
  return {
    id: state.id || undefined,
    fingerprint: state.fingerprint || undefined,
    threshold: state.id ? threshold : undefined,
    members: members.map(({ key, name }) => ({ key, name })),
    holders: [...new Set([...documents.flatMap((it) => it.custody.keys), ...keysWhere((it) => it.held > 0)])],
    lacking: keysWhere((it) => it.missing > 0),
    pendingDocuments: documents.filter((it) => targetOf(it, state.change)).length,
    exposedDocuments: exposedDocuments(state, desk.nowMs).length,
    hasMasterKey: !!state.masterKey,
    proposals: [...awaited].map((proposal) => {
      const { id, motion, approvals, voters } = proposal;
      return {
        id,
        type: motion.type,
        state: stateOf(proposal, desk.nowMs),
        member: 'member' in motion ? motion.member.key : 'key' in motion ? motion.key : undefined,
        approvals: approvals.length,
        needed: voters.needed,
      };
    }),
  };
}
