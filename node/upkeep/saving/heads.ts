import type { Lineage } from '../../format/saved-piece.js';

/** `upkeep/log`: how far the log is saved. */
export interface LogHead extends Lineage {
  /** The revision at which its last piece ends. */
  loggedTo: number;
  /** No change up to this revision is missing from it. */
  safeTo: number;
  /** All that it has ever taken, in this epoch. */
  changes: number;
  pieces: number;
  /** Of those pieces. The first release does not count them. */
  bytes?: number;
}

export function emptyLog(lineage: Lineage = { epoch: 0 }): LogHead {
  return { ...lineage, loggedTo: 0, safeTo: 0, changes: 0, pieces: 0 };
}

/** `upkeep/snapshot`: the last whole snapshot. */
export interface SnapshotHead {
  from: number;
  entries: number;
  /** Of its pieces. */
  bytes?: number;
  /** The log's counts when it began. */
  changes: number;
  pieces: number;
  logBytes?: number;
}
