import { fail } from '../errors.js';
import { keyOf } from '../query/keys.js';
import { compileFilter } from '../query/language.js';
import { refuseCollation, wholeNumber } from '../query/query.js';
import { parseSort, type Order } from '../query/sort.js';
import { checkPath, isFields, show, takeQuery, type Fields } from '../query/values.js';
import { ensureTable, needTable, saveTable, type Index, type Table } from './definition.js';
import type { Commit } from './draft.js';
import { clearNamesOf } from './sealing.js';
import { KEYS, startingWith } from './state.js';
import { documentsOf, reindex } from './table.js';

const MAX_INDEXES = 64;
const MAX_FIELDS = 32;

export type IndexRequest = Pick<Index, 'name' | 'key' | 'options'>;

export function parseIndexKey(given: unknown): Order {
  const kind = isFields(given) && Object.values(given).find((it) => typeof it === 'string');
  if (kind) fail('CannotCreateIndex', `Indexes of the kind ${show(kind)} are not supported: give each field 1 or -1`);
  const key = parseSort(given);
  const paths = new Set(key.map(([path]) => path));
  if (key.length === 0 || key.length > MAX_FIELDS || paths.size < key.length) {
    fail('CannotCreateIndex', `An index needs from 1 to ${MAX_FIELDS} different fields`);
  }
  for (const path of paths) {
    checkPath(path);
    if (/(^|\.)(\$|\.|$)|\0/.test(path)) fail('CannotCreateIndex', `${show(path)} cannot be indexed`);
  }
  return key;
}

export function parseIndex(given: unknown, wanted: Fields): IndexRequest {
  refuseCollation(wanted);
  const key = parseIndexKey(given);
  const { name = key.flat().join('_'), unique, sparse, expireAfterSeconds, partialFilterExpression } = wanted;
  if (typeof name !== 'string' || !name || name === '*')
    fail('CannotCreateIndex', `${show(name)} cannot name an index`);
  const options: Index['options'] = {};
  if (unique) options.unique = true;
  if (sparse) options.sparse = true;
  if (expireAfterSeconds !== undefined) {
    if (key.length > 1) fail('CannotCreateIndex', 'A TTL index has a single field');
    options.expireAfterSeconds = Math.min(wholeNumber('expireAfterSeconds', expireAfterSeconds), 2 ** 31 - 1);
  }
  if (partialFilterExpression !== undefined) {
    options.partialFilterExpression = takeQuery('partialFilterExpression', partialFilterExpression);
    compileFilter(options.partialFilterExpression);
    if (JSON.stringify(options.partialFilterExpression).includes('"$expr"')) {
      fail('CannotCreateIndex', 'A partialFilterExpression cannot hold $expr');
    }
  }
  return { name, key, options };
}

/** An index that exists already is left alone. */
export async function createIndex(commit: Commit, namespace: string, request: IndexRequest): Promise<void> {
  let table = await ensureTable(commit, namespace);
  if (keyOf(request.key) === keyOf([['_id', 1]]) || exists(table, request)) return;
  if (table.indexes.length + 1 === MAX_INDEXES)
    fail('CannotCreateIndex', `A collection has at most ${MAX_INDEXES} indexes`);
  if (table.options.sealed) {
    const clear = ['_id', '_sealed', ...clearNamesOf(table.options.sealed)];
    const [path] = request.key.find(([it]) => !clear.includes(it.split('.')[0]!)) ?? [];
    if (path) fail('CannotCreateIndex', `${path} is sealed in ${namespace}, so it cannot be indexed`);
  }
  const indexes = [...table.indexes, { id: commit.newId(), ...request, multikey: [] }];
  table = saveTable(commit, namespace, { ...table, indexes });
  for await (const document of documentsOf(commit.frozen(), table)) {
    table = await reindex(commit, table, indexes.length - 1, keyOf(document._id), undefined, document);
    await commit.spill();
  }
}

function exists({ indexes }: Table, { name, key, options }: IndexRequest): boolean {
  const identity = (it: Omit<IndexRequest, 'name'>): string => keyOf([it.key, it.options.partialFilterExpression]);
  const twin = indexes.find((it) => identity(it) === identity({ key, options }));
  if (twin?.name === name && keyOf(twin.options) === keyOf(options)) return true;
  if (name === '_id_' || indexes.some((it) => it.name === name && it !== twin)) {
    fail('IndexKeySpecsConflict', `An existing index has the name ${name}, and other fields`);
  }
  if (twin)
    fail('IndexOptionsConflict', `The index ${twin.name} has the same fields, with another name or other options`);
  return false;
}

/** `which` is a name, the index's fields, or `*` for all. Returns how many there were. */
export async function dropIndex(commit: Commit, namespace: string, which: string | Order): Promise<number> {
  const table = await needTable(commit, namespace);
  if (which === '_id_') fail('InvalidOptions', 'cannot drop _id index');
  const dropped = table.indexes.filter(
    ({ name, key }) => which === '*' || which === name || keyOf(which) === keyOf(key),
  );
  if (dropped.length === 0 && which !== '*') fail('IndexNotFound', `index not found with name [${String(which)}]`);
  saveTable(commit, namespace, { ...table, indexes: table.indexes.filter((it) => !dropped.includes(it)) });
  for (const { id } of dropped) await commit.flush(startingWith(KEYS.space(id)));
  return table.indexes.length + 1;
}

export function describeIndexes({ indexes }: Table): Fields[] {
  const described = indexes.map(({ name, key, options }) => ({ v: 2, key: Object.fromEntries(key), name, ...options }));
  return [{ v: 2, key: { _id: 1 }, name: '_id_' }, ...described].map((it) => takeQuery('An index', it));
}
