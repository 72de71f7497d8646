import { Router } from 'express';
import { z } from 'zod';
import { SherdError } from '../base/errors.js';
import type { PoolContext } from '../pool/context.js';
import { jobNameSchema, type JobName } from '../schemas/upkeep.js';
import { cancelDrain, forgetNode, readDrain, startDrain } from '../upkeep/drains.js';
import { placeOrder, readOrder } from '../upkeep/orders.js';
import { duration, flag, parseQuery } from './query.js';

export const orderQuery = z.object({ grace: duration, dryRun: flag, impatient: flag });
export const drainQuery = z.object({ permanent: flag, deadline: duration });

/** Which jobs take each option. Another job would ignore it, and a dry run must never turn out to be a real one. */
const TAKERS: Record<keyof z.output<typeof orderQuery>, JobName[]> = {
  grace: ['collect'],
  dryRun: ['collect', 'sweep'],
  impatient: ['repair'],
};

export function upkeepRoutes(context: PoolContext): Router {
  const router = Router();
  router.post('/upkeep/:job', async (request, response) => {
    const job = jobNameSchema.safeParse(request.params.job).data;
    if (!job) throw new SherdError('NotFound', `the jobs are ${jobNameSchema.options.join(', ')}`);
    const query = parseQuery(orderQuery, request);
    for (const [option, takers] of Object.entries(TAKERS)) {
      if (option in request.query && !takers.includes(job))
        throw new SherdError('Invalid', `${job} takes no ${option}`);
    }
    const options = { graceMs: query.grace, isDryRun: query.dryRun, isImpatient: query.impatient };
    response.status(202).json(await placeOrder(context, job, options));
  });
  router.get('/orders/:id', async ({ params }, response) => void response.json(await readOrder(context, params.id)));
  return router;
}

export function nodeRoutes(context: PoolContext, isDeclared: boolean): Router {
  const router = Router();
  router.delete('/nodes/:name', async ({ params }, response) => {
    await forgetNode(context, params.name);
    response.status(204).end();
  });
  router
    .route('/nodes/:name/drain')
    .get(async ({ params }, response) => void response.json(await readDrain(context, params.name)))
    .put(async (request, response) => {
      const { permanent = false, deadline } = parseQuery(drainQuery, request);
      await startDrain(context, request.params.name, { isPermanent: permanent, withinMs: deadline, isDeclared });
      response.json(await readDrain(context, request.params.name));
    })
    .delete(async ({ params }, response) => {
      await cancelDrain(context, params.name);
      response.status(204).end();
    });
  return router;
}
