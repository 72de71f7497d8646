import type { Registry } from 'prom-client';
import { parseAddress } from '../base/address.js';
import type { PoolContext } from '../pool/context.js';
import { DenyList } from '../public/deny-list.js';
import { PublicDoor } from '../public/door.js';
import { PublicSource } from '../public/source.js';
import type { NodeConfig } from '../schemas/node-config.js';
import type { TlsFiles } from './tls-files.js';

/** The public door of a process that has no key, is no member of its pool, and does no upkeep. */
export async function openPublicDoor(
  config: NodeConfig,
  context: PoolContext,
  { tls, registry }: { tls?: TlsFiles; registry?: Registry },
): Promise<Pick<PublicDoor, 'shedConnections' | 'close'>> {
  const denyList = await DenyList.open(config.public.denyFile, context.clock, context.log);
  const source = new PublicSource(context, denyList, config.public.cache);
  const onServed = registry && (await import('./metrics/public.js')).addPublicMetrics(registry, source);
  const door = new PublicDoor(config.public, { source, denyList, onServed, log: context.log }, tls);
  await door.listen(parseAddress(config.door.listen)!);
  return { shedConnections: () => door.shedConnections(), close: (graceMs) => (denyList.close(), door.close(graceMs)) };
}
