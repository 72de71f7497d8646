import { fail } from '../../errors.js';
import { show } from '../values.js';
import { isNil, positional, unary, type Expression, type Expressions } from './operands.js';

function textOf(value: unknown): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  return isNil(value) ? '' : fail('BadValue', `${show(value)} is no string`);
}

function placeOf(value: unknown): number {
  return Number.isInteger(value) && Number(value) >= 0
    ? Number(value)
    : fail('BadValue', `${show(value)} is no position`);
}

const $substrBytes = positional(3, 3, ([text, start, count]) => {
  const rest = Buffer.from(textOf(text)).subarray(placeOf(start));
  const part = Number(count) < 0 ? rest : rest.subarray(0, placeOf(count));
  return Buffer.from(part.toString()).equals(part) ? part.toString() : fail('BadValue', 'The bytes split a character');
});

/** `split` turns a text into the units that are counted. */
function indexOf(split: (text: string) => string[]): Expression {
  return positional(2, 4, ([text, wanted, start = 0, end]) => {
    if (isNil(text)) return null;
    const rest = split(textOf(text)).slice(placeOf(start), end === undefined ? end : placeOf(end));
    const at = rest.join('').indexOf(split(textOf(wanted)).join(''));
    return at < 0 ? -1 : placeOf(start) + [...rest.join('').slice(0, at)].length;
  });
}

export const STRING_OPERATORS: Expressions = {
  // MongoDB changes the case of ASCII letters only.
  $toUpper: unary((value) => textOf(value).replace(/[a-z]+/g, (it) => it.toUpperCase())),
  $toLower: unary((value) => textOf(value).replace(/[A-Z]+/g, (it) => it.toLowerCase())),
  $substrBytes,
  $substr: $substrBytes,
  $indexOfBytes: indexOf((text) => [...Buffer.from(text).toString('latin1')]),
  $indexOfCP: indexOf((text) => [...text]),
};
