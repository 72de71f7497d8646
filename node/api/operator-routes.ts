import { Router, json, type RequestHandler } from 'express';
import { SherdError, sealedError } from '../base/errors.js';
import { describeBodyError } from '../base/input-errors.js';
import type { PoolContext } from '../pool/context.js';
import type { Pool } from '../pool/pool.js';
import { declareQuorum } from '../quorum/wishes.js';
import { declarationSchema, type ParsedDeclaration } from '../schemas/access.js';
import { quorumDeclarationSchema } from '../schemas/quorum.js';
import { OPERATOR_COMMON_NAME } from '../schemas/status.js';
import { publishLayout } from '../upkeep/layout.js';
import { parseFields } from './callers.js';
import type { ApiServices } from './services.js';

/** Larger than any resource that Kubernetes stores. */
const MAX_DECLARATION = '4mb';

const readJson = json({ limit: MAX_DECLARATION });
const readBody: RequestHandler = (request, response, next) =>
  readJson(request, response, (error?: unknown) =>
    next(error ? new SherdError('Invalid', `The body ${describeBodyError(error)}.`) : undefined),
  );

export function operatorRoutes(context: PoolContext, services: ApiServices): Router {
  const { pool, isSealed, desk } = services;
  const router = Router();
  router.get('/certificates', async (_request, response) => void response.json(await services.certificates!()));
  router.put('/declared', readBody, async (request, response) => {
    if (!pool && !isSealed) throw new SherdError('Invalid', 'only a gateway takes a declaration');
    const data = parseFields(declarationSchema, request.body);
    await publishLayout(context.catalog, data.layout, context.log);
    Object.assign(context.settings, data.layout);
    if (!pool && (data.buckets || data.accessKeys)) throw sealedError();
    if (pool) await declareBuckets(pool, data.buckets);
    if (data.accessKeys) await pool!.accessKeys.declare(data.accessKeys);
    response.status(204).end();
  });
  router.put('/quorum/declared', readBody, async (request, response) => {
    response.json({ problems: await declareQuorum(desk, parseFields(quorumDeclarationSchema, request.body)) });
  });
  return router;
}

async function declareBuckets({ buckets }: Pool, declared: ParsedDeclaration['buckets'] = []): Promise<void> {
  for (const { name, quotaBytes, versioning: isOn } of declared) {
    if (!(await buckets.find(name)))
      await buckets.create(name, OPERATOR_COMMON_NAME, { quotaBytes, versioning: isOn ? 'Enabled' : undefined });
    await buckets.configure(await buckets.require(name), ({ versioning, lock }) => ({
      quotaBytes,
      versioning: isOn === undefined || lock ? versioning : isOn ? 'Enabled' : versioning && 'Suspended',
    }));
  }
}
