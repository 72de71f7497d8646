import type { Document } from 'bson';
import { dropCollection } from '../engine/collections.js';
import { findTable, needTable } from '../engine/definition.js';
import { createIndex, describeIndexes, dropIndex, parseIndex, parseIndexKey } from '../engine/indexes.js';
import { Sealer } from '../engine/sealing.js';
import { applyWrite, type Outcome, type Write, type WriteContext } from '../engine/writes.js';
import { fail, MongoBulkWriteError, refuse, type BulkWriteResult } from '../errors.js';
import { project } from '../query/reshape.js';
import { asResult, decode, isList, takeQuery } from '../query/values.js';
import { ListCursor } from './cursor.js';
import { ReadableCollection } from './readable-collection.js';
import { applyBulk, insertion, modification, parseBulk, type Action } from './requests.js';
import type * as Types from './types.js';
import type {
  Filter,
  FindOneAndUpdateOptions,
  OperationOptions,
  UpdateOptions,
  WithId,
  WriteOptions,
} from './types.js';

type Change = Document | Document[];
type WithMetadata = FindOneAndUpdateOptions & { includeResultMetadata: true };

export class Collection<T extends Document = Document> extends ReadableCollection<T> {
  async insertOne(document: Types.OptionalId<T>, options: WriteOptions = {}): Promise<Types.InsertOneResult<T>> {
    const write = insertion(document);
    await this.#write(write, options);
    return { acknowledged: true, insertedId: write.id as Types.InferIdType<T> };
  }

  async insertMany(
    documents: readonly Types.OptionalId<T>[],
    options: WriteOptions = {},
  ): Promise<Types.InsertManyResult<T>> {
    if (!isList(documents)) refuse('Argument "docs" must be an array of documents');
    const { insertedCount, insertedIds } = await this.bulkWrite(
      documents.map((document) => ({ insertOne: { document } })),
      options,
    );
    return { acknowledged: true, insertedCount, insertedIds: insertedIds as Types.InsertManyResult<T>['insertedIds'] };
  }

  async bulkWrite(operations: readonly Document[], options: WriteOptions = {}): Promise<BulkWriteResult> {
    const [writes, context] = [parseBulk(operations, this.source.connection.maxBytes), this.#context(options)];
    const access = await this.source.access(options);
    const result = await access.write((draft) => applyBulk(draft, writes, options.ordered !== false, context));
    if (result instanceof MongoBulkWriteError) throw result;
    return result;
  }

  updateOne(filter: Filter<T>, update: Change, options: UpdateOptions = {}): Promise<Types.UpdateResult<T>> {
    return this.#update('updateOne', filter, update, options);
  }

  updateMany(filter: Filter<T>, update: Change, options: UpdateOptions = {}): Promise<Types.UpdateResult<T>> {
    return this.#update('updateMany', filter, update, options);
  }

  replaceOne(
    filter: Filter<T>,
    replacement: Types.OptionalId<T>,
    options: UpdateOptions = {},
  ): Promise<Types.UpdateResult<T>> {
    return this.#update('replaceOne', filter, replacement, options);
  }

  async deleteOne(filter: Filter<T> = {}, options: OperationOptions = {}): Promise<Types.DeleteResult> {
    return { acknowledged: true, deletedCount: (await this.#modify('deleteOne', filter, {}, options)).matchedCount };
  }

  async deleteMany(filter: Filter<T> = {}, options: OperationOptions = {}): Promise<Types.DeleteResult> {
    return { acknowledged: true, deletedCount: (await this.#modify('deleteMany', filter, {}, options)).matchedCount };
  }

  findOneAndUpdate(filter: Filter<T>, update: Change, options: WithMetadata): Promise<Types.ModifyResult<T>>;
  findOneAndUpdate(filter: Filter<T>, update: Change, options?: FindOneAndUpdateOptions): Promise<WithId<T> | null>;
  findOneAndUpdate(filter: Filter<T>, update: Change, options: FindOneAndUpdateOptions = {}): Promise<unknown> {
    return this.#findAndModify('updateOne', filter, update, options);
  }

  findOneAndReplace(filter: Filter<T>, replacement: Document, options: WithMetadata): Promise<Types.ModifyResult<T>>;
  findOneAndReplace(
    filter: Filter<T>,
    replacement: Document,
    options?: FindOneAndUpdateOptions,
  ): Promise<WithId<T> | null>;
  findOneAndReplace(filter: Filter<T>, replacement: Document, options: FindOneAndUpdateOptions = {}): Promise<unknown> {
    return this.#findAndModify('replaceOne', filter, replacement, options);
  }

  findOneAndDelete(filter: Filter<T>, options: WithMetadata): Promise<Types.ModifyResult<T>>;
  findOneAndDelete(filter: Filter<T>, options?: FindOneAndUpdateOptions): Promise<WithId<T> | null>;
  findOneAndDelete(filter: Filter<T>, options: FindOneAndUpdateOptions = {}): Promise<unknown> {
    return this.#findAndModify('deleteOne', filter, {}, { ...options, returnDocument: 'before' });
  }

  async createIndex(key: Types.Sort, options: Types.CreateIndexesOptions = {}): Promise<string> {
    return (await this.createIndexes([{ ...options, key }], options))[0]!;
  }

  async createIndexes(
    indexes: (Types.CreateIndexesOptions & { key: Types.Sort })[],
    options: OperationOptions = {},
  ): Promise<string[]> {
    if (!isList(indexes)) refuse('createIndexes needs an array');
    const requests = indexes.map((it) => parseIndex(it.key, it));
    await (
      await this.source.access(options)
    ).administer(async (commit) => {
      for (const request of requests) await createIndex(commit, this.namespace, request);
    });
    return requests.map((it) => it.name);
  }

  async dropIndex(index: string | Document, options: OperationOptions = {}): Promise<Document> {
    const which = typeof index === 'string' ? index : parseIndexKey(index);
    const access = await this.source.access(options);
    return { nIndexesWas: await access.administer((commit) => dropIndex(commit, this.namespace, which)), ok: 1 };
  }

  async dropIndexes(options: OperationOptions = {}): Promise<boolean> {
    await this.dropIndex('*', options);
    return true;
  }

  async indexes(options: OperationOptions = {}): Promise<Document[]> {
    return describeIndexes(await needTable(await this.view(options), this.namespace));
  }

  listIndexes(options: OperationOptions = {}): ListCursor {
    return new ListCursor(() => this.indexes(options));
  }

  async indexExists(names: string | string[], options: OperationOptions = {}): Promise<boolean> {
    const indexes = await this.indexes(options);
    return [names].flat().every((name) => indexes.some((it) => it.name === name));
  }

  async drop(options: OperationOptions = {}): Promise<boolean> {
    await (
      await this.source.access(options)
    ).administer(async (commit) => {
      const table = await findTable(commit, this.namespace);
      if (table) await dropCollection(commit, table);
    });
    return true;
  }

  /** Asks the quorum to open the first sealed document that matches. Resolves to the proposal's id. */
  async proposeOpen(filter: Filter<T>, reason: string): Promise<string> {
    const { options } = await needTable(await this.view({}), this.namespace);
    if (!options.sealed) fail('IllegalOperation', `${this.namespace} is not sealed`);
    const found =
      (await this.findOne<Document>(filter)) ?? fail('NoMatchingDocument', 'No document matches the filter');
    return (await this.source.connection.quorum()).proposeOpen(found._sealed as string, reason);
  }

  /** The whole document, once the quorum has approved the proposal. */
  async unseal(proposalId: string): Promise<WithId<T>> {
    const bytes = await (await this.source.connection.quorum()).unseal(proposalId);
    try {
      return decode<WithId<T>>(Buffer.from(bytes));
    } catch {
      return fail('BadValue', `The proposal ${proposalId} opens something that is no document of a database`);
    }
  }

  #context(options: WriteOptions): WriteContext {
    const sealer = new Sealer(() => this.source.connection.quorum());
    return { namespace: this.namespace, sealer, skipsValidation: options.bypassDocumentValidation === true };
  }

  async #write(write: Write, options: WriteOptions): Promise<Outcome> {
    const context = this.#context(options);
    return (await this.source.access(options)).write((draft) => applyWrite(draft, write, context));
  }

  async #modify(action: Action, filter: unknown, change: unknown, options: UpdateOptions): Promise<Outcome> {
    return this.#write(modification(action, filter, change, options, this.source.connection.maxBytes), options);
  }

  async #update(
    action: Action,
    filter: unknown,
    change: unknown,
    options: UpdateOptions,
  ): Promise<Types.UpdateResult<T>> {
    const { matchedCount, modifiedCount, isUpserted, after } = await this.#modify(action, filter, change, options);
    const upsertedId = (isUpserted ? after!.fields._id : null) as Types.InferIdType<T> | null;
    return { acknowledged: true, modifiedCount, upsertedId, upsertedCount: Number(isUpserted), matchedCount };
  }

  async #findAndModify(
    action: Action,
    filter: unknown,
    change: unknown,
    options: FindOneAndUpdateOptions,
  ): Promise<unknown> {
    const write = modification(action, filter, change, options, this.source.connection.maxBytes);
    const [projection, context] = [takeQuery('The projection', options.projection ?? {}), this.#context(options)];
    // The projection is part of the write, so that a wrong one changes nothing.
    return (await this.source.access(options)).write(async (draft) => {
      const { matchedCount, isUpserted, before, after } = await applyWrite(draft, write, context);
      const stored = options.returnDocument === 'after' ? after : before;
      const value = stored ? asResult(project([decode(stored.bytes)], projection, write.query.filter)[0]!) : null;
      const lastErrorObject = {
        n: matchedCount + Number(isUpserted),
        ...(write.kind === 'update' && { updatedExisting: matchedCount > 0 }),
        ...(isUpserted && { upserted: after!.fields._id }),
      };
      return options.includeResultMetadata ? { lastErrorObject, value, ok: 1 } : value;
    });
  }
}
