import { limitTime } from '../../base/deadline.js';
import { hasCode } from '../../base/errors.js';
import type { Change, Condition } from '../catalog.js';
import { CatalogError } from '../failure.js';
import { failedWith, type Cluster } from './cluster.js';
import type { Messages, Outcome, Receipt } from './messages.js';
import { Receipts, type LentReceipt } from './receipts.js';

const MAX_ATTEMPTS = 3;

/**
 * Commits each transaction at most once, and learns its outcome. etcd drops a transaction without a word when its leader
 * changes, and the reply to one that committed can be lost. So each also puts a receipt. When the call fails, a second
 * one reads that receipt or spoils it, and only a transaction whose receipt is spoiled is sent again.
 */
export class Committer {
  private readonly receipts: Receipts;
  readonly #makeRoom?: () => Promise<boolean>;

  /** `makeRoom` is called when etcd is at its quota, and resolves to whether it takes writes again. */
  constructor(
    private readonly cluster: Cluster,
    private readonly messages: Messages,
    makeRoom?: () => Promise<boolean>,
  ) {
    this.#makeRoom = makeRoom;
    this.receipts = new Receipts(cluster);
  }

  async commit(conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    const deadline = this.cluster.newDeadline();
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const outcome = await this.attempt(conditions, changes, deadline);
      if (outcome !== 'cancelled') return outcome;
    }
    throw new CatalogError('Unavailable', this.cluster.description, {
      what: `lost a transaction ${MAX_ATTEMPTS} times`,
    });
  }

  private async attempt(conditions: Condition[], changes: Change[], deadline: number): Promise<Outcome> {
    // At its quota etcd still takes deletes, but would refuse them for a receipt's sake.
    const hasPut = changes.some((it) => it.do === 'put');
    let receipt: LentReceipt | undefined;
    try {
      if (hasPut) receipt = await this.receipts.take(deadline);
      const request = this.messages.encodeTransaction(conditions, changes, receipt);
      const outcome = this.messages.decodeTransaction(await this.cluster.send(request, 'write', { deadline }));
      if (receipt) this.receipts.giveBack(receipt, outcome);
      return outcome;
    } catch (error) {
      if (failedWith(error, 'lease not found')) {
        this.receipts.forgetAll();
        return 'cancelled';
      }
      const hasRoomAgain = hasPut && hasCode(error, 'Full') && (await this.#awaitRoom(deadline));
      // Without a receipt, it was the lease that etcd refused, and the transaction was never sent.
      if (hasRoomAgain && !receipt) return 'cancelled';
      if (!receipt || !(hasRoomAgain || hasCode(error, 'Unavailable'))) throw error;
      return this.cancel(receipt, deadline).catch(() => {
        // The first failure is the cause, and only its code says that the outcome is unknown.
        throw error;
      });
    }
  }

  async #awaitRoom(deadline: number): Promise<boolean> {
    const leftMs = Math.max(1, Math.round(deadline - performance.now()));
    return !!this.#makeRoom && limitTime('etcd', leftMs, this.#makeRoom()).catch(() => false);
  }

  private async cancel(receipt: Receipt, deadline: number): Promise<Outcome> {
    const reply = await this.cluster.send(this.messages.encodeCancellation(receipt), 'repeatable write', { deadline });
    return this.messages.decodeCancellation(reply);
  }
}
