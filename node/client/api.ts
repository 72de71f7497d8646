import type { z } from 'zod';
import { API_PREFIX } from '../schemas/status.js';
import type { PoolClient, Request } from './client.js';
import { strangeAnswer } from './refusal.js';

/** Calls the Sherd API, where `request.path` lies, and checks the shape of its answer. */
export async function callApi<T>(client: PoolClient, schema: z.ZodType<T>, request: Request): Promise<T> {
  const { text } = await client.call({ ...request, path: API_PREFIX + request.path });
  try {
    return schema.parse(text ? JSON.parse(text) : undefined);
  } catch (cause) {
    throw strangeAnswer(request.action, client.endpoint, cause);
  }
}
