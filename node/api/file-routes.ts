import { Router, type Request, type Response } from 'express';
import type { z } from 'zod';
import { SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import { MAX_PARCEL_BYTES, decodeParcel, encodeParcel } from '../format/file-block.js';
import type { Signer } from '../pool/files/accounts.js';
import { expectedSize } from '../pool/files/reader.js';
import type { Pool } from '../pool/pool.js';
import type { Desk } from '../quorum/desk.js';
import { FILE_OPERATIONS, type FileOperation, type FileReply, type FileRequest } from '../schemas/files.js';
import { checkBlocks } from '../upkeep/checking.js';
import { callerOf, parseBody, parseFields } from './callers.js';
import { publicationOf, type Publication } from './publishing.js';

const MAX_JSON_BYTES = 256 * 1024;
/** Of all the parcels that a gateway is receiving, storing or sending. */
const MAX_HELD_BYTES = 256 * 1024 ** 2;
const MAX_CHECKS = 16;

interface Call {
  /** Throws unless an access key signed the request. */
  signer: () => Signer;
  isSigned: boolean;
  blocks: Buffer[];
  publication?: Publication;
}

type Handlers = { [Name in FileOperation]: (request: FileRequest<Name>, call: Call) => Promise<FileReply<Name>> };

/** Counts what requests hold, until their replies have left, and refuses past a bound. */
class Bound {
  #held = 0;

  constructor(
    private readonly most: number,
    private readonly refusal: string,
  ) {}

  /** Returns the function that gives it back. */
  take(amount: number): () => void {
    if (this.#held + amount > this.most) throw new SherdError('Busy', this.refusal);
    this.#held += amount;
    return () => void (this.#held -= amount);
  }
}

export function fileRoutes(pool: Pool, desk: Desk): Router {
  const { files } = pool;
  // Reading takes no key, so it has bounds of its own, and cannot crowd out writing.
  const parcels = (verb: string): Bound =>
    new Bound(MAX_HELD_BYTES, `This gateway ${verb} ${formatSize(MAX_HELD_BYTES)} of parcels at once.`);
  const [receiving, sending] = [parcels('receives'), parcels('sends')];
  const checks = new Bound(MAX_CHECKS, `This gateway runs ${MAX_CHECKS} checks at once.`);
  const handlers: Omit<Handlers, 'read'> = {
    open: (it, { signer }) => (it.upload ? files.openInto(signer(), it, it.upload) : files.open(it)),
    check: async (it, { isSigned }) => {
      const release = checks.take(1);
      return checkBlocks(pool, it, isSigned).finally(release);
    },
    begin: (_it, { signer }) => files.begin(signer()),
    write: (it, { signer, blocks }) => files.write(signer(), it, blocks),
    find: (it, { signer }) => files.find(signer(), it),
    end: (it, { signer }) => files.end(signer(), it),
    commit: async (it, { signer, blocks, publication }) => {
      await publication?.sealAuthor(it);
      return files.commit(signer(), it, blocks);
    },
    renew: (it, { signer }) => files.renew(signer(), it),
    remove: (it, { signer }) => files.remove(signer(), it),
    list: (it, { signer }) => files.list(signer(), it),
    usage: (_it, { signer }) => files.usage(signer()),
  };

  const router = Router();
  router.post('/files/read', async (_request, response) => {
    const request = await parseBody(FILE_OPERATIONS.read.request, response, MAX_JSON_BYTES);
    const expectedBytes = request.blocks.reduce((sum, it) => sum + expectedSize(it), 0);
    const release = sending.take(Math.min(expectedBytes, MAX_PARCEL_BYTES));
    const { blocks, tickets } = await files.reader.read(request).finally(release);
    const pieces = encodeParcel({ tickets }, blocks);
    const sizeBytes = pieces.reduce((sum, it) => sum + it.length, 0);
    const releaseReply = sending.take(sizeBytes);
    response.writeHead(200, { 'Content-Type': 'application/octet-stream', 'Content-Length': sizeBytes });
    await sendAll(response, pieces).finally(releaseReply);
  });
  for (const [name, handler] of Object.entries(handlers)) {
    const operation = FILE_OPERATIONS[name as FileOperation];
    const schema: z.ZodType = operation.request;
    const handle = handler as (request: unknown, call: Call) => Promise<object>;
    router.post(`/files/${name}`, async (request, response) => {
      const publication = await publicationOf({ pool, desk }, name, request, response);
      const signer = (): Signer => publication?.signer ?? signerOf(response);
      const call = { signer, isSigned: !!callerOf(response).id, blocks: [], publication };
      if (operation.signed) call.signer();
      if (!('parcel' in operation))
        return void response.json(await handle(await parseBody(schema, response, MAX_JSON_BYTES), call));
      await files.accounts.requireWriter(call.signer());
      const roomBytes = roomFor(request);
      const release = receiving.take(roomBytes);
      try {
        const { fields, blocks } = decodeParcel(await receive(response, roomBytes));
        response.json(await handle(parseFields(schema, fields), { ...call, blocks: blocks as Buffer[] }));
      } finally {
        release();
      }
    });
  }
  return router;
}

function signerOf(response: Response): Signer {
  const { id, isAdmin } = callerOf(response);
  if (!id) throw new SherdError('Forbidden', 'This takes a request that is signed with an access key.');
  return { id, isAdmin };
}

const tooLarge = (): SherdError => new SherdError('Invalid', `A parcel has at most ${formatSize(MAX_PARCEL_BYTES)}.`);

function roomFor({ headers }: Request): number {
  const stated = Number(headers['x-amz-decoded-content-length'] ?? headers['content-length']);
  if (stated > MAX_PARCEL_BYTES) throw tooLarge();
  return Number.isInteger(stated) && stated >= 0 ? stated : MAX_PARCEL_BYTES;
}

async function receive(response: Response, roomBytes: number): Promise<Buffer> {
  const room = Buffer.allocUnsafe(roomBytes);
  let sizeBytes = 0;
  for await (const chunk of callerOf(response).body()) {
    if (sizeBytes + chunk.length > roomBytes) throw tooLarge();
    sizeBytes += chunk.copy(room, sizeBytes);
  }
  return room.subarray(0, sizeBytes);
}

/** Resolves when the bytes have left, or never will. */
function sendAll(response: Response, pieces: Uint8Array[]): Promise<void> {
  const { socket } = response.req;
  return new Promise((resolve) => {
    if (socket.destroyed) return resolve();
    // A reply that waits behind another on its connection is not told when that closes.
    socket.once('close', resolve);
    response.cork();
    for (const piece of pieces) response.write(piece);
    response.end(() => (socket.off('close', resolve), resolve()));
  });
}
