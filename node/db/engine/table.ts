// Stores one document, and keeps its collection's indexes and count true.
import { fail } from '../errors.js';
import { directed, keyOf, type Key } from '../query/keys.js';
import { valuesAt } from '../query/paths.js';
import { decode, encode, show, typeOf, type Fields } from '../query/values.js';
import { NO_BYTES } from '../tree/node.js';
import { saveTable, type Index, type Table } from './definition.js';
import type { Draft } from './draft.js';
import { idOfEntry, idSuffix, indexKeys, MAX_KEY_BYTES } from './index-keys.js';
import { KEYS, startingWith } from './state.js';
import type { View } from './view.js';

export interface Stored {
  fields: Fields;
  bytes: Buffer;
}

export interface Revision {
  namespace: string;
  operationType: 'insert' | 'update' | 'replace' | 'delete';
  before?: Stored;
  after?: Stored;
}

export const toStored = (fields: Fields): Stored => ({ fields, bytes: encode(fields) });

export function idKeyOf(id: unknown): Key {
  const [key, type] = [keyOf(id), typeOf(id)];
  if (type === 'array' || type === 'regex') fail('InvalidIdField', `The '_id' value cannot be of type ${type}`);
  if (key.length > MAX_KEY_BYTES) fail('KeyTooLong', `The _id takes ${key.length} bytes, of at most ${MAX_KEY_BYTES}`);
  return key;
}

export function bytesOf(view: View, table: Table, id: unknown): Promise<Buffer | undefined> {
  return view.get(KEYS.space(table.id) + keyOf(id));
}

export async function* documentsOf(view: View, table: Table): AsyncGenerator<Fields> {
  for await (const entries of view.scan(startingWith(KEYS.space(table.id)))) {
    for (const entry of entries) yield decode((await view.value(entry))!);
  }
}

export async function countOf(view: View, table: Table): Promise<number> {
  return (await view.get(KEYS.count(table.id)))?.readUIntBE(0, 6) ?? 0;
}

/** Leaves the draft half changed if it fails. */
export async function revise(draft: Draft, table: Table, revision: Revision): Promise<void> {
  const { before, after } = revision;
  const { fields } = (after ?? before)!;
  const id = idKeyOf(fields._id);
  const key = KEYS.space(table.id) + id;
  if (!before && (await draft.find(key))) failAsDuplicate(table, { name: '_id_', key: [['_id', 1]] }, fields);
  for (const at of table.indexes.keys()) table = await reindex(draft, table, at, id, before?.fields, after?.fields);
  draft.set(key, after?.bytes);
  if (before) draft.note({ shadowedBytes: draft.state.facts.shadowedBytes + before.bytes.length });
  if (!before || !after) {
    const count = Buffer.allocUnsafe(6);
    count.writeUIntBE((await countOf(draft, table)) + (after ? 1 : -1), 0, 6);
    draft.set(KEYS.count(table.id), count);
  }
  draft.touch?.(table);
  await draft.record(revision);
}

/** Returns the table, which is a new one if the index has become multikey. */
export async function reindex(
  draft: Draft,
  table: Table,
  at: number,
  id: Key,
  before: Fields | undefined,
  after: Fields | undefined,
): Promise<Table> {
  const index = table.indexes[at]!;
  const [old, next] = [before, after].map((it) =>
    it && (table.covers[at]?.(it) ?? true) ? indexKeys(index, it) : undefined,
  );
  const suffix = idSuffix(id);
  for (const prefix of old?.prefixes ?? []) if (!next?.prefixes.has(prefix)) draft.set(prefix + suffix, undefined);
  for (const prefix of next?.prefixes ?? []) {
    if (old?.prefixes.has(prefix)) continue;
    if (index.options.unique) {
      for await (const [other] of draft.scan(startingWith(prefix))) {
        if (idOfEntry(other!.key) !== id) failAsDuplicate(table, index, after!, prefix);
      }
    }
    draft.set(prefix + suffix, NO_BYTES);
  }
  const added = next?.multikey.filter((path) => !index.multikey.includes(path)) ?? [];
  if (added.length === 0) return table;
  const indexes = table.indexes.with(at, { ...index, multikey: [...index.multikey, ...added] });
  return saveTable(draft, table.namespace, { ...table, indexes });
}

/** Of an array, it names the element that is among the `taken` keys. */
function failAsDuplicate(
  table: Table,
  { name, key }: Pick<Index, 'name' | 'key'>,
  document: Fields,
  taken = '',
): never {
  const values = key.map(([path, direction]): [string, unknown] => {
    const all = valuesAt(document, path.split('.')).flat();
    return [path, all.find((it) => taken.includes(directed(keyOf(it), direction))) ?? all[0] ?? null];
  });
  const shown = values.map(([path, value]) => `${path}: ${show(value)}`).join(', ');
  const message = `E11000 duplicate key error collection: ${table.namespace} index: ${name} dup key: { ${shown} }`;
  return fail('DuplicateKey', message, { keyPattern: Object.fromEntries(key), keyValue: Object.fromEntries(values) });
}
