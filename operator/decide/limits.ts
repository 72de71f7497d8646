import type { Health } from '../../node/schemas/status.js';
import { LABELS, publicName, quorumSetName } from '../objects/names.js';
import type { Observation } from './observation.js';

/**
 * The StatefulSets of public doors and quorum nodes that must run as full nodes for now. A node of a release that knows
 * no roles refuses their own certificates, so they get those only once every full node knows roles, and lose them if
 * such a node comes back. While the pool does not say, each stays as it is, and a new one is limited.
 */
export function unlimitedSets(
  { pool, quorumNodes, sets }: Pick<Observation, 'pool' | 'quorumNodes' | 'sets'>,
  health: Health | undefined,
): string[] {
  const names = [publicName(pool), ...quorumNodes.map((it) => quorumSetName(pool, it.metadata.name))];
  const fullNodes = (health?.nodes ?? []).filter(
    ({ roles, state }) => roles.some((it) => it !== 'quorum') && state !== 'PERMANENTLY_OFFLINE',
  );
  if (fullNodes.some((it) => !it.problem && !it.checksRoles)) return names;
  if (fullNodes.length > 0 && fullNodes.every((it) => it.checksRoles)) return [];
  return names.filter((name) =>
    sets.some((it) => it.metadata?.name === name && !it.spec?.template.metadata?.labels?.[LABELS.limited]),
  );
}
