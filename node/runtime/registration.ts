import { hostname } from 'node:os';
import { formatAddress, isWildcard, type Address } from '../base/address.js';
import { SherdError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { Catalog } from '../catalog/catalog.js';
import { registerNode, type NodeRecord } from '../pool/registry.js';
import type { NodeConfig } from '../schemas/node-config.js';
import { completeLayout } from '../schemas/pool-settings.js';
import type { FragmentStore } from '../stores/fragment-store.js';

const LOOK_INTERVAL_MS = 1000;
/** A cloud charges for each look, so a store that is well is left alone for longer. A failed call prompts one at once. */
const SOUND_STORE_CHECK_MS = 10_000;

export function locate({ location, pool, store }: NodeConfig): NodeRecord['location'] {
  const place = { host: location.host ?? hostname(), zone: location.zone || undefined, group: location.group };
  const { failureDomain } = completeLayout(pool);
  if (store && failureDomain !== 'node' && !place[failureDomain]) {
    throw new SherdError(
      'Invalid',
      `the pool's failure domain is the ${failureDomain}, but location.${failureDomain} is not set`,
    );
  }
  return place;
}

export function reachable({ host, port }: Address): string {
  return formatAddress({ host: isWildcard(host) ? hostname() : host, port });
}

/** Writes the node's record again whenever its store turns out to be another, until the function that it returns is called. */
export function followStore(
  catalog: Catalog,
  fragments: FragmentStore,
  record: Omit<NodeRecord, 'stores'>,
  log: Log,
): () => void {
  let [registeredId, checkedAtMs] = [fragments.id, performance.now()];
  const look = async (): Promise<void> => {
    if (fragments.problem || fragments.writeProblem || performance.now() - checkedAtMs >= SOUND_STORE_CHECK_MS) {
      checkedAtMs = performance.now();
      await fragments.check();
    }
    const { id } = fragments;
    if (id === registeredId) return;
    await registerNode(catalog, record, id);
    registeredId = id;
    log.warn('the store was emptied or replaced, so what it held counts as lost');
  };
  // A failure is met again at the next look.
  const timer = setInterval(() => void look().catch(() => {}), LOOK_INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
