// It keeps no memory: the catalog says which drains run, so a new operator goes on where the last one stopped.
import { isDeepStrictEqual } from 'node:util';
import { formatSize } from '../../node/base/sizes.js';
import type { Health, NodeStatus } from '../../node/schemas/status.js';
import { groupSetName, podNames } from '../objects/names.js';
import { erasureOf, type Coding } from '../resources/storage-pool.js';
import { spell } from './conditions.js';
import { findLeavers, type Leaver } from './leavers.js';
import {
  expectedNodes,
  nodeNamed,
  podNamed,
  type Finding,
  type HealthReport,
  type Observation,
} from './observation.js';
import { outdatedPods } from './rollout.js';

export interface ScalePlan {
  /** The coding that the pool should have now, which may still be the one from before the spec changed. */
  erasure: Coding;
  /** How many pods each StatefulSet needs for nodes that have not left yet. */
  keep: Map<string, number>;
  drain: string[];
  undrain: string[];
  forget: string[];
  /** Why the pool does not have the nodes and the coding of the spec yet. */
  finding?: Finding;
}

const widthOf = ({ data, parity }: Coding): number => data + parity;
const sum = (values: number[]): number => values.reduce((total, it) => total + it, 0);

function list(nodes: { name: string }[]): string {
  const more = nodes.length > 3 ? ` and ${nodes.length - 3} more` : '';
  return (
    nodes
      .slice(0, 3)
      .map((it) => it.name)
      .join(', ') + more
  );
}

/** Why these nodes could not hold all that is stored. None can take more than one fragment of each block. */
function shortfall({ nodes, erasure }: Health, staying: NodeStatus[], wanted: Coding): string | undefined {
  const contentBytes = (sum(nodes.map((it) => it.usedBytes)) * erasure.data) / widthOf(erasure);
  const mostEach = Math.ceil(contentBytes / wanted.data);
  const room = sum(staying.map((it) => Math.min(it.capacityBytes - it.reservedBytes, mostEach)));
  const needed = mostEach * widthOf(wanted);
  if (room >= needed) return undefined;
  // In whole percent, so that the status does not change with every write.
  const share = Math.floor((100 * room) / needed);
  const capacity = formatSize(sum(staying.map((it) => it.capacityBytes)));
  return `At ${spell(wanted)} the nodes of the spec, with ${capacity} in all, have room for ${share}% of what is stored`;
}

function progress(staying: Leaver[]): Finding {
  if (staying.every((it) => it.isGuarding)) {
    const message = `The quorum still needs ${list(staying)}. Apply its QuorumNode again, or have the member removed.`;
    return { reason: 'QuorumNeedsNode', message };
  }
  const stuck = staying.filter((it) => it.drain?.stuck);
  if (stuck.length > 0) {
    const message =
      `Some fragments of ${list(stuck)} cannot be read, or no other node can take them. ` +
      `Add nodes or room, or put these nodes back into the spec.`;
    return { reason: 'DrainStuck', message };
  }
  const pending = sum(staying.map((it) => it.drain?.pending ?? 0));
  return {
    reason: 'Draining',
    message: `Draining ${list(staying)}${pending ? `, with ${pending} fragments to move` : ''}.`,
  };
}

export function planScaling(seen: Observation, report: HealthReport, now: Date): ScalePlan {
  const { pool } = seen;
  const { health } = report;
  const leavers = findLeavers(seen, report, now);
  const bound = leavers.filter((it) => !it.isFree && (it.isInSet || it.node?.roles.includes('store')));
  const wanted = erasureOf(pool);
  const plan: ScalePlan = { erasure: wanted, keep: new Map(), drain: [], undrain: [], forget: [] };
  for (const { setName, ordinal } of bound) plan.keep.set(setName, Math.max(plan.keep.get(setName) ?? 0, ordinal + 1));
  if (leavers.length > 0) plan.finding = progress(bound.length > 0 ? bound : leavers);
  if (!health?.drains) return { ...plan, erasure: health?.erasure ?? wanted };

  const expected = expectedNodes(seen);
  plan.undrain = health.drains.filter((it) => it.isDeclared && expected.includes(it.node)).map((it) => it.node);
  plan.forget = leavers
    .filter((it) => it.isFree && it.node?.problem && !it.isInSet && !podNamed(seen, it.name))
    .map((it) => it.name);

  const stores = pool.spec.nodeGroups.flatMap((it) =>
    it.store ? podNames(groupSetName(pool, it.name), it.replicas) : [],
  );
  const online = stores.flatMap((name) => nodeNamed(report, name) ?? []).filter((it) => it.state === 'ONLINE');
  const undrained = bound.filter((it) => it.node?.roles.includes('store') && !it.drain && !it.isGuarding);
  const isWide = online.length >= widthOf(wanted);
  const lack = isWide ? shortfall(health, online, wanted) : undefined;
  const isCoded = isDeepStrictEqual(health.erasure, wanted);
  // Until it is first told, a pool has the nodes' default.
  if (pool.status?.poolId && (!isWide || lack)) plan.erasure = health.erasure;
  if (isCoded && undrained.length === 0) return plan;

  const isAllOnline = online.length === stores.length;
  if (isAllOnline && lack) {
    const reason = undrained.length > 0 ? 'ScaleDownRefused' : 'CodingRefused';
    return { ...plan, finding: { reason, message: `${lack}. Add nodes or room, delete objects, or undo the change.` } };
  }
  if (undrained.length === 0) return plan;
  if (isAllOnline && isCoded && !outdatedPods(seen).some((it) => expected.includes(it.metadata!.name!)))
    return { ...plan, drain: undrained.map((it) => it.name) };
  const message = `The drain of ${list(undrained)} starts when every other node is online and has the settings of the spec.`;
  return { ...plan, finding: { reason: 'Draining', message } };
}
