// The saved catalog lies in the stores, so a full pool needs room before it can free any.
import { SherdError, hasCode } from '../../base/errors.js';
import type { Catalog } from '../../catalog/catalog.js';
import { getRecord } from '../../catalog/records.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { widthOf } from '../../format/coding.js';
import type { Member } from '../../pool/member.js';
import { planNow } from '../../pool/planner.js';
import { fixedReserveOf } from '../../stores/reserve.js';
import type { Board, JobRecord } from '../board.js';
import type { Pass, UpkeepContext } from '../job.js';
import type { LogHead, SnapshotHead } from './heads.js';

/** Among the counts of a pass that found no room: how many bytes it still had to save, as far as it knew. */
const LACKING = 'room/lacking';

/** A fragment that the log has not come to name after this long belongs to an upload that failed. */
const UNSAVED_MS = 60_000;
/** A full pool spends at most a tenth of its time on snapshots that may free nothing. */
const STALE_PASSES = 10;
const STALE_MS = 60_000;

export class NoRoomError extends SherdError {
  constructor(
    readonly lackingBytes: number,
    cause: unknown,
  ) {
    const message =
      'the stores have no room to save the catalog, so a recovery would lack the latest changes; ' +
      'delete objects, or add capacity';
    super('Full', message, { cause });
  }
}

/** Runs a pass that saves the catalog. If it finds no room, its job's record says so until a pass succeeds. */
export async function notingRoom<T>(pass: Pass, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof NoRoomError) pass.counts[LACKING] = error.lackingBytes;
    throw error;
  }
}

const lackOf = (record: JobRecord | undefined): number => record?.last?.counts[LACKING] ?? 0;

export async function lacksRoom(catalog: Catalog, job: 'log' | 'snapshot'): Promise<boolean> {
  return lackOf(await getRecord<JobRecord>(catalog, catalogKeys.job(job))) > 0;
}

function sizesOn(board: Board): { snapshotBytes: number; logBytes: number; unsavedBytes: number } {
  const snapshot = board.get<SnapshotHead>(catalogKeys.upkeep('snapshot'))?.fields;
  const log = board.get<LogHead>(catalogKeys.upkeep('log'))?.fields;
  return {
    snapshotBytes: snapshot?.bytes ?? 0,
    logBytes: Math.max(0, (log?.bytes ?? 0) - (snapshot?.logBytes ?? 0)),
    unsavedBytes: lackOf(board.get<JobRecord>(catalogKeys.job('log'))?.fields),
  };
}

const capacityOf = (member: Member | undefined): number => member?.report?.store?.capacityBytes ?? 0;

/** Has this node's store keep its share of the next snapshot free, which is at most the last one and the log since. */
export function keepRoom(
  { fragments, members, settings: { erasure }, node, clock }: UpkeepContext,
  board: Board,
): void {
  const { snapshotBytes, logBytes, unsavedBytes } = sizesOn(board);
  const nodes = members.laidOutFor(erasure);
  const byCapacity = capacityOf(members.named(node)) / nodes.reduce((sum, it) => sum + capacityOf(it), 0);
  // The share of all pieces of which it gets a fragment.
  const share = nodes.length > widthOf(erasure) && byCapacity >= 0 ? Math.min(1, byCapacity * widthOf(erasure)) : 1;
  const log = board.get<LogHead>(catalogKeys.upkeep('log'))?.fields;
  const period = `${log?.loggedTo} ${Math.floor(clock.nowMs() / UNSAVED_MS)}`;
  fragments?.reserve.expect(Math.ceil((share * (snapshotBytes + logBytes + unsavedBytes)) / erasure.data), period);
}

/**
 * Whether a full pool should save a snapshot for the sake of room: at once if its log has taken much of the reserve, and
 * else now and then, since the catalog may have shrunk. `sinceMs` counts from the last one.
 */
export function wouldMakeRoom(context: UpkeepContext, sinceMs: number, board: Board): boolean {
  const { logBytes, unsavedBytes } = sizesOn(board);
  if (unsavedBytes > 0) return true;
  const tookMs = board.get<JobRecord>(catalogKeys.job('snapshot'))?.fields.last?.tookMs ?? 0;
  const isStale = logBytes > 0 && sinceMs >= Math.max(STALE_MS, STALE_PASSES * tookMs);
  const isPressed = (it: Member): boolean => it.takesWrites && logBytes >= fixedReserveOf(capacityOf(it)) / 4;
  if (!isStale && !context.members.withStores.some(isPressed)) return false;
  return hasCode(planNow(context, context.settings.blockSize), 'Full');
}
