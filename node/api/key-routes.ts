import { Router } from 'express';
import { z } from 'zod';
import { SherdError } from '../base/errors.js';
import { newSecret, type AccessKey } from '../pool/access-keys.js';
import type { Pool } from '../pool/pool.js';
import { MAX_GRANTS, RIGHTS, grantsSchema, keyNameSchema, type Grant, type KeyInfo } from '../schemas/access.js';
import { duration, flag, parseQuery } from './query.js';

const MAX_OVERLAP_MS = 30 * 24 * 3600_000;

const json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    context.addIssue({ code: 'custom', message: 'must be JSON' });
    return z.NEVER;
  }
});
const rightsQuery = z.object({ grants: json.pipe(grantsSchema).default([]), createsBuckets: flag });
const rotationQuery = z.object({ keepOld: duration });

export function keyRoutes({ accessKeys }: Pool): Router {
  const router = Router();
  router.get('/keys', async (_request, response) => {
    response.json((await accessKeys.list()).map(describe).sort((a, b) => (a.name < b.name ? -1 : 1)));
  });
  router
    .route('/keys/:name')
    .post(async (request, response) => {
      const { data: name, error } = keyNameSchema.safeParse(request.params.name);
      if (!name) throw new SherdError('Invalid', error!.issues[0]!.message);
      const { grants, createsBuckets = false } = parseQuery(rightsQuery, request);
      response.status(201).json(withSecret(await accessKeys.create(name, merged(grants), createsBuckets)));
    })
    .delete(async ({ params }, response) => {
      response.json(describe(await accessKeys.update(params.name, () => undefined)));
    });
  router
    .route('/keys/:name/grants')
    .put(async (request, response) => {
      const { grants, createsBuckets } = parseQuery(rightsQuery, request);
      const add = (key: AccessKey): AccessKey => ({
        ...key,
        grants: merged([...key.grants, ...grants]),
        createsBuckets: key.createsBuckets || createsBuckets,
      });
      response.json(describe(await accessKeys.update(request.params.name, add)));
    })
    .delete(async (request, response) => {
      const { grants, createsBuckets } = parseQuery(rightsQuery, request);
      const take = (key: AccessKey): AccessKey => ({
        ...key,
        grants: without(key, grants),
        createsBuckets: key.createsBuckets && !createsBuckets,
      });
      response.json(describe(await accessKeys.update(request.params.name, take)));
    });
  router.post('/keys/:name/secret', async (request, response) => {
    const { keepOld = 0 } = parseQuery(rotationQuery, request);
    if (keepOld > MAX_OVERLAP_MS) throw new SherdError('Invalid', 'an old secret is kept for at most 30 days');
    const rotate = (key: AccessKey): AccessKey => ({
      ...key,
      secretAccessKey: newSecret(),
      old: keepOld > 0 ? { secretAccessKey: key.secretAccessKey, untilMs: Date.now() + keepOld } : undefined,
    });
    response.json(withSecret(await accessKeys.update(request.params.name, rotate)));
  });
  return router;
}

function describe({ name, accessKeyId, grants, createsBuckets = false, isDeclared = false, old }: AccessKey): KeyInfo {
  const oldSecretUntil = old && old.untilMs > Date.now() ? new Date(old.untilMs).toISOString() : undefined;
  return { name, accessKeyId, grants, createsBuckets, isDeclared, oldSecretUntil };
}

function withSecret(key: AccessKey): KeyInfo {
  return { ...describe(key), secretAccessKey: key.secretAccessKey };
}

const placeOf = ({ bucket, prefix }: Grant): string => (prefix ? `${bucket}/${prefix}` : bucket);

/** One grant for each place. */
function merged(grants: Grant[]): Grant[] {
  const byPlace = new Map<string, Grant>();
  for (const grant of grants) {
    const held = [...(byPlace.get(placeOf(grant))?.allow ?? []), ...grant.allow];
    byPlace.set(placeOf(grant), { ...grant, allow: RIGHTS.filter((it) => held.includes(it)) });
  }
  if (byPlace.size > MAX_GRANTS) throw new SherdError('Invalid', `a key has at most ${MAX_GRANTS} grants`);
  return [...byPlace.values()];
}

/** It refuses what the key was never granted in those words, since the caller would believe it gone. */
function without({ name, grants }: AccessKey, taken: Grant[]): Grant[] {
  const has = (list: Grant[], grant: Grant, right: string): boolean =>
    list.some((it) => placeOf(it) === placeOf(grant) && it.allow.some((held) => held === right));
  for (const grant of taken) {
    const lacking = grant.allow.find((right) => !has(grants, grant, right));
    if (lacking)
      throw new SherdError(
        'Invalid',
        `the key ${name} has no grant ${placeOf(grant)}=${lacking}; "sherd key list" shows what it has`,
      );
  }
  return grants
    .map((it) => ({ ...it, allow: it.allow.filter((right) => !has(taken, it, right)) }))
    .filter((it) => it.allow.length > 0);
}
