import { fail } from '../errors.js';
import { compileFilter, type Filter } from '../query/language.js';
import type { Order } from '../query/sort.js';
import { compileValidation, type Validation } from '../query/validation.js';
import { decode, encode, show, type Fields } from '../query/values.js';
import type { Draft } from './draft.js';
import { KEYS, keyText, startingWith } from './state.js';
import type { View } from './view.js';

export interface Index {
  id: number;
  name: string;
  key: Order;
  /** Those of `unique`, `sparse`, `expireAfterSeconds` and `partialFilterExpression` that are set. */
  options: { unique?: true; sparse?: true; expireAfterSeconds?: number; partialFilterExpression?: Fields };
  /** The paths at which some document has had more than one value. */
  multikey: string[];
}

export interface Definition {
  id: number;
  options: Fields;
  /** Without the index of `_id`, which is the order of the documents themselves. */
  indexes: Index[];
}

/** A collection as one state defines it. */
export interface Table extends Definition {
  namespace: string;
  validation: Validation;
  /** For each index, whether a document belongs in it. */
  covers: (Filter | undefined)[];
}

const MAX_NAMESPACE_BYTES = 255;

export function checkDatabaseName(name: unknown): string {
  if (typeof name === 'string' && /^[^\0./\\ "$]{1,63}$/.test(name)) return name;
  return fail('InvalidNamespace', `${show(name)} cannot name a database: use 1 to 63 characters, and none of ./\\ "$`);
}

export function namespaceOf(database: string, name: unknown): string {
  if (typeof name !== 'string' || !name || /[\0$]|^\.|\.$|\.\./.test(name)) {
    fail('InvalidNamespace', `${show(name)} cannot name a collection`);
  }
  const namespace = `${database}.${name}`;
  if (Buffer.byteLength(namespace) <= MAX_NAMESPACE_BYTES) return namespace;
  return fail('InvalidNamespace', `The name ${show(namespace)} is longer than ${MAX_NAMESPACE_BYTES} bytes`);
}

export function splitNamespace(namespace: string): { db: string; coll: string } {
  const dot = namespace.indexOf('.');
  return { db: namespace.slice(0, dot), coll: namespace.slice(dot + 1) };
}

const compiled = new WeakMap<Buffer, Table>();

function tableOf(namespace: string, bytes: Buffer): Table {
  let table = compiled.get(bytes);
  if (table) return table;
  const definition = decode<Definition>(bytes);
  const filters = definition.indexes.map((it) => it.options.partialFilterExpression);
  const covers = filters.map((it) => it && compileFilter(it));
  table = { ...definition, namespace, covers, validation: compileValidation(definition.options) };
  compiled.set(bytes, table);
  return table;
}

export async function findTable(view: View, namespace: string): Promise<Table | undefined> {
  const bytes = await view.get(KEYS.collection(namespace));
  return bytes && tableOf(namespace, bytes);
}

export async function needTable(view: View, namespace: string): Promise<Table> {
  return (await findTable(view, namespace)) ?? fail('NamespaceNotFound', `ns does not exist: ${namespace}`);
}

/** Those whose namespace starts with `prefix`. */
export async function* tablesOf(view: View, prefix = ''): AsyncGenerator<Table> {
  for await (const entries of view.scan(startingWith(KEYS.collection(prefix)))) {
    for (const entry of entries) {
      const bytes = await view.value(entry);
      if (bytes) yield tableOf(keyText(entry.key.slice(1)), bytes);
    }
  }
}

export function saveTable(draft: Draft, namespace: string, { id, options, indexes }: Definition): Table {
  const bytes = encode({ id, options, indexes });
  const table = tableOf(namespace, bytes);
  draft.set(KEYS.collection(namespace), bytes);
  draft.touch?.(table);
  return table;
}

export async function ensureTable(draft: Draft, namespace: string): Promise<Table> {
  return (
    (await findTable(draft, namespace)) ?? saveTable(draft, namespace, { id: draft.newId(), options: {}, indexes: [] })
  );
}
