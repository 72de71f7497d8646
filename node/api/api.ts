import type { IncomingMessage, ServerResponse } from 'node:http';
import express, { Router, type Request, type RequestHandler, type Response } from 'express';
import type { ApiCaller } from '../base/api-caller.js';
import { SherdError, asError, sealedError } from '../base/errors.js';
import { adviseResharing } from '../format/quorum/exposure.js';
import type { PoolContext } from '../pool/context.js';
import { readQuorumHealth } from '../quorum/health.js';
import { API_PREFIX } from '../schemas/status.js';
import { readHealth, readStatus, readUpkeep } from '../upkeep/report.js';
import { adminOnly } from './callers.js';
import { fileRoutes } from './file-routes.js';
import { fragmentRoutes } from './fragment-routes.js';
import { identityRoutes } from './identity-routes.js';
import { keyRoutes } from './key-routes.js';
import { lostRoutes } from './lost-routes.js';
import { describeApi } from './openapi/describe.js';
import { operatorRoutes } from './operator-routes.js';
import { quorumRoutes } from './quorum-routes.js';
import { quotaRoutes } from './quota-routes.js';
import type { ApiServices } from './services.js';
import { nodeRoutes, upkeepRoutes } from './upkeep-routes.js';

/** Resolves when the request has been answered. The door has checked its signature, if any, and renders a rejection. */
export type Api = (message: IncomingMessage, response: ServerResponse, caller?: ApiCaller) => Promise<void>;

/** A `monitor` sees only what costs little and says nothing of the data. An `operator` also adds and removes things. */
export type Audience = 'admin' | 'operator' | 'monitor';

const refuseSealed: RequestHandler = (_request, _response, next) => next(sealedError());

/** The Sherd API. `pages` are the console's, which hold nothing of the pool and so need no signature. */
export function createApi(context: PoolContext, audience: Audience, services: ApiServices, pages?: Router): Api {
  const { pool, desk, isSealed } = services;
  const app = express().disable('x-powered-by').disable('etag');
  const report = (path: string, read: () => Promise<object>): void => {
    app.get(API_PREFIX + path, async (_request, response) => void response.json(await read()));
  };
  const withQuorum = async (reading: Promise<object & { warnings?: string[] }>): Promise<object> => {
    const [rest, quorum] = await Promise.all([reading, readQuorumHealth(desk)]);
    const advice = quorum?.exposedDocuments ? [adviseResharing(quorum.exposedDocuments)] : [];
    return { ...rest, warnings: rest.warnings?.concat(advice), sealed: isSealed, quorum };
  };
  if (pages) app.use(pages);
  if (audience === 'admin') {
    let description: object | undefined;
    report('/openapi.json', async () => (description ??= describeApi()));
    app.use(API_PREFIX, identityRoutes(pool), quorumRoutes(desk, pool));
    app.use(API_PREFIX, pool ? fileRoutes(pool, desk) : Router().use('/files', refuseSealed));
  }
  // Routes that others than the admin may call come before this line.
  if (audience === 'admin') app.use(adminOnly);
  report('/health', () => withQuorum(readHealth(context)));
  if (audience !== 'monitor') app.use(API_PREFIX, nodeRoutes(context, audience === 'operator'));
  if (audience === 'operator') app.use(API_PREFIX, operatorRoutes(context, services));
  if (audience === 'admin') {
    report('/status', () => withQuorum(readStatus(context)));
    report('/upkeep', () => readUpkeep(context));
    app.use(API_PREFIX, upkeepRoutes(context));
    if (pool) app.use(API_PREFIX, keyRoutes(pool), quotaRoutes(pool), fragmentRoutes(pool), lostRoutes(pool));
    else app.use(API_PREFIX, refuseSealed);
  }

  return (message, response, caller) =>
    new Promise((resolve, reject) => {
      Object.assign(response, { locals: { caller } });
      response.once('close', resolve);
      app(message as Request, response as Response, (error?: unknown) => {
        if (error instanceof URIError) reject(new SherdError('Invalid', 'The path has a malformed percent escape.'));
        else reject(error ? asError(error) : new SherdError('NotFound', 'The Sherd API has no such route.'));
      });
    });
}
