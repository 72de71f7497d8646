import { Router } from 'express';
import { SherdError } from '../base/errors.js';
import type { Pool } from '../pool/pool.js';
import { ANY_BUCKET, type Identity } from '../schemas/access.js';
import { callerOf } from './callers.js';

/** A sealed gateway has no `pool`, and knows only the admin. */
export function identityRoutes(pool: Pool | undefined): Router {
  return Router().get('/identity', async (_request, response) => {
    const { id, name, isAdmin } = callerOf(response);
    if (!id) throw new SherdError('Forbidden', 'The request is not signed.');
    const key = isAdmin ? undefined : await pool?.accessKeys.find(id);
    response.json({
      name,
      accessKeyId: id,
      isAdmin,
      grants: isAdmin ? [{ bucket: ANY_BUCKET, allow: ['admin'] }] : (key?.grants ?? []),
      createsBuckets: isAdmin || !!key?.createsBuckets,
    } satisfies Identity);
  });
}
