import type { V1StatefulSet } from '@kubernetes/client-node';
import type { NodeStatus } from '../../node/schemas/status.js';
import type { DrainStatus } from '../../node/schemas/upkeep.js';
import { isPublic, podNames } from '../objects/names.js';
import { expectedNodes, isGateway, nodeNamed, podNamed, type HealthReport, type Observation } from './observation.js';
import { readySince } from './pods.js';
import { isNeeded } from './quorum.js';

/** Reads that began before a fragment moved may still ask its old node. */
const READS_MS = 20_000;
/** A drained node is given this long to delete what it held, which in a bucket would cost money for ever. */
const EMPTYING_MS = 10 * 60_000;
const EMPTY_BYTES = 1024 ** 2;

/** A node that the catalog or a StatefulSet has, and the spec has not. */
export interface Leaver {
  name: string;
  setName: string;
  ordinal: number;
  node?: NodeStatus;
  drain?: DrainStatus;
  /** Whether its StatefulSet still asks for its pod. */
  isInSet: boolean;
  /** Whether the quorum needs it, or may. */
  isGuarding: boolean;
  /** Whether the pool can do without it. */
  isFree: boolean;
}

function isEmptied(node: NodeStatus, drain: DrainStatus | undefined, now: Date): boolean {
  if (!node.roles.includes('store')) return true;
  if (!drain?.isDone) return false;
  const sinceMs = now.getTime() - Date.parse(drain.doneAt ?? '');
  return !(sinceMs < READS_MS) && (node.usedBytes < EMPTY_BYTES || !!node.problem || !(sinceMs < EMPTYING_MS));
}

const nodesOf = (set: V1StatefulSet): string[] => podNames(set.metadata!.name!, set.spec?.replicas ?? 0);

export function findLeavers(seen: Observation, report: HealthReport, now: Date): Leaver[] {
  const { nodes = [], drains } = report.health ?? {};
  const expected = expectedNodes(seen);
  const inSets = seen.sets
    .filter((it) => it.metadata?.name !== `${seen.pool.metadata.name}-etcd` && !isPublic(it))
    .flatMap(nodesOf);
  const hasStayingGateway = seen.pods.some(
    (it) => isGateway(it) && readySince(it) && expected.includes(it.metadata!.name!),
  );
  const names = new Set([...inSets, ...nodes.map((it) => it.name)]);
  return [...names].flatMap((name): Leaver[] => {
    const [, setName, ordinal] = /^(.*)-(\d{1,3})$/.exec(name) ?? [];
    if (expected.includes(name) || !setName?.startsWith(`${seen.pool.metadata.name}-`)) return [];
    const node = nodeNamed(report, name);
    const drain = drains?.find((it) => it.node === name && it.isPermanent);
    // One that joins after all is in the catalog at the next pass, and gets its pod back until it is drained.
    const holdsNothing = node ? isEmptied(node, drain, now) : !readySince(podNamed(seen, name));
    const isGuarding = !!node?.memberPublicKey && isNeeded(report, node.memberPublicKey) !== false;
    const isFree = !!drains && hasStayingGateway && holdsNothing && !isGuarding;
    return [
      { name, setName, ordinal: Number(ordinal), node, drain, isInSet: inSets.includes(name), isGuarding, isFree },
    ];
  });
}
