import type { Binary, Long, ObjectId, Timestamp } from 'bson';
import { toNumber, typeOf, type Fields } from './values.js';

/**
 * Bytes, one in each character. Keys sort as MongoDB sorts their values, equal values have equal keys, and no key begins
 * with another. Filters, sorts and indexes all compare by them, so they cannot disagree.
 */
export type Key = string;

/** What an empty array is indexed and sorted as. */
export const EMPTY_ARRAY_KEY: Key = '\x02';
export const NULL_KEY: Key = '\x03';
export const NAN_KEY: Key = '\x04' + '\0'.repeat(10);
/** Above every byte, so `key + END` is above all that begins with `key`. It is only ever a bound. */
export const END = '\u0100';

const scratch = Buffer.alloc(10);

export function keyOf(value: unknown): Key {
  switch (typeOf(value)) {
    case 'minKey':
      return '\x01';
    case 'missing':
    case 'null':
      return NULL_KEY;
    case 'int':
    case 'double':
    case 'decimal':
      return numberKey('\x04', toNumber(value), 0);
    case 'long': {
      const exact = (value as Long).toBigInt();
      return numberKey('\x04', Number(exact), Number(exact - BigInt(Number(exact))));
    }
    case 'string':
      return `\x05${textKey(value as string)}`;
    case 'array':
      return `\x07${(value as unknown[]).map(keyOf).join('')}\0`;
    case 'binData': {
      const binary = value as Binary;
      scratch.writeUInt32BE(binary.length());
      scratch[4] = binary.sub_type;
      return `\x08${scratch.toString('latin1', 0, 5)}${Buffer.from(binary.value()).toString('latin1')}`;
    }
    case 'objectId':
      return `\x09${Buffer.from((value as ObjectId).id).toString('latin1')}`;
    case 'bool':
      return value ? '\x0a\x01' : '\x0a\0';
    case 'date':
      return numberKey('\x0b', (value as Date).getTime(), 0);
    case 'timestamp':
      scratch.writeUInt32BE((value as Timestamp).t);
      scratch.writeUInt32BE((value as Timestamp).i, 4);
      return `\x0c${scratch.toString('latin1', 0, 8)}`;
    case 'regex':
      return `\x0d${textKey((value as RegExp).source)}${textKey((value as RegExp).flags)}`;
    case 'maxKey':
      return '\x0e';
    default:
      return `\x06${Object.entries(value as Fields)
        .map(fieldKey)
        .join('')}\0`;
  }
}

function fieldKey([name, value]: [string, unknown]): Key {
  const key = keyOf(value);
  return key[0]! + textKey(name) + key.slice(1);
}

/** `excess` is what a 64-bit integer has beyond the nearest double. */
function numberKey(tag: string, number: number, excess: number): Key {
  if (Number.isNaN(number)) return tag + NAN_KEY.slice(1);
  scratch.writeDoubleBE(number === 0 ? 0 : number);
  if (number < 0) for (let at = 0; at < 8; at++) scratch[at]! ^= 0xff;
  else scratch[0]! ^= 0x80;
  scratch.writeUInt16BE(0x8000 + excess, 8);
  return tag + scratch.toString('latin1');
}

function textKey(text: string): Key {
  const bytes = /^[ -~]*$/.test(text) ? text : Buffer.from(text).toString('latin1').replaceAll('\0', '\0\xff');
  return `${bytes}\0\x01`;
}

/** What the keys of all strings that begin with `text` begin with. */
export function prefixKey(text: string): Key {
  return keyOf(text).slice(0, -2);
}

/** For the direction -1, a key that sorts the other way. Doing it twice gives the key back. */
export function directed(key: Key, direction: number): Key {
  if (direction > 0) return key;
  const bytes = Buffer.from(key, 'latin1');
  for (let at = 0; at < bytes.length; at++) bytes[at]! ^= 0xff;
  return bytes.toString('latin1');
}

export function compareKeys(a: Key, b: Key): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** A missing value is below null. */
export function compareValues(a: unknown, b: unknown): number {
  return compareKeys(a === undefined ? EMPTY_ARRAY_KEY : keyOf(a), b === undefined ? EMPTY_ARRAY_KEY : keyOf(b));
}
