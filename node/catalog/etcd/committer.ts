import { limitTime } from '../../base/deadline.js';
import { SherdError } from '../../base/errors.js';
import type { Change, Condition } from '../catalog.js';
import { failedWith, type Cluster } from './cluster.js';
import type { Messages, Outcome, Receipt } from './messages.js';
import { Receipts } from './receipts.js';

const MAX_ATTEMPTS = 3;

/**
 * Commits each transaction at most once, and learns its outcome. etcd drops a transaction without a word when its leader
 * changes, and the reply to one that committed can be lost. So each also puts a receipt. When no answer comes, a second
 * call reads that receipt or spoils it, and only a transaction whose receipt is spoiled is sent again.
 */
export class Committer {
  private readonly receipts: Receipts;

  constructor(
    private readonly cluster: Cluster,
    private readonly messages: Messages,
  ) {
    this.receipts = new Receipts(cluster);
  }

  async commit(conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    // At its quota etcd still takes deletes, but would refuse them for a receipt's sake.
    const onlyDeletes = changes.every((it) => it.do !== 'put');
    const deadline = this.cluster.newDeadline();
    for (let attempt = 1; ; attempt++) {
      const receipt = onlyDeletes ? undefined : await this.receipts.take(deadline);
      const answer = this.cluster
        .send(this.messages.encodeTransaction(conditions, changes, receipt), 'write', { deadline })
        .then((reply) => this.messages.decodeTransaction(reply, receipt));
      const outcome = await (receipt ? this.settle(answer, receipt, deadline) : answer);
      if (outcome !== 'cancelled') return outcome;
      if (attempt === MAX_ATTEMPTS) {
        throw new SherdError('Unavailable', `${this.cluster.description} lost a transaction ${attempt} times`);
      }
    }
  }

  private async settle(answer: Promise<Outcome>, receipt: Receipt, deadline: number): Promise<Outcome> {
    const own = answer.catch((error: unknown): Outcome => {
      if (!failedWith(error, 'lease not found')) throw error;
      this.receipts.dropLease(receipt);
      return 'cancelled';
    });
    try {
      const outcome = await limitTime('etcd', this.cluster.timing.patienceMs, own);
      if (outcome !== 'cancelled') this.receipts.giveBack(receipt, outcome);
      return outcome;
    } catch (error) {
      if (!(error instanceof SherdError && error.code === 'Unavailable')) throw error;
    }
    // The transaction may only be slow, so its own answer still counts. If both calls fail, its failure is the cause.
    const cancellation = this.cluster
      .send(this.messages.encodeCancellation(receipt), 'read', { deadline })
      .then((reply) => this.messages.decodeCancellation(reply, receipt));
    return Promise.any([own, cancellation]).catch(() => own);
  }
}
