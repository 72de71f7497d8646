import protobuf from 'protobufjs';
import type { Channel } from './channel.js';
import { failedWith, type Cluster } from './cluster.js';
import type { Long } from './messages.js';

const { root } = protobuf.parse(`
  syntax = "proto2";
  message Compaction { optional int64 revision = 1; optional bool physical = 2; }
  message Header { optional int64 revision = 3; }
  message Status {
    optional Header header = 1; optional int64 size = 3; repeated string errors = 8;
    optional int64 sizeInUse = 9; optional int64 quota = 12;
  }
  message AlarmRequest { optional int32 action = 1; optional uint64 memberId = 2; optional int32 alarm = 3; }
  message Alarm { optional uint64 memberId = 1; optional int32 alarm = 2; }
  message Alarms { repeated Alarm alarms = 2; }
  message Count { optional bytes key = 1; optional bytes end = 2; optional bool countOnly = 9; }
  message Counted { optional int64 count = 4; }
`);
const [compactionType, statusType, alarmRequestType, alarmsType, countType, countedType] = [
  root.lookupType('Compaction'),
  root.lookupType('Status'),
  root.lookupType('AlarmRequest'),
  root.lookupType('Alarms'),
  root.lookupType('Count'),
  root.lookupType('Counted'),
];

const COMPACT_METHOD = '/etcdserverpb.KV/Compact';
const RANGE_METHOD = '/etcdserverpb.KV/Range';
const STATUS_METHOD = '/etcdserverpb.Maintenance/Status';
const ALARM_METHOD = '/etcdserverpb.Maintenance/Alarm';
const DEFRAGMENT_METHOD = '/etcdserverpb.Maintenance/Defragment';
const EMPTY = Buffer.alloc(0);
const DEACTIVATE = 2;
const NO_SPACE = 1;

export const DEFAULT_QUOTA_BYTES = 2 * 1024 ** 3;
/** For work that goes through the whole database. */
const LONG_MS = 5 * 60_000;

export interface MemberStatus {
  revision: number;
  /** With its free pages. This is what etcd holds against the quota, and only defragmenting makes it smaller. */
  fileBytes: number;
  /** Without them. The file grows only when it has no free pages left. */
  inUseBytes: number;
  quotaBytes: number;
  /** The cluster's alarms, among other things. */
  errors: string;
}

/** Of the member that answers. */
export async function readStatus(cluster: Cluster, assumedQuotaBytes?: number): Promise<MemberStatus> {
  return decodeStatus(await cluster.send(EMPTY, 'read', { method: STATUS_METHOD }), assumedQuotaBytes);
}

export async function readStatusOf(
  member: Channel,
  timeoutMs: number,
  assumedQuotaBytes?: number,
): Promise<MemberStatus> {
  return decodeStatus(await member.call(STATUS_METHOD, EMPTY, timeoutMs), assumedQuotaBytes);
}

function decodeStatus(reply: Buffer, assumedQuotaBytes = DEFAULT_QUOTA_BYTES): MemberStatus {
  type Decoded = { header: { revision: Long }; size: Long; sizeInUse: Long; quota: Long; errors: string[] };
  const { header, size, sizeInUse, quota, errors } = statusType.decode(reply) as unknown as Decoded;
  // An etcd before 3.6 reports no quota, and a negative one switches the quota off.
  const quotaBytes = quota.toNumber() || assumedQuotaBytes;
  return {
    revision: header.revision.toNumber(),
    fileBytes: size.toNumber(),
    inUseBytes: sizeInUse.toNumber() || size.toNumber(),
    quotaBytes: quotaBytes < 0 ? Number.MAX_SAFE_INTEGER : quotaBytes,
    errors: errors.join(),
  };
}

/** etcd frees the pages afterwards, at its own pace, unless this `waits`. Compacting twice does no harm. */
export async function compactHistory(cluster: Cluster, revision: number, { waits = false } = {}): Promise<void> {
  const request = compactionType.encode({ revision, physical: waits }).finish();
  try {
    if (waits) await cluster.send(request, 'repeatable write', slowly(COMPACT_METHOD));
    else await cluster.send(request, 'read', { method: COMPACT_METHOD });
  } catch (error) {
    if (!failedWith(error, 'has been compacted')) throw error;
  }
}

function slowly(method: string): { method: string; deadline: number } {
  return { method, deadline: performance.now() + LONG_MS };
}

/** The member answers nothing meanwhile. */
export async function defragment(member: Channel): Promise<void> {
  await member.call(DEFRAGMENT_METHOD, EMPTY, LONG_MS);
}

export async function liftSpaceAlarms(cluster: Cluster): Promise<void> {
  const send = (request: Uint8Array): Promise<Buffer> =>
    cluster.send(request, 'repeatable write', { method: ALARM_METHOD });
  const { alarms } = alarmsType.decode(await send(EMPTY)) as unknown as { alarms: { memberId: Long; alarm: number }[] };
  for (const { memberId, alarm } of alarms)
    if (alarm === NO_SPACE) await send(alarmRequestType.encode({ action: DEACTIVATE, memberId, alarm }).finish());
}

/** The catalog's keys, without the receipts. */
export async function countKeys(cluster: Cluster, prefix: string): Promise<number> {
  const key = Buffer.from(prefix);
  const request = countType.encode({ key, end: Buffer.concat([key, Buffer.of(255)]), countOnly: true }).finish();
  const reply = await cluster.send(request, 'read', { method: RANGE_METHOD });
  return (countedType.decode(reply) as unknown as { count: Long }).count.toNumber();
}
