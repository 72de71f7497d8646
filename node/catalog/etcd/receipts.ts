import { randomBytes } from 'node:crypto';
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
/** The other half of a lease is for the calls under way, which may have to read their receipts. */
const USE_MS = (LEASE_SECONDS * 1000) / 2;

interface Book {
  lease: Long;
  untilMs: number;
  free: Receipt[];
}

/**
 * Hands out receipts, each to one transaction at a time. They hang on a lease that is never renewed, so etcd removes
 * them whatever becomes of this process, and from then on refuses every transaction that names one.
 */
export class Receipts {
  private readonly writer = randomBytes(8).toString('base64url');
  private count = 0;
  private book?: Book;
  private opening?: Promise<Book>;

  constructor(private readonly cluster: Cluster) {}

  async take(deadline: number): Promise<Receipt> {
    const { lease, free } =
      this.book && performance.now() < this.book.untilMs
        ? this.book
        : await (this.opening ??= this.openBook(deadline).finally(() => (this.opening = undefined)));
    return free.pop() ?? { name: `${this.writer}/${(this.count++).toString(36)}`, lease, revision: 0 };
  }

  /** Only for a receipt that no call under way names. `revision` is that of its transaction, if that committed. */
  giveBack(receipt: Receipt, revision = receipt.revision): void {
    if (receipt.lease === this.book?.lease) this.book.free.push({ ...receipt, revision });
  }

  /** For a lease that etcd ended early, or lost with its data. */
  dropLease({ lease }: Receipt): void {
    if (lease === this.book?.lease) this.book = undefined;
  }

  /** A lease that is granted twice only expires unused, so the call is retried as a read is. */
  private async openBook(deadline: number): Promise<Book> {
    const untilMs = performance.now() + USE_MS;
    const request = grantType.encode({ seconds: LEASE_SECONDS }).finish();
    const reply = await this.cluster.send(request, 'read', { method: GRANT_METHOD, deadline });
    const { id } = grantedType.decode(reply) as unknown as { id: Long };
    return (this.book = { lease: id, untilMs, free: [] });
  }
}
