import { Decimal128, Long, ObjectId } from 'bson';
import { fail } from '../../errors.js';
import { hasType, show, toNumber, TYPE_NUMBERS, typeOf } from '../values.js';
import { parseDate } from './date-text.js';
import { dateOf } from './dates.js';
import { isNil, named, orOnError, unary, type Expressions } from './operands.js';

const NUMERAL = /^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|Infinity)$|^NaN$/i;

function double(value: unknown): number | undefined {
  if (typeof value === 'string') return NUMERAL.test(value) ? Number(value) : undefined;
  if (typeof value === 'boolean' || value instanceof Date) return Number(value);
  return hasType(value, 'number') ? toNumber(value) : undefined;
}

function integer(value: unknown, bits: number): number | Long | undefined {
  const isDigits = typeof value === 'string' || typeOf(value) === 'long';
  if (isDigits ? !/^[+-]?\d+$/.test(String(value)) : !Number.isFinite(double(value))) return undefined;
  const exact = BigInt(isDigits ? String(value) : Math.trunc(double(value)!));
  if (BigInt.asIntN(bits, exact) !== exact) return undefined;
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : Long.fromBigInt(exact);
}

/** Each gives undefined for what it cannot convert. */
const CONVERSIONS: Record<string, (value: unknown) => unknown> = {
  double,
  int: (value) => (value instanceof Date ? undefined : integer(value, 32)),
  long: (value) => integer(value, 64),
  decimal(value) {
    if (double(value) === undefined) return undefined;
    if (typeOf(value) === 'double') return Decimal128.fromString((value as number).toPrecision(15));
    return Decimal128.fromStringWithRounding(
      String(typeof value === 'string' || hasType(value, 'number') ? value : double(value)),
    );
  },
  bool: (value) => value !== false && !(hasType(value, 'number') && toNumber(value) === 0),
  string(value) {
    if (value instanceof Date) return value.toISOString();
    return ['string', 'bool', 'objectId', 'number'].some((it) => hasType(value, it)) ? String(value) : undefined;
  },
  objectId: (value) =>
    ['string', 'objectId'].includes(typeOf(value)) && /^[\da-f]{24}$/i.test(String(value))
      ? new ObjectId(String(value))
      : undefined,
  date(value) {
    if (typeof value === 'string') return parseDate(value);
    if (!hasType(value, 'number')) return dateOf(value);
    return Math.abs(toNumber(value)) <= 8.64e15 ? new Date(toNumber(value)) : undefined;
  },
};

function convert(value: unknown, type: string): unknown {
  return isNil(value)
    ? null
    : (CONVERSIONS[type]!(value) ?? fail('BadValue', `Cannot convert ${show(value)} to ${type}`));
}

export const CONVERSION_OPERATORS: Expressions = {
  ...Object.fromEntries(
    Object.keys(CONVERSIONS).map((type) => [
      `$to${type[0]!.toUpperCase()}${type.slice(1)}`,
      unary((it) => convert(it, type)),
    ]),
  ),
  $convert: named(['input', 'to'], ['onError', 'onNull'], (values) => {
    const type = Object.keys(CONVERSIONS).find((it) => it === values.to || TYPE_NUMBERS[it] === values.to);
    if (!type) fail('BadValue', `$convert cannot make a ${show(values.to)}`);
    return orOnError(values, () => convert(values.input, type));
  }),
  $type: unary(typeOf),
};
