// `sherd/db`. docs/database.md is its manual.
export { Binary, Decimal128, Double, Int32, Long, MaxKey, MinKey, ObjectId, Timestamp, UUID } from 'bson';
export type { Document } from 'bson';
export type { ChangeStream, ChangeStreamOptions } from './driver/change-stream.js';
export { SherdClient } from './driver/client.js';
export type { Collection } from './driver/collection.js';
export type { SherdClientOptions } from './driver/connection.js';
export type { AggregationCursor, FindCursor } from './driver/cursor.js';
export type { Db } from './driver/db.js';
export type { ClientSession } from './driver/session.js';
export type * from './driver/types.js';
export type { SnapshotInfo } from './engine/snapshots.js';
export { MongoBulkWriteError, MongoError, MongoInvalidArgumentError, MongoServerError } from './errors.js';
export type { BulkWriteResult } from './errors.js';
export { createDbRouter, type DbAction, type DbRouterOptions } from './router/router.js';
