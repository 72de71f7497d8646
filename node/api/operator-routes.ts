import { Router, json } from 'express';
import { SherdError } from '../base/errors.js';
import type { PoolContext } from '../pool/context.js';
import type { Pool } from '../pool/pool.js';
import { declarationSchema, type ParsedDeclaration } from '../schemas/access.js';
import type { Certificates } from '../schemas/certificates.js';
import { OPERATOR_COMMON_NAME } from '../schemas/status.js';
import { publishLayout } from '../upkeep/layout.js';

/** Larger than any resource that Kubernetes stores. */
const MAX_DECLARATION = '4mb';

export interface OperatorServices {
  /** Only a gateway has it. */
  pool?: Pool;
  certificates(): Promise<Certificates>;
}

export function operatorRoutes(context: PoolContext, services: OperatorServices): Router {
  const router = Router();
  router.get('/certificates', async (_request, response) => void response.json(await services.certificates()));
  router.put('/declared', json({ limit: MAX_DECLARATION }), async (request, response) => {
    if (!services.pool) throw new SherdError('Invalid', 'only a gateway takes a declaration');
    const { data, error } = declarationSchema.safeParse(request.body);
    if (!data) throw new SherdError('Invalid', `${error.issues[0]!.path.join('.')}: ${error.issues[0]!.message}`);
    await publishLayout(context.catalog, data.layout, context.log);
    Object.assign(context.settings, data.layout);
    await declareBuckets(services.pool, data.buckets);
    if (data.accessKeys) await services.pool.accessKeys.declare(data.accessKeys);
    response.status(204).end();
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
