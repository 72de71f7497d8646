import { SherdError } from '../base/errors.js';
import type { Catalog, Condition } from '../catalog/catalog.js';
import { putRecord, unchanged } from '../catalog/records.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import type { SignedEntry } from '../format/quorum/entries.js';
import { replayEntry } from '../format/quorum/log.js';
import { QuorumState } from '../format/quorum/state.js';
import { decodeRecord } from '../format/record.js';
import { wake } from '../pool/signals.js';

const PAGE_ENTRIES = 64;
const END = under(catalogKeys.quorumLog()).end;

/** The quorum's log in the catalog, and what this process has made of it so far. */
export class Ledger {
  readonly state = new QuorumState();
  /** The catalog's revision at the last entry read. */
  revision = 0;

  constructor(private readonly catalog: Catalog) {}

  /** As they are stored, so that a client can judge them for itself. */
  async page(after: number): Promise<(SignedEntry & { revision: number })[]> {
    const entries = await this.catalog.scan({ start: catalogKeys.quorumLog(after + 1), end: END }, PAGE_ENTRIES);
    return entries.map(({ value, revision }) => ({ ...decodeRecord<SignedEntry>(value), revision }));
  }

  /** Afterwards the state has every entry that was there before. */
  async sync(): Promise<QuorumState> {
    for (const { state } = this; ; await new Promise(setImmediate)) {
      const from = state.seq;
      const page = await this.page(from);
      // Another call may have taken some of them meanwhile.
      for (const entry of page.slice(state.seq - from)) {
        replayEntry(state, entry, 'signatures');
        this.revision = entry.revision;
      }
      if (page.length < PAGE_ENTRIES) return state;
    }
  }

  /** Holds while the log ends at `seq`. */
  endsAt(seq: number): Condition {
    return unchanged(catalogKeys.quorumLog(seq + 1), undefined);
  }

  async append(seq: number, { text, signature, annex }: SignedEntry, conditions: Condition[]): Promise<void> {
    const changes = [putRecord(catalogKeys.quorumLog(seq), { text, signature, annex }), wake('log')];
    if (!(await this.catalog.transact([this.endsAt(seq - 1), ...conditions], changes)))
      throw new SherdError('Conflict', `another entry took the place ${seq} in the quorum's log`);
  }
}
