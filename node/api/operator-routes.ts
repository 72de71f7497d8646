import { Router, json } from 'express';
import type { z } from 'zod';
import { SherdError, sealedError } from '../base/errors.js';
import type { PoolContext } from '../pool/context.js';
import type { Pool } from '../pool/pool.js';
import { declareQuorum } from '../quorum/wishes.js';
import { declarationSchema, type ParsedDeclaration } from '../schemas/access.js';
import { quorumDeclarationSchema } from '../schemas/quorum.js';
import { OPERATOR_COMMON_NAME } from '../schemas/status.js';
import { publishLayout } from '../upkeep/layout.js';
import type { ApiServices } from './services.js';

/** Larger than any resource that Kubernetes stores. */
const MAX_DECLARATION = '4mb';

function parse<T>(schema: z.ZodType<T>, body: unknown): T {
  const { data, error } = schema.safeParse(body);
  if (!data) throw new SherdError('Invalid', `${error!.issues[0]!.path.join('.')}: ${error!.issues[0]!.message}`);
  return data;
}

export function operatorRoutes(context: PoolContext, services: ApiServices): Router {
  const { pool, isSealed, desk } = services;
  const router = Router();
  router.get('/certificates', async (_request, response) => void response.json(await services.certificates!()));
  router.put('/declared', json({ limit: MAX_DECLARATION }), async (request, response) => {
    if (!pool && !isSealed) throw new SherdError('Invalid', 'only a gateway takes a declaration');
    const data = parse(declarationSchema, request.body);
    await publishLayout(context.catalog, data.layout, context.log);
    Object.assign(context.settings, data.layout);
    if (!pool && (data.buckets || data.accessKeys)) throw sealedError();
    if (pool) await declareBuckets(pool, data.buckets);
    if (data.accessKeys) await pool!.accessKeys.declare(data.accessKeys);
    response.status(204).end();
  });
  router.put('/quorum/declared', json({ limit: MAX_DECLARATION }), async (request, response) => {
    response.json({ problems: await declareQuorum(desk, parse(quorumDeclarationSchema, request.body)) });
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
