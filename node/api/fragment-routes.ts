import { Router } from 'express';
import { z } from 'zod';
import { mapFragments } from '../pool/fragment-map.js';
import type { Pool } from '../pool/pool.js';
import { parseQuery } from './query.js';

const MAX_KEY_BYTES = 1024;

export const fragmentsQuery = z.object({
  key: z
    .string('must name an object')
    .refine((it) => it && Buffer.byteLength(it) <= MAX_KEY_BYTES, `must have 1 to ${MAX_KEY_BYTES} bytes`),
  offset: z
    .string()
    .regex(/^\d{1,15}$/, 'must be a whole number from 0')
    .transform(Number)
    .optional()
    .describe('The `nextOffset` of the page before, or any byte of the object.'),
});

export function fragmentRoutes({ context, objects }: Pool): Router {
  return Router().get('/buckets/:name/fragments', async (request, response) => {
    const { key, offset = 0 } = parseQuery(fragmentsQuery, request);
    const { root } = await objects.require({ bucket: request.params.name, key });
    response.json(await mapFragments(context, root, offset));
  });
}
