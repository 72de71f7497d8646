// Brokered anonymity: the gateway knows who publishes a file, and tells nobody but the quorum.
import type { Request, Response } from 'express';
import { SherdError, demand } from '../base/errors.js';
import { checkTerms } from '../format/quorum/document-rules.js';
import { authorSubjectOf } from '../format/quorum/authors.js';
import { isoTime } from '../format/quorum/state.js';
import type { Signer } from '../pool/files/accounts.js';
import type { Pool } from '../pool/pool.js';
import type { Desk } from '../quorum/desk.js';
import { PUBLISH_HEADER, type RootAddress } from '../schemas/files.js';
import { callerOf } from './callers.js';

/** Holds the uploads and leases of all that is published. No access key can have this id. */
const NOBODY: Signer = { id: '(published)', isAdmin: true };
const OPERATIONS = ['begin', 'write', 'find', 'end', 'commit'];

export interface Publication {
  signer: Signer;
  /** Comes before the commit, so that no file is published whose author is not sealed. */
  sealAuthor(address: RootAddress): Promise<void>;
}

/** Undefined for an ordinary request. */
export async function publicationOf(
  { pool, desk }: { pool: Pool; desk: Desk },
  operation: string,
  request: Request,
  response: Response,
): Promise<Publication | undefined> {
  const until = request.get(PUBLISH_HEADER);
  const caller = callerOf(response);
  const { id, name, isAdmin } = caller;
  if (until === undefined || !id) return undefined;
  demand(
    OPERATIONS.includes(operation) && /^\d{1,15}$/.test(until),
    `${PUBLISH_HEADER} is a time in ms, for an upload.`,
  );
  const [state, expiresMs] = [await desk.ledger.sync(), Number(until)];
  demand(state.id, 'Publishing takes a quorum, and this pool has none.');
  checkTerms(state, { expiresMs }, desk.nowMs);
  await pool.files.accounts.requireWriter({ id, isAdmin });
  if ((await pool.files.accounts.quotaOf(id)) !== undefined)
    throw new SherdError('Forbidden', 'A key with a quota cannot publish, since its usage would give it away.');
  caller.conceal();
  return {
    signer: NOBODY,
    async sealAuthor(address) {
      demand(address.kind === 'file', 'A mutable folder cannot be published.');
      const subject = authorSubjectOf(address);
      if ([...state.kept].some((it) => it.seal.terms.own?.subject === subject)) return;
      const author = { accessKeyId: id, name, publishedAt: isoTime(desk.nowMs), subject };
      // All are equally long, or the size would tell the names apart.
      await desk.seal(`${JSON.stringify(author).padEnd(511)}\n`, { expiresMs, own: { kind: 'author', subject } });
    },
  };
}
