import protobuf from 'protobufjs';
import type { Cluster } from './cluster.js';
import type { Long, Receipt } from './messages.js';

const { root } = protobuf.parse(`
  syntax = "proto2";
  message Grant { optional int64 seconds = 1; }
  message Granted { optional int64 id = 2; }
`);
const grantType = root.lookupType('Grant');
const grantedType = root.lookupType('Granted');

const GRANT_METHOD = '/etcdserverpb.Lease/LeaseGrant';
const LEASE_SECONDS = 600;
/** The other half of a lease is for a call under way, which may have to read its receipt. */
const USE_MS = (LEASE_SECONDS * 1000) / 2;

export interface LentReceipt extends Receipt {
  untilMs: number;
}

/**
 * Lends receipts, each to one transaction at a time. A receipt's lease is never renewed, so etcd removes it whatever
 * becomes of this process, and from then on refuses every transaction that names it. No two share a lease, since at
 * each put etcd checks a user's right to all of the lease's keys.
 */
export class Receipts {
  private readonly free: LentReceipt[] = [];

  constructor(private readonly cluster: Cluster) {}

  async take(deadline: number): Promise<LentReceipt> {
    const nowMs = performance.now();
    for (let receipt; (receipt = this.free.pop());) if (nowMs < receipt.untilMs) return receipt;
    const request = grantType.encode({ seconds: LEASE_SECONDS }).finish();
    const reply = await this.cluster.send(request, 'repeatable write', { method: GRANT_METHOD, deadline });
    const { id } = grantedType.decode(reply) as unknown as { id: Long };
    return { lease: id, revision: 0, untilMs: nowMs + USE_MS };
  }

  /** Only for a receipt whose transaction was answered. `revision` is that of the transaction, if it committed. */
  giveBack(receipt: LentReceipt, revision = receipt.revision): void {
    this.free.push({ ...receipt, revision });
  }

  /** For when etcd has ended a lease early, or lost it with its data. The others will have gone too. */
  forgetAll(): void {
    this.free.length = 0;
  }
}
