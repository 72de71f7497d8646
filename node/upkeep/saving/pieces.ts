import { SherdError } from '../../base/errors.js';
import type { Change, Condition } from '../../catalog/catalog.js';
import { encodeBlockRecord } from '../../format/block-record.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { blockId } from '../../format/hashes.js';
import { sealPiece, type Lineage, type LogPiece, type SnapshotPiece } from '../../format/saved-piece.js';
import type { PoolContext } from '../../pool/context.js';
import { recodeBlock } from '../../pool/coded-block.js';
import { isNarrow, planNow, planWrite } from '../../pool/planner.js';
import { scatter } from '../../pool/scatter.js';
import { wake } from '../../pool/signals.js';
import type { Purpose } from '../../stores/fragment-store.js';
import type { UpkeepContext } from '../job.js';

/** Of keys and values in one piece. It is compressed and sealed on the event loop. */
export const PIECE_BYTES = 512 * 1024;

export type Saving = Lineage & { purpose: Purpose };

export function canSave(context: PoolContext): boolean {
  return !(planNow(context, 1, { purpose: 'log' }) instanceof SherdError);
}

/**
 * Stores a piece of the saved catalog as a block, and records it together with `changes`, so that it is repaired and
 * scrubbed like any other. Resolves to the revision, or to nothing if a condition did not hold. Recovery may find the
 * piece even then, so what it says must be true before this is called.
 */
export function savePiece(
  context: UpkeepContext,
  { epoch, base, purpose }: Saving,
  piece: LogPiece | SnapshotPiece,
  conditions: Condition[] = [],
  changes: Change[] = [],
): Promise<number | undefined> {
  const { catalog, kernels, settings, clock, poolId: pool } = context;
  return context.leases.during(async (leaseStands) => {
    const payloads = sealPiece(context.savesKey!, { ...piece, pool, epoch, base, savedMs: clock.wallMs() });
    const id = blockId(settings.hash, await kernels.hash(settings.hash, payloads));
    const plan = await planWrite(context, payloads.length, { purpose });
    const whole = { id, isManifest: false, blockBytes: payloads.length, payloads };
    const record = await scatter(context, await recodeBlock(context, whole, plan.coding), plan, purpose);
    const key = Buffer.concat([catalogKeys.pieces(piece.kind, piece.kind === 'log' ? piece.to : piece.from), id]);
    const own: Change[] = [{ do: 'put', key, value: encodeBlockRecord(record) }];
    if (isNarrow(settings, record)) own.push(wake('repair'));
    return catalog.transact([leaseStands, ...conditions], [...own, ...changes]);
  });
}
