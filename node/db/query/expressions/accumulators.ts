import { fail } from '../../errors.js';
import { compareValues, keyOf, type Key } from '../keys.js';
import type { Budget } from '../sort.js';
import { isFields, show, type Fields } from '../values.js';
import { isNil } from './operands.js';
import { refuseInexact } from './numbers.js';

export interface Accumulator {
  add(value: unknown): void;
  result(): unknown;
}

function summing(result: (sum: number, count: number) => unknown): Accumulator {
  let [sum, lost, count] = [0, 0, 0];
  return {
    add(value) {
      refuseInexact(value);
      if (typeof value !== 'number') return;
      // Neumaier's sum, as MongoDB too keeps the digits that a plain sum of doubles rounds away.
      const next = sum + value;
      if (Number.isFinite(next)) lost += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
      [sum, count] = [next, count + 1];
    },
    result: () => result(sum + lost, count),
  };
}

/** Welford's method. */
function deviation(spent: number): Accumulator {
  let [mean, squares, count] = [0, 0, 0];
  return {
    add(value) {
      refuseInexact(value);
      if (typeof value !== 'number') return;
      const away = value - mean;
      mean += away / ++count;
      squares += away * (value - mean);
    },
    result: () => (count > spent ? Math.sqrt(squares / (count - spent)) : null),
  };
}

function merging(budget?: Budget): Accumulator {
  const merged: Fields = {};
  return {
    add(value) {
      if (!isNil(value) && !isFields(value)) fail('BadValue', `$mergeObjects needs objects, not ${show(value)}`);
      for (const [name, field] of Object.entries(value ?? {})) {
        if (!Object.hasOwn(merged, name)) budget?.hold([name, field]);
        if (field !== undefined) merged[name] = field;
      }
    },
    result: () => merged,
  };
}

function choosing(isTaken: (value: unknown, held: unknown) => boolean): Accumulator {
  let held: unknown;
  return { add: (value) => void (isTaken(value, held) && (held = value ?? null)), result: () => held ?? null };
}

function extreme(sign: number): Accumulator {
  return choosing((value, held) => !isNil(value) && (isNil(held) || sign * compareValues(value, held) > 0));
}

export function gathering(budget: Budget, isNew: (value: unknown) => boolean = () => true): Accumulator {
  const values: unknown[] = [];
  const add = (value: unknown): void => {
    if (value === undefined || !isNew(value)) return;
    budget.hold(value);
    values.push(value);
  };
  return { add, result: () => values };
}

/** These also work on the values within one document. */
export const FOLDS = {
  $sum: (): Accumulator => summing((sum) => sum),
  $avg: (): Accumulator => summing((sum, count) => (count > 0 ? sum / count : null)),
  $min: (): Accumulator => extreme(-1),
  $max: (): Accumulator => extreme(1),
  $stdDevPop: (): Accumulator => deviation(0),
  $stdDevSamp: (): Accumulator => deviation(1),
  $mergeObjects: merging,
};

/** These hold only their result. mingo's own need every document of the group. */
export const ACCUMULATORS: Record<string, (budget: Budget) => Accumulator> = {
  ...FOLDS,
  $first: () => choosing((_, held) => held === undefined),
  $last: () => choosing(() => true),
  $push: (budget) => gathering(budget),
  $addToSet(budget) {
    const keys = new Set<Key>();
    return gathering(budget, (value) => keys.size < keys.add(keyOf(value)).size);
  },
};
