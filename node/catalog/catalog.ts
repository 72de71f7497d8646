import type { CatalogHealth } from '../schemas/status.js';

export const MAX_KEY_BYTES = 1400;
export const MAX_VALUE_BYTES = 256 * 1024;
/** The most conditions, and the most changes, that one transaction holds. */
export const MAX_TRANSACTION_STEPS = 120;
/** The most bytes of keys and values that one transaction holds. */
export const MAX_TRANSACTION_BYTES = 1024 * 1024;
export const MAX_SCAN_LIMIT = 1024;

export interface Entry {
  key: Buffer;
  value: Buffer;
  /** The revision of the transaction that last put this key. Revisions start above zero and only grow. */
  revision: number;
}

/** The keys from `start` up to, and without, `end`, in the order of their bytes. */
export interface KeyRange {
  start: Buffer;
  end: Buffer;
}

export type Condition =
  /** Revision 0 means that the key is absent. */
  { if: 'revision'; key: Buffer; revision: number } | { if: 'present'; key: Buffer } | ({ if: 'empty' } & KeyRange);

export type Change =
  { do: 'put'; key: Buffer; value: Buffer } | { do: 'delete'; key: Buffer } | ({ do: 'deleteRange' } & KeyRange);

export interface Usage {
  usedBytes: number;
  quotaBytes: number;
}

/** What a caller is about to add to the catalog. A `marker` is the delete marker of a bucket with versioning. */
export type Addition = 'content' | 'marker';

export interface Quota {
  /** Throws `Full` while the room that is left must be kept for deleting. It mostly costs no call. */
  check(addition: Addition): Promise<void>;
  /** Drops all history, and waits until its pages are free. */
  compact(): Promise<void>;
  countEntries(): Promise<number>;
  /** Packs the entries tightly, which stalls the servers in turn. Resolves to false if that is not allowed or safe. */
  defragment(): Promise<boolean>;
}

/**
 * An ordered key-value store. Every call is linearizable, also between processes, and has a deadline.
 * Failures are `SherdError`s: `Invalid` past a limit, `Full`, `Busy`, or `Unavailable`.
 */
export interface Catalog {
  get(key: Buffer): Promise<Entry | undefined>;
  /** The first `limit` entries of a range, as of one moment. Fewer than `limit` means that the range has no more. */
  scan(range: KeyRange, limit: number): Promise<Entry[]>;
  /**
   * If every condition holds, makes all the changes at once and durably, and resolves to their revision. Otherwise it
   * changes nothing and resolves to undefined. There is at least one change, and no two touch the same key.
   * After `Unavailable` the outcome is unknown. A driver sends a transaction again only if it surely did not commit.
   * It is unknown after `Full` too: etcd commits the transaction that crosses its quota, and then reports no space.
   */
  transact(conditions: Condition[], changes: Change[]): Promise<number | undefined>;
  /** For an engine with servers: asks them whether they could commit. It ends within seconds, and never rejects. */
  examine?(): Promise<CatalogHealth>;
  /** For an engine that stops taking writes at a quota. */
  usage?(): Promise<Usage>;
  /** Likewise. */
  readonly quota?: Quota;
  /** Throws `Full` while the catalog may not grow. Whoever adds to it for a user asks first. Deletes and upkeep do not. */
  checkRoom?(addition: Addition): Promise<void>;
  /** For an engine that keeps history: drops what is older than `revision`. No current entry is touched. */
  compact?(revision: number): Promise<void>;
  close(): Promise<void>;
}
