import type { Document } from 'bson';

/** MongoDB's names and numbers. Those that it only numbers have a name here too. */
const CODES = {
  BadValue: 2,
  FailedToParse: 9,
  TypeMismatch: 14,
  Overflow: 15,
  IllegalOperation: 20,
  NamespaceNotFound: 26,
  IndexNotFound: 27,
  PathNotViable: 28,
  ConflictingUpdateOperators: 40,
  NoMatchingDocument: 47,
  NamespaceExists: 48,
  MaxTimeMSExpired: 50,
  DollarPrefixedFieldName: 52,
  InvalidIdField: 53,
  EmptyFieldName: 56,
  CommandNotFound: 59,
  ImmutableField: 66,
  CannotCreateIndex: 67,
  InvalidOptions: 72,
  InvalidNamespace: 73,
  IndexOptionsConflict: 85,
  IndexKeySpecsConflict: 86,
  WriteConflict: 112,
  DocumentValidationFailure: 121,
  CannotIndexParallelArrays: 171,
  SnapshotTooOld: 239,
  NoSuchTransaction: 251,
  TransactionTooLarge: 257,
  OperationNotSupportedInTransaction: 263,
  ChangeStreamHistoryLost: 286,
  QueryExceededMemoryLimitNoDiskUseAllowed: 292,
  BSONObjectTooLarge: 10334,
  DuplicateKey: 11000,
  KeyTooLong: 17280,
  UnrecognizedPipelineStage: 40324,
} as const;

export type CodeName = keyof typeof CODES;

/** The errors bear the driver's names, so that handlers which test for them need no change. */
export class MongoError extends Error {
  readonly errorLabels: string[] = [];

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }

  get errmsg(): string {
    return this.message;
  }

  hasErrorLabel(label: string): boolean {
    return this.errorLabels.includes(label);
  }
}

export class MongoInvalidArgumentError extends MongoError {}
export class MongoNotConnectedError extends MongoError {}
export class MongoTransactionError extends MongoError {}
export class MongoExpiredSessionError extends MongoError {}
export class MongoCursorInUseError extends MongoError {}
export class MongoChangeStreamError extends MongoError {}

interface Details {
  keyPattern?: Document;
  keyValue?: Document;
  errInfo?: Document;
  errorLabels?: string[];
}

export class MongoServerError extends MongoError {
  readonly code: number;
  declare readonly keyPattern?: Document;
  declare readonly keyValue?: Document;
  declare readonly errInfo?: Document;

  constructor(
    readonly codeName: CodeName,
    message: string,
    details: Details = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.code = CODES[codeName];
    Object.assign(this, details);
  }
}

export interface BulkWriteResult {
  insertedCount: number;
  matchedCount: number;
  modifiedCount: number;
  deletedCount: number;
  upsertedCount: number;
  insertedIds: Record<number, unknown>;
  upsertedIds: Record<number, unknown>;
}

export interface WriteError {
  index: number;
  code: number;
  errmsg: string;
  errInfo?: Document;
}

/** Some writes of a batch failed. Those that `result` counts are stored. */
export class MongoBulkWriteError extends MongoServerError {
  readonly writeErrors: WriteError[];
  declare readonly insertedCount: number;
  declare readonly insertedIds: Record<number, unknown>;

  constructor(
    failures: { index: number; error: MongoServerError }[],
    readonly result: BulkWriteResult,
  ) {
    const { codeName, message, keyPattern, keyValue, errInfo } = failures[0]!.error;
    super(codeName, message, keyPattern ? { keyPattern, keyValue } : errInfo ? { errInfo } : {});
    this.writeErrors = failures.map(({ index, error: { code, errmsg, errInfo } }) => ({
      index,
      code,
      errmsg,
      errInfo,
    }));
    Object.assign(this, result);
  }
}

export const TRANSIENT = 'TransientTransactionError';

export function fail(codeName: CodeName, message: string, details?: Details): never {
  throw new MongoServerError(codeName, message, details);
}

export function refuse(message: string): never {
  throw new MongoInvalidArgumentError(message);
}

export function isFailure(error: unknown, codeName: CodeName): error is MongoServerError {
  return error instanceof MongoServerError && error.codeName === codeName;
}
