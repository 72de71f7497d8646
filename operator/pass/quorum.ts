import { quorumProblemsSchema, type QuorumProblems } from '../../node/schemas/quorum.js';
import type { HealthReport, Observation } from '../decide/observation.js';
import { isNeeded, quorumDeclarationOf, wantsMasterKey } from '../decide/quorum.js';
import { isObserved, outdatedPods } from '../decide/rollout.js';
import type { KubeApi } from '../kube/api.js';
import { secretName } from '../objects/names.js';
import { keysOf } from './erase.js';
import { setFinalizer } from './finalizers.js';
import type { Tell } from './membership.js';
import type { Observed } from './observe.js';
import type { Contact } from './pods-client.js';

/** Tells the pool which members are wanted. Returns why some wishes opened no proposal. */
export async function declareQuorum(seen: Observation, { report, send }: Contact): Promise<QuorumProblems> {
  const quorum = report.health?.quorum;
  if (!quorum || (!quorum.id && seen.quorumNodes.length === 0)) return {};
  const reply = await send!({ method: 'PUT', path: '/quorum/declared', body: quorumDeclarationOf(seen) });
  return quorumProblemsSchema.parse(JSON.parse(String(reply))).problems;
}

/** A deleted QuorumNode stays, and with it its pod and status, until the quorum has let it go. Returns those that stay. */
export async function guardMembers<Seen extends Observation>(
  api: KubeApi,
  seen: Seen,
  report: HealthReport,
): Promise<Seen> {
  const quorumNodes = [];
  for (const node of seen.quorumNodes) {
    const isWanted = isNeeded(report, node.spec.member.publicKey);
    if (isWanted !== undefined) await setFinalizer(api, 'QuorumNode', node, isWanted);
    if (isWanted !== false || !node.metadata.deletionTimestamp) quorumNodes.push(node);
  }
  return { ...seen, quorumNodes };
}

/** Takes the master key out of its Secret, once every member has a share and no pod would miss it. */
export async function handOverKey(api: KubeApi, seen: Observed, { health }: HealthReport, tell: Tell): Promise<void> {
  const name = secretName(seen.pool, 'keys');
  if (wantsMasterKey(seen) || !seen.secrets.get(name)?.masterKey) return;
  if (!health?.quorum?.hasMasterKey || health.quorum.lacking.length > 0) return;
  if (!seen.sets.every(isObserved) || outdatedPods(seen).length > 0) return;
  await api.patch('Secret', keysOf(seen)!, { data: { masterKey: null } });
  await tell('KeyHandedOver', `The quorum has the master key, and the Secret ${name} no longer does.`);
}
