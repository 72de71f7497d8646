import { fail } from '../errors.js';
import { keyOf } from './keys.js';
import { hasType, isFields, isList, own, show, toNumber, TYPE_NUMBERS, type Fields } from './values.js';

export interface Violation {
  /** A dotted path; empty for the document itself. */
  field: string;
  keyword: string;
  reason: string;
}

type Check = (value: unknown, field?: string) => Violation[];
/** Makes the check for one keyword. A check that returns text has found that fault in the value itself. */
type Keyword = (operand: unknown, schema: Fields) => (value: unknown, field: string) => Violation[] | string | false;

const NOTES = new Set(['title', 'description', 'default', 'examples', '$schema', '$comment']);
const JSON_TYPES = ['object', 'array', 'string', 'number', 'integer', 'boolean', 'null'];

const within = (field: string, name: string | number): string => (field ? `${field}.${name}` : String(name));

function expect<T>(operand: unknown, isRight: (it: unknown) => it is T, kind: string): T {
  return isRight(operand) ? operand : fail('FailedToParse', `$jsonSchema has ${show(operand)} where it needs ${kind}`);
}
const aNumber = (it: unknown): number => expect(it, (x) => typeof x === 'number', 'a number');
const aList = (it: unknown): unknown[] => expect(it, isList, 'an array');
const anObject = (it: unknown): Fields => expect(it, isFields, 'an object');
const aText = (it: unknown): string => expect(it, (x) => typeof x === 'string', 'a string');

function aPattern(it: unknown): RegExp {
  const source = aText(it);
  try {
    return new RegExp(source);
  } catch {
    return fail('FailedToParse', `$jsonSchema has ${show(source)} where it needs a regular expression`);
  }
}

function typeKeyword(known: string[], has: (value: unknown, type: string) => boolean): Keyword {
  return (operand) => {
    const types = [operand].flat().map(aText);
    for (const type of types) if (!known.includes(type)) fail('BadValue', `$jsonSchema has no type ${show(type)}`);
    return (value) => !types.some((type) => has(value, type)) && `must be of type ${types.join(' or ')}`;
  };
}

/** Draft 4, which MongoDB follows, makes a bound exclusive with a flag. Later drafts give the bound itself. */
function bound(sign: number, flag?: string): Keyword {
  return (operand, schema) => {
    if (!flag && typeof operand === 'boolean') return () => false;
    const [limit, isStrict] = [aNumber(operand), !flag || schema[flag] === true];
    const words = sign > 0 ? (isStrict ? 'above' : 'at least') : isStrict ? 'below' : 'at most';
    const holds = (number: number): boolean => sign * number > sign * limit || (!isStrict && number === limit);
    return (value) => hasType(value, 'number') && !holds(toNumber(value)) && `must be ${words} ${limit}`;
  };
}

function sizeKeywords(name: string, unit: string, sizeOf: (value: unknown) => number | false): Record<string, Keyword> {
  const keyword =
    (sign: number): Keyword =>
    (operand) => {
      const limit = aNumber(operand);
      return (value) => {
        const size = sizeOf(value);
        return (
          size !== false && sign * size < sign * limit && `must have at ${sign > 0 ? 'least' : 'most'} ${limit} ${unit}`
        );
      };
    };
  return { [`min${name}`]: keyword(1), [`max${name}`]: keyword(-1) };
}

function choice(holds: (passed: number) => boolean, reason: string): Keyword {
  return (operand) => {
    const checks = aList(operand).map(compileSchema);
    return (value) => !holds(checks.filter((check) => check(value).length === 0).length) && reason;
  };
}

/** Checks each field or element with the checks that `checksFor` gives for its name. */
function eachPart(isWhole: (value: unknown) => boolean, checksFor: (name: string) => Check[]): ReturnType<Keyword> {
  return (value, field) =>
    isWhole(value) &&
    Object.entries(value as Fields).flatMap(([name, part]) =>
      checksFor(name).flatMap((it) => it(part, within(field, name))),
    );
}

function extra(keyword: string, operand: unknown): Check[] {
  if (operand === false) return [(_, field = '') => [{ field, keyword, reason: 'is not allowed' }]];
  return operand === true ? [] : [compileSchema(operand)];
}

function required(names: unknown, keyword: string): Check {
  const wanted = aList(names).map(aText);
  return (value, field = '') =>
    wanted
      .filter((name) => isFields(value) && !Object.hasOwn(value, name))
      .map((name) => ({ field: within(field, name), keyword, reason: 'is required' }));
}

const KEYWORDS: Record<string, Keyword> = {
  bsonType: typeKeyword(Object.keys(TYPE_NUMBERS), hasType),
  type: typeKeyword(JSON_TYPES, (value, type) => hasType(value, { integer: 'long', boolean: 'bool' }[type] ?? type)),
  enum(operand) {
    const keys = new Set(aList(operand).map(keyOf));
    return (value) => !keys.has(keyOf(value)) && `must be one of ${show(operand)}`;
  },
  const: (operand) => (value) => keyOf(value) !== keyOf(operand) && `must be ${show(operand)}`,
  minimum: bound(1, 'exclusiveMinimum'),
  maximum: bound(-1, 'exclusiveMaximum'),
  exclusiveMinimum: bound(1),
  exclusiveMaximum: bound(-1),
  multipleOf(operand) {
    const step = aNumber(operand);
    // 0.07 is a multiple of 0.01, though their quotient in doubles is not whole.
    const isMultiple = (number: number): boolean => Number.isInteger(Number((number / step).toPrecision(15)));
    return (value) => hasType(value, 'number') && !isMultiple(toNumber(value)) && `must be a multiple of ${step}`;
  },
  pattern(operand) {
    const pattern = aPattern(operand);
    return (value) => typeof value === 'string' && !pattern.test(value) && `must match ${String(pattern)}`;
  },
  ...sizeKeywords('Length', 'characters', (value) => typeof value === 'string' && [...value].length),
  ...sizeKeywords('Items', 'items', (value) => isList(value) && value.length),
  ...sizeKeywords('Properties', 'fields', (value) => isFields(value) && Object.keys(value).length),
  uniqueItems: (operand) => (value) =>
    !!operand && isList(value) && new Set(value.map(keyOf)).size < value.length && 'must not hold an item twice',
  required: (operand) => required(operand, 'required'),
  properties(operand) {
    const checks = new Map(Object.entries(anObject(operand)).map(([name, it]) => [name, [compileSchema(it)]]));
    return eachPart(isFields, (name) => checks.get(name) ?? []);
  },
  patternProperties(operand) {
    const checks = Object.entries(anObject(operand)).map(([name, it]) => [aPattern(name), compileSchema(it)] as const);
    return eachPart(isFields, (name) => checks.filter(([pattern]) => pattern.test(name)).map(([, check]) => check));
  },
  additionalProperties(operand, { properties = {}, patternProperties = {} }) {
    const [checks, patterns] = [
      extra('additionalProperties', operand),
      Object.keys(anObject(patternProperties)).map(aPattern),
    ];
    const isNamed = (name: string): boolean =>
      Object.hasOwn(anObject(properties), name) || patterns.some((it) => it.test(name));
    return eachPart(isFields, (name) => (isNamed(name) ? [] : checks));
  },
  items(operand) {
    const checks = [operand].flat().map(compileSchema);
    return eachPart(isList, (at) => (isList(operand) ? checks.slice(Number(at), Number(at) + 1) : checks));
  },
  additionalItems(operand, { items }) {
    const checks = extra('additionalItems', operand);
    return eachPart(isList, (at) => (isList(items) && Number(at) >= items.length ? checks : []));
  },
  dependencies(operand) {
    const checks = Object.entries(anObject(operand)).map(
      ([name, it]) => [name, isList(it) ? required(it, 'dependencies') : compileSchema(it)] as const,
    );
    return (value, field) =>
      isFields(value) && checks.flatMap(([name, check]) => (Object.hasOwn(value, name) ? check(value, field) : []));
  },
  allOf(operand) {
    const checks = aList(operand).map(compileSchema);
    return (value, field) => checks.flatMap((check) => check(value, field));
  },
  anyOf: choice((passed) => passed > 0, 'must match one of the schemas in anyOf'),
  oneOf: choice((passed) => passed === 1, 'must match exactly one of the schemas in oneOf'),
  not: (operand, schema) => choice((passed) => passed === 0, 'must not match the schema in not')([operand], schema),
};

/** JSON Schema as MongoDB takes it, with `bsonType`. A keyword that would check nothing is refused. */
export function compileSchema(schema: unknown): Check {
  const checks = Object.entries(anObject(schema))
    .filter(([keyword]) => !NOTES.has(keyword))
    .map(([keyword, operand]) => {
      if (!Object.hasOwn(KEYWORDS, keyword)) fail('FailedToParse', `Unknown $jsonSchema keyword: ${keyword}`);
      return { keyword, check: KEYWORDS[keyword]!(operand, schema as Fields) };
    });
  return (value, field = '') =>
    checks.flatMap(({ keyword, check }) => {
      const found = check(value, field) || [];
      return typeof found === 'string' ? [{ field, keyword, reason: found }] : found;
    });
}

/** A copy in which each missing field has its `default`, at any depth. */
export function withDefaults(value: unknown, schema: unknown): unknown {
  if (!isFields(schema)) return value;
  if (isList(value)) return value.map((it) => withDefaults(it, schema.items));
  if (!isFields(value) || !isFields(schema.properties)) return value;
  const filled = { ...value };
  for (const [name, part] of Object.entries(schema.properties)) {
    const given = Object.hasOwn(value, name) ? value[name] : own(part as Fields, 'default');
    if (given !== undefined) filled[name] = withDefaults(given, part);
  }
  return filled;
}
