// What the pods, the claims and the nodes say about the catalog: whether it runs, what it can lose, and whether it is lost.
import { EMPTY_VOLUME } from '../etcd/rejoin.js';
import { ANNOTATIONS, claimName, ETCD_MEMBERS, etcdName, etcdPods, LABELS, secretName } from '../objects/names.js';
import { sentence } from './conditions.js';
import { isStore, podNamed, type Finding, type HealthReport, type Observation } from './observation.js';
import { podProblem, readySince } from './pods.js';

const MAJORITY = Math.floor(ETCD_MEMBERS / 2) + 1;
/** How a node ends whose store the catalog does not belong to. */
const FOREIGN_CATALOG = /but the catalog is that of pool/;

const liveMembers = (seen: Observation): string[] => etcdPods(seen.pool).filter((it) => readySince(podNamed(seen, it)));

/** Whether too few members of the pool's own etcd are ready for it to answer. */
export function lacksQuorum(seen: Observation): boolean {
  return !seen.pool.spec.catalog && liveMembers(seen).length < MAJORITY;
}

/** Why a member of the pool's own etcd is not ready. */
export function memberFinding(seen: Observation, excused: string[] = []): Finding | undefined {
  const pods = etcdPods(seen.pool).map((name) => ({ name, problem: podProblem(podNamed(seen, name)) }));
  const down = pods.filter((it) => it.problem && !excused.includes(it.name));
  // A member that runs is only waiting for the others, so one that does not explains more.
  const worst = down.find((it) => !it.problem?.startsWith('is running')) ?? down[0];
  return worst && { reason: 'CatalogNotReady', message: sentence(`${worst.name} ${worst.problem}`) };
}

/** The failure domain of each live member. Those whose zone is not known may all be in one. */
function liveDomains(seen: Observation): string[] {
  const { failureDomain } = seen.pool.spec;
  return liveMembers(seen).map((name) => {
    const { metadata, spec } = podNamed(seen, name)!;
    return { host: spec?.nodeName, zone: metadata?.labels?.[LABELS.zone], group: name }[failureDomain] ?? '';
  });
}

/** How many failure domains the catalog can lose and still answer, and why, if that is none. */
export function catalogTolerance(
  seen: Observation,
  { health }: HealthReport,
): { tolerance: number; finding?: Finding } {
  const { members, live, tolerance = Infinity } = health?.catalog ?? {};
  const degraded = (message: string): ReturnType<typeof catalogTolerance> => ({
    tolerance: 0,
    finding: { reason: 'CatalogDegraded', message },
  });
  const domains = liveDomains(seen);
  const isOwn = !seen.pool.spec.catalog;
  if (isOwn && domains.length < ETCD_MEMBERS) {
    const count = `etcd has ${domains.length} of ${ETCD_MEMBERS} members live, and the pool stops if it loses another.`;
    return degraded(`${count} ${memberFinding(seen)!.message}`);
  }
  if (tolerance < 1)
    return degraded(`The nodes reach ${live} of etcd's ${members} members, and the pool may stop if it loses another.`);
  if (!isOwn) return { tolerance };
  const crowded = domains.find((domain) => domains.filter((it) => it === domain).length >= MAJORITY);
  if (crowded === undefined) return { tolerance: Math.min(tolerance, ETCD_MEMBERS - MAJORITY) };
  const kind = seen.pool.spec.failureDomain;
  const message = crowded
    ? `Most etcd members are in the ${kind} ${crowded}, and the pool stops without it.`
    : `The ${kind} of most etcd members is not known, so the pool may stop with the loss of one ${kind}.`;
  return { tolerance: 0, finding: { reason: 'CatalogCrowded', message } };
}

type Seen = Pick<Observation, 'pool' | 'secrets' | 'claims'>;

/**
 * Whether an etcd member with an empty volume must join the others. Once the pool has run, only a recovery lets empty
 * members found a new cluster, since the nodes would take its empty catalog for theirs.
 */
export function isFounded(seen: Seen): boolean {
  if (seen.claims.some((it) => it.metadata?.annotations?.[ANNOTATIONS.founded])) return true;
  return wasFounded(seen) && !seen.pool.spec.recovery;
}

function wasFounded({ pool, secrets }: Seen): boolean {
  return !!pool.status?.poolId && secrets.get(secretName(pool, 'etcdState'))?.state === 'existing';
}

function emptyMembers(seen: Observation): string[] {
  return etcdPods(seen.pool).filter((name) => {
    const problem = podProblem(podNamed(seen, name));
    const claim = seen.claims.find((it) => it.metadata?.name === claimName(name));
    const isReplaced = wasFounded(seen) && !claim?.metadata?.annotations?.[ANNOTATIONS.founded];
    return problem && (isReplaced || problem.includes(EMPTY_VOLUME));
  });
}

function signOfLoss(seen: Observation, { health }: HealthReport): string | undefined {
  const empty = emptyMembers(seen);
  if (empty.length > ETCD_MEMBERS - MAJORITY && lacksQuorum(seen))
    return `${empty.length} of etcd's ${ETCD_MEMBERS} members have lost their volumes`;
  // A store serves no catalog but its own.
  if (health?.drains && health.nodes.some((it) => it.roles.includes('store') && !it.problem)) return undefined;
  const known = seen.pool.status?.poolId;
  const stores = seen.pods.filter(isStore);
  const refusing = stores.filter((it) => FOREIGN_CATALOG.test(podProblem(it) ?? ''));
  const isAnother = (known && health?.drains && health.poolId !== known) || refusing.length > stores.length / 2;
  return isAnother ? 'it is empty, or is not the one that the stores belong to' : undefined;
}

export function catalogLoss(seen: Observation, report: HealthReport): Finding | undefined {
  const sign = signOfLoss(seen, report);
  if (!sign) return undefined;
  const { pool } = seen;
  const claims = pool.spec.catalog ? '' : ` and the claims ${claimName(etcdName(pool))}-*`;
  return {
    reason: 'CatalogLost',
    message:
      `The catalog is lost: ${sign}. The stores hold a copy, so keep their volumes and the Secret ` +
      `${secretName(pool, 'keys')}. To recover, set deletionPolicy to Retain, delete the pool${claims}, and apply it ` +
      `again with spec.recovery, as "On Kubernetes" in docs/recovery.md shows.`,
  };
}
