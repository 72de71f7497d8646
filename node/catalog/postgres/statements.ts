import type { Change, Condition, Entry, KeyRange } from '../catalog.js';
import type { CatalogError } from '../failure.js';
import type { Work } from './batcher.js';
import type { Database } from './database.js';
import { CONFIRMED_ROW, LATEST_ROW } from './sql.js';

/** These keep a statement short, since every other node's writes wait for it. */
const BATCH_STEPS = 4096;
const BATCH_BYTES = 4 * 1024 ** 2;

export interface Read extends KeyRange {
  limit: number;
}

export interface Transaction {
  /** The conditions, and then the changes. */
  steps: (Condition | Change)[];
  sizeBytes: number;
  /** A revision that was seen before this was sent. The standby has it once this has committed. */
  confirms?: number;
}

export interface Reading {
  entries: Entry[];
  /** The pool's last revision, and the last that a synchronous standby is known to have. Both are 0 without one. */
  latest: number;
  confirmed: number;
}

export interface Trial {
  failure?: CatalogError;
}

type Columns = [kind: string, key?: Buffer, operand?: Buffer, revision?: number];

/** `pg` gives a `bigint` as text. */
interface Found {
  index: number;
  key: Buffer;
  value: Buffer;
  revision: string;
}

/** Reads that share a statement ask for at most `batchEntries` together. */
export function reading(database: Database, batchEntries: number): Work<Read, Reading> {
  return {
    isRepeatable: true,
    shareOf: ({ limit }) => limit / batchEntries,
    async run(connection, reads) {
      const values = (['start', 'end', 'limit'] as const).map((field) => reads.map((read) => read[field]));
      const rows = await connection.query<Found>({ name: 'read', text: database.sql.read, values });
      const revisionIn = (index: number): number => Number(rows.find((it) => it.index === index)?.revision ?? 0);
      const [latest, confirmed] = [revisionIn(LATEST_ROW), revisionIn(CONFIRMED_ROW)];
      database.hasStandby = rows.some((it) => it.index === LATEST_ROW);
      const found = reads.map((): Reading => ({ entries: [], latest, confirmed }));
      for (const { index, key, value, revision } of rows)
        found[index]?.entries.push({ key, value, revision: Number(revision) });
      return found;
    },
  };
}

/** Lets a trial of the disk take its turn on the connection of `reads`. Its result is why it failed, if it did. */
export function orTryingDisk(database: Database, reads: Work<Read, Reading>): Work<Read | 'disk', Reading | Trial> {
  return {
    isRepeatable: true,
    shareOf: (request) => (request === 'disk' ? 1 : reads.shareOf(request)),
    async run(connection, requests) {
      if (requests[0] !== 'disk') return reads.run(connection, requests as Read[]);
      try {
        await connection.query({ text: database.sql.tryDisk });
        return [{}];
      } catch (error) {
        return [{ failure: database.explain(error) }];
      }
    },
  };
}

export function transacting(database: Database): Work<Transaction, number | undefined> {
  const { sql } = database;
  return {
    isRepeatable: false,
    shareOf: ({ steps, sizeBytes }) => Math.max(steps.length / BATCH_STEPS, sizeBytes / BATCH_BYTES),
    async run(connection, transactions) {
      const rows = transactions.flatMap(({ steps }): Columns[] => [...steps.map(columnsOf), ['end']]);
      const values = [0, 1, 2, 3].map((column) => rows.map((row) => row[column]));
      const [reply] = await connection.query<{ outcomes: string[] }>({ name: 'transact', text: sql.transact, values });
      const revisions = reply!.outcomes.map(Number);
      const confirmed = Math.max(...revisions, ...transactions.map((it) => it.confirms ?? 0));
      // The commit stands, whatever becomes of the note.
      if (database.hasStandby && confirmed > 0)
        await connection.query({ name: 'confirm', text: sql.confirm, values: [confirmed] }).catch(() => {});
      return revisions.map((revision) => revision || undefined);
    },
  };
}

function columnsOf(step: Condition | Change): Columns {
  const kind = 'if' in step ? step.if : step.do;
  if (kind === 'empty' || kind === 'deleteRange') return [kind, (step as KeyRange).start, (step as KeyRange).end];
  const { key, value, revision } = step as Partial<Entry>;
  return [kind, key, value, revision];
}
