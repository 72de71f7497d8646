// Turns the arguments of the driver's write methods into writes.
import { ObjectId, type Document } from 'bson';
import { Scratch, type Draft } from '../engine/draft.js';
import { applyWrite, type Write, type WriteContext } from '../engine/writes.js';
import { MongoBulkWriteError, MongoServerError, refuse, type BulkWriteResult } from '../errors.js';
import { compileQuery, variablesOf, type Query } from '../query/query.js';
import { compileReplacement, compileUpdate } from '../query/update.js';
import { isList, show, takeDocument } from '../query/values.js';
import type { UpdateOptions } from './types.js';

/** As the driver does, it gives the caller's own object an `_id`. */
export function insertion(given: unknown): Write & { id: unknown } {
  const { _id = null, ...fields } = takeDocument('The document', given);
  const id = _id ?? new ObjectId();
  if (_id === null && given instanceof Map) given.set('_id', id);
  else if (_id === null) Reflect.set(given as object, '_id', id);
  return { kind: 'insert', document: { _id: id, ...fields }, id: _id === null ? id : ((given as Document)._id ?? id) };
}

export type Action = 'updateOne' | 'updateMany' | 'replaceOne' | 'deleteOne' | 'deleteMany';

export function modification(
  action: Action,
  filter: unknown,
  change: unknown,
  options: UpdateOptions,
  maxBytes: number,
): Write & { query: Query } {
  const { sort, hint, collation, maxTimeMS } = options;
  const variables = variablesOf(options);
  const query = compileQuery(
    filter,
    { sort, hint, collation, maxTimeMS, limit: action.endsWith('One') ? 1 : 0 },
    maxBytes,
    variables,
  );
  if (action.startsWith('delete')) return { kind: 'delete', query };
  const update =
    action === 'replaceOne'
      ? compileReplacement(change)
      : compileUpdate(change, query.filter, options.arrayFilters, variables);
  return { kind: 'update', query, update, isUpsert: options.upsert === true };
}

export function parseBulk(operations: unknown, maxBytes: number): (Write & { id?: unknown })[] {
  if (!isList(operations)) refuse('The operations of a bulk write must be an array');
  if (operations.length === 0) refuse('Invalid BulkOperation, Batch cannot be empty');
  return operations.map((operation) => {
    const [action, given] = Object.entries((operation ?? {}) as Record<string, UpdateOptions | undefined>)[0] ?? [];
    if (action === 'insertOne' && given) return insertion(given.document);
    if (!given || !/^(update(One|Many)|replaceOne|delete(One|Many))$/.test(action!)) {
      refuse(`bulkWrite has no operation ${show(action)}`);
    }
    return modification(action as Action, given.filter, given.update ?? given.replacement, given, maxBytes);
  });
}

/** Each write is whole or undone. The error is returned and not thrown, so that the others are committed. */
export async function applyBulk(
  draft: Draft,
  writes: (Write & { id?: unknown })[],
  isOrdered: boolean,
  context: WriteContext,
): Promise<BulkWriteResult | MongoBulkWriteError> {
  const counts = { insertedCount: 0, matchedCount: 0, modifiedCount: 0, deletedCount: 0, upsertedCount: 0 };
  const result: BulkWriteResult = { ...counts, insertedIds: {}, upsertedIds: {} };
  const failures: { index: number; error: MongoServerError }[] = [];
  for (const [index, write] of writes.entries()) {
    const { state } = draft;
    try {
      const { matchedCount, modifiedCount, isUpserted, after } = await applyWrite(draft, write, context);
      if (write.kind === 'insert')
        [result.insertedIds[index], result.insertedCount] = [write.id, result.insertedCount + 1];
      else if (write.kind === 'delete') result.deletedCount += matchedCount;
      else if (isUpserted)
        [result.upsertedIds[index], result.upsertedCount] = [after!.fields._id, result.upsertedCount + 1];
      else
        [result.matchedCount, result.modifiedCount] = [
          result.matchedCount + matchedCount,
          result.modifiedCount + modifiedCount,
        ];
    } catch (error) {
      if (!(error instanceof MongoServerError)) throw error;
      failures.push({ index, error });
      if (draft instanceof Scratch) throw new MongoBulkWriteError(failures, result);
      draft.state = state;
      if (isOrdered) break;
    }
  }
  return failures.length > 0 ? new MongoBulkWriteError(failures, result) : result;
}
