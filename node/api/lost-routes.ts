import { Router } from 'express';
import { z } from 'zod';
import type { Pool } from '../pool/pool.js';
import { listLost } from '../upkeep/losses/lost-names.js';
import { parseQuery } from './query.js';

export const lostQuery = z.object({
  after: z
    .string()
    .regex(/^[\w-]{1,2000}$/, 'must be the "next" of the page before')
    .optional()
    .describe('The `next` of the page before.'),
});

export function lostRoutes(pool: Pool): Router {
  return Router().get('/lost', async (request, response) => {
    response.json(await listLost(pool, parseQuery(lostQuery, request).after));
  });
}
