import { pipeline } from 'node:stream/promises';
import { Router, type Request, type Response } from 'express';
import { z } from 'zod';
import { SherdError, demand, hasCode, messageOf, sealedError } from '../base/errors.js';
import { idSchema } from '../format/quorum/entries.js';
import { MEMBER_HEADER, provenKey } from '../format/quorum/member-proof.js';
import { shareNames } from '../format/quorum/pieces.js';
import type { Pieces } from '../format/quorum/sealing.js';
import { stateOf } from '../format/quorum/state.js';
import { viewProposal } from '../format/quorum/views.js';
import type { Pool } from '../pool/pool.js';
import type { Desk } from '../quorum/desk.js';
import { sharesRequestSchema, submissionSchema } from '../schemas/quorum.js';
import { callerOf, parseBody } from './callers.js';
import { admitSender } from './document-limits.js';
import { parseQuery } from './query.js';

const MAX_SUBMISSION_BYTES = 512 * 1024;
const LISTED_PROPOSALS = 100;

export const logQuery = z.object({
  after: z
    .string()
    .regex(/^\d{1,11}$/, 'must be the number of an entry')
    .default('0'),
});

function sendPieces(response: Response, pieces: Pieces): void {
  response.json({ pieces: Object.fromEntries([...pieces].map(([name, bytes]) => [name, bytes.toString('base64')])) });
}

/** For members, and in part for every access key. `pool` is absent while the gateway is sealed. */
export function quorumRoutes(desk: Desk, pool: Pool | undefined): Router {
  const { ledger, courier } = desk;
  const { state } = ledger;
  const router = Router();

  const keyOf = (request: Request): string | undefined =>
    provenKey(request.get(MEMBER_HEADER), `${request.method} ${request.baseUrl}${request.path}`, desk.nowMs);
  const isMember = async (request: Request): Promise<boolean> => {
    const key = keyOf(request);
    // Members must be able to read a log that has been tampered with, to audit it.
    await ledger
      .sync()
      .catch((error: unknown) => (hasCode(error, 'Damaged') ? undefined : Promise.reject(error as Error)));
    return !!key && state.isMemberOrHolder(key);
  };
  const memberOf = async (request: Request): Promise<string> => {
    if (await isMember(request)) return keyOf(request)!;
    throw new SherdError('Forbidden', "This takes the key of one of the quorum's members, and a clock that is right.");
  };
  const contents = (): Pool['sealedContents'] => {
    if (!pool) throw sealedError();
    return pool.sealedContents;
  };

  router.use('/quorum', async (request, response, next) => {
    if (!callerOf(response).id) await memberOf(request);
    next();
  });

  router.get('/quorum/log', async (request, response) => {
    const { after } = parseQuery(logQuery, request);
    const page = await ledger.page(Number(after));
    response.json({ entries: page.map(({ text, signature, annex }) => ({ text, signature, annex })) });
  });

  router.post('/quorum/log', async (_request, response) => {
    const { entry, pieces, release } = await parseBody(submissionSchema, response, MAX_SUBMISSION_BYTES);
    const bytes = [...pieces, ...(release ? [release] : [])].map((it) => Buffer.from(it, 'base64'));
    await desk.submit(entry, bytes).catch((cause: unknown) => {
      if (!hasCode(cause, 'Invalid')) throw cause;
      const { id, name } = callerOf(response);
      desk.context.log.warn({ cause: messageOf(cause), sender: name }, "refused an entry for the quorum's log");
      throw id
        ? new SherdError('Invalid', `${messageOf(cause)}; it came with the access key ${name}`, { cause })
        : cause;
    });
    response.status(204).end();
  });

  router.get('/quorum/proposals', async (_request, response) => {
    const all = [...(await ledger.sync()).proposals.values()].reverse();
    const listed = all.filter((it, at) => at < LISTED_PROPOSALS || stateOf(it, desk.nowMs) === 'open');
    response.json({ proposals: listed.map((it) => viewProposal(state, it, desk.nowMs)) });
  });

  router.post('/quorum/shares', async (request, response) => {
    const key = await memberOf(request);
    const { documents } = await parseBody(sharesRequestSchema, response, MAX_SUBMISSION_BYTES);
    const kept = documents.flatMap((id) => state.documents.get(id) ?? []).filter((it) => !it.fate);
    sendPieces(
      response,
      await courier.fetch(
        key,
        kept.flatMap((it) => shareNames(it, key)),
      ),
    );
  });

  router.get('/quorum/proposals/:id/shares', async (request, response) => {
    const key = await memberOf(request);
    const proposal = state.proposal(request.params.id);
    if (proposal.opens?.recipient !== key || proposal.state !== 'approved' || !state.active.has(proposal))
      throw new SherdError('Forbidden', 'Shares go only to the member whose proposal was approved.');
    sendPieces(response, await courier.fetchReleases(proposal));
  });

  router.put('/quorum/documents/:id', async (request, response) => {
    const { id } = request.params;
    const caller = callerOf(response);
    const member = (await isMember(request)) ? keyOf(request) : undefined;
    const mayStore = !member && (await pool?.files.accounts.mayStore({ id: caller.id!, isAdmin: caller.isAdmin }));
    const standing = member ? 'member' : caller.isAdmin ? 'admin' : mayStore ? 'writer' : 'reader';
    const sizeBytes = Number(request.get('content-length'));
    demand(state.id, 'this pool has no quorum');
    demand(idSchema.safeParse(id).success && !state.documents.has(id), 'that is not the id of a new document');
    const sender = admitSender(state, member ?? caller.id!, standing, sizeBytes);
    await contents().write(id, sizeBytes, caller.body(), sender);
    response.status(204).end();
  });

  router.get('/quorum/documents/:id', async (request, response) => {
    await memberOf(request);
    const { sizeBytes, chunks } = await contents().read(state.document(request.params.id, desk.nowMs).id);
    response.set({ 'Content-Type': 'application/octet-stream', 'Content-Length': String(sizeBytes) });
    await pipeline(async function* () {
      // Each buffer is reused as soon as the next is asked for.
      for await (const chunk of chunks) yield Buffer.from(chunk);
    }, response);
  });
  return router;
}
