import { SherdError, messageOf } from '../../base/errors.js';
import { MAX_TRANSACTION_BYTES, MAX_TRANSACTION_STEPS, type Catalog, type Change } from '../../catalog/catalog.js';
import { fromSaved } from '../../catalog/journaled.js';
import { getRecord, putRecord } from '../../catalog/records.js';
import { hasAny, walkPages } from '../../catalog/walk.js';
import { BLOCKS, EVERYTHING, OBJECTS, ROOTS, after, catalogKeys, under } from '../../format/catalog-keys.js';
import type { Coding } from '../../format/coding.js';
import type { SavedChange } from '../../format/journal.js';
import type { PoolKeys } from '../../format/pool-keys.js';
import type { LogPiece, SnapshotPiece } from '../../format/saved-piece.js';
import type { Kernels } from '../../kernels/kernels.js';
import { readNodes } from '../../pool/registry.js';
import type { RecoveryRecord } from '../../schemas/recovery.js';
import { writeProgress } from '../../stores/store-progress.js';
import type { Store } from '../../stores/store.js';
import { readLayout } from '../layout.js';
import { emptyLog, type LogHead } from '../saving/heads.js';
import { baseOf, choosePieces, type Choice } from './choice.js';
import { beginStep, type OnProgress } from './progress.js';
import { Shelf, type Bundle } from './shelf.js';

export interface RecoveryInput {
  stores: Store[];
  keys: PoolKeys;
  kernels: Kernels;
  /** Called only when the stores are known to hold a catalog. The caller closes it. */
  openCatalog(): Promise<Catalog>;
  /** Goes on when a part of the log is missing. */
  acceptsGap?: boolean;
  onProgress?: OnProgress;
}

export interface Recovery {
  pool: string;
  objects: number;
  /** Files and mutable folders that clients encrypted. */
  files: number;
  storeNodes: number;
  /** The pool's coding. */
  erasure?: Coding;
  /** When the last change that it found was saved, as ISO 8601. */
  savedAt: string;
  warnings: string[];
}

/** Rebuilds a pool's catalog from its stores. No node of the pool may be running. It can be run again if cut short. */
export async function recover(input: RecoveryInput): Promise<Recovery> {
  const shelf = new Shelf(input.kernels, input.keys.saves);
  const { stores, onProgress } = input;
  const listed = beginStep(onProgress, { step: 'listing', total: stores.length });
  await Promise.all(stores.map((store) => shelf.add(store).then(listed)));
  const choice = await choosePieces(shelf, onProgress);
  const savedAt = new Date(choice.savedMs).toISOString();
  if (choice.hasGap) {
    const gap = `a part of the saved log cannot be read, so the catalog can be restored only as of ${savedAt}`;
    if (!input.acceptsGap) throw new SherdError('Damaged', `${gap}; add the missing stores, or pass --accept-gap`);
    shelf.warnings.add(`${gap}, and may name fragments that were moved since`);
  }
  const catalog = await input.openCatalog();
  await occupy(catalog, choice.pool);
  const total = choice.snapshot.length + choice.log.length;
  await restore(catalog, shelf, choice, beginStep(onProgress, { step: 'restoring', total, savedAt }));
  const head = emptyLog({ epoch: choice.lastEpoch + 1, base: baseOf(choice.reach) });
  // This shuts out a node that still runs on the old catalog.
  for (const store of shelf.stores.values())
    await writeProgress(store, head).catch((error: unknown) => shelf.warnings.add(messageOf(error)));
  await catalog.transact(
    [],
    [
      putRecord(catalogKeys.upkeep('log'), head),
      putRecord(catalogKeys.recovered(), { savedAt, hasGap: choice.hasGap } satisfies RecoveryRecord),
      { do: 'delete', key: catalogKeys.recovering() },
    ],
  );
  const nodes = (await readNodes(catalog)).filter((it) => it.roles.includes('store'));
  for (const { name, drain } of nodes) {
    if (!drain?.isPermanent && !shelf.stores.has(name))
      shelf.warnings.add(
        `the store of ${name} is empty or was not found; if it is only unmounted, mount it before the start`,
      );
  }
  const layout = await readLayout(catalog);
  return {
    pool: choice.pool,
    objects: await count(catalog, OBJECTS),
    files: await count(catalog, ROOTS),
    storeNodes: nodes.length,
    erasure: layout?.erasure,
    savedAt,
    warnings: [...shelf.warnings],
  };
}

async function count(catalog: Catalog, prefix: Buffer): Promise<number> {
  let entries = 0;
  for await (const page of walkPages(catalog, under(prefix))) entries += page.length;
  return entries;
}

async function hasContent(catalog: Catalog): Promise<boolean> {
  return (await hasAny(catalog, under(catalogKeys.bucket('')))) || hasAny(catalog, under(BLOCKS));
}

/** Whether a catalog needs no recovery: it has had a whole one, or it holds data of its own. */
export async function holdsPool(catalog: Catalog): Promise<boolean> {
  const head = await getRecord<LogHead>(catalog, catalogKeys.upkeep('log'));
  // The marker is read last, since a recovery sets it before it writes anything else.
  return (!!head?.epoch || (await hasContent(catalog))) && !(await catalog.get(catalogKeys.recovering()));
}

/**
 * Empties the catalog and keeps nodes out of it. It may hold an attempt that was cut short, or the empty pool that
 * nodes found when they meet an empty catalog, but nothing else.
 */
async function occupy(catalog: Catalog, poolId: string): Promise<void> {
  const marker = catalogKeys.recovering();
  if (!(await catalog.get(marker))) {
    const present = await getRecord<{ id: string }>(catalog, catalogKeys.pool());
    if (present?.id === poolId)
      throw new SherdError('Invalid', "the catalog is still this pool's own; to rebuild it, move it away first");
    if (await hasContent(catalog))
      throw new SherdError('Invalid', 'the catalog holds another pool; recover into an empty one');
  }
  await catalog.transact(
    [],
    [
      { do: 'deleteRange', start: EVERYTHING.start, end: marker },
      putRecord(marker, {}),
      { do: 'deleteRange', start: after(marker), end: EVERYTHING.end },
    ],
  );
}

async function restore(catalog: Catalog, shelf: Shelf, choice: Choice, advance: () => void): Promise<void> {
  const open = async <Piece>(bundle: Bundle): Promise<Piece> => {
    const piece = await shelf.open(bundle);
    if (piece && piece !== 'foreign') return piece as Piece;
    throw new SherdError(
      'Unavailable',
      'a store changed or failed during the recovery; stop all nodes, and run it again',
    );
  };
  for (const bundle of choice.snapshot) {
    await apply(catalog, (await open<SnapshotPiece>(bundle)).entries);
    advance();
  }
  for (const { bundle, after } of choice.log) {
    const { transactions } = await open<LogPiece>(bundle);
    await apply(
      catalog,
      transactions.flatMap(([revision, changes]) => (revision > after ? changes : [])),
    );
    advance();
  }
}

/** Makes the changes in order, in as few transactions as it can. */
async function apply(catalog: Catalog, saved: SavedChange[]): Promise<void> {
  const batch = new Map<string, Change>();
  let sizeBytes = 0;
  const flush = async (): Promise<void> => {
    if (batch.size > 0) await catalog.transact([], [...batch.values()]);
    batch.clear();
    sizeBytes = 0;
  };
  for (const item of saved) {
    const change = fromSaved(item);
    // A range may overlap any other change, so it goes alone.
    if (change.do === 'deleteRange') await flush();
    batch.set(item[0].toString('latin1'), change);
    sizeBytes += item[0].length + (item[1]?.length ?? 0);
    const isFull = batch.size === MAX_TRANSACTION_STEPS || sizeBytes >= MAX_TRANSACTION_BYTES / 2;
    if (isFull || change.do === 'deleteRange') await flush();
  }
  await flush();
}
