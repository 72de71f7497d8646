import type { Link } from '../../format/file-block.js';

/** A link, and whatever its storage needs besides to find the block or to refer to it. */
export interface Ref extends Link {
  ticket?: unknown;
}

export interface Head {
  /** From 1, and one more with each commit. */
  sequence: number;
  root: Ref;
  signature: string;
}

export interface Fetched {
  bytes: Uint8Array;
  /** One for each child, or none at all. */
  tickets: unknown[];
}

/** A child of it that has no ticket came earlier in the same call. */
export interface NewBlock {
  ref: Ref;
  bytes: Buffer;
  children: Ref[];
}

/** One attempt at the head that follows `base`. It gives each block that it stores a ticket. */
export interface Upload {
  write(blocks: NewBlock[], base: Head | undefined): Promise<void>;
  /** Stores the blocks, of which the root is the last, and swaps the head. False if another commit came first. */
  commit(blocks: NewBlock[], base: Head | undefined, head: Head): Promise<boolean>;
  /** Never fails. */
  end(): Promise<void>;
}

/**
 * Keeps ciphertext and one head. It fails with a SherdError: `NotFound` for a block that was collected, `Conflict` for a
 * ticket that is too old to refer to its block, and `Unavailable` when the outcome is unknown.
 */
export interface Storage {
  /** For messages, as in "the database in …". */
  readonly place: string;
  /** Whether other clients may commit too. */
  readonly isShared: boolean;
  head(): Promise<Head | undefined>;
  /** Answers at least the first. */
  read(refs: Ref[]): Promise<Fetched[]>;
  /** With `isLong`, the tickets of the heads that are read from now on last as long as the upload. */
  upload(isLong: boolean): Promise<Upload>;
  /** Removes what was superseded more than `graceMs` ago, where that is the client's task. */
  collect?(graceMs: number): Promise<void>;
}
