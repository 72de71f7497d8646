import { BSON } from 'bson';
import { fail, refuse } from '../errors.js';
import { compareKeys, directed, type Key } from './keys.js';
import { keysAt } from './paths.js';
import { isList, show, type Fields } from './values.js';

export type Order = [path: string, direction: number][];

const DIRECTIONS = new Map(Object.entries({ 1: 1, asc: 1, ascending: 1, '-1': -1, desc: -1, descending: -1 }));

/** Takes all that the driver takes: an object, a Map, a name, a pair, or a list of names or pairs. */
export function parseSort(sort: unknown): Order {
  if (sort === undefined || sort === null) return [];
  let pairs: unknown[];
  if (typeof sort === 'string') pairs = [sort];
  else if (isList(sort))
    pairs = sort.length === 2 && !isList(sort[1]) && DIRECTIONS.has(String(sort[1])) ? [sort] : sort;
  else if (typeof sort === 'object') pairs = sort instanceof Map ? [...sort] : Object.entries(sort);
  else refuse(`Invalid sort format: ${show(sort)}`);
  return pairs.map((pair) => {
    const [path, way = 1] = isList(pair) ? pair : [pair];
    if (typeof path !== 'string' || !path) refuse(`Invalid sort field: ${show(path)}`);
    const direction = DIRECTIONS.get(String(way).toLowerCase()) ?? refuse(`Invalid sort direction: ${show(way)}`);
    return [path === '$natural' ? '_id' : path, direction];
  });
}

/** Of an array, the element that comes first counts. */
export function sortKeyOf(document: unknown, order: Order): Key {
  const parts = order.map(([path, direction]) =>
    keysAt(document, path.split('.'))
      .map((it) => directed(it, direction))
      .reduce((a, b) => (a < b ? a : b)),
  );
  return parts.join('');
}

/** Counts what a step of a query holds in memory, and ends it at the limit. */
export class Budget {
  private heldBytes = 0;

  constructor(
    private readonly what: string,
    private readonly limitBytes: number,
  ) {}

  /** Returns the bytes that the value counts for. */
  hold(value: unknown): number {
    const sizeBytes = BSON.calculateObjectSize({ value });
    this.heldBytes += sizeBytes;
    if (this.heldBytes <= this.limitBytes) return sizeBytes;
    const message = `${this.what} needs more than ${this.limitBytes} bytes of memory. Use an index or a limit, or raise maxOperationBytes`;
    return fail('QueryExceededMemoryLimitNoDiskUseAllowed', message);
  }

  release(sizeBytes: number): void {
    this.heldBytes -= sizeBytes;
  }
}

/** The first `count` documents in order. It holds about twice that many, and keeps ties as they came. */
export async function sortDocuments(
  documents: AsyncIterable<Fields>,
  order: Order,
  count: number,
  limitBytes: number,
): Promise<Fields[]> {
  const budget = new Budget('The sort', limitBytes);
  const held: { key: Key; document: Fields; sizeBytes: number }[] = [];
  const trim = (): void => {
    held.sort((a, b) => compareKeys(a.key, b.key));
    for (const { sizeBytes } of held.splice(count)) budget.release(sizeBytes);
  };
  for await (const document of documents) {
    held.push({ key: sortKeyOf(document, order), document, sizeBytes: budget.hold(document) });
    if (held.length > 2 * count + 8) trim();
  }
  trim();
  return held.map((it) => it.document);
}
