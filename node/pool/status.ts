import { SherdError } from '../base/errors.js';
import { walk } from '../catalog/walk.js';
import { decodeBlockRecord, type BlockRecord } from '../format/block-record.js';
import { BLOCKS, under } from '../format/catalog-keys.js';
import { isSameCoding } from '../format/coding.js';
import type { Health, NodeStatus, Status } from '../schemas/status.js';
import type { PoolContext } from './context.js';
import type { Member } from './member.js';
import { tolerance } from './placement.js';
import { isNarrow, planNow } from './planner.js';
import { liveSites } from './redundancy.js';

/** As of the last time that the nodes were asked. */
export function describeHealth(context: PoolContext): Health {
  const { members, kernels, settings } = context;
  // With placement's own dice, the tolerance of an uneven pool would differ from one call to the next.
  let dice = 1;
  const random = (): number => (dice = (dice * 48271) % 0x7fffffff) / 0x7fffffff;
  const plan = planNow({ ...context, random }, settings.blockSize);
  return {
    kernel: kernels.name,
    kernelNotice: kernels.notice,
    erasure: settings.erasure,
    writes:
      plan instanceof SherdError
        ? { coding: null, tolerance: 0, problem: plan.message }
        : {
            coding: plan.coding,
            tolerance: tolerance(plan.sites, plan.coding.data),
            spareDomains: spareDomains(context),
          },
    nodes: members.all.map(describeNode).sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true })),
  };
}

function spareDomains(context: PoolContext): string[] {
  const { withStores } = context.members;
  const away = new Error('it would be away');
  return [...new Set(withStores.map((it) => it.domain))].filter((domain) => {
    const failures = new Map(withStores.filter((it) => it.domain === domain).map((it) => [it, away]));
    return !(planNow(context, context.settings.blockSize, { failures }) instanceof SherdError);
  });
}

/** Judges each block by its record and by which stores answer. It reads no fragment. */
export async function readBlockHealth(context: PoolContext): Promise<Health & Pick<Status, 'blocks'>> {
  await context.members.examine();
  const health = describeHealth(context);
  const blocks = { total: 0, degraded: 0, lost: 0 };
  for await (const { key, value } of walk(context.catalog, under(BLOCKS))) {
    const record = decodeBlockRecord(key.subarray(BLOCKS.length), value);
    if (record.tuple) continue;
    const verdict = judgeBlock(context, health, record);
    blocks.total++;
    if (verdict) blocks[verdict]++;
  }
  return { ...health, blocks };
}

export function judgeBlock(
  { members, settings }: PoolContext,
  health: Health,
  record: BlockRecord,
): 'lost' | 'degraded' | undefined {
  const { coding } = health.writes;
  const sites = liveSites(members, record);
  if (sites.length < record.coding.data) return 'lost';
  const isShort = sites.length - record.coding.data < Math.max(record.coding.parity, settings.erasure.parity);
  const isCrowded = health.writes.tolerance > 0 && tolerance(sites, record.coding.data) === 0;
  const canWiden = isNarrow(settings, record) && !!coding && isSameCoding(coding, settings.erasure);
  return isShort || isCrowded || canWiden ? 'degraded' : undefined;
}

function describeNode(member: Member): NodeStatus {
  const { record, report } = member;
  return {
    name: member.name,
    state: member.state,
    problem: member.problem,
    roles: record.roles,
    failureDomain: member.domain,
    backend: member.backend,
    s3Endpoint: record.s3Endpoint ?? null,
    usedBytes: report?.store?.usedBytes ?? 0,
    capacityBytes: report?.store?.capacityBytes ?? 0,
    reservedBytes: member.reservedBytes,
    reliability: Math.round(member.reliability * 1000) / 1000,
    kernel: report?.kernel,
    memberPublicKey: record.member?.publicKey,
    checksRoles: report?.checksRoles,
    isSealed: report?.unsealKey ? true : undefined,
  };
}
