// The changes that `watch` reports. They are part of the state, so they are committed with it, by whichever process.
import { BSON } from 'bson';
import { fail } from '../errors.js';
import { describeUpdate } from '../query/update.js';
import { decode, type Fields } from '../query/values.js';
import type { Commit } from './draft.js';
import { KEYS, type State } from './state.js';
import type { Revision } from './table.js';
import type { View } from './view.js';

/** However much is written, a watcher has this long to see it. */
const MIN_HISTORY_MS = 10_000;

export interface LoggedEvent extends Fields {
  operationType: string;
  namespace: string;
  /** Where the next event starts. */
  end: number;
}

/** `document` lies under the next key, where it can share its blocks with the collection's copy. */
export function logEvent(commit: Commit, event: Fields, document?: Buffer): void {
  const { log } = commit.state.facts;
  const fields = { ...event, wallTime: new Date(), documentBytes: document?.length ?? 0 };
  // An update's description can be larger than a document may be.
  const bytes = Buffer.alloc(BSON.calculateObjectSize(fields));
  if (bytes.length > 16 * 1024 ** 2) BSON.setInternalBufferSize(bytes.length);
  BSON.serializeWithBufferAndIndex(fields, bytes);
  commit.set(KEYS.event(log.end), bytes);
  if (document) commit.set(KEYS.event(log.end + 1), document);
  commit.note({ log: { ...log, end: log.end + bytes.length + fields.documentBytes } });
}

export function logRevision(commit: Commit, { namespace, operationType, before, after }: Revision): void {
  const event = { operationType, namespace, documentKey: { _id: (after ?? before)!.fields._id } };
  if (operationType !== 'update') return logEvent(commit, event, after?.bytes);
  logEvent(commit, { ...event, updateDescription: describeUpdate(before!.fields, after!.fields) });
}

/** The events from `position` on that `isWanted` takes. */
export async function* readLog(
  view: View,
  position: number,
  isWanted: (namespace: string) => boolean,
): AsyncGenerator<LoggedEvent> {
  const lost = (): never =>
    fail('ChangeStreamHistoryLost', 'The changes from that point on are no longer kept. Raise historyBytes');
  const { start, end } = view.state.facts.log;
  if (position < start || position > end) lost();
  for await (const entries of view.scan({ from: KEYS.event(position), to: KEYS.event(end) })) {
    for (const entry of entries) {
      const [at, expected] = [entry.key, KEYS.event(position)];
      if (at < expected) continue;
      const bytes = (at === expected && (await view.value(entry))) || lost();
      const { documentBytes, ...event } = decode<LoggedEvent & { documentBytes: number }>(bytes);
      const documentKey = KEYS.event(position + 1);
      event.end = position += bytes.length + documentBytes;
      if (!isWanted(event.namespace)) continue;
      if (documentBytes > 0) event.fullDocument = decode((await view.get(documentKey)) ?? lost());
      yield event;
    }
  }
  if (position < end) lost();
}

export function isLogDue({ facts: { log } }: State, historyBytes: number): boolean {
  return log.end - log.start > 1.25 * historyBytes && Math.abs(Date.now() - log.settledMs) > MIN_HISTORY_MS;
}

/** Drops the events that are beyond the newest `historyBytes`, and unless `isNow`, also old enough. */
export async function trimLog(commit: Commit, historyBytes: number, isNow = false): Promise<void> {
  const { log } = commit.state.facts;
  const start = Math.max(log.start, Math.min(isNow ? log.end : log.settled, log.end - historyBytes));
  if (start > log.start) await commit.flush({ from: KEYS.event(0), to: KEYS.event(start) });
  else if (isNow) return;
  commit.note({ log: { start, end: log.end, settled: log.end, settledMs: Date.now() } });
}
