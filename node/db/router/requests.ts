// What the router lets a stranger ask. Each operator here takes time in proportion to the data, and none runs code.
import { BSON, ObjectId, UUID } from 'bson';
import { describeJsonError } from '../../base/input-errors.js';
import { refuse } from '../errors.js';
import { MAX_DEPTH, isFields, isList, show, takeQuery, type Fields } from '../query/values.js';

const FILTER_OPERATORS = new Set(
  '$and $or $nor $not $eq $ne $gt $gte $lt $lte $in $nin $exists $type $all $size $elemMatch $regex $options'.split(
    ' ',
  ),
);
const UPDATE_OPERATORS = new Set(
  '$set $unset $inc $mul $min $max $rename $currentDate $push $addToSet $pop $pull $pullAll $each $position $slice $sort'.split(
    ' ',
  ),
);
const MAX_UPDATED_FIELDS = 1000;
/** Text with no repetition, groups or choices, so it cannot backtrack. */
const PLAIN_PATTERN = /^\^?([^\\^$*+?()[\]{}|]|\\\W)*\$?$/;

/** Extended JSON, so that `{"$date": …}` and `{"$oid": …}` are values. */
export function parseJson(what: string, json: unknown): Fields {
  let plain = json;
  try {
    if (typeof json === 'string') plain = JSON.parse(json);
  } catch (error) {
    refuse(`${what} ${describeJsonError(json as string, error)}`);
  }
  // A typed value takes up to two levels more in JSON than it does in a document.
  if (isDeeperThan(plain, MAX_DEPTH + 3)) refuse(`${what} is nested more than ${MAX_DEPTH} levels deep`);
  let parsed: unknown;
  try {
    parsed = readExtended(typeof json === 'string' ? json : JSON.stringify(json ?? null));
  } catch {
    const name = faultIn(plain);
    refuse(`${what} holds ${name ? `a wrong value for ${name}` : 'a name with a zero byte in it'}`);
  }
  return takeQuery(what, parsed);
}

const readExtended = (text: string): unknown => BSON.EJSON.parse(text, { useBigInt64: true });
const partsOf = (value: unknown): unknown[] => (typeof value === 'object' && value ? Object.values(value) : []);

function isDeeperThan(value: unknown, levels: number): boolean {
  return levels < 0 || partsOf(value).some((it) => isDeeperThan(it, levels - 1));
}

/** The innermost of the names with a `$` whose value Extended JSON refuses. */
function faultIn(value: unknown): string | undefined {
  const faulty = partsOf(value).find((it) => {
    try {
      return void readExtended(JSON.stringify(it));
    } catch {
      return true;
    }
  });
  return (
    (faulty ? faultIn(faulty) : undefined) ?? Object.keys(value as object).find((name) => /^\$\w{1,20}$/.test(name))
  );
}

function checkOperators(value: unknown, ...allowed: Set<string>[]): void {
  if (value instanceof RegExp && !PLAIN_PATTERN.test(value.source)) {
    refuse('A regular expression may only hold plain text, ".", "^" and "$"');
  }
  if (isList(value)) for (const it of value) checkOperators(it, ...allowed);
  for (const [name, operand] of isFields(value) ? Object.entries(value) : []) {
    if (name.startsWith('$') && !allowed.some((it) => it.has(name))) refuse(`${name} is not allowed here`);
    if (
      name === '$regex' &&
      !(operand instanceof RegExp) &&
      !(typeof operand === 'string' && PLAIN_PATTERN.test(operand))
    ) {
      refuse('A regular expression may only hold plain text, ".", "^" and "$"');
    }
    checkOperators(operand, ...allowed);
  }
}

export function parseFilter(text: unknown = '{}'): Fields {
  const filter = parseJson('The filter', text);
  checkOperators(filter, FILTER_OPERATORS);
  return filter;
}

export function parseDocument(body: unknown): Fields {
  const document = parseJson('The body', body);
  checkOperators(document);
  return document;
}

/** A body with no operators is a `$set`. */
export function parseUpdate(body: unknown): Fields {
  const given = parseJson('The body', body);
  const update = Object.keys(given).some((name) => name.startsWith('$')) ? given : { $set: given };
  checkOperators(update, UPDATE_OPERATORS, FILTER_OPERATORS);
  const count = Object.values(update).flatMap((it) => (isFields(it) ? Object.keys(it) : [])).length;
  return count <= MAX_UPDATED_FIELDS ? update : refuse(`An update may name ${MAX_UPDATED_FIELDS} fields`);
}

/** A sort or a projection. */
export function parseFlags(what: string, allowed: unknown[], text: unknown = '{}'): Fields {
  const flags = parseJson(what, text);
  const isRight = ([path, it]: [string, unknown]): boolean => allowed.includes(it) && !path.includes('$');
  return Object.entries(flags).every(isRight) ? flags : refuse(`${what} must give each field one of ${show(allowed)}`);
}

export function parseCount(what: string, text: unknown, fallback: number, [least, most]: number[]): number {
  if (text === undefined) return fallback;
  const count = typeof text === 'string' && /^\d+$/.test(text) ? Number(text) : NaN;
  return count >= least! && count <= most! ? count : refuse(`${what} must be a whole number from ${least} to ${most}`);
}

/** A path does not say whether its id is an ObjectId, a UUID, a number or text. */
export function idFilter(id: string): Fields {
  const ids: unknown[] = [id];
  if (/^[\da-f]{24}$/i.test(id)) ids.push(new ObjectId(id));
  if (/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id)) ids.push(new UUID(id));
  if (String(Number(id)) === id) ids.push(Number(id));
  return { _id: { $in: ids } };
}

/** A form such as `filter[a]=1` would otherwise be passed over, and everything would match. */
export function checkParameters(query: object): void {
  const wrong = Object.keys(query).find((name) => /^(filter|sort|projection)[[.]/.test(name));
  if (wrong) refuse(`${show(wrong)} is no parameter: give filter, sort and projection as JSON`);
}
