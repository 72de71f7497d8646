// What changes a collection as a whole.
import { ObjectId } from 'bson';
import { fail } from '../errors.js';
import { keyOf } from '../query/keys.js';
import { refuseCollation } from '../query/query.js';
import { compileValidation } from '../query/validation.js';
import { takeDocument, takeQuery, type Fields } from '../query/values.js';
import { ensureTable, findTable, needTable, saveTable, type Table } from './definition.js';
import type { Commit, Draft } from './draft.js';
import { logEvent } from './log.js';
import { clearNamesOf } from './sealing.js';
import { KEYS, startingWith } from './state.js';
import { applyWrite } from './writes.js';

const VALIDATION = ['validator', 'validationLevel', 'validationAction'];
const UNSUPPORTED = [
  'capped',
  'timeseries',
  'viewOn',
  'clusteredIndex',
  'expireAfterSeconds',
  'encryptedFields',
  'index',
];

/** Keeps those that are stored, and refuses those that would have changed what the collection does. */
export function parseCollectionOptions(given: Fields): Fields {
  refuseCollation(given);
  const unsupported = UNSUPPORTED.find((name) => given[name]);
  if (unsupported) fail('InvalidOptions', `The option ${unsupported} is not supported`);
  const kept = [...VALIDATION, 'sealed'].filter((name) => given[name]).map((name) => [name, given[name]]);
  const options = takeQuery('The options', Object.fromEntries(kept));
  compileValidation(options);
  if (options.sealed) clearNamesOf(options.sealed);
  return options;
}

/** As in MongoDB 7, it may exist already if it has the same options. */
export async function createCollection(draft: Draft, namespace: string, options: Fields): Promise<void> {
  const table = await findTable(draft, namespace);
  if (!table) saveTable(draft, namespace, { id: draft.newId(), options, indexes: [] });
  else if (keyOf(table.options) !== keyOf(options)) {
    fail('NamespaceExists', `Collection ${namespace} already exists, with other options`);
  }
}

export async function modifyCollection(commit: Commit, namespace: string, options: Fields): Promise<void> {
  if ('sealed' in options) fail('InvalidOptions', 'Only a new collection can be sealed');
  const table = await needTable(commit, namespace);
  saveTable(commit, namespace, { ...table, options: { ...table.options, ...options } });
}

export async function dropCollection(commit: Commit, table: Table): Promise<void> {
  commit.set(KEYS.collection(table.namespace), undefined);
  commit.set(KEYS.count(table.id), undefined);
  for (const { id } of [table, ...table.indexes]) await commit.flush(startingWith(KEYS.space(id)));
  logEvent(commit, { operationType: 'drop', namespace: table.namespace });
}

/** For `$out`. The collection keeps its options and indexes. */
export async function refill(commit: Commit, namespace: string, documents: AsyncIterable<Fields>): Promise<void> {
  const table = await ensureTable(commit, namespace);
  if (table.options.sealed) fail('IllegalOperation', `$out cannot write to ${namespace}, which is sealed`);
  commit.set(KEYS.count(table.id), undefined);
  for (const { id } of [table, ...table.indexes]) await commit.flush(startingWith(KEYS.space(id)));
  logEvent(commit, { operationType: 'drop', namespace });
  for await (const fields of documents) {
    const document = { _id: new ObjectId(), ...takeDocument('A result', fields) };
    await applyWrite(commit, { kind: 'insert', document }, { namespace });
  }
}
