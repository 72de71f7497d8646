// Finds the stores, the key and the new catalog for a recovery: in a folder of `sherd up`, or in nodes' settings.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { SherdError, messageOf } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { openCatalog } from '../catalog/open.js';
import { derivePoolKeys } from '../format/pool-keys.js';
import { loadKernels } from '../kernels/load.js';
import type { CatalogConfig, NodeConfig, StoreConfig } from '../schemas/node-config.js';
import { openStore } from '../stores/open.js';
import type { Store } from '../stores/store.js';
import type { OnProgress } from '../upkeep/recovery/progress.js';
import { recover, type Recovery } from '../upkeep/recovery/recover.js';
import { readMasterKey } from './master-key.js';
import { nodeFolder } from './local/layout.js';
import { PoolFolder } from './local/pool-folder.js';
import { DEFAULTS, checkStopped } from './local/preflight.js';

export interface RecoveryOptions {
  /** From the recovery key. */
  masterKey?: Buffer;
  acceptsGap?: boolean;
  onProgress?: OnProgress;
}

export async function recoverFolder(path: string, options: RecoveryOptions): Promise<Recovery> {
  const folder = new PoolFolder(path);
  const count = await folder.countNodes('nodes');
  if (count === 0) throw new SherdError('Invalid', `${path} has no nodes/ with stores in it; name the pool with --dir`);
  await checkStopped(folder);
  const keys = await folder.readKeysAlone();
  const masterKey = options.masterKey ?? (keys?.masterKey ? Buffer.from(keys.masterKey, 'hex') : undefined);
  if (!masterKey)
    throw new SherdError(
      'Invalid',
      `${path} has no ${keys ? 'master key' : 'keys.json'}; pass the recovery key with --key FILE`,
    );
  if (keys?.masterKey && keys.masterKey.toLowerCase() !== masterKey.toString('hex'))
    throw new SherdError(
      'Invalid',
      `the recovery key is not the one in ${join(path, 'keys.json')}; leave out one of them`,
    );
  const nodes = Array.from({ length: count }, (_, index) => ({
    name: `node-${index}`,
    store: { disk: { path: join(nodeFolder(path, index), 'store') } },
  }));
  const recovery = await recoverFrom(nodes, { lmdb: { path: join(path, 'catalog') } }, masterKey, options);
  if (!keys) await folder.restoreKeys(masterKey);
  if (!(await folder.readSettings()))
    await folder.writeSettings({ ...DEFAULTS, ...recovery.erasure, nodes: Math.max(count, recovery.storeNodes) });
  return recovery;
}

/** The new catalog is the one that they all name. */
export async function recoverNodes(configs: NodeConfig[], options: RecoveryOptions): Promise<Recovery> {
  const { catalog } = configs[0]!;
  if (!configs.every((it) => isDeepStrictEqual(it.catalog, catalog)))
    throw new SherdError('Invalid', "the nodes' settings name different catalogs; give them all the new one");
  const gateway = configs.find((it) => it.roles.includes('gateway'));
  const masterKey = options.masterKey ?? (gateway && (await readMasterKey(gateway)));
  if (!masterKey)
    throw new SherdError(
      'Invalid',
      'none of the nodes is a gateway with the master key; pass the recovery key with --key FILE',
    );
  const nodes = configs.flatMap(({ name, store }) => (store ? [{ name, store }] : []));
  return recoverFrom(nodes, catalog, masterKey, options);
}

async function recoverFrom(
  nodes: { name: string; store: StoreConfig }[],
  target: CatalogConfig,
  masterKey: Buffer,
  { acceptsGap, onProgress }: RecoveryOptions,
): Promise<Recovery> {
  const kernels = await loadKernels();
  const stores: Store[] = [];
  const leftOut: string[] = [];
  let catalog: Catalog | undefined;
  try {
    for (const { name, store } of nodes) {
      try {
        // Opening it would make it.
        if (store.disk && !existsSync(store.disk.path)) throw new Error(`${store.disk.path} does not exist`);
        stores.push(await openStore(store, name));
      } catch (error) {
        leftOut.push(`${name} is left out: ${messageOf(error)}`);
      }
    }
    const input = { stores, kernels, keys: derivePoolKeys(masterKey), acceptsGap, onProgress };
    const recovery = await recover({ ...input, openCatalog: async () => (catalog = await openCatalog(target)) });
    return { ...recovery, warnings: [...leftOut, ...recovery.warnings] };
  } catch (error) {
    if (!(error instanceof SherdError) || leftOut.length === 0) throw error;
    throw new SherdError(error.code, [error.message, ...leftOut].join('; '), { cause: error });
  } finally {
    await Promise.allSettled([catalog?.close(), ...stores.map((it) => it.close())]);
    kernels.close();
  }
}
