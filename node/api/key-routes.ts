import { Router } from 'express';
import { z } from 'zod';
import { SherdError } from '../base/errors.js';
import { newSecret, type AccessKey } from '../pool/access-keys.js';
import type { Pool } from '../pool/pool.js';
import {
  MAX_GRANTS,
  RIGHTS,
  grantsSchema,
  keyNameSchema,
  type Grant,
  type KeyInfo,
  type KeyQuota,
} from '../schemas/access.js';
import { sizeSchema } from '../schemas/pool-settings.js';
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
export const rightsQuery = z.object({
  grants: json
    .pipe(grantsSchema)
    .default([])
    .meta({ contentMediaType: 'application/json', contentSchema: z.toJSONSchema(grantsSchema) }),
  createsBuckets: flag,
});
export const rotationQuery = z.object({ keepOld: duration });
export const creationQuery = rightsQuery.extend({ quota: sizeSchema.optional() });
export const keyQuotaQuery = z.object({ size: sizeSchema });

export function keyRoutes({ accessKeys, files }: Pool): Router {
  const router = Router();
  router.get('/keys', async (_request, response) => {
    response.json((await accessKeys.list()).map(describe).sort((a, b) => (a.name < b.name ? -1 : 1)));
  });
  router
    .route('/keys/:name')
    .post(async (request, response) => {
      const { data: name, error } = keyNameSchema.safeParse(request.params.name);
      if (!name) throw new SherdError('Invalid', error!.issues[0]!.message);
      const { grants, createsBuckets = false, quota } = parseQuery(creationQuery, request);
      response.status(201).json(withSecret(await accessKeys.create(name, merged(grants), createsBuckets, quota)));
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
  const quotaOf = async ({ name, accessKeyId, quotaBytes }: AccessKey): Promise<KeyQuota> => ({
    name,
    quotaBytes: quotaBytes ?? null,
    usedBytes: await files.accounts.usedBytes(accessKeyId),
  });
  const setQuota = async (name: string, quotaBytes: number | undefined): Promise<KeyQuota> =>
    quotaOf(await accessKeys.update(name, (key) => ({ ...key, quotaBytes })));
  router
    .route('/keys/:name/quota')
    .get(async ({ params }, response) => void response.json(await quotaOf(await accessKeys.require(params.name))))
    .put(async (request, response) => {
      response.json(await setQuota(request.params.name, parseQuery(keyQuotaQuery, request).size));
    })
    .delete(async ({ params }, response) => void response.json(await setQuota(params.name, undefined)));
  return router;
}

function describe(key: AccessKey): KeyInfo {
  const { name, accessKeyId, grants, createsBuckets = false, quotaBytes, isDeclared = false, old } = key;
  const oldSecretUntil = old && old.untilMs > Date.now() ? new Date(old.untilMs).toISOString() : undefined;
  return { name, accessKeyId, grants, createsBuckets, quotaBytes, isDeclared, oldSecretUntil };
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
