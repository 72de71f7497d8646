import { Router } from 'express';
import { z } from 'zod';
import type { Pool } from '../pool/pool.js';
import type { Quota } from '../schemas/access.js';
import { sizeSchema } from '../schemas/pool-settings.js';
import { parseQuery } from './query.js';

export const quotaQuery = z.object({ size: sizeSchema });

export function quotaRoutes({ buckets, usage }: Pool): Router {
  const read = async (bucket: string): Promise<Quota> => {
    const { quotaBytes = null } = await buckets.require(bucket);
    return { bucket, quotaBytes, usedBytes: quotaBytes === null ? null : Math.max(0, await usage.read(bucket)) };
  };
  const set = async (bucket: string, quotaBytes: number | undefined): Promise<Quota> => {
    await buckets.configure(await buckets.require(bucket), () => ({ quotaBytes }));
    return read(bucket);
  };
  const router = Router();
  router
    .route('/buckets/:name/quota')
    .get(async ({ params }, response) => void response.json(await read(params.name)))
    .put(
      async (request, response) =>
        void response.json(await set(request.params.name, parseQuery(quotaQuery, request).size)),
    )
    .delete(async ({ params }, response) => void response.json(await set(params.name, undefined)));
  return router;
}
