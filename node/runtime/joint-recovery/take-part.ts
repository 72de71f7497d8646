// A recovery that the nodes make together before they start, where no one machine can reach every store.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Api } from '../../api/api.js';
import { parseAddress, type Address } from '../../base/address.js';
import { SherdError } from '../../base/errors.js';
import { listen } from '../../base/listen.js';
import type { Log } from '../../base/log.js';
import { RETRY_MS, patiently } from '../../base/patiently.js';
import type { Catalog } from '../../catalog/catalog.js';
import { openCatalog } from '../../catalog/open.js';
import { derivePoolKeys } from '../../format/pool-keys.js';
import { loadKernels } from '../../kernels/load.js';
import type { TlsMaterial } from '../../peers/trust.js';
import type { NodeConfig } from '../../schemas/node-config.js';
import { RECOVERY_PATH, type RecoveryProgress } from '../../schemas/recovery.js';
import { API_PREFIX } from '../../schemas/status.js';
import { openStore } from '../../stores/open.js';
import { beginStep, throttled, type OnProgress } from '../../upkeep/recovery/progress.js';
import { holdsPool, recover, type Recovery } from '../../upkeep/recovery/recover.js';
import { controlServer } from '../control-port.js';
import { readMasterKey } from '../master-key.js';
import { TlsFiles } from '../tls-files.js';
import { BorrowedStore, lendStore, NOT_SERVING } from './lent-store.js';

const WAITING = 'the recovery waits';

export interface Part {
  /** The name of the gateway that does the work. */
  leader: string;
  /** The control port of every node with a store. */
  lenders: Address[];
  acceptsGap?: boolean;
  log: Log;
}

/** Resolves when the catalog holds a pool, at once if it does already. Only the node that recovered it has a result. */
export async function takePart(config: NodeConfig, part: Part): Promise<Recovery | undefined> {
  if (!config.control) throw new SherdError('Invalid', 'a joint recovery needs the settings control and peers.tls');
  const tls = await TlsFiles.open(config.peers.tls!, part.log);
  const closers: (() => unknown)[] = [() => tls.close()];
  try {
    const catalog = await patiently(part.log, WAITING, () => openCatalog(config.catalog));
    closers.push(() => catalog.close());
    if (await patiently(part.log, WAITING, () => holdsPool(catalog))) return undefined;
    const store = config.store && (await openStore(config.store, config.name));
    closers.push(() => store?.close());
    const lend = store && lendStore(store);
    let progress: RecoveryProgress | undefined;
    const api: Api = async (message, response) => {
      if (progress && message.url === API_PREFIX + RECOVERY_PATH) return void response.end(JSON.stringify(progress));
      if (!lend) throw new SherdError('Unavailable', NOT_SERVING);
      return lend(message, response);
    };
    const server = controlServer(tls, () => api);
    closers.push(() => server.close().closeAllConnections());
    await listen(server, parseAddress(config.control.listen)!);
    if (config.name === part.leader) {
      const logProgress = throttled((it) => part.log.info(it, 'recovering the catalog'));
      const recovery = await lead(config, catalog, tls.material, part, (it) => logProgress((progress = it)));
      const { savedAt, objects, files, warnings } = recovery;
      part.log.info({ savedAt, objects, files, warnings }, 'recovered the catalog');
      return recovery;
    }
    part.log.info({ leader: part.leader }, 'waiting for the catalog to be recovered');
    while (!(await patiently(part.log, WAITING, () => holdsPool(catalog)))) await sleep(RETRY_MS);
    return undefined;
  } finally {
    for (const close of closers.reverse()) await close();
  }
}

async function lead(
  config: NodeConfig,
  catalog: Catalog,
  tls: TlsMaterial,
  part: Part,
  onProgress: OnProgress,
): Promise<Recovery> {
  const masterKey = await readMasterKey(config);
  if (!masterKey) throw new SherdError('Invalid', `${config.name} holds no key; name a gateway as the leader`);
  const stores = part.lenders.map((address) => new BorrowedStore(address, tls));
  const kernels = await loadKernels();
  try {
    const greeted = beginStep(onProgress, { step: 'waiting', total: stores.length });
    // A node that is merely slow to start may hold the newest part of the log.
    for (const store of stores) await patiently(part.log, WAITING, () => store.greet()).then(greeted);
    const { acceptsGap } = part;
    return await recover({
      stores,
      kernels,
      keys: derivePoolKeys(masterKey),
      acceptsGap,
      onProgress,
      openCatalog: async () => catalog,
    });
  } finally {
    await Promise.all(stores.map((it) => it.close()));
    kernels.close();
  }
}
