import { Long, Timestamp } from 'bson';
import { fail, type CodeName } from '../errors.js';
import { compileElementTest } from './language.js';
import { compareKeys, compareValues, directed, keyOf } from './keys.js';
import { parseSort, sortKeyOf } from './sort.js';
import { hasType, isFields, isList, show, toNumber, typeOf, type Fields } from './values.js';

/** From a field's value to its next. `undefined` is a field that is not there. */
export type Change = (value: unknown) => unknown;

function arithmetic(
  name: string,
  onNumbers: (a: number, b: number) => number,
  onLongs: (a: bigint, b: bigint) => bigint,
) {
  return (operand: unknown, path: string): Change => {
    if (!hasType(operand, 'number'))
      fail('TypeMismatch', `Cannot apply ${name} to '${path}' with a non-numeric argument`);
    return (value = 0) => {
      if (!hasType(value, 'number')) {
        fail('TypeMismatch', `Cannot apply ${name} to the field '${path}' of non-numeric type ${typeOf(value)}`);
      }
      const both = [value, operand];
      if (both.some((it) => typeOf(it) === 'decimal')) fail('TypeMismatch', `${name} on a Decimal128 is not supported`);
      const result = onNumbers(toNumber(value), toNumber(operand));
      if (Number.isSafeInteger(result) && !both.some((it) => it instanceof Long)) return result;
      if (!both.every((it) => hasType(it, 'long'))) return result;
      const exact = onLongs(BigInt(String(value)), BigInt(String(operand)));
      if (BigInt.asIntN(64, exact) !== exact) fail('BadValue', `${name} overflows the 64-bit integer in '${path}'`);
      return Number.isSafeInteger(Number(exact)) ? Number(exact) : Long.fromBigInt(exact);
    };
  };
}

function arrayIn(path: string, value: unknown, codeName: CodeName = 'BadValue'): unknown[] {
  return isList(value) ? value : fail(codeName, `The field '${path}' must be an array but is of type ${typeOf(value)}`);
}

function removing(path: string, isRemoved: (element: unknown) => boolean): Change {
  return (value) => (value === undefined ? value : arrayIn(path, value).filter((it) => !isRemoved(it)));
}

/** `{$each: [...]}` with its modifiers, or one plain value. */
function additions(operand: unknown, modifiers: string[]): Fields & { $each: unknown[] } {
  if (!isFields(operand) || !('$each' in operand)) return { $each: [operand] };
  const unknown = Object.keys(operand).find((name) => name !== '$each' && !modifiers.includes(name));
  if (unknown) fail('BadValue', `Unrecognized clause beside $each: ${unknown}`);
  return { ...operand, $each: isList(operand.$each) ? operand.$each : fail('BadValue', '$each needs an array') };
}

function $push(operand: unknown, path: string): Change {
  const { $each, $position, $slice, $sort } = additions(operand, ['$position', '$slice', '$sort']);
  const [position, slice] = [$position, $slice].map((it) =>
    it === undefined || Number.isInteger(it)
      ? (it as number | undefined)
      : fail('BadValue', '$position and $slice need whole numbers'),
  );
  const order = isFields($sort) ? parseSort($sort) : undefined;
  if (!order && $sort !== undefined && $sort !== 1 && $sort !== -1) fail('BadValue', '$sort needs 1, -1 or an object');
  const rank = (it: unknown): string => (order ? sortKeyOf(it, order) : directed(keyOf(it), $sort as number));
  return (value = []) => {
    const old = arrayIn(path, value);
    const all = [...old.slice(0, position), ...$each, ...old.slice(position ?? old.length)];
    if ($sort) all.sort((a, b) => compareKeys(rank(a), rank(b)));
    return slice !== undefined && slice < 0 ? all.slice(slice) : all.slice(0, slice);
  };
}

function $addToSet(operand: unknown, path: string): Change {
  const { $each } = additions(operand, []);
  return (value = []) => {
    const keys = new Set(arrayIn(path, value).map(keyOf));
    return [...arrayIn(path, value), ...$each.filter((it) => keys.size < keys.add(keyOf(it)).size)];
  };
}

const BITWISE: Record<string, (a: bigint, b: bigint) => bigint> = {
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
};

function $bit(operand: unknown, path: string): Change {
  const steps = isFields(operand) ? Object.entries(operand) : [];
  if (steps.length === 0 || !steps.every(([name, it]) => Object.hasOwn(BITWISE, name) && Number.isSafeInteger(it))) {
    fail('BadValue', `$bit needs "and", "or" or "xor" with a whole number, not ${show(operand)}`);
  }
  return (value = 0) => {
    if (!Number.isSafeInteger(value)) fail('BadValue', `Cannot apply $bit to '${path}', which is no whole number`);
    return Number(
      steps.reduce((bits, [name, it]) => BITWISE[name]!(bits, BigInt(it as number)), BigInt(value as number)),
    );
  };
}

/** mingo's own skip a field of the wrong type in silence, where MongoDB fails the write. `$rename` is in update.ts. */
export const UPDATE_OPERATORS: Record<string, (operand: unknown, path: string) => Change> = {
  $set: (operand) => () => operand,
  $setOnInsert: (operand) => () => operand,
  $unset: () => () => undefined,
  $inc: arithmetic(
    '$inc',
    (a, b) => a + b,
    (a, b) => a + b,
  ),
  $mul: arithmetic(
    '$mul',
    (a, b) => a * b,
    (a, b) => a * b,
  ),
  $min: (operand) => (value) => (value === undefined || compareValues(operand, value) < 0 ? operand : value),
  $max: (operand) => (value) => (compareValues(operand, value) > 0 ? operand : value),
  $currentDate(operand) {
    const type = typeof operand === 'boolean' ? 'date' : isFields(operand) && operand.$type;
    if (type === 'timestamp') return () => new Timestamp({ t: Math.floor(Date.now() / 1000), i: 1 });
    return type === 'date'
      ? () => new Date()
      : fail('BadValue', '$currentDate needs true, or a $type of date or timestamp');
  },
  $push,
  $addToSet,
  $bit,
  $pop(operand, path) {
    if (operand !== 1 && operand !== -1) fail('FailedToParse', `$pop expects 1 or -1, found: ${show(operand)}`);
    return (value) =>
      value === undefined ? value : arrayIn(path, value, 'TypeMismatch').toSpliced(operand > 0 ? -1 : 0, 1);
  },
  $pull(operand, path) {
    if (isFields(operand)) return removing(path, compileElementTest(operand));
    if (operand instanceof RegExp) return removing(path, compileElementTest({ $regex: operand }));
    return UPDATE_OPERATORS.$pullAll!([operand], path);
  },
  $pullAll(operand, path) {
    const keys = new Set(isList(operand) ? operand.map(keyOf) : fail('BadValue', '$pullAll needs an array'));
    return removing(path, (it) => keys.has(keyOf(it)));
  },
};
