import type { Document, ObjectId } from 'bson';
import type { ClientSession } from './session.js';

export type InferIdType<T> = T extends { _id: infer Id } ? (unknown extends Id ? ObjectId : Id) : ObjectId;
export type WithId<T> = (string extends keyof T ? T : Omit<T, '_id'>) & { _id: InferIdType<T> };
export type OptionalId<T> = (string extends keyof T ? T : Omit<T, '_id'>) & { _id?: unknown };
/** The fields' names and operators are checked when the query runs, and not by the compiler. */
export type Filter<T = Document> = { [Name in keyof T]?: unknown } & Document;
export type UpdateFilter<T = Document> = Filter<T>;
export type SortDirection = 1 | -1 | 'asc' | 'desc' | 'ascending' | 'descending';
export type Sort = string | Document | readonly unknown[] | Map<string, SortDirection>;

/** The driver's options that tune a server, such as `writeConcern`, are taken and have no effect. */
export interface OperationOptions {
  session?: ClientSession;
  let?: Document;
  [other: string]: unknown;
}

export interface FindOptions extends OperationOptions {
  sort?: Sort;
  skip?: number;
  limit?: number;
  projection?: Document;
  hint?: string | Document;
  maxTimeMS?: number;
}

export interface WriteOptions extends OperationOptions {
  bypassDocumentValidation?: boolean;
  /** For `insertMany` and `bulkWrite`: whether the first failure ends it. True by default. */
  ordered?: boolean;
}

export interface UpdateOptions extends WriteOptions {
  upsert?: boolean;
  arrayFilters?: Document[];
  sort?: Sort;
  hint?: string | Document;
}

export interface FindOneAndUpdateOptions extends UpdateOptions {
  projection?: Document;
  returnDocument?: 'before' | 'after';
  includeResultMetadata?: boolean;
}

export interface CreateIndexesOptions extends OperationOptions {
  name?: string;
  unique?: boolean;
  sparse?: boolean;
  expireAfterSeconds?: number;
  partialFilterExpression?: Document;
}

export interface CreateCollectionOptions extends OperationOptions {
  validator?: Document;
  validationLevel?: 'strict' | 'moderate' | 'off';
  validationAction?: 'error' | 'warn';
  sealed?: boolean | { clear: string[] };
}

export interface InsertOneResult<T = Document> {
  acknowledged: true;
  insertedId: InferIdType<T>;
}

export interface InsertManyResult<T = Document> {
  acknowledged: true;
  insertedCount: number;
  insertedIds: Record<number, InferIdType<T>>;
}

export interface UpdateResult<T = Document> {
  acknowledged: true;
  matchedCount: number;
  modifiedCount: number;
  upsertedCount: number;
  upsertedId: InferIdType<T> | null;
}

export interface DeleteResult {
  acknowledged: true;
  deletedCount: number;
}

export interface ModifyResult<T = Document> {
  value: WithId<T> | null;
  lastErrorObject: Document;
  ok: 1;
}
