import { SherdError } from '../../base/errors.js';
import type { LogPiece, Provenance, SnapshotPiece } from '../../format/saved-piece.js';
import { isBehind, type Progress } from '../../stores/store-progress.js';
import { beginStep, type OnProgress } from './progress.js';
import type { Bundle, Shelf } from './shelf.js';

/** What a piece says of itself, without its content. */
type Label<Piece> = Omit<Piece, 'entries' | 'transactions'> & Provenance & { bundle: Bundle };

/** The pieces to apply, in order. */
export interface Choice {
  pool: string;
  /** The highest that any store knows of. */
  lastEpoch: number;
  snapshot: Bundle[];
  /** Each piece's transactions count from above `after`. */
  log: { bundle: Bundle; after: number }[];
  /** Where the last of them ends. */
  reach: Progress;
  /** When the last of them was saved, by its writer's clock. */
  savedMs: number;
  /** The stores know that the log went further. */
  hasGap: boolean;
}

/** Finds the whole snapshot from which the log reaches furthest. */
export async function choosePieces(shelf: Shelf, onProgress?: OnProgress): Promise<Choice> {
  const snapshots: Label<SnapshotPiece>[] = [];
  const logs: Label<LogPiece>[] = [];
  let foreign = 0;
  const advance = beginStep(onProgress, { step: 'checking', total: shelf.bundles.length });
  for (const bundle of shelf.bundles) {
    const piece = await shelf.open(bundle);
    advance();
    if (piece === 'foreign') foreign++;
    else if (piece?.kind === 'log') logs.push(Object.assign(piece, { transactions: [], bundle }));
    else if (piece) snapshots.push(Object.assign(piece, { entries: [], bundle }));
  }
  const all = [...snapshots, ...logs];
  if (all.length === 0 && foreign > 0)
    throw new SherdError('Invalid', "the key does not open the saved catalog, so it is another pool's");
  if (new Set(all.map((it) => it.pool)).size > 1)
    throw new SherdError('Invalid', 'the stores are of several pools that share a key; name those of one pool only');

  logs.sort((a, b) => a.epoch - b.epoch || a.from - b.from || b.to - a.to);
  const candidates = snapshots.flatMap((last) => follow(last, snapshots, logs) ?? []);
  const [best] = candidates.sort(
    (a, b) => Number(isBehind(a.reach, b.reach)) - Number(isBehind(b.reach, a.reach)) || a.log.length - b.log.length,
  );
  if (!best) {
    const found = shelf.bundles.length === 0 ? 'hold no saved catalog' : 'hold too few fragments of the saved catalog';
    throw new SherdError('Damaged', [`the stores ${found}`, ...shelf.warnings].slice(0, 3).join('; '));
  }
  const known = [
    ...shelf.progress,
    ...all.map((it) => ({ epoch: it.epoch, loggedTo: it.kind === 'log' ? it.to : (it.needs ?? 0) })),
  ];
  return {
    ...best,
    lastEpoch: known.reduce((most, it) => Math.max(most, it.epoch), 0),
    hasGap: known.some((it) => it.loggedTo > 0 && isBehind(best.reach, it)),
  };
}

export function baseOf({ epoch, loggedTo }: Progress): string {
  return `${epoch}:${loggedTo}`;
}

/** Nothing unless `last` ends a snapshot that is whole, and that the log makes consistent. `logs` are in order. */
function follow(
  last: Label<SnapshotPiece>,
  snapshots: Label<SnapshotPiece>[],
  logs: Label<LogPiece>[],
): Omit<Choice, 'lastEpoch' | 'hasGap'> | undefined {
  const { pool, epoch, from, needs } = last;
  if (needs === undefined) return undefined;
  const own = new Map(snapshots.filter((it) => it.epoch === epoch && it.from === from).map((it) => [it.number, it]));
  if (own.size <= last.number) return undefined;
  const log: Choice['log'] = [];
  let [reach, savedMs] = [{ epoch, loggedTo: from }, last.savedMs];
  for (const piece of logs) {
    // A recovered pool's log goes on from what was recovered, also before it has a snapshot of its own.
    const after = piece.epoch === reach.epoch ? reach.loggedTo : piece.base === baseOf(reach) ? 0 : undefined;
    if (after === undefined || piece.from > after || piece.to <= after) continue;
    log.push({ bundle: piece.bundle, after });
    [reach, savedMs] = [{ epoch: piece.epoch, loggedTo: piece.to }, Math.max(savedMs, piece.savedMs)];
  }
  const snapshot = [...own.values()].map((it) => it.bundle);
  return isBehind(reach, { epoch, loggedTo: needs }) ? undefined : { pool, snapshot, log, reach, savedMs };
}
