/** What a fragment is written for. The order is that of their numbers in a call between nodes. */
export const PURPOSES = ['content', 'log', 'snapshot', 'compaction'] as const;
export type Purpose = (typeof PURPOSES)[number];

/**
 * How much of the fixed reserve a write must leave. Space is freed only after the log is saved, and often only after a
 * pack is compacted, so those two can go on when content cannot. A snapshot retires the log, so it can go on longest.
 */
const SHARE_LEFT: Record<Purpose, number> = { content: 1, compaction: 1 / 2, log: 1 / 8, snapshot: 0 };

/** About what a new fragment's block and name will add to its store's share of the log and of the next snapshot. */
const UNSAVED_FRAGMENT_BYTES = 512;

/** 2% of the capacity, but at most 1 GiB. A small store keeps 16 MiB, or a tenth. */
export function fixedReserveOf(capacityBytes: number): number {
  return Math.floor(Math.min(Math.max(capacityBytes / 50, Math.min(capacityBytes / 10, 2 ** 24)), 2 ** 30));
}

/** The room that a store keeps from content: a fixed part, and its share of saving the catalog once more. */
export class Reserve {
  #savingBytes = 0;
  #unsavedFragments = 0;
  #period = '';

  /** `savingBytes` takes account of the fragments that came before `period` last changed. */
  expect(savingBytes: number, period: string): void {
    if (period !== this.#period) this.#unsavedFragments = 0;
    [this.#savingBytes, this.#period] = [savingBytes, period];
  }

  took(purpose: Purpose): void {
    if (purpose === 'content') this.#unsavedFragments++;
  }

  keptFrom(purpose: Purpose, capacityBytes: number): number {
    const fixedBytes = Math.floor(SHARE_LEFT[purpose] * fixedReserveOf(capacityBytes));
    if (purpose !== 'content') return fixedBytes;
    return fixedBytes + this.#savingBytes + this.#unsavedFragments * UNSAVED_FRAGMENT_BYTES;
  }

  /** Whether so little is left that a larger catalog might not be saved. */
  isLow(freeBytes: number, capacityBytes: number): boolean {
    return freeBytes < this.keptFrom('compaction', capacityBytes) + this.#savingBytes;
  }
}
