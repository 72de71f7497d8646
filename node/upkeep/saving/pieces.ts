import { SherdError, hasCode } from '../../base/errors.js';
import type { Change, Condition } from '../../catalog/catalog.js';
import { encodeBlockRecord, type BlockRecord } from '../../format/block-record.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { blockId } from '../../format/hashes.js';
import { sealPiece, type Lineage, type LogPiece, type SnapshotPiece } from '../../format/saved-piece.js';
import type { PoolContext } from '../../pool/context.js';
import { recodeBlock } from '../../pool/coded-block.js';
import { isNarrow, planNow, planWrite } from '../../pool/planner.js';
import { scatter } from '../../pool/scatter.js';
import { wake } from '../../pool/signals.js';
import type { Purpose } from '../../stores/reserve.js';
import type { UpkeepContext } from '../job.js';
import { NoRoomError } from './room.js';

/** Of keys and values in one piece. It is compressed and sealed on the event loop. */
export const PIECE_BYTES = 512 * 1024;

export interface Saving extends Lineage {
  /** The `from` of the snapshot that the piece belongs to, and is retired with. */
  snapshot?: number;
}

/** A pass that finds no room is still made, since others go by what it says. */
export function canSave(context: PoolContext): boolean {
  const plan = planNow(context, 1, { purpose: 'snapshot' });
  return !(plan instanceof SherdError) || plan.code === 'Full';
}

/**
 * Stores a piece of the saved catalog as a block, and records it together with the changes that follow from its size, so
 * that it is repaired and scrubbed like any other. Resolves to the revision, or to nothing if a condition did not hold.
 * Recovery may find the piece even then, so what it says must be true before this is called.
 */
export function savePiece(
  context: UpkeepContext,
  { epoch, base, snapshot }: Saving,
  piece: LogPiece | SnapshotPiece,
  conditions: Condition[],
  changesFor: (sizeBytes: number) => Change[],
): Promise<number | undefined> {
  const { catalog, settings, clock, poolId: pool } = context;
  return context.leases.during(async (leaseStands) => {
    const sealed = sealPiece(context.savesKey!, { ...piece, pool, epoch, base, savedMs: clock.wallMs() });
    const record = await store(context, sealed, snapshot === undefined ? 'log' : 'snapshot');
    const prefix =
      piece.kind === 'log' && snapshot === undefined
        ? catalogKeys.pieces('log', piece.to)
        : catalogKeys.pieces('snapshot', snapshot!);
    const own: Change[] = [{ do: 'put', key: Buffer.concat([prefix, record.id]), value: encodeBlockRecord(record) }];
    if (isNarrow(settings, record)) own.push(wake('repair'));
    return catalog.transact([leaseStands, ...conditions], [...own, ...changesFor(sealed.length)]);
  });
}

async function store(context: UpkeepContext, payloads: Buffer, purpose: Purpose): Promise<BlockRecord> {
  const { kernels, settings } = context;
  const id = blockId(settings.hash, await kernels.hash(settings.hash, payloads));
  const whole = { id, isManifest: false, blockBytes: payloads.length, payloads };
  try {
    const plan = await planWrite(context, payloads.length, { purpose });
    return await scatter(context, await recodeBlock(context, whole, plan.coding), plan, purpose);
  } catch (error) {
    throw hasCode(error, 'Full') ? new NoRoomError(payloads.length, error) : error;
  }
}
