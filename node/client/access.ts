import { z } from 'zod';
import { SherdError } from '../base/errors.js';
import {
  keyInfoSchema,
  keyNameSchema,
  keyQuotaSchema,
  quotaSchema,
  type Grant,
  type KeyInfo,
  type KeyQuota,
  type Quota,
} from '../schemas/access.js';
import { callApi } from './api.js';
import type { PoolClient, Request } from './client.js';

export interface KeyRights {
  grants: Grant[];
  createsBuckets?: boolean;
}

function pathOfKey(name: string, verb: string): string {
  const { error } = keyNameSchema.safeParse(name);
  if (error) throw new SherdError('Invalid', `Cannot ${verb} the key: ${error.issues[0]!.message}`);
  return `/keys/${name}`;
}

function callKey(
  client: PoolClient,
  name: string,
  verb: string,
  route: string,
  query?: Request['query'],
): Promise<KeyInfo> {
  const [method = '', rest = ''] = route.split(' ');
  return callApi(client, keyInfoSchema, {
    action: `${verb} the key ${name}`,
    method,
    path: pathOfKey(name, verb) + rest,
    query,
  });
}

const queryOf = ({ grants, createsBuckets }: KeyRights): Request['query'] => ({
  grants: JSON.stringify(grants),
  createsBuckets: String(!!createsBuckets),
});

export function listKeys(client: PoolClient): Promise<KeyInfo[]> {
  return callApi(client, z.array(keyInfoSchema), { action: 'list the keys', method: 'GET', path: '/keys' });
}

export function createKey(client: PoolClient, name: string, rights: KeyRights, quota?: string): Promise<KeyInfo> {
  return callKey(client, name, 'create', 'POST', { ...queryOf(rights), quota });
}

export function grantToKey(client: PoolClient, name: string, rights: KeyRights): Promise<KeyInfo> {
  return callKey(client, name, 'change', 'PUT /grants', queryOf(rights));
}

/** Without `rights`, it revokes the whole key. */
export function revokeKey(client: PoolClient, name: string, rights?: KeyRights): Promise<KeyInfo> {
  return rights
    ? callKey(client, name, 'change', 'DELETE /grants', queryOf(rights))
    : callKey(client, name, 'revoke', 'DELETE');
}

export function rotateKey(client: PoolClient, name: string, keepOld?: string): Promise<KeyInfo> {
  return callKey(client, name, 'rotate', 'POST /secret', { keepOld });
}

/** `size` is as for a bucket. */
export function keyQuota(client: PoolClient, name: string, size?: string | null): Promise<KeyQuota> {
  const verb = `${size === undefined ? 'read' : 'set'} the quota of`;
  return callApi(client, keyQuotaSchema, {
    action: `${verb} the key ${name}`,
    method: methodFor(size),
    path: `${pathOfKey(name, verb)}/quota`,
    query: { size: size ?? undefined },
  });
}

function methodFor(size: string | null | undefined): string {
  return size === undefined ? 'GET' : size === null ? 'DELETE' : 'PUT';
}

/** A `size` sets it, null lifts it, and nothing only reads it. */
export function bucketQuota(client: PoolClient, bucket: string, size?: string | null): Promise<Quota> {
  const action = `${size === undefined ? 'read' : 'set'} the quota of s3://${bucket}`;
  return callApi(client, quotaSchema, {
    action,
    method: methodFor(size),
    path: `/buckets/${bucket}/quota`,
    query: { size: size ?? undefined },
  });
}
