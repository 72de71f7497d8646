import protobuf from 'protobufjs';
import type { Usage } from '../catalog.js';
import { failedWith, type Cluster } from './cluster.js';
import type { Long } from './messages.js';

const { root } = protobuf.parse(`
  syntax = "proto2";
  message Compaction { optional int64 revision = 1; }
  message Status { optional int64 size = 3; optional int64 quota = 12; }
`);
const compactionType = root.lookupType('Compaction');
const statusType = root.lookupType('Status');

const COMPACT_METHOD = '/etcdserverpb.KV/Compact';
const STATUS_METHOD = '/etcdserverpb.Maintenance/Status';
const DEFAULT_QUOTA_BYTES = 2 * 1024 ** 3;

/** Of the member that answers. It is the file's size, free pages included, that etcd holds against its quota. */
export async function readUsage(cluster: Cluster, assumedQuotaBytes = DEFAULT_QUOTA_BYTES): Promise<Usage> {
  const reply = await cluster.send(Buffer.alloc(0), 'read', { method: STATUS_METHOD });
  const { size, quota } = statusType.decode(reply) as unknown as { size: Long; quota: Long };
  // An etcd before 3.6 reports no quota, and a negative one switches the quota off.
  const quotaBytes = quota.toNumber() || assumedQuotaBytes;
  return { usedBytes: size.toNumber(), quotaBytes: quotaBytes < 0 ? Number.MAX_SAFE_INTEGER : quotaBytes };
}

/** etcd frees the pages afterwards, at its own pace. Compacting twice does no harm, so it is retried as a read is. */
export async function compactHistory(cluster: Cluster, revision: number): Promise<void> {
  try {
    await cluster.send(compactionType.encode({ revision }).finish(), 'read', { method: COMPACT_METHOD });
  } catch (error) {
    if (!failedWith(error, 'has been compacted')) throw error;
  }
}
