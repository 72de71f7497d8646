import { fail } from '../errors.js';
import { compileFilter, evaluate, type Filter } from './language.js';
import { parseSort, type Order } from './sort.js';
import { show, takeQuery, type Fields } from './values.js';

/** Which documents, and in what order. */
export interface Query {
  filter: Fields;
  test: Filter;
  order: Order;
  skip: number;
  /** Infinity for none. */
  limit: number;
  hint?: unknown;
  maxTimeMS?: number;
  /** What its sort may hold in memory. */
  maxBytes: number;
}

export interface QueryOptions {
  sort?: unknown;
  skip?: unknown;
  limit?: unknown;
  hint?: unknown;
  maxTimeMS?: unknown;
  collation?: unknown;
  let?: unknown;
}

export function wholeNumber(name: string, value: unknown, least = 0): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  return fail('BadValue', `${name} must be a whole number of at least ${least}, not ${show(value)}`);
}

/** Ignoring one would change which documents match, or are equal. */
export function refuseCollation({ collation }: { collation?: unknown }): void {
  if (collation && (collation as Fields).locale !== 'simple') {
    fail('InvalidOptions', 'Collations are not supported: strings compare by their UTF-8 bytes');
  }
}

/** What the option `let` gives. */
export function variablesOf(options: QueryOptions): Fields | undefined {
  return options.let === undefined ? undefined : (evaluate({}, takeQuery('let', options.let)) as Fields);
}

export function compileQuery(
  given: unknown,
  options: QueryOptions,
  maxBytes: number,
  variables = variablesOf(options),
): Query {
  refuseCollation(options);
  const filter = takeQuery('The filter', given);
  const limit = options.limit ?? 0;
  return {
    filter,
    test: compileFilter(filter, variables),
    order: parseSort(options.sort),
    skip: wholeNumber('skip', options.skip ?? 0),
    limit: wholeNumber('limit', typeof limit === 'number' ? Math.abs(limit) : limit) || Infinity,
    hint: options.hint ?? undefined,
    maxTimeMS: wholeNumber('maxTimeMS', options.maxTimeMS ?? 0),
    maxBytes,
  };
}
