import { lostPageSchema, type LostItem } from '../schemas/lost.js';
import { healthSchema, statusSchema, type Health, type Status } from '../schemas/status.js';
import { callApi } from './api.js';
import type { PoolClient } from './client.js';

/** The pool reads every block's record before it answers. */
const IDLE_TIMEOUT_MS = 5 * 60_000;

export function fetchStatus(client: PoolClient): Promise<Status> {
  const action = "read the pool's status";
  return callApi(client, statusSchema, { action, method: 'GET', path: '/status', idleTimeoutMs: IDLE_TIMEOUT_MS });
}

/** The part of the status that a gateway can tell without the catalog. */
export function fetchHealth(client: PoolClient): Promise<Health> {
  return callApi(client, healthSchema, { action: "read the pool's health", method: 'GET', path: '/health' });
}

/** All that has a lost block. A page takes as long as the pool needs for its largest object. */
export async function* fetchLost(client: PoolClient): AsyncGenerator<LostItem, void> {
  const request = { action: 'list what is lost', method: 'GET', path: '/lost', idleTimeoutMs: IDLE_TIMEOUT_MS };
  let after: string | undefined;
  do {
    const page = await callApi(client, lostPageSchema, { ...request, query: { after } });
    yield* page.lost;
    after = page.next;
  } while (after);
}
