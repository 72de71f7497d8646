import { SherdError } from '../../base/errors.js';
import { changeInBatches } from '../../catalog/batched.js';
import type { Catalog, Change, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { hasAny, walkPages } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeJournalEntry } from '../../format/journal.js';
import { decodeRecord } from '../../format/record.js';
import type { LogPiece } from '../../format/saved-piece.js';
import { wake } from '../../pool/signals.js';
import type { Transaction } from '../../pool/staging.js';
import { barrier } from '../fences.js';
import type { Job, UpkeepContext } from '../job.js';
import { emptyLog, type LogHead } from './heads.js';
import { PIECE_BYTES, canSave, savePiece } from './pieces.js';
import { NoRoomError, notingRoom } from './room.js';

const INTERVAL_MS = 10_000;
const JOURNAL = under(catalogKeys.journal(''));
const HEAD = catalogKeys.upkeep('log');
/** How much of the journal is put in order at once. */
const ROUND_BYTES = 16 * 1024 ** 2;
const REMOVALS_AT_ONCE = 16;

/** Saves the journal into the pool, in the order of its revisions, and removes it from the catalog. */
export const savingLog: Job = {
  name: 'log',
  needs: 'key',
  isUrgent: true,
  isPossible: canSave,
  isDue: ({ catalog }, sinceMs) => sinceMs >= INTERVAL_MS && hasAny(catalog, JOURNAL),
  async run(pass) {
    pass.count('transactions', await notingRoom(pass, () => saveLog(pass.context)));
  },
};

/** A gateway that stops leaves as little unsaved as it can. */
export async function flushLog(context: UpkeepContext): Promise<void> {
  if (canSave(context) && (await hasAny(context.catalog, JOURNAL))) await saveLog(context);
}

const overtaken = (): SherdError => new SherdError('Busy', 'another node saved the log meanwhile, or a lease lapsed');

/** Resolves to the count of transactions saved. */
async function saveLog(context: UpkeepContext): Promise<number> {
  const { catalog } = context;
  const upTo = await barrier(catalog);
  for (let saved = 0; ;) {
    const entry = await catalog.get(HEAD);
    let head = headOf(entry);
    let read: { revision: number } | undefined = entry;
    const { oldest, reach, backlogBytes } = await readOldest(catalog, entry, head.loggedTo, upTo);
    try {
      for (const piece of cutIntoPieces(oldest, head.loggedTo)) {
        const changes = piece.transactions.reduce((sum, it) => sum + it[1].length, head.changes);
        const revision = await savePiece(context, head, piece, [unchanged(HEAD, read)], (sizeBytes) => {
          const bytes = (head.bytes ?? 0) + sizeBytes;
          head = { ...head, loggedTo: piece.to, safeTo: piece.to, changes, pieces: head.pieces + 1, bytes };
          return [putRecord(HEAD, head)];
        });
        if (!revision) throw overtaken();
        read = { revision };
      }
    } catch (error) {
      throw error instanceof NoRoomError ? new NoRoomError(backlogBytes, error.cause) : error;
    }
    const reached = putRecord(HEAD, { ...head, safeTo: Math.max(head.safeTo, reach) });
    if (!(await catalog.transact([unchanged(HEAD, read)], [reached]))) throw overtaken();
    await remove(catalog, oldest);
    saved += oldest.length;
    if (reach === upTo) return saved;
  }
}

/**
 * For a log whose backlog has no room. It hands `save` only the changes since a snapshot began, which is all that the
 * snapshot needs. Resolves to where they end, and to the step that makes the log go on from there. That drops the
 * backlog, so it must be committed together with the snapshot.
 */
export async function skipBacklog(
  catalog: Catalog,
  snapshotFrom: number,
  save: (piece: LogPiece) => Promise<void>,
): Promise<{ loggedTo: number } & Transaction> {
  const upTo = await barrier(catalog);
  const entry = await catalog.get(HEAD);
  const head = headOf(entry);
  let loggedTo = Math.max(head.loggedTo, snapshotFrom);
  for (let isDone = false; !isDone;) {
    const { oldest, reach } = await readOldest(catalog, entry, loggedTo, upTo);
    for (const piece of cutIntoPieces(oldest, loggedTo)) {
      await save(piece);
      loggedTo = piece.to;
    }
    isDone = reach === upTo;
  }
  const skipped = putRecord(HEAD, { ...head, loggedTo, safeTo: Math.max(head.safeTo, upTo) });
  return { loggedTo, conditions: [unchanged(HEAD, entry)], changes: [skipped, wake('log')] };
}

function headOf(entry: Entry | undefined): LogHead {
  return entry ? decodeRecord<LogHead>(entry.value) : emptyLog();
}

/**
 * Resolves to all the entries above revision `from`, up to `reach`, in order. That is `upTo` unless they are many.
 * It throws unless the log's head is still `head`.
 */
async function readOldest(
  catalog: Catalog,
  head: Entry | undefined,
  from: number,
  upTo: number,
): Promise<{ oldest: Entry[]; reach: number; backlogBytes: number }> {
  const { loggedTo } = headOf(head);
  const byRevision = (a: Entry, b: Entry): number => a.revision - b.revision;
  const oldest: Entry[] = [];
  let [reach, heldBytes, backlogBytes] = [upTo, 0, 0];
  for await (const page of walkPages(catalog, JOURNAL)) {
    // A snapshot has taken the place of these, or a node saved them and died before it could remove them.
    await remove(
      catalog,
      page.filter((it) => it.revision <= loggedTo),
    );
    for (const entry of page) {
      if (entry.revision <= from) continue;
      backlogBytes += entry.value.length;
      if (entry.revision > reach) continue;
      oldest.push(entry);
      heldBytes += entry.value.length;
    }
    if (heldBytes <= ROUND_BYTES) continue;
    oldest.sort(byRevision);
    while (heldBytes > ROUND_BYTES / 2) heldBytes -= oldest.pop()!.value.length;
    reach = oldest.at(-1)!.revision;
  }
  // Another saver removes entries only after it has moved the head. If it has not, none is missing here.
  if ((await catalog.get(HEAD))?.revision !== head?.revision) throw overtaken();
  return { oldest: oldest.sort(byRevision), reach, backlogBytes };
}

function* cutIntoPieces(entries: Entry[], from: number): Generator<LogPiece> {
  let [start, sizeBytes] = [0, 0];
  for (const [at, { value, revision: to }] of entries.entries()) {
    sizeBytes += value.length;
    if (sizeBytes < PIECE_BYTES && at < entries.length - 1) continue;
    const own = entries.slice(start, at + 1);
    yield { kind: 'log', from, to, transactions: own.map((it) => [it.revision, decodeJournalEntry(it.value)]) };
    [start, sizeBytes, from] = [at + 1, 0, to];
  }
}

async function remove(catalog: Catalog, entries: Entry[]): Promise<void> {
  const changes = entries.map(({ key }): Change => ({ do: 'delete', key }));
  await changeInBatches(catalog, changes, REMOVALS_AT_ONCE);
}
