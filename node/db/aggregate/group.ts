import { fail } from '../errors.js';
import { compareValues, keyOf, type Key } from '../query/keys.js';
import { evaluate, evaluateAll } from '../query/language.js';
import { Budget } from '../query/sort.js';
import { hasType, isFields, show, toNumber, type Fields } from '../query/values.js';
import { batchesOf, type Documents } from './streams.js';

interface Accumulator {
  add(value: unknown): void;
  result(): unknown;
}

function summing(result: (sum: number, count: number) => unknown): Accumulator {
  let [sum, lost, count] = [0, 0, 0];
  return {
    add(value) {
      if (!hasType(value, 'number')) return;
      // Neumaier's sum, as MongoDB too keeps the digits that a plain sum of doubles rounds away.
      const [number, next] = [toNumber(value), sum + toNumber(value)];
      if (Number.isFinite(next)) lost += Math.abs(sum) >= Math.abs(number) ? sum - next + number : number - next + sum;
      [sum, count] = [next, count + 1];
    },
    result: () => result(sum + lost, count),
  };
}

function choosing(isTaken: (value: unknown, held: unknown) => boolean): Accumulator {
  let held: unknown;
  return { add: (value) => void (isTaken(value, held) && (held = value ?? null)), result: () => held ?? null };
}

function extreme(sign: number): Accumulator {
  const isNil = (it: unknown): boolean => it === undefined || it === null;
  return choosing((value, held) => !isNil(value) && (isNil(held) || sign * compareValues(value, held) > 0));
}

function gathering(budget: Budget, isNew: (value: unknown) => boolean = () => true): Accumulator {
  const values: unknown[] = [];
  const add = (value: unknown): void => {
    if (value === undefined || !isNew(value)) return;
    budget.hold(value);
    values.push(value);
  };
  return { add, result: () => values };
}

/** These hold only their result. mingo's own need every document of the group. */
const ACCUMULATORS: Record<string, (budget: Budget) => Accumulator> = {
  $sum: () => summing((sum) => sum),
  $avg: () => summing((sum, count) => (count > 0 ? sum / count : null)),
  $min: () => extreme(-1),
  $max: () => extreme(1),
  $first: () => choosing((_, held) => held === undefined),
  $last: () => choosing(() => true),
  $push: (budget) => gathering(budget),
  $addToSet(budget) {
    const keys = new Set<Key>();
    return gathering(budget, (value) => keys.size < keys.add(keyOf(value)).size);
  },
};

function parseField(name: string, formula: unknown): { input: unknown; start: (budget: Budget) => Accumulator } {
  const [operator, ...others] = isFields(formula) ? Object.keys(formula) : [];
  if (!operator?.startsWith('$') || others.length > 0 || /^\$|\./.test(name)) {
    fail('BadValue', `The field ${show(name)} of $group needs a plain name and one accumulator`);
  }
  if (operator === '$count') return { input: 1, start: ACCUMULATORS.$sum! };
  if (Object.hasOwn(ACCUMULATORS, operator))
    return { input: (formula as Fields)[operator], start: ACCUMULATORS[operator]! };
  const start = (budget: Budget): Accumulator => {
    const documents = gathering(budget);
    return { ...documents, result: () => evaluate(documents.result() as Fields[], formula) };
  };
  return { input: '$$ROOT', start };
}

export async function* group(input: Documents, spec: Fields, maxBytes: number, variables?: Fields): Documents {
  if (!('_id' in spec)) fail('BadValue', 'a group specification must include an _id');
  const names = Object.keys(spec).filter((name) => name !== '_id');
  const fields = names.map((name) => parseField(name, spec[name]));
  const budget = new Budget('$group', maxBytes);
  const groups = new Map<Key, { _id: unknown; accumulators: Accumulator[] }>();
  for await (const batch of batchesOf(input)) {
    for (const [_id = null, ...values] of evaluateAll(batch, [spec._id, ...fields.map((it) => it.input)], variables)) {
      const key = keyOf(_id);
      if (!groups.has(key)) {
        budget.hold([_id, names]);
        groups.set(key, { _id, accumulators: fields.map((it) => it.start(budget)) });
      }
      groups.get(key)!.accumulators.forEach((it, at) => it.add(values[at]));
    }
  }
  for (const { _id, accumulators } of groups.values()) {
    yield { _id, ...Object.fromEntries(names.map((name, at) => [name, accumulators[at]!.result()])) };
  }
}
