import { evalExpr } from 'mingo/core';
import type { Options } from 'mingo/types';
import { fail } from '../../errors.js';
import { isFields, isList, type Fields } from '../values.js';

export type Expression = (document: Fields, operand: unknown, options: Options) => unknown;
export type Expressions = Record<string, Expression>;

export const isNil = (value: unknown): value is null | undefined => value === undefined || value === null;

/** For an operator that takes from `least` to `most` values. A single one need not be in an array. */
export function positional(
  least: number,
  most: number,
  work: (values: unknown[], options: Options) => unknown,
): Expression {
  return (document, operand, options) => {
    const operands = isList(operand) ? operand : [operand];
    if (operands.length < least || operands.length > most) {
      const wanted = least === most ? least : `${least} to ${most}`;
      fail('BadValue', `An operator that takes ${wanted} arguments has ${operands.length}`);
    }
    return work(
      operands.map((it) => evalExpr(document, it, options)),
      options,
    );
  };
}

export const unary = (work: (value: unknown) => unknown): Expression => positional(1, 1, ([value]) => work(value));

/** Runs one of mingo's operators on values, which it must not read as formulas. Those that take one want no array. */
export function applyToValues(operator: Expression, values: unknown[], most: number, options: Options): unknown {
  const literals = values.map(($literal) => ({ $literal }));
  return operator({}, most === 1 ? literals[0] : literals, options);
}

/** For an operator that takes an object of values. It gives null if one of `needed` is null or missing. */
export function named(needed: string[], optional: string[], work: (values: Fields) => unknown): Expression {
  return (document, operand, options) => {
    const given = isFields(operand) ? operand : {};
    const names = Object.keys(given);
    if (needed.some((it) => !names.includes(it)) || names.some((it) => ![...needed, ...optional].includes(it))) {
      fail('BadValue', `An operator needs the fields [${needed.join(', ')}] and may have [${optional.join(', ')}]`);
    }
    const values = Object.fromEntries(names.map((it) => [it, evalExpr(document, given[it], options)]));
    if (!needed.some((it) => isNil(values[it]))) return work(values);
    return 'onNull' in values ? values.onNull : null;
  };
}

export function orOnError(values: Fields, work: () => unknown): unknown {
  try {
    return work();
  } catch (error) {
    if ('onError' in values) return values.onError;
    throw error;
  }
}
