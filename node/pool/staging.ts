import { SherdError } from '../base/errors.js';
import type { Change, Condition } from '../catalog/catalog.js';
import { unchanged } from '../catalog/records.js';
import { walk } from '../catalog/walk.js';
import { decodeBlockRecord, encodeBlockRecord, type BlockRecord } from '../format/block-record.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import type { BlockId } from '../format/hashes.js';
import { decodeRecord, encodeRecord } from '../format/record.js';
import type { PoolContext } from './context.js';
import type { Lease } from './leases.js';
import { isNarrow } from './planner.js';
import { isAsSafe, liveSites } from './redundancy.js';
import { mayReplace } from './replacement.js';
import { discardFragments } from './scatter.js';
import { trash, wake } from './signals.js';
import { storedRecordsOf } from './tuples.js';

const BATCH_BLOCKS = 64;
const MAX_ATTEMPTS = 64;
const REUSE_MARK = encodeRecord({});

export interface Transaction {
  conditions: Condition[];
  changes: Change[];
}

/**
 * Makes the part of a commit that concerns names. It is called again whenever a condition did not hold, with `isRetry`
 * set, and must then read the catalog anew and throw if the commit should not happen.
 */
export type Naming = (isRetry: boolean) => Transaction | Promise<Transaction>;

/** The record that the catalog has for a block. */
interface Known {
  record: BlockRecord;
  revision: number;
  /** Whether the upload's own record was found fit to take its place. */
  mayReplace?: boolean;
}

/** A block whose fragments are durable, and that the catalog does not name yet. */
interface Written {
  record: BlockRecord;
  known: Known | undefined;
  /** The catalog's record, which another upload may have made meanwhile, stays, and our fragments go. */
  isSuperseded: boolean;
}

/** The blocks that one transaction staged: `created` had no record before it, and `held` did. */
export interface Pin {
  created: BlockId[];
  held: BlockId[];
}

/** Tells a collector, or an upload that is being undone, that a block it thought unused has found a use. */
export function markReuse(id: BlockId): Change {
  return { do: 'put', key: catalogKeys.reuse(id), value: REUSE_MARK };
}

/** One upload's dealings with the catalog. Records go in by the batch, pinned under a lease, and the name goes last. */
export class Staging {
  readonly #written: Written[] = [];
  #pins = 0;
  /** Batches go in one after the other, so that no tuple is recorded before its parts. */
  #staged: Promise<void> = Promise.resolve();
  /** Set when the catalog may yet hold, or come to hold, something that it did not confirm. */
  #isInDoubt = false;

  constructor(
    private readonly context: PoolContext,
    private readonly lease: Lease,
    private readonly upload: number,
  ) {}

  /** Pins a block that is stored already. Resolves to false if its record has changed since `revision`. */
  async reuse(id: BlockId, revision: number): Promise<boolean> {
    const conditions: Condition[] = [{ if: 'revision', key: catalogKeys.block(id), revision }];
    if (await this.#transact({ conditions, changes: [markReuse(id), this.#pin({ created: [], held: [id] })] }))
      return true;
    await this.#checkLease();
    return false;
  }

  /** Takes a block that was just written. `known` is the record which it replaces. */
  async add(record: BlockRecord, known: Known | undefined): Promise<void> {
    this.#written.push({ record, known, isSuperseded: false });
    if (this.#written.length < BATCH_BLOCKS) return;
    const batch = this.#written.splice(0, BATCH_BLOCKS);
    // Others may come to rest on a tuple's parts without marking them, so only the collector takes those back.
    const isOwn = (it: Written): boolean => !it.known && !this.context.settings.ownerFree;
    const ids = (areOwn: boolean): BlockId[] => batch.filter((it) => isOwn(it) === areOwn).map((it) => it.record.id);
    const earlier = this.#staged;
    await (this.#staged = this.#settle(batch, async () => {
      await earlier;
      return { conditions: [], changes: [this.#pin({ created: ids(true), held: ids(false) })] };
    }));
  }

  /** Stores the last records and the name at once, and drops the pins, which the name makes needless. */
  async commit(naming: Naming): Promise<void> {
    await this.#settle([], async (isRetry, batch) => {
      const { conditions, changes } = await naming(isRetry);
      // Naming may itself have written blocks.
      batch.push(...this.#written.splice(0));
      return { conditions, changes: this.#pins > 0 ? [...changes, this.#dropPins()] : changes };
    });
  }

  /** Takes back all that the upload stored and nobody else has come to use. */
  async undo(): Promise<void> {
    if (this.#isInDoubt) return;
    const { catalog } = this.context;
    await Promise.all(this.#written.splice(0).map((it) => discardFragments(this.context, it.record)));
    if (this.#pins === 0) return;
    for await (const pin of walk(catalog, under(this.#pinKey('')))) {
      await Promise.all(decodeRecord<Pin>(pin.value).created.map((id) => this.#unstage(id, pin.revision)));
    }
    await catalog.transact([], [this.#dropPins()]);
  }

  async #unstage(id: BlockId, revision: number): Promise<void> {
    const { catalog } = this.context;
    const key = catalogKeys.block(id);
    const entry = await catalog.get(key);
    if (entry?.revision !== revision) return;
    const untouched: Condition[] = [
      { if: 'revision', key, revision },
      { if: 'revision', key: catalogKeys.reuse(id), revision: 0 },
    ];
    await catalog.transact(untouched, [{ do: 'delete', key }, trash([decodeBlockRecord(id, entry.value)])]);
  }

  /** Commits a batch of records together with `rest`, trying again for as long as other writers come between. */
  async #settle(
    batch: Written[],
    rest: (isRetry: boolean, batch: Written[]) => Transaction | Promise<Transaction>,
  ): Promise<void> {
    try {
      for (let attempt = 0; ; attempt++) {
        if (attempt === MAX_ATTEMPTS)
          throw new SherdError('Busy', 'other writers kept changing the same records; try again');
        const { conditions, changes } = await rest(attempt > 0, batch);
        await this.#dropRepeats(batch);
        const replaced = await this.#checkReplacements(batch);
        const own = batch.map(changeOf).filter((it, at) => !batch[at]!.isSuperseded || !isAmong(it, changes));
        if (replaced.length > 0) own.push(trash(replaced));
        if (batch.some(({ record }) => this.#needsRepair(record))) own.push(wake('repair'));
        const transaction = { conditions: [...conditions, ...batch.map(conditionOf)], changes: [...changes, ...own] };
        if (await this.#transact(transaction)) break;
        await this.#checkLease();
        await Promise.all(batch.map((written) => this.#reconcile(written)));
      }
    } catch (error) {
      this.#written.push(...batch);
      throw error;
    }
    for (const written of batch) if (written.isSuperseded) await discardFragments(this.context, written.record);
  }

  #needsRepair(record: BlockRecord): boolean {
    return !record.tuple && (isNarrow(this.context.settings, record) || record.fragments.some((it) => it.isDamaged));
  }

  /** An upload remembers only so many of its blocks, so it may have written one twice. */
  async #dropRepeats(batch: Written[]): Promise<void> {
    for (let at = batch.length - 1; at > 0; at--) {
      const { record } = batch[at]!;
      if (batch.findIndex((it) => it.record.id.equals(record.id)) === at) continue;
      batch.splice(at, 1);
      await discardFragments(this.context, record);
    }
  }

  /** Resolves to the records whose fragments the batch makes needless. */
  async #checkReplacements(batch: Written[]): Promise<BlockRecord[]> {
    const replaced: BlockRecord[] = [];
    for (const written of batch) {
      const { record, known } = written;
      if (!known || written.isSuperseded) continue;
      known.mayReplace ??= await mayReplace(this.context, known.record, await this.#partsOf(record, batch));
      if (known.mayReplace) replaced.push(known.record);
      else written.isSuperseded = true;
    }
    return replaced;
  }

  /** A tuple's parts are in its own batch, or in the catalog already. */
  async #partsOf(record: BlockRecord, batch: Written[]): Promise<BlockRecord[]> {
    if (!record.tuple) return [record];
    const stored = await storedRecordsOf(this.context.catalog, record);
    return record.tuple.map((id, at) => batch.find((it) => it.record.id.equals(id))?.record ?? stored[at]!);
  }

  async #reconcile(written: Written): Promise<void> {
    const { catalog, members } = this.context;
    const { record } = written;
    const entry = await catalog.get(catalogKeys.block(record.id));
    if (entry?.revision === written.known?.revision) return;
    const known = entry && { record: decodeBlockRecord(record.id, entry.value), revision: entry.revision };
    // A record that was there before we wrote has been found wanting. Only one that appeared since is trusted.
    const other = !written.known && !record.tuple && known?.record;
    written.isSuperseded =
      !!other && !other.tuple && isAsSafe(members, other, record.coding.parity, liveSites(members, record));
    written.known = known;
  }

  async #transact({ conditions, changes }: Transaction): Promise<boolean> {
    try {
      return (await this.context.catalog.transact([this.lease.condition, ...conditions], changes)) !== undefined;
    } catch (error) {
      const wasRefused = error instanceof SherdError && error.code !== 'Unavailable' && error.code !== 'Full';
      if (!wasRefused) this.#isInDoubt = true;
      throw error;
    }
  }

  async #checkLease(): Promise<void> {
    if (await this.context.catalog.get(this.lease.key)) return;
    this.lease.isOpen = false;
    throw new SherdError('Unavailable', "the upload's lease lapsed before it was done; send it again");
  }

  #pinKey(rest: string): Buffer {
    return catalogKeys.pin(this.lease.id, `${this.upload}/${rest}`);
  }

  #pin(pin: Pin): Change {
    return { do: 'put', key: this.#pinKey(String(this.#pins++)), value: encodeRecord(pin) };
  }

  #dropPins(): Change {
    return { do: 'deleteRange', ...under(this.#pinKey('')) };
  }
}

/** A naming may mark the same block as reused, and a transaction changes no key twice. */
function isAmong(change: Change, others: Change[]): boolean {
  return 'key' in change && others.some((it) => 'key' in it && it.key.equals(change.key));
}

function conditionOf({ record, known }: Written): Condition {
  return unchanged(catalogKeys.block(record.id), known);
}

function changeOf({ record, isSuperseded }: Written): Change {
  return isSuperseded
    ? markReuse(record.id)
    : { do: 'put', key: catalogKeys.block(record.id), value: encodeBlockRecord(record) };
}
