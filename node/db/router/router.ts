import { createRequire } from 'node:module';
import { BSON } from 'bson';
import type { NextFunction, Request, Response, Router } from 'express';
import { SherdError } from '../../base/errors.js';
import { describeBodyError } from '../../base/input-errors.js';
import type { Collection } from '../driver/collection.js';
import type { Db } from '../driver/db.js';
import type { ClientSession } from '../driver/session.js';
import { gather } from '../aggregate/streams.js';
import { MongoInvalidArgumentError, MongoServerError, refuse } from '../errors.js';
import { isFields, isList, takeQuery, typeOf, type Fields } from '../query/values.js';
import {
  checkParameters,
  idFilter,
  parseCount,
  parseDocument,
  parseFilter,
  parseFlags,
  parseUpdate,
} from './requests.js';

const MAX_BODY_BYTES = 1024 ** 2;
const MAX_PAGE_BYTES = 32 * 1024 ** 2;
const [DEFAULT_LIMIT, MAX_LIMIT] = [100, 1000];
const EXTENDED_JSON = 'application/ejson';
const MAX_TIME_MS = 10_000;

export type DbAction = 'read' | 'insert' | 'update' | 'delete';

export interface DbRouterOptions {
  /** No other collection can be reached. */
  collections: string[];
  /**
   * `true` allows the request. `{filter}` allows it for the documents that match, before a write and after it.
   * Anything else refuses it.
   */
  authorize(request: Request, asked: { collection: string; action: DbAction }): Verdict | Promise<Verdict>;
}

type Verdict = boolean | null | undefined | { filter: Record<string, unknown> };

interface Call {
  request: Request;
  collection: Collection;
  /** Narrows a filter to what the caller may touch. */
  within: (filter: Fields) => Fields;
  /** Runs a write that returns a document's id, and undoes it unless that document is then within the caller's reach. */
  guarded: (write: (session?: ClientSession) => Promise<{ _id: unknown } | null>) => Promise<Fields>;
}

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

function found<T>(document: T | null): T {
  if (document) return document;
  throw new Refusal(404, 'There is no such document');
}

const byId = ({ request, within }: Call): Fields => within(idFilter(request.params.id as string));

const ROUTES: [
  method: 'get' | 'post' | 'put' | 'patch' | 'delete',
  string,
  DbAction,
  number,
  (call: Call) => Promise<unknown>,
][] = [
  ['get', '/', 'read', 200, list],
  ['get', '/_count', 'read', 200, count],
  ['get', '/:id', 'read', 200, async (call) => found(await call.collection.findOne(byId(call)))],
  ['post', '/', 'insert', 201, insert],
  ['put', '/:id', 'update', 200, replace],
  ['patch', '/:id', 'update', 200, update],
  ['delete', '/:id', 'delete', 204, async (call) => void found(await call.collection.findOneAndDelete(byId(call)))],
];

function list({ request: { query }, collection, within }: Call): Promise<Fields[]> {
  const cursor = collection.find(within(parseFilter(query.filter)), {
    sort: parseFlags('The sort', [1, -1], query.sort),
    projection: parseFlags('The projection', [0, 1], query.projection),
    skip: parseCount('skip', query.skip, 0, [0, 1e9]),
    limit: parseCount('limit', query.limit, DEFAULT_LIMIT, [1, MAX_LIMIT]),
    maxTimeMS: MAX_TIME_MS,
  });
  return gather('The page', cursor, MAX_PAGE_BYTES);
}

async function count({ request: { query }, collection, within }: Call): Promise<Fields> {
  return { count: await collection.countDocuments(within(parseFilter(query.filter)), { maxTimeMS: MAX_TIME_MS }) };
}

function insert({ request, collection, guarded }: Call): Promise<Fields> {
  const document = parseDocument(request.body);
  return guarded(async (session) => ({ _id: (await collection.insertOne(document, { session })).insertedId }));
}

/** A body may repeat the id, which has become text on its way through JSON. */
function withoutId({ request }: Call, { _id, ...fields }: Fields): Fields {
  return _id === undefined || JSON.stringify(_id).replaceAll('"', '') === request.params.id
    ? fields
    : { _id, ...fields };
}

function replace(call: Call): Promise<Fields> {
  const document = withoutId(call, parseDocument(call.request.body));
  return call.guarded((session) => call.collection.findOneAndReplace(byId(call), document, { session }));
}

function update(call: Call): Promise<Fields> {
  const change = parseUpdate(call.request.body);
  if (isFields(change.$set)) change.$set = withoutId(call, change.$set);
  return call.guarded((session) => call.collection.findOneAndUpdate(byId(call), change, { session }));
}

function callFor(db: Db, request: Request, collection: Collection, scope: Fields | undefined): Call {
  const within = (filter: Fields): Fields => (scope ? { $and: [scope, filter] } : filter);
  const guarded: Call['guarded'] = (write) =>
    db.client.withSession((session) =>
      session.withTransaction(async () => {
        const { _id } = found(await write(session));
        const document = await collection.findOne(within({ _id: { $eq: _id } }), { session });
        if (document) return document;
        throw new Refusal(403, 'The document would be out of your reach');
      }),
    );
  return { request, collection, within, guarded };
}

/** REST routes for the chosen collections. docs/database.md lists them. */
export function createDbRouter(db: Db, options: DbRouterOptions): Router {
  const { collections: names, authorize } = (options ?? {}) as Partial<DbRouterOptions>;
  if (!isList(names)) refuse('createDbRouter needs "collections", the names of those that it serves');
  if (typeof authorize !== 'function') refuse('createDbRouter needs "authorize", which decides each request');
  const collections = new Map(names.map((name) => [name, db.collection(name)]));
  // Loaded here, so that an application which needs no router starts without it.
  const express = createRequire(import.meta.url)('express') as typeof import('express');
  const readJson = express.json({ limit: MAX_BODY_BYTES });
  const router = express.Router();
  for (const [method, path, action, status, handle] of ROUTES) {
    router[method](`/:collection${path}`, async (request: Request, response: Response, next: NextFunction) => {
      const collection = collections.get(request.params.collection as string);
      if (!collection) return next();
      // What the application's own function throws goes to its own error handler.
      const verdict = await authorize(request, { collection: collection.collectionName, action });
      const scope = isFields(verdict) && isFields(verdict.filter) ? scopeOf(verdict.filter) : undefined;
      try {
        if (verdict !== true && !scope) throw new Refusal(403, 'This request is not allowed');
        if (method.startsWith('p')) await readBody(request, (done) => readJson(request, response, done));
        checkParameters(request.query);
        send(request, response.status(status), await handle(callFor(db, request, collection, scope)));
      } catch (error) {
        const refused = statusOf(error);
        if (!refused) throw error;
        const { message, code, errInfo } = error as MongoServerError;
        response
          .status(refused)
          .json({ error: refused === 503 ? 'The database is unavailable' : message, code, errInfo });
      }
    });
  }
  return router.use((error: unknown, _request: Request, response: Response, next: NextFunction) => {
    // Express gives that error a status. One from the application's own function has none.
    if (!(error instanceof URIError && 'status' in error)) return next(error);
    response.status(400).json({ error: 'The path has a malformed percent escape' });
  });
}

const lacksValue = (it: unknown): boolean =>
  it === undefined || ((isFields(it) || isList(it)) && Object.values(it).some(lacksValue));

/** `{owner: undefined}` would match every document that has no owner. */
function scopeOf(filter: Fields): Fields {
  const scope = takeQuery('The filter', filter);
  return lacksValue(filter) ? refuse('The filter that "authorize" returned holds undefined') : scope;
}

/** Plain JSON has strings for dates, ids, bytes and integers past 2^53. Extended JSON keeps their types. */
function send(request: Request, response: Response, result: unknown): void {
  const isExtended = request.accepts('application/json', EXTENDED_JSON) === EXTENDED_JSON;
  const withLongs = (it: unknown): unknown => {
    if (isList(it)) return it.map(withLongs);
    if (isFields(it)) return Object.fromEntries(Object.entries(it).map(([name, part]) => [name, withLongs(part)]));
    return typeOf(it) !== 'long' ? it : isExtended ? { $numberLong: String(it) } : String(it);
  };
  response.vary('Accept');
  if (isExtended && result) response.type(EXTENDED_JSON).send(BSON.EJSON.stringify(withLongs(result)));
  else response.json(withLongs(result));
}

/** Only JSON is taken, since a form on another site can send the other types with the user's cookies. */
async function readBody(request: Request, read: (done: (error?: unknown) => void) => void): Promise<void> {
  if (!request.is('application/json')) throw new Refusal(415, 'The body must be application/json');
  const error = (await new Promise(read)) as { status?: number } | undefined;
  if (error) throw new Refusal(error.status ?? 400, `The body ${describeBodyError(error)}`);
}

function statusOf(error: unknown): number | undefined {
  if (error instanceof Refusal) return error.status;
  if (error instanceof MongoServerError) return ['DuplicateKey', 'WriteConflict'].includes(error.codeName) ? 409 : 400;
  if (error instanceof MongoInvalidArgumentError) return 400;
  return error instanceof SherdError && ['Unavailable', 'Busy'].includes(error.code) ? 503 : undefined;
}
