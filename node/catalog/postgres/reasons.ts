import pg from 'pg';
import { messageOf, type ErrorCode } from '../../base/errors.js';
import { networkReason, UNEXPECTED, type Reason } from '../failure.js';

const BRING_STANDBY_BACK = "Bring the standby back, or take it out of PostgreSQL's synchronous_standby_names";

export const UNCONFIRMED: Reason = {
  what: 'has a commit that its synchronous standby has not confirmed, and that a failover would lose',
  advice: BRING_STANDBY_BACK,
};
export const AWAITS_STANDBY: Reason = {
  what: 'did not commit in time, and each commit waits for a synchronous standby',
  advice: BRING_STANDBY_BACK,
};
export const STALLED: Reason = {
  what: 'did not commit in time',
  advice: "Check PostgreSQL's disk and load, and look for a session that holds a lock on Sherd's tables",
};
export const DISK_FULL: Reason = { what: 'has a full disk', advice: "Free some room on PostgreSQL's disk" };

const RESTARTING: Reason = { what: 'is stopping or starting, or has ended the session', advice: 'Try again' };

/** By SQLSTATE. `Invalid` tells the caller that nothing was changed, so it is only for errors that precede a commit. */
const KNOWN_FAILURES: Record<string, [ErrorCode, Reason]> = {
  '28000': [
    'Invalid',
    { what: 'turns the node away', advice: "Check the user, catalog.postgres.tls and the server's pg_hba.conf" },
  ],
  '28P01': ['Invalid', { what: "refuses the node's login", advice: 'Check the user and the password' }],
  '3D000': ['Invalid', { what: 'has no database', advice: 'Create the database first' }],
  '42501': [
    'Invalid',
    { what: 'denies the node a right', advice: 'The user must own the schema, or have the right to create it' },
  ],
  '25006': [
    'Unavailable',
    { what: 'is set to be read-only', advice: "Turn off PostgreSQL's default_transaction_read_only" },
  ],
  '53100': ['Full', DISK_FULL],
  '53200': ['Unavailable', { what: 'is out of memory', advice: 'Give PostgreSQL more' }],
  '53300': [
    'Unavailable',
    { what: 'has no connection left', advice: 'Raise max_connections: a node takes up to three' },
  ],
  '55P03': ['Unavailable', STALLED],
  '57014': ['Unavailable', { what: 'cancelled the call', advice: 'Try again' }],
  '57P01': ['Unavailable', RESTARTING],
  '57P02': ['Unavailable', RESTARTING],
  '57P03': ['Unavailable', RESTARTING],
};

/** For what `pg` threw. The server's text may be in any language, so only its code counts. */
export function classify(error: unknown): [ErrorCode, Reason] {
  if (!(error instanceof pg.DatabaseError)) return ['Unavailable', networkReason(messageOf(error))];
  return KNOWN_FAILURES[error.code ?? ''] ?? ['Unavailable', UNEXPECTED];
}

/** What the driver itself finds wrong. `Database.explain` adds where the catalog is. */
export class Refusal extends Error {
  constructor(
    readonly code: ErrorCode,
    readonly reason: Reason,
    words: string = '',
  ) {
    super(words);
  }
}
