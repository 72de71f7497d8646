// mingo compares by JavaScript's rules, under which two binaries can be equal and an array's order does not count.
// These take the place of its operators that compare values, and use the keys that indexes are made of.
import { Query } from 'mingo/query';
import type { Options } from 'mingo/types';
import { fail } from '../errors.js';
import { compareKeys, keyOf, NAN_KEY } from './keys.js';
import { isPosition, valuesAt } from './paths.js';
import { hasType, isFields, isList, show, toNumber, TYPE_NUMBERS, typeOf, type Fields } from './values.js';

type Test = (value: unknown) => boolean;
type QueryOperator = (path: string, operand: unknown, options: Options) => (document: Fields) => boolean;

/** True if the test holds for something at the path. */
function onValues(makeTest: (operand: unknown, options: Options) => Test): QueryOperator {
  return (path, operand, options) => {
    const [steps, test] = [path.split('.'), makeTest(operand, options)];
    return (document) => valuesAt(document, steps).some(test);
  };
}

/** True also if it holds for an element of an array there, unless the path names that array by its position in another. */
function onElements(makeTest: (operand: unknown) => Test): QueryOperator {
  return (path, operand) => {
    const [steps, test] = [path.split('.'), makeTest(operand)];
    const endsInPosition = isPosition(steps.at(-1)!);
    return (document) => {
      const isPlaced = endsInPosition && valuesAt(document, steps.slice(0, -1)).some(isList);
      return valuesAt(document, steps).some((value) => (!isPlaced && isList(value) && value.some(test)) || test(value));
    };
  };
}

function not(operator: QueryOperator): QueryOperator {
  return (...args) => {
    const test = operator(...args);
    return (document) => !test(document);
  };
}

function listOf(name: string, operand: unknown): unknown[] {
  return isList(operand) ? operand : fail('BadValue', `${name} needs an array`);
}

export const ORDERS: Record<string, (order: number) => boolean> = {
  $gt: (order) => order > 0,
  $gte: (order) => order >= 0,
  $lt: (order) => order < 0,
  $lte: (order) => order <= 0,
};

/** Only values of one type are in order, and NaN is in order with nothing else. */
function ordered(holds: (order: number) => boolean): QueryOperator {
  return onElements((operand) => {
    const bound = keyOf(operand);
    const isExtreme = ['minKey', 'maxKey'].includes(typeOf(operand));
    return (value) => {
      const key = keyOf(value);
      const isAlike = key[0] === bound[0] && (key === NAN_KEY) === (bound === NAN_KEY);
      return (isAlike || isExtreme) && holds(compareKeys(key, bound));
    };
  });
}

const $eq = onElements((operand) => {
  const key = keyOf(operand);
  return (value) => keyOf(value) === key;
});

const $in = onElements((operand) => {
  const keys = new Set(listOf('$in', operand).map(keyOf));
  const patterns = listOf('$in', operand).filter((it) => it instanceof RegExp);
  return (value) => keys.has(keyOf(value)) || (typeof value === 'string' && patterns.some((it) => it.test(value)));
});

const exists = onValues(() => (value) => value !== undefined);

/** A condition on one element of an array: either operators for the element itself, or a filter for its fields. */
export function elementTest(condition: Fields, options: Partial<Options>): Test {
  const isOwn = Object.keys(condition).some((name) => /^\$(?!(and|or|nor|expr)$)/.test(name));
  const query = new Query(isOwn ? { element: condition } : condition, options);
  return (element) => (isOwn ? query.test({ element }) : isFields(element) && query.test(element));
}

const $elemMatch = onValues((operand, options) => {
  const test = elementTest(isFields(operand) ? operand : fail('BadValue', '$elemMatch needs an object'), options);
  return (value) => isList(value) && value.some(test);
});

function typeNamed(type: unknown): string {
  const names = Object.keys(TYPE_NUMBERS);
  return names.find((it) => it === type || TYPE_NUMBERS[it] === type) ?? fail('BadValue', `Unknown type ${show(type)}`);
}

export const QUERY_OPERATORS: Record<string, QueryOperator> = {
  ...Object.fromEntries(Object.entries(ORDERS).map(([name, holds]) => [name, ordered(holds)])),
  $eq,
  $ne: not($eq),
  $in,
  $nin: not($in),
  $elemMatch,
  $exists: (path, operand, options) => (operand ? exists : not(exists))(path, operand, options),
  $regex: (path, operand, options) => $in(path, [operand], options),
  $size: onValues((size) => {
    if (!Number.isInteger(size) || (size as number) < 0) fail('BadValue', '$size needs a whole number');
    return (value) => isList(value) && value.length === size;
  }),
  $mod: onElements((operand) => {
    const [divisor, remainder, ...others] = listOf('$mod', operand).map((it) => Math.trunc(toNumber(it)));
    if (!divisor || !Number.isFinite(remainder) || others.length > 0)
      fail('BadValue', '$mod needs a divisor that is not 0, and a remainder');
    return (value) => hasType(value, 'number') && Math.trunc(toNumber(value)) % divisor === remainder;
  }),
  $type: onElements((operand) => {
    const types = [operand].flat().map(typeNamed);
    return (value) => types.some((type) => hasType(value, type));
  }),
  $all(path, operand, options) {
    const tests = listOf('$all', operand).map((it) =>
      isFields(it) && it.$elemMatch ? $elemMatch(path, it.$elemMatch, options) : $in(path, [it], options),
    );
    return (document) => tests.length > 0 && tests.every((test) => test(document));
  },
};
