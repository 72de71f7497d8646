import { ObjectId } from 'bson';
import { fail } from '../errors.js';
import { keyOf } from '../query/keys.js';
import type { Query } from '../query/query.js';
import { seedOf, type Update } from '../query/update.js';
import { takeDocument, type Fields } from '../query/values.js';
import { ensureTable, findTable, type Table } from './definition.js';
import { Scratch, type Draft } from './draft.js';
import { clearFieldsOf, type Sealer } from './sealing.js';
import { Search } from './search.js';
import { bytesOf, revise, toStored, type Revision, type Stored } from './table.js';

export type Write =
  | { kind: 'insert'; document: Fields }
  | { kind: 'update'; query: Query; update: Update; isUpsert: boolean }
  | { kind: 'delete'; query: Query };

export interface Outcome {
  matchedCount: number;
  modifiedCount: number;
  isUpserted: boolean;
  /** Of the last document that it touched. */
  before?: Stored;
  after?: Stored;
}

export interface WriteContext {
  namespace: string;
  sealer?: Sealer;
  skipsValidation?: boolean;
}

/** Leaves the draft half changed if it fails. */
export async function applyWrite(draft: Draft, write: Write, context: WriteContext): Promise<Outcome> {
  const { namespace } = context;
  const outcome: Outcome = { matchedCount: 0, modifiedCount: 0, isUpserted: false };
  if (write.kind === 'insert') return { ...outcome, after: await insert(draft, write.document, context) };
  for await (const fields of new Search(draft, await findTable(draft, namespace), write.query)) {
    const table = (await findTable(draft, namespace))!;
    const before = { fields, bytes: (await bytesOf(draft, table, fields._id))! };
    Object.assign(outcome, { before, matchedCount: outcome.matchedCount + 1 });
    if (write.kind === 'delete') await revise(draft, table, { namespace, operationType: 'delete', before });
    else outcome.after = await change(draft, table, before, write.update, context);
    if (outcome.after !== before) outcome.modifiedCount++;
  }
  if (write.kind === 'delete' || !write.isUpsert || outcome.matchedCount > 0) return outcome;
  checkChangeable(await findTable(draft, namespace), write.update);
  const seed = seedOf(write.query.filter);
  const document = takeDocument('The document', write.update.apply(seed, true));
  if ('_id' in seed) checkId(seed, document);
  return { ...outcome, isUpserted: true, after: await insert(draft, { _id: new ObjectId(), ...document }, context) };
}

async function insert(draft: Draft, document: Fields, context: WriteContext): Promise<Stored> {
  const table = await ensureTable(draft, context.namespace);
  return store(draft, table, { operationType: 'insert' }, table.validation.withDefaults(document), context);
}

/** Returns `before` itself if nothing changes. */
function change(draft: Draft, table: Table, before: Stored, update: Update, context: WriteContext): Promise<Stored> {
  checkChangeable(table, update);
  const next = takeDocument('The document', update.apply(before.fields, false));
  checkId(before.fields, next);
  if (!update.isReplacement) return store(draft, table, { operationType: 'update', before }, next, context);
  return store(draft, table, { operationType: 'replace', before }, table.validation.withDefaults(next), context);
}

async function store(
  draft: Draft,
  table: Table,
  { operationType, before }: Pick<Revision, 'operationType' | 'before'>,
  document: Fields,
  { namespace, sealer, skipsValidation }: WriteContext,
): Promise<Stored> {
  let after = toStored(document);
  if (before?.bytes.equals(after.bytes)) return before;
  if (!skipsValidation) table.validation.check(document, before?.fields);
  const clear = clearFieldsOf(table, document);
  if (clear) {
    if ('_sealed' in document) {
      fail(
        'BadValue',
        'A document with _sealed is only the clear part of one. Storing it would drop the rest: give the whole',
      );
    }
    // A document that an index would refuse is not sealed, as nothing could take that back.
    await revise(new Scratch(draft), table, { namespace, operationType, before, after: toStored(clear) });
    after = toStored({ ...clear, _sealed: await sealer!.seal(after.bytes) });
  }
  await revise(draft, table, { namespace, operationType, before, after });
  return after;
}

function checkId(before: Fields, after: Fields): void {
  if ('_id' in after && keyOf(after._id) === keyOf(before._id)) return;
  fail('ImmutableField', "Performing an update on the path '_id' would modify the immutable field '_id'");
}

function checkChangeable(table: Table | undefined, update: Update): void {
  if (!table?.options.sealed || update.isReplacement) return;
  fail(
    'IllegalOperation',
    `${table.namespace} is sealed, so its documents can be replaced whole or deleted, but not updated`,
  );
}
