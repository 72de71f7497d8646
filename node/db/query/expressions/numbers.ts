import * as expressions from 'mingo/operators/expression';
import { fail } from '../../errors.js';
import { hasType, show, typeOf } from '../values.js';
import { applyToValues, isNil, positional, unary, type Expression, type Expressions } from './operands.js';

const ARITHMETIC = ['$add', '$subtract', '$multiply', '$divide', '$mod', '$pow', '$log'] as const;
const OF_ONE = ['$abs', '$ceil', '$floor', '$sqrt', '$exp', '$ln', '$log10'] as const;

/** Treating these as doubles would lose the digits that they were chosen for. */
export function refuseInexact(value: unknown): void {
  if (!['decimal', 'long'].includes(typeOf(value))) return;
  fail(
    'BadValue',
    `Arithmetic on a Decimal128, or an integer past 2^53, is not supported. Use $toDouble on ${show(value)}`,
  );
}

function arithmetic(name: (typeof ARITHMETIC | typeof OF_ONE)[number], count: number): [string, Expression] {
  const isVariadic = name === '$add' || name === '$multiply';
  const work = positional(isVariadic ? 0 : count, isVariadic ? Infinity : count, (values, options) => {
    values.forEach(refuseInexact);
    if (values.some(isNil)) return null;
    if ((name === '$divide' || name === '$mod') && values[1] === 0) fail('BadValue', `${name} cannot divide by zero`);
    const result = applyToValues(expressions[name] as Expression, values, count, options);
    return Number.isNaN(result) && values.every(Number.isFinite)
      ? fail('BadValue', `${name} has no value for ${show(values)}`)
      : result;
  });
  return [name, work];
}

/** It works on the double's exact digits, and rounds a half to the even side. */
function rounding(isTruncating: boolean): Expression {
  return positional(1, 2, (values) => {
    values.forEach(refuseInexact);
    if (values.some(isNil)) return null;
    const [value, place = 0] = values as [number, number?];
    if (typeof value !== 'number' || !Number.isInteger(place) || place < -20 || place > 100) {
      fail('BadValue', `$round and $trunc need a number, and a place from -20 to 100, not ${show(values)}`);
    }
    if (!(Math.abs(value) < 1e21)) return value;
    const [digits, step] = [BigInt(Math.abs(value).toFixed(100).replace('.', '')), 10n ** BigInt(100 - place)];
    const [whole, twiceRest] = [digits / step, 2n * (digits % step)];
    const isUp = !isTruncating && (twiceRest > step || (twiceRest === step && whole % 2n === 1n));
    return Math.sign(value) * Number(`${whole + BigInt(isUp)}e${-place}`);
  });
}

export const NUMBER_OPERATORS: Expressions = {
  ...Object.fromEntries([...ARITHMETIC.map((it) => arithmetic(it, 2)), ...OF_ONE.map((it) => arithmetic(it, 1))]),
  $round: rounding(false),
  $trunc: rounding(true),
  $isNumber: unary((value) => hasType(value, 'number')),
};
