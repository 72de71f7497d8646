import { SherdError } from '../base/errors.js';
import type { CatalogConfig } from '../schemas/node-config.js';
import type { Catalog } from './catalog.js';

/** Loads only the driver that is asked for. */
export async function openCatalog(config: CatalogConfig): Promise<Catalog> {
  if (config.lmdb) return (await import('./lmdb/catalog.js')).LmdbCatalog.open(config.lmdb.path);
  if (config.etcd) return (await import('./etcd/catalog.js')).EtcdCatalog.open(config.etcd, {}, { keepsRoom: true });
  if (config.postgres) return (await import('./postgres/catalog.js')).PostgresCatalog.open(config.postgres);
  throw new SherdError('Invalid', 'The catalog needs one of lmdb, etcd, postgres');
}
