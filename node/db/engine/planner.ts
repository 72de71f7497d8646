import { fail } from '../errors.js';
import { conditionsOf, spansOf, type Span } from '../query/bounds.js';
import { directed, END, keyOf, NULL_KEY } from '../query/keys.js';
import { clausesOf } from '../query/language.js';
import type { Order } from '../query/sort.js';
import { isFields, show, type Fields } from '../query/values.js';
import type { Range } from '../tree/read.js';
import type { Index, Table } from './definition.js';
import { KEYS } from './state.js';

/** Past this many, the later fields of a compound index are left to the filter. */
const MAX_RANGES = 10_000;

export interface Scan {
  index: Index;
  /** In the order in which they are read. */
  ranges: Range[];
  isReverse: boolean;
  /** Whether the documents come in the order that was asked for. */
  isSorted: boolean;
  /** 0 if the whole index is read. */
  narrowness: number;
}

/** The documents' own order. */
export function idIndexOf(table: Table): Index {
  return { id: table.id, name: '_id_', key: [['_id', 1]], options: { unique: true }, multikey: [] };
}

/** Several scans are the branches of an `$or`. */
export function plan(table: Table, filter: Fields, order: Order, hint?: unknown): Scan[] {
  const indexes = [idIndexOf(table), ...table.indexes];
  const conditions = conditionsOf(filter);
  if (hint !== undefined) {
    if (isFields(hint) && '$natural' in hint) return [scanOf(indexes[0]!, new Map(), order).scan];
    const isNamed = ({ name, key }: Index): boolean => name === hint || keyOf(Object.fromEntries(key)) === keyOf(hint);
    const index = indexes.find(isNamed) ?? fail('BadValue', `The hint ${show(hint)} names no index`);
    return [scanOf(index, conditions, order).scan];
  }
  const scans = indexes
    .filter((index) => isImplied(index.options.partialFilterExpression, filter))
    .map((index) => scanOf(index, conditions, order))
    .filter((it) => it.isComplete);
  const rank = ({ narrowness, isSorted }: Scan): number => 2 * narrowness + Number(isSorted);
  const best = scans.map((it) => it.scan).reduce((a, b) => (rank(b) > rank(a) ? b : a));
  if (best.narrowness > 0) return [best];
  for (const [name, branches] of clausesOf(filter)) {
    const union = name === '$or' ? (branches as Fields[]).flatMap((it) => plan(table, it, [])) : [];
    if (union.length > 0 && union.every((it) => it.narrowness > 0)) {
      return union.map((it) => ({ ...it, isSorted: order.length === 0 }));
    }
  }
  return [best];
}

/** A partial index serves a filter that repeats its conditions. */
function isImplied(partial: Fields | undefined, filter: Fields): boolean {
  if (!partial) return true;
  const clauses = new Set(clausesOf(filter).map(keyOf));
  return clausesOf(partial).every((it) => clauses.has(keyOf(it)));
}

/** `isComplete` is false if a sparse index may lack documents that match. */
function scanOf(
  index: Index,
  conditions: Map<string, [string, unknown][]>,
  order: Order,
): { scan: Scan; isComplete: boolean } {
  let ranges = [{ from: KEYS.space(index.id), to: KEYS.space(index.id) + END }];
  let [narrowness, points, hasMultikey, isComplete] = [0, 0, false, !index.options.sparse];
  /** The leading fields that have one value. */
  let fixed = 0;
  for (const [at, [path, direction]] of index.key.entries()) {
    const isMultikey = index.multikey.includes(path);
    // Two fields of one array's elements may be matched by two different elements.
    if (isMultikey && hasMultikey) break;
    hasMultikey ||= isMultikey;
    const spans = spansOf(conditions.get(path) ?? [], direction, isMultikey);
    if (!spans || (at > 0 && ranges.length * spans.length > MAX_RANGES)) break;
    ranges = ranges.flatMap(({ from }) => spans.map((it) => ({ from: from + it.from, to: from + it.to })));
    isComplete ||= !spans.some((it) => holdsNull(it, direction));
    if (!spans.every((it) => it.isPoint)) {
      narrowness++;
      break;
    }
    [narrowness, points] = [narrowness + 2, points + 1];
    if (fixed === at && spans.length === 1) fixed++;
  }
  if (index.options.unique && points === index.key.length) narrowness += 100;
  const way = wayFor(index, fixed, order);
  if (way < 0) ranges.reverse();
  return { scan: { index, ranges, isReverse: way < 0, isSorted: way !== 0, narrowness }, isComplete };
}

function holdsNull({ from, to }: Span, direction: number): boolean {
  const key = directed(NULL_KEY, direction);
  return from <= key && key < to;
}

/** 1 if reading forwards gives the order, -1 if reading backwards does, and else 0. */
function wayFor(index: Index, fixed: number, order: Order): number {
  if (order.some(([path]) => index.multikey.includes(path))) return 0;
  const wanted = order.filter(([path]) => !index.key.slice(0, fixed).some(([it]) => it === path));
  const given: Order = [...index.key.slice(fixed), ['_id', 1]];
  const ways = wanted.map(([path, direction], at) => (given[at]?.[0] === path ? direction * given[at][1] : 0));
  return ways.every((it) => it === ways[0]) ? (ways[0] ?? 1) : 0;
}
