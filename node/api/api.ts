import type { IncomingMessage, ServerResponse } from 'node:http';
import express, { type Request, type Response } from 'express';
import { SherdError, asError } from '../base/errors.js';
import type { PoolContext } from '../pool/context.js';
import { API_PREFIX } from '../schemas/status.js';
import { readHealth, readStatus } from '../upkeep/report.js';
import { keyRoutes } from './key-routes.js';
import { operatorRoutes, type OperatorServices } from './operator-routes.js';
import { quotaRoutes } from './quota-routes.js';
import { nodeRoutes, upkeepRoutes } from './upkeep-routes.js';

/** Resolves when the request has been answered. The caller has authenticated it, and renders a rejection. */
export type Api = (message: IncomingMessage, response: ServerResponse) => Promise<void>;

/** A `monitor` sees only what costs little and says nothing of the data. An `operator` also adds and removes things. */
export type Audience = 'admin' | 'operator' | 'monitor';

/** The Sherd API. */
export function createApi(context: PoolContext, audience: Audience, services: Partial<OperatorServices> = {}): Api {
  const app = express().disable('x-powered-by').disable('etag');
  const report = (path: string, read: () => Promise<object>): void => {
    app.get(API_PREFIX + path, async (_request, response) => void response.json(await read()));
  };
  report('/health', () => readHealth(context));
  if (audience !== 'monitor') app.use(API_PREFIX, nodeRoutes(context, audience === 'operator'));
  if (audience === 'operator') app.use(API_PREFIX, operatorRoutes(context, services as OperatorServices));
  if (audience === 'admin') {
    report('/status', () => readStatus(context));
    app.use(API_PREFIX, upkeepRoutes(context), keyRoutes(services.pool!), quotaRoutes(services.pool!));
  }

  return (message, response) =>
    new Promise((resolve, reject) => {
      response.once('close', resolve);
      app(message as Request, response as Response, (error?: unknown) => {
        if (error instanceof URIError) reject(new SherdError('Invalid', 'The path has a malformed percent escape.'));
        else reject(error ? asError(error) : new SherdError('NotFound', 'The Sherd API has no such route.'));
      });
    });
}
