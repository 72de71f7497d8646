import type { PoolClient } from '../client/client.js';
import { findPool } from '../client/find-pool.js';

export { findPool, sherdHome } from '../client/find-pool.js';

export async function connect(): Promise<PoolClient> {
  const connection = await findPool();
  return new (await import('../client/client.js')).PoolClient(connection);
}
