import {
  MAX_KEY_BYTES,
  MAX_SCAN_LIMIT,
  MAX_TRANSACTION_BYTES,
  MAX_TRANSACTION_STEPS,
  MAX_VALUE_BYTES,
  type Change,
  type Condition,
  type KeyRange,
} from './catalog.js';
import { CatalogError } from './failure.js';

/** Past this many waiting calls, or bytes in them, a driver answers `Busy`. */
export const MAX_QUEUED = 4096;
export const MAX_QUEUED_BYTES = 32 * 1024 ** 2;

function refuse(reason: string): never {
  throw new CatalogError('Invalid', 'The catalog', { what: `refuses ${reason}` });
}

export function checkKey(key: Buffer): void {
  if (key.length === 0 || key.length > MAX_KEY_BYTES) {
    refuse(`a key of ${key.length} bytes: a key has 1 to ${MAX_KEY_BYTES}`);
  }
}

/** A bound may be one byte longer than a key, since "just after this key" is the key and a zero. */
function checkRange({ start, end }: KeyRange): void {
  const longest = Math.max(start.length, end.length);
  if (longest > MAX_KEY_BYTES + 1) refuse(`a range bound of ${longest} bytes: the most is ${MAX_KEY_BYTES + 1}`);
}

export function isEmptyRange({ start, end }: KeyRange): boolean {
  return start.compare(end) >= 0;
}

export function checkScan(range: KeyRange, limit: number): void {
  checkRange(range);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_SCAN_LIMIT) {
    refuse(`a scan of ${limit} entries: a scan takes 1 to ${MAX_SCAN_LIMIT}`);
  }
}

/** Returns the bytes of the transaction's keys and values. */
export function checkTransaction(conditions: Condition[], changes: Change[]): number {
  if (changes.length === 0) refuse('a transaction with no change');
  if (Math.max(conditions.length, changes.length) > MAX_TRANSACTION_STEPS) {
    refuse(
      `a transaction of ${conditions.length} conditions and ${changes.length} changes: ` +
        `the most is ${MAX_TRANSACTION_STEPS} of each`,
    );
  }
  const sizeBytes = [...conditions, ...changes].reduce((sum, step) => sum + checkStep(step), 0);
  if (sizeBytes > MAX_TRANSACTION_BYTES) {
    refuse(`a transaction of ${sizeBytes} bytes: the most is ${MAX_TRANSACTION_BYTES}`);
  }
  if (changes.length > 1 && overlap(changes)) refuse('a transaction that changes one key twice');
  return sizeBytes;
}

function checkStep(step: Condition | Change): number {
  if (!('key' in step)) {
    checkRange(step);
    return step.start.length + step.end.length;
  }
  checkKey(step.key);
  const valueBytes = 'value' in step ? step.value.length : 0;
  if (valueBytes > MAX_VALUE_BYTES) refuse(`a value of ${valueBytes} bytes: the most is ${MAX_VALUE_BYTES}`);
  return step.key.length + valueBytes;
}

function overlap(changes: Change[]): boolean {
  const spans = changes
    .filter((change) => change.do !== 'deleteRange' || !isEmptyRange(change))
    .map((change) => (change.do === 'deleteRange' ? change : { start: change.key, end: undefined }))
    .sort((a, b) => a.start.compare(b.start));
  return spans.slice(1).some(({ start }, index) => {
    const before = spans[index]!;
    return before.end ? start.compare(before.end) < 0 : start.equals(before.start);
  });
}
