import { randomBytes } from 'node:crypto';
import { SherdError } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { updateRecord } from '../catalog/records.js';
import { walk } from '../catalog/walk.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import type { PoolKeys } from '../format/pool-keys.js';
import { decodeRecord, encodeRecord } from '../format/record.js';
import type { Role } from '../schemas/status.js';

const REMEMBERED_STORES = 8;

/** A wish that a node take no more writes, and that its fragments be secured or moved. */
export interface Drain {
  /** Tells its progress from that of an earlier drain. */
  id: string;
  isPermanent: boolean;
  deadlineMs?: number;
  /** The leases of the uploads that may not have known of it. */
  awaited?: string[];
  isDone: boolean;
  doneWallMs?: number;
  /** It follows from a StoragePool, and the Kubernetes operator cancels it if the node is wanted again. */
  isDeclared?: boolean;
}

/** What a node writes about itself when it starts. Whether it is alive is learnt by asking it. */
export interface NodeRecord {
  name: string;
  roles: Role[];
  /** Of its peers' port. */
  address: string;
  s3Endpoint?: string;
  location: { host: string; zone?: string; group?: string };
  /** The id of its store, then those of the stores that it had before. */
  stores: string[];
  backend?: string;
  member?: { publicKey: string; votingTypes: string[] };
  drain?: Drain;
  /** Its store has served a newer catalog. This stands until the node starts with a store that has not. */
  isAhead?: true;
}

/** Resolves to the pool's id. The first node to come founds the pool. */
export async function joinPool(catalog: Catalog): Promise<string> {
  if (await catalog.get(catalogKeys.recovering()))
    throw new SherdError('Unavailable', 'the catalog is half recovered; let "sherd recover" finish, or run it again');
  return (await settle(catalog, catalogKeys.pool(), { id: randomBytes(8).toString('hex') })).id;
}

/** The same, for a process that must not found one: a recovery may yet give the catalog its pool's old id. */
export async function awaitPool(catalog: Catalog): Promise<string> {
  if ((await readNodes(catalog)).length === 0) throw new SherdError('Unavailable', 'no node has joined the pool yet');
  return joinPool(catalog);
}

/** A gateway with another master key would write objects that no other can read. */
export async function checkPoolKeys(catalog: Catalog, keys: PoolKeys): Promise<void> {
  const { check } = await settle(catalog, catalogKeys.keyCheck(), { check: keys.check });
  if (check !== keys.check) {
    throw new SherdError(
      'Invalid',
      'the master key is not the one that this pool was made with; restore the original key',
    );
  }
}

/** Resolves to the record under `key`, which becomes `fields` if there is none. */
async function settle<Fields extends object>(catalog: Catalog, key: Buffer, fields: Fields): Promise<Fields> {
  for (;;) {
    const entry = await catalog.get(key);
    if (entry) return decodeRecord<Fields>(entry.value);
    await catalog.transact([{ if: 'revision', key, revision: 0 }], [{ do: 'put', key, value: encodeRecord(fields) }]);
  }
}

export async function registerNode(
  catalog: Catalog,
  node: Omit<NodeRecord, 'stores'>,
  storeId: string | undefined,
): Promise<void> {
  await updateRecord<NodeRecord>(catalog, catalogKeys.node(node.name), (before) => {
    const former = before?.stores ?? [];
    const stores = [...new Set(storeId ? [storeId, ...former] : former)].slice(0, REMEMBERED_STORES);
    // A node that was drained for a restart has now had it.
    const drain = before?.drain?.isDone && !before.drain.isPermanent ? undefined : before?.drain;
    return { ...node, stores, drain };
  });
}

export async function readNodes(catalog: Catalog): Promise<NodeRecord[]> {
  const nodes: NodeRecord[] = [];
  for await (const entry of walk(catalog, under(catalogKeys.node(''))))
    nodes.push(decodeRecord<NodeRecord>(entry.value));
  return nodes;
}
