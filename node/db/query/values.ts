import { Binary, BSON, Decimal128, Long, MaxKey, MinKey, ObjectId, Timestamp } from 'bson';
import type { BSONRegExp, Double } from 'bson';
import { inspect } from 'node:util';
import { messageOf } from '../../base/errors.js';
import { fail, MongoError, MongoServerError, refuse } from '../errors.js';

export const MAX_DOCUMENT_BYTES = 16 * 1024 ** 2;
export const MAX_DEPTH = 100;

/** A document as the code in here sees it. Users get bson's looser `Document`. */
export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export const isList = (value: unknown): value is unknown[] => Array.isArray(value);

export function own(fields: Fields, name: string): unknown {
  return Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/** Whether a value is something like `{$gt: 1}`. */
export function isOperators(value: unknown): value is Fields {
  return isFields(value) && Object.keys(value).some((name) => name.startsWith('$'));
}

export function encode(document: Fields, ignoreUndefined = false): Buffer {
  const sizeBytes = BSON.calculateObjectSize(document, { ignoreUndefined });
  if (sizeBytes > MAX_DOCUMENT_BYTES) {
    fail('BSONObjectTooLarge', `The document has ${sizeBytes} bytes, and the limit is ${MAX_DOCUMENT_BYTES}`);
  }
  const bytes = BSON.serialize(document, { ignoreUndefined });
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** It reads a copy, because a binary field would otherwise share its bytes with the cache. */
export function decode<T = Fields>(bytes: Buffer): T {
  return BSON.deserialize(Buffer.from(bytes)) as T;
}

/** A computed document as a server would have sent it: with no missing values, and sharing nothing with another. */
export function asResult(document: Fields): Fields {
  return decode(encode(document, true));
}

function jsonOf(value: unknown): string | undefined {
  try {
    return BSON.EJSON.stringify(value ?? null);
  } catch {
    return undefined;
  }
}

export function show(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : (jsonOf(value) ?? inspect(value, { depth: 1 }));
  return text.length > 200 ? `${text.slice(0, 200)}…` : text;
}

/** A copy of a user's document, with the values that the driver would have stored. Like it, this drops functions. */
export function takeDocument(what: string, document: unknown): Fields {
  const taken = take(document, 0, false);
  return isFields(taken) ? taken : refuse(`${what} must be an object`);
}

/** A copy of a user's filter, update or other instruction. It is refused if it holds code. */
export function takeQuery(what: string, query: unknown): Fields {
  const taken = take(query, 0, true);
  return isFields(taken) ? taken : refuse(`${what} must be an object`);
}

export function takeQueries(what: string, queries: unknown): Fields[] {
  if (!isList(queries)) refuse(`${what} must be an array`);
  return queries.map((it) => takeQuery(`Each part of ${what.toLowerCase()}`, it));
}

const CODE_OPERATORS = new Set(['$where', '$function', '$accumulator']);

function take(value: unknown, depth: number, isQuery: boolean): unknown {
  if (value === undefined || value === null) return null;
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return value;
  if (depth > MAX_DEPTH) fail('Overflow', `A value is nested more than ${MAX_DEPTH} levels deep, or holds itself`);
  if (typeof value === 'function' || typeof value === 'symbol') {
    return isQuery ? fail('BadValue', `A query cannot hold a ${typeof value}: no query runs code`) : undefined;
  }
  if (isList(value)) return Array.from(value, (it) => take(it, depth + 1, isQuery) ?? null);
  if (value instanceof RegExp && isQuery) return new RegExp(value.source, value.flags.replace(/[gy]/g, ''));
  const { toBSON, _bsontype } = value as { toBSON?: () => unknown; _bsontype?: unknown };
  if (typeof toBSON === 'function') return take(toBSON.call(value), depth + 1, isQuery);
  const isAtom = typeof value === 'bigint' || [Date, RegExp, Uint8Array].some((type) => value instanceof type);
  if (isAtom || _bsontype !== undefined) return takeAtom(value, _bsontype);
  const fields: Fields = {};
  for (const [name, field] of value instanceof Map ? (value as Map<string, unknown>) : Object.entries(value)) {
    checkName(name, isQuery);
    const taken = take(field, depth + 1, isQuery);
    if (taken !== undefined) fields[name] = taken;
  }
  return fields;
}

/** bson refuses the values of its other major versions, and the application may have any. So each is made anew. */
const ATOMS: Record<string, (value: never) => unknown> = {
  ObjectId: (it: ObjectId) => new ObjectId(it.toHexString()),
  ObjectID: (it: ObjectId) => new ObjectId(it.toHexString()),
  Binary: (it: Binary) => new Binary(it.buffer.subarray(0, it.length()), it.sub_type),
  Long: (it: Long) => Long.fromBits(it.getLowBits(), it.getHighBits()),
  Timestamp: (it: Long) => new Timestamp({ t: it.getHighBits() >>> 0, i: it.getLowBits() >>> 0 }),
  Decimal128: (it: Decimal128) => Decimal128.fromString(it.toString()),
  Double: (it: Double) => Number(it.valueOf()),
  Int32: (it: Double) => Number(it.valueOf()),
  BSONRegExp: (it: BSONRegExp) => new RegExp(it.pattern, it.options),
  MinKey: () => new MinKey(),
  MaxKey: () => new MaxKey(),
};

function takeAtom(value: unknown, type: unknown): unknown {
  if (value instanceof ObjectId) return value;
  if (value instanceof Date) return Number.isNaN(+value) ? fail('BadValue', 'A date is not valid') : new Date(value);
  const isKnown = typeof type === 'string' && Object.hasOwn(ATOMS, type) && !isFields(value);
  if (type !== undefined && !isKnown) fail('BadValue', `Values with the _bsontype ${show(type)} are not supported`);
  try {
    const own = isKnown ? ATOMS[type]!(value as never) : value;
    return decode(encode({ value: own })).value;
  } catch (error) {
    throw error instanceof MongoError
      ? error
      : new MongoServerError('BadValue', `A value cannot be stored: ${messageOf(error)}`);
  }
}

function checkName(name: string, isQuery: boolean): void {
  if (typeof name !== 'string' || name.includes('\0') || name === '__proto__' || name === '$ref') {
    fail('BadValue', `${show(name)} cannot be the name of a field`);
  }
  if (!isQuery) return;
  if (CODE_OPERATORS.has(name)) fail('BadValue', `${name} is not supported: no query runs code`);
  if (name.includes('.')) checkPath(name);
}

/** mingo follows inherited properties, so a path through one would reach the objects that the whole process shares. */
export function checkPath(path: string): void {
  const steps = path.split('.');
  if (steps.length > MAX_DEPTH) fail('Overflow', `A path has more than ${MAX_DEPTH} steps`);
  const step = steps.find((it, at) => it === '__proto__' || it === '_bsontype' || (at < steps.length - 1 && it in {}));
  if (step) fail('BadValue', `The path ${show(path)} cannot lead through ${step}`);
}

const BSON_TYPES: Record<string, string> = {
  ObjectId: 'objectId',
  Binary: 'binData',
  Long: 'long',
  Decimal128: 'decimal',
  Timestamp: 'timestamp',
  MinKey: 'minKey',
  MaxKey: 'maxKey',
};

/** MongoDB's name for the type that the driver would store a value as. */
export function typeOf(value: unknown): string {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return value === (value | 0) ? 'int' : 'double';
  if (typeof value === 'boolean') return 'bool';
  if (value === undefined) return 'missing';
  if (value === null) return 'null';
  if (isList(value)) return 'array';
  if (value instanceof Date) return 'date';
  if (value instanceof RegExp) return 'regex';
  return BSON_TYPES[(value as { _bsontype: string })._bsontype] ?? 'object';
}

/** The types' names, with the numbers that `$type` also takes. */
export const TYPE_NUMBERS: Record<string, number | undefined> = {
  ...{ double: 1, string: 2, object: 3, array: 4, binData: 5, objectId: 7, bool: 8, date: 9, null: 10, regex: 11 },
  ...{ int: 16, timestamp: 17, long: 18, decimal: 19, minKey: -1, maxKey: 127, number: undefined },
};

/** A JavaScript number does not remember how it was stored, so it has every numeric type that can hold it. */
export function hasType(value: unknown, type: string): boolean {
  const actual = typeOf(value);
  if (type === 'number') return ['int', 'double', 'long', 'decimal'].includes(actual);
  if (type === 'double') return typeof value === 'number';
  return actual === type || (type === 'long' && Number.isSafeInteger(value));
}

/** Any numeric type as the nearest JavaScript number. */
export function toNumber(value: unknown): number {
  return typeof value === 'number' ? value : Number(String(value));
}
