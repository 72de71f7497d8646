import * as expressions from 'mingo/operators/expression';
import { fail } from '../../errors.js';
import { compareKeys, keyOf } from '../keys.js';
import { valueAt } from '../paths.js';
import { isFields, isList, show } from '../values.js';
import { applyToValues, isNil, named, positional, unary, type Expression, type Expressions } from './operands.js';

const listOf = (value: unknown): unknown[] => (isList(value) ? value : fail('BadValue', `${show(value)} is no array`));

/** mingo's own, with null for a missing argument. */
function orNull(name: '$slice' | '$setUnion' | '$arrayToObject', least: number, most: number): [string, Expression] {
  const work = positional(least, most, (values, options) =>
    values.some(isNil) ? null : applyToValues(expressions[name], values, most, options),
  );
  return [name, work];
}

function sorted(list: unknown[], sortBy: unknown): unknown[] {
  const order = isFields(sortBy) ? Object.entries(sortBy) : [['', sortBy] as const];
  if (order.some(([, way]) => way !== 1 && way !== -1)) fail('BadValue', `${show(sortBy)} is no order to sort by`);
  const keyed = list.map((it) => ({
    it,
    keys: order.map(([path]) => keyOf(path ? valueAt(it, path.split('.')) : it)),
  }));
  keyed.sort((a, b) =>
    order.reduce((found, [, way], at) => found || Number(way) * compareKeys(a.keys[at]!, b.keys[at]!), 0),
  );
  return keyed.map(({ it }) => it);
}

export const LIST_OPERATORS: Expressions = {
  ...Object.fromEntries([orNull('$slice', 2, 3), orNull('$setUnion', 0, Infinity), orNull('$arrayToObject', 1, 1)]),
  $size: unary((value) => listOf(value).length),
  $first: unary((value) => (isNil(value) ? null : listOf(value)[0])),
  $last: unary((value) => (isNil(value) ? null : listOf(value).at(-1))),
  $reverseArray: unary((value) => (isNil(value) ? null : listOf(value).toReversed())),
  $sortArray: named(['input', 'sortBy'], [], ({ input, sortBy }) => sorted(listOf(input), sortBy)),
};
