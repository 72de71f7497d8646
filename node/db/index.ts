// `sherd/db`. docs/database.md is its manual.
export { Binary, Decimal128, Double, Int32, Long, MaxKey, MinKey, ObjectId, Timestamp, UUID } from 'bson';
export type { Document } from 'bson';
export type { ChangeStream, ChangeStreamOptions } from './api/change-stream.js';
export { SherdClient } from './api/client.js';
export type { Collection } from './api/collection.js';
export type { SherdClientOptions } from './api/connection.js';
export type { AggregationCursor, FindCursor } from './api/cursor.js';
export type { Db } from './api/db.js';
export type { ClientSession } from './api/session.js';
export type * from './api/types.js';
export type { SnapshotInfo } from './engine/snapshots.js';
export { MongoBulkWriteError, MongoError, MongoInvalidArgumentError, MongoServerError } from './errors.js';
export type { BulkWriteResult } from './errors.js';
export { createDbRouter, type DbAction, type DbRouterOptions } from './router/router.js';
