import { fail } from '../errors.js';
import { ACCUMULATORS, gathering, type Accumulator } from '../query/expressions/accumulators.js';
import { keyOf, type Key } from '../query/keys.js';
import { evaluate, evaluateAll } from '../query/language.js';
import { Budget } from '../query/sort.js';
import { isFields, show, type Fields } from '../query/values.js';
import { batchesOf, type Documents } from './streams.js';

function parseField(
  name: string,
  formula: unknown,
  variables?: Fields,
): { input: unknown; start: (budget: Budget) => Accumulator } {
  const [operator, ...others] = isFields(formula) ? Object.keys(formula) : [];
  if (!operator?.startsWith('$') || others.length > 0 || /^\$|\./.test(name)) {
    fail('BadValue', `The field ${show(name)} of $group needs a plain name and one accumulator`);
  }
  if (operator === '$count') return { input: 1, start: ACCUMULATORS.$sum! };
  if (Object.hasOwn(ACCUMULATORS, operator))
    return { input: (formula as Fields)[operator], start: ACCUMULATORS[operator]! };
  const start = (budget: Budget): Accumulator => {
    const documents = gathering(budget);
    const result = (): unknown => evaluate(documents.result() as Fields[], formula, variables);
    // mingo gives these in an array.
    return {
      ...documents,
      result: ['$top', '$bottom'].includes(operator) ? () => (result() as unknown[])[0] ?? null : result,
    };
  };
  return { input: '$$ROOT', start };
}

export async function* group(input: Documents, spec: Fields, maxBytes: number, variables?: Fields): Documents {
  if (!('_id' in spec)) fail('BadValue', 'a group specification must include an _id');
  const names = Object.keys(spec).filter((name) => name !== '_id');
  const fields = names.map((name) => parseField(name, spec[name], variables));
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
