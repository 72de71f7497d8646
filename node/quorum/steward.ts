// The chores that gateways do for the quorum. None of them needs a key, and several gateways may do them at once.
import { unchanged } from '../catalog/records.js';
import { walk } from '../catalog/walk.js';
import { DOCUMENTS, under } from '../format/catalog-keys.js';
import { overdue } from '../format/quorum/proposal-rules.js';
import type { QuorumState } from '../format/quorum/state.js';
import { clearPart } from '../format/record.js';
import type { Clear } from '../pool/names/stored-object.js';
import { nodeOf } from './courier.js';
import type { Desk } from './desk.js';
import { pursue, type Wish } from './wishes.js';

/** Content that no entry has named for this long is given up. */
const UNCLAIMED_MS = 3_600_000;
const TIDY_INTERVAL_MS = 3_600_000;

export class Steward {
  #tidied = { ended: 0, atMs: -Infinity };

  constructor(private readonly desk: Desk) {}

  async look(): Promise<void> {
    const { desk } = this;
    const { state } = desk.ledger;
    await desk.write(() => {
      const { proposals, documents } = overdue(state, desk.context.members.agreedWallMs());
      return proposals.length + documents.length > 0 ? { do: 'close' } : undefined;
    });
    for (const { key } of state.roster.members) {
      const decide = (): ReturnType<typeof pursue> => {
        const wish = this.#restoration(state, key);
        return wish && pursue(state, wish, desk.nowMs);
      };
      if (decide()) await desk.write(decide);
    }
    const [ended, atMs] = [state.documents.size - state.kept.size, desk.context.clock.nowMs()];
    if (ended === this.#tidied.ended && atMs - this.#tidied.atMs < TIDY_INTERVAL_MS) return;
    await this.#dropContents(state);
    this.#tidied = { ended, atMs };
  }

  /** Undefined while it is not known whether the member's node has lost shares. */
  #restoration(state: QuorumState, key: string): Wish | undefined {
    const [node, member] = [nodeOf(this.desk.context.members, key), state.roster.members.find((it) => it.key === key)];
    const shares = node?.isOnline ? node.report?.shares : undefined;
    if (!member || shares?.seq !== state.seq) return undefined;
    const isLost = shares.missing > 0 && ![...state.kept].some((it) => it.isStale && it.custody.keys.includes(key));
    return {
      subject: `restore ${key}`,
      version: state.change?.id ?? null,
      motion: isLost ? { type: 'MEMBER_ADDITION', member } : undefined,
      reason: `${node!.name} has lost shares of ${member.name}, which this deals anew.`,
    };
  }

  async #dropContents(state: QuorumState): Promise<void> {
    const { context, ledger } = this.desk;
    for await (const entry of walk(context.catalog, under(DOCUMENTS))) {
      const document = state.documents.get(entry.key.toString('utf8', DOCUMENTS.length));
      const ageMs = context.members.agreedWallMs() - clearPart<Clear>(entry.value).modified;
      if (document ? !document.fate : ageMs < UNCLAIMED_MS) continue;
      const conditions = [unchanged(entry.key, entry), ...(document ? [] : [ledger.endsAt(state.seq)])];
      await context.catalog.transact(conditions, [{ do: 'delete', key: entry.key }]);
    }
  }
}
