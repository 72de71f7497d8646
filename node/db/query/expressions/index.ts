// The operators of expressions that take the place of mingo's, because its answers are not MongoDB's.
import { evalExpr } from 'mingo/core';
import { fail } from '../../errors.js';
import { compareValues } from '../keys.js';
import { ORDERS } from '../operators.js';
import { isFields, isList } from '../values.js';
import { FOLDS } from './accumulators.js';
import { CONVERSION_OPERATORS } from './conversions.js';
import { DATE_OPERATORS } from './dates.js';
import { LIST_OPERATORS } from './lists.js';
import { NUMBER_OPERATORS } from './numbers.js';
import { positional, type Expression, type Expressions } from './operands.js';
import { STRING_OPERATORS } from './strings.js';

function comparison(name: string, result: (order: number) => unknown): [string, Expression] {
  return [name, positional(2, 2, ([a, b]) => result(compareValues(a, b)))];
}

function folding([name, start]: [string, (typeof FOLDS)['$sum']]): [string, Expression] {
  const fold = positional(0, Infinity, (values) => {
    const accumulator = start();
    for (const value of values.length === 1 && isList(values[0]) ? values[0] : values) accumulator.add(value);
    return accumulator.result();
  });
  return [name, fold];
}

export const EXPRESSION_OPERATORS: Expressions = {
  ...Object.fromEntries([
    ...Object.entries(ORDERS).map(([name, holds]) => comparison(name, holds)),
    comparison('$eq', (order) => order === 0),
    comparison('$ne', (order) => order !== 0),
    comparison('$cmp', (order) => order),
    ...Object.entries(FOLDS).map(folding),
  ]),
  ...CONVERSION_OPERATORS,
  ...DATE_OPERATORS,
  ...NUMBER_OPERATORS,
  ...LIST_OPERATORS,
  ...STRING_OPERATORS,
  $switch(document, operand, options) {
    const { branches, default: others } = isFields(operand) ? operand : fail('BadValue', '$switch needs an object');
    if (!isList(branches) || !branches.every(isFields)) fail('BadValue', '$switch needs an array of branches');
    const taken = branches.find((it) => evalExpr(document, { $toBool: [it.case] }, options));
    if (!taken && others === undefined)
      fail('BadValue', 'A value fits no branch of $switch or $bucket, and there is no default');
    return evalExpr(document, taken ? taken.then : others, options);
  },
};
