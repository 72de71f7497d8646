import { SherdError } from '../../base/errors.js';
import type { Change } from '../../catalog/catalog.js';
import { getRecord, putRecord, unchanged } from '../../catalog/records.js';
import { EVERYTHING, catalogKeys } from '../../format/catalog-keys.js';
import { isSaved } from '../../format/journal.js';
import type { LogPiece, SnapshotPiece } from '../../format/saved-piece.js';
import { discardFragments } from '../../pool/scatter.js';
import { trash } from '../../pool/signals.js';
import type { Transaction } from '../../pool/staging.js';
import { emptyTrash } from '../collecting/trash.js';
import { awaitLog } from '../fences.js';
import type { Job, Pass, UpkeepContext } from '../job.js';
import { scan, toStored } from '../scanning.js';
import { emptyLog, type LogHead, type SnapshotHead } from './heads.js';
import { skipBacklog } from './log.js';
import { PIECE_BYTES, canSave, savePiece } from './pieces.js';
import { NoRoomError, lacksRoom, notingRoom, wouldMakeRoom } from './room.js';

const HEAD = catalogKeys.upkeep('snapshot');
const ATTEMPT = catalogKeys.upkeep('attempt');
/** A new one is due when the log since the last is nearly as long as it, so each change is written a few times. */
const CHANGED_SHARE = 0.75;
const LEAST_CHANGES = 64;
const MOST_LOG_PIECES = 2000;
const RETIRED_AT_ONCE = 50;

/** Saves the whole catalog into the pool while it keeps changing, and retires what that makes needless. */
export const snapshot: Job = {
  name: 'snapshot',
  needs: 'key',
  isPossible: canSave,
  isDue(context, sinceMs, board) {
    const last = board.get<SnapshotHead>(HEAD)?.fields;
    const log = board.get<LogHead>(catalogKeys.upkeep('log'))?.fields;
    // Until there is one of a known size, the stores do not know how much room to keep.
    if (last?.bytes === undefined || !log) return true;
    const isLong = log.changes - last.changes >= Math.max(LEAST_CHANGES, CHANGED_SHARE * last.entries);
    return isLong || log.pieces - last.pieces >= MOST_LOG_PIECES || wouldMakeRoom(context, sinceMs, board);
  },
  async run(pass) {
    const { context } = pass;
    const log = (await getRecord<LogHead>(context.catalog, catalogKeys.upkeep('log'))) ?? emptyLog();
    const from = await endAttempts(context);
    try {
      await notingRoom(pass, () => saveEntries(pass, log, from));
    } catch (error) {
      // The log needs the room that this attempt has taken.
      if (error instanceof NoRoomError) await endAttempts(context);
      throw error;
    }
    await retire(context, 'snapshot', { start: 0, end: from });
    await retire(context, 'log', { start: 0, end: from + 1 });
    if (pass.order) await emptyTrash(pass);
  },
};

/** Resolves to a revision from which on no earlier attempt can finish, and frees what they left. */
async function endAttempts(context: UpkeepContext): Promise<number> {
  const revision = (await context.catalog.transact([], [putRecord(ATTEMPT, {})]))!;
  const last = await getRecord<SnapshotHead>(context.catalog, HEAD);
  await retire(context, 'snapshot', { start: (last?.from ?? 0) + 1, end: revision, isAbandoned: true });
  return revision;
}

/** The last piece is recorded together with the new head. `log` is the log's head from before `from`. */
async function saveEntries(pass: Pass, log: LogHead, from: number): Promise<void> {
  const { catalog } = pass.context;
  const saving = { epoch: log.epoch, base: log.base, snapshot: from };
  const entries: SnapshotPiece['entries'] = [];
  let [number, heldBytes, bytes] = [0, 0, 0];
  const save = async (piece: LogPiece | SnapshotPiece, ending?: Transaction): Promise<void> => {
    const conditions = [unchanged(ATTEMPT, { revision: from }), ...(ending?.conditions ?? [])];
    const revision = await savePiece(pass.context, saving, piece, conditions, (sizeBytes) => {
      bytes += sizeBytes;
      const { changes, pieces, bytes: logBytes } = log;
      const head: SnapshotHead = { from, entries: pass.counts.entries ?? 0, bytes, changes, pieces, logBytes };
      return ending ? [putRecord(HEAD, head), ...ending.changes] : [];
    });
    if (!revision) throw new SherdError('Busy', 'another node saved the catalog meanwhile, or a lease lapsed');
  };
  const saveHeld = async (ending?: Transaction & { loggedTo: number }): Promise<void> => {
    await pass.spend(heldBytes);
    heldBytes = 0;
    await save(
      { kind: 'snapshot', from, number: number++, entries: entries.splice(0), needs: ending?.loggedTo },
      ending,
    );
  };
  for await (const page of scan(pass, EVERYTHING)) {
    for (const { key, value } of page.filter((it) => isSaved(it.key))) {
      entries.push([key, value]);
      pass.count('entries');
      heldBytes += key.length + value.length;
      if (heldBytes >= PIECE_BYTES) await saveHeld();
    }
  }
  const head = await awaitLog(pass, () => lacksRoom(catalog, 'log'));
  await saveHeld(
    head ? { loggedTo: head.loggedTo, conditions: [], changes: [] } : await skipBacklog(catalog, from, save),
  );
}

/**
 * Forgets the pieces of one kind whose revisions are from `start` up to, and without, `end`. No recovery rests on those
 * of an attempt that `isAbandoned`, so they need not wait in the trash.
 */
async function retire(
  context: UpkeepContext,
  kind: 'log' | 'snapshot',
  { start, end, isAbandoned }: { start: number; end: number; isAbandoned?: boolean },
): Promise<void> {
  const { catalog } = context;
  const range = { start: catalogKeys.pieces(kind, start), end: catalogKeys.pieces(kind, end) };
  for (;;) {
    const pieces = (await catalog.scan(range, RETIRED_AT_ONCE)).map(toStored);
    if (pieces.length === 0) return;
    const records = pieces.map((it) => it.record);
    const isForgotten = await catalog.transact(
      pieces.map((it) => unchanged(it.key, it)),
      [...pieces.map(({ key }): Change => ({ do: 'delete', key })), ...(isAbandoned ? [] : [trash(records)])],
    );
    if (isForgotten && isAbandoned) await Promise.all(records.map((it) => discardFragments(context, it)));
  }
}
