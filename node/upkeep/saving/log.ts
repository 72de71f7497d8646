import { SherdError } from '../../base/errors.js';
import { changeInBatches } from '../../catalog/batched.js';
import type { Catalog, Change, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { hasAny, walkPages } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeJournalEntry } from '../../format/journal.js';
import { decodeRecord } from '../../format/record.js';
import type { LogPiece } from '../../format/saved-piece.js';
import { barrier } from '../fences.js';
import type { Job, UpkeepContext } from '../job.js';
import { emptyLog, type LogHead } from './heads.js';
import { PIECE_BYTES, canSave, savePiece } from './pieces.js';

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
    pass.count('transactions', await saveLog(pass.context));
  },
};

/** A gateway that stops leaves as little unsaved as it can. */
export async function flushLog(context: UpkeepContext): Promise<void> {
  if (canSave(context) && (await hasAny(context.catalog, JOURNAL))) await saveLog(context);
}

/** Resolves to the count of transactions saved. */
async function saveLog(context: UpkeepContext): Promise<number> {
  const { catalog } = context;
  const upTo = await barrier(catalog);
  const overtaken = (): SherdError => new SherdError('Busy', 'another node saved the log meanwhile, or a lease lapsed');
  for (let saved = 0; ;) {
    const entry = await catalog.get(HEAD);
    let head = entry ? decodeRecord<LogHead>(entry.value) : emptyLog();
    let read: { revision: number } | undefined = entry;
    const { oldest, reach } = await readOldest(catalog, head.loggedTo, upTo);
    // Another saver removes entries only after it has moved the head. If it has not, none is missing here.
    if ((await catalog.get(HEAD))?.revision !== entry?.revision) throw overtaken();
    for (const entries of cutIntoPieces(oldest)) {
      const transactions: LogPiece['transactions'] = entries.map((it) => [it.revision, decodeJournalEntry(it.value)]);
      const piece = { kind: 'log', from: head.loggedTo, to: entries.at(-1)!.revision, transactions } as const;
      const changes = transactions.reduce((sum, it) => sum + it[1].length, head.changes);
      head = { ...head, loggedTo: piece.to, safeTo: piece.to, changes, pieces: head.pieces + 1 };
      const revision = await savePiece(
        context,
        { ...head, purpose: 'log' },
        piece,
        [unchanged(HEAD, read)],
        [putRecord(HEAD, head)],
      );
      if (!revision) throw overtaken();
      read = { revision };
    }
    const reached = putRecord(HEAD, { ...head, safeTo: Math.max(head.safeTo, reach) });
    if (!(await catalog.transact([unchanged(HEAD, read)], [reached]))) throw overtaken();
    await remove(catalog, oldest);
    saved += oldest.length;
    if (reach === upTo) return saved;
  }
}

/** Resolves to all the entries above revision `from`, up to `reach`, in order. That is `upTo` unless they are many. */
async function readOldest(catalog: Catalog, from: number, upTo: number): Promise<{ oldest: Entry[]; reach: number }> {
  const byRevision = (a: Entry, b: Entry): number => a.revision - b.revision;
  const oldest: Entry[] = [];
  let [reach, heldBytes] = [upTo, 0];
  for await (const page of walkPages(catalog, JOURNAL)) {
    // These were saved by a node that died before it could remove them.
    await remove(
      catalog,
      page.filter((it) => it.revision <= from),
    );
    for (const entry of page) {
      if (entry.revision <= from || entry.revision > reach) continue;
      oldest.push(entry);
      heldBytes += entry.value.length;
    }
    if (heldBytes <= ROUND_BYTES) continue;
    oldest.sort(byRevision);
    while (heldBytes > ROUND_BYTES / 2) heldBytes -= oldest.pop()!.value.length;
    reach = oldest.at(-1)!.revision;
  }
  return { oldest: oldest.sort(byRevision), reach };
}

function* cutIntoPieces(entries: Entry[]): Generator<Entry[]> {
  let [start, sizeBytes] = [0, 0];
  for (const [at, { value }] of entries.entries()) {
    sizeBytes += value.length;
    if (sizeBytes < PIECE_BYTES && at < entries.length - 1) continue;
    yield entries.slice(start, at + 1);
    [start, sizeBytes] = [at + 1, 0];
  }
}

async function remove(catalog: Catalog, entries: Entry[]): Promise<void> {
  const changes = entries.map(({ key }): Change => ({ do: 'delete', key }));
  await changeInBatches(catalog, changes, REMOVALS_AT_ONCE);
}
