// The protocol for files that clients encrypt. docs/file-protocol.md explains it.
// Each operation is `POST /_sherd/v1/files/OPERATION`, so that no secret lies in a URL. Bytes in JSON are base64url.
import { z } from 'zod';
import { MAX_CHILDREN, MAX_HEIGHT, MAX_NOTE_BYTES, MAX_PARCEL_BLOCKS } from '../format/file-block.js';

/** On each request of an upload that is to be published: until when its author stays sealed, in ms since 1970. */
export const PUBLISH_HEADER = 'x-sherd-publish-until';

const MAX_CHECKED_BLOCKS = 64;
const MAX_KEEP_MS = 1000 * 365 * 86_400_000;

/** The last character is limited, so that the same bytes have one spelling only. */
function bytes(count: number): z.ZodString {
  const last = ['', '[AQgw]', '[AEIMQUYcgkosw048]'][count % 3]!;
  const pattern = new RegExp(`^[\\w-]{${Math.floor((count * 4) / 3)}}${last}$`);
  return z.string().regex(pattern, `must be ${count} bytes in base64url`);
}

const id = z.string().regex(/^(A[Q-Za-f][\w-]{42}|A[g-v][\w-]{84}[AEIMQUYcgkosw048])$/, 'must be the id of a block');
const ticket = bytes(24).describe('Lets its holder read one block, and while it is fresh, refer to it');
const upload = bytes(8).describe('An upload of the same access key');
const keepMs = z.int().min(0).max(MAX_KEEP_MS).nullable().describe('For how long from now; null for until removed');
const expiresMs = z.number().nullable().describe('In ms since 1970; null for never');
const note = z
  .base64url()
  .max(Math.ceil((MAX_NOTE_BYTES * 4) / 3), `must have at most ${MAX_NOTE_BYTES} bytes`)
  .describe("The client's own, such as the root's key, encrypted");

/** A block's link and a ticket for it. */
const handle = z.object({ id, treeBytes: z.int().min(1), height: z.int().min(0).max(MAX_HEIGHT), ticket });

/** Names a root, and is all that it takes to fetch and check its ciphertext. The pool keeps only its hash. */
const address = {
  kind: z.enum(['file', 'slot']).describe('A file never changes. A slot has signed versions'),
  secret: bytes(32).describe(
    'For a file, any secret. For a slot, its Ed25519 public key, which is then no less secret',
  ),
};

const rootState = z.object({
  root: handle,
  note: note.optional(),
  sequence: z.int().describe("A slot's version, from 1. A file has 1"),
  signature: bytes(64).optional().describe("A slot's, of slotMessage()"),
  modifiedMs: z.number(),
  expiresMs: expiresMs.describe('When its last lease ends'),
});

/** One for each block of the parcel, in order. A child comes before its parent. */
const sentBlocks = z
  .array(
    z.object({
      id,
      tickets: z
        .array(ticket.nullable())
        .max(MAX_CHILDREN)
        .describe('One for each child; null for a child that came earlier in this parcel'),
    }),
  )
  .max(MAX_PARCEL_BLOCKS);

const blockHealth = z.object({
  state: z.enum(['healthy', 'degraded', 'lost']),
  isRepaired: z.boolean().describe('It was degraded, and `state` is what the repair left'),
  fragments: z.array(
    z.object({
      state: z.enum(['sound', 'away', 'damaged']),
      node: z.string().optional().describe('Only for a signed request'),
    }),
  ),
  children: z.array(handle).describe('Empty if the block is lost'),
});

/**
 * `signed`: it takes an access key. `parcel`: which of the two bodies is a parcel (see file-block.ts) and not plain JSON.
 * Errors are the door's XML, with the codes `NotFound`, `NoSuchUpload`, `StaleTicket`, `QuotaExceeded`,
 * `OperationAborted`, `AccessDenied` and `InvalidArgument`. Every operation may be sent again.
 */
export const FILE_OPERATIONS = {
  open: {
    summary: 'Finds a file or slot. With `upload`, it takes a key, and keeps the tree for as long as that upload lasts',
    signed: false,
    request: z.object({ ...address, upload: upload.optional() }),
    reply: rootState,
  },
  read: {
    summary: 'Fetches blocks, and tickets for their children. It answers as many of the first as fit, and at least one',
    signed: false,
    parcel: 'reply',
    request: z.object({ blocks: z.array(handle).min(1).max(MAX_PARCEL_BLOCKS) }),
    reply: z.object({ tickets: z.array(z.array(ticket)).describe("For each block of the parcel, its children's") }),
  },
  check: {
    summary: 'Tells the health of blocks. `deep` reads and hashes every fragment, and `repair` mends what is degraded',
    signed: false,
    request: z.object({
      blocks: z.array(handle).min(1).max(MAX_CHECKED_BLOCKS),
      deep: z.boolean().optional(),
      repair: z.boolean().optional(),
    }),
    reply: z.object({ blocks: z.array(blockHealth) }),
  },
  begin: {
    summary: "Begins an upload. It keeps its blocks until it is ended, or has been idle for the pool's abandonAfter",
    signed: true,
    request: z.object({}),
    reply: z.object({ upload, hash: z.enum(['blake3', 'sha3-512']).describe("The pool's choice for ids") }),
  },
  write: {
    summary: 'Stores blocks under an upload',
    signed: true,
    parcel: 'request',
    request: z.object({ upload, blocks: sentBlocks }),
    reply: z.object({ tickets: z.array(ticket) }),
  },
  find: {
    summary: 'Tells which blocks an upload has already, so that it can be resumed',
    signed: true,
    request: z.object({ upload, ids: z.array(id).max(MAX_CHILDREN) }),
    reply: z.object({ tickets: z.array(ticket.nullable()) }),
  },
  end: {
    summary: 'Ends an upload. What no commit has named is left to the collector',
    signed: true,
    request: z.object({ upload }),
    reply: z.object({}),
  },
  commit: {
    summary: "Stores the last blocks, and makes a file or a slot's next version, all or nothing",
    signed: true,
    parcel: 'request',
    request: z.object({
      ...address,
      upload: upload.optional(),
      blocks: sentBlocks,
      root: handle.extend({ ticket: ticket.nullable().describe('null if it is in this parcel') }),
      note: note.optional(),
      sequence: z.int().min(1).optional().describe("A slot's: 1 to make it, and else one more than it has"),
      signature: bytes(64).optional(),
      keepMs: keepMs.optional().describe("Absent: a new root is kept until removed, and a slot's leases stay"),
    }),
    reply: z.object({
      outcome: z
        .enum(['done', 'behind', 'far-behind'])
        .describe(
          '`done`: by this request or an earlier sending of it. `behind`: another commit took that sequence. ' +
            '`far-behind`: so long ago that an earlier, unanswered sending of this request may have been that commit',
        ),
      state: rootState.describe('As it is now'),
      tickets: z.array(ticket).describe("For the parcel's blocks; empty unless this very request stored them"),
    }),
  },
  renew: {
    summary: "Extends the caller's lease on a root, or takes one. It never shortens one",
    signed: true,
    request: z.object({
      ...address,
      keepMs,
      withinMs: z.int().min(0).optional().describe('Do nothing unless the root would lapse within this time'),
    }),
    reply: z.object({ isRenewed: z.boolean(), expiresMs }),
  },
  remove: {
    summary:
      "Ends the caller's lease on a root, or with the admin's `everyone`, all. The root goes with its last lease",
    signed: true,
    request: z.union([
      z.object({ ...address, everyone: z.boolean().optional() }),
      z.object({ name: bytes(32), everyone: z.boolean().optional() }),
    ]),
    reply: z.object({
      isGone: z.boolean(),
      hadLapsed: z.boolean().optional().describe('The root had lapsed, and was not collected yet'),
    }),
  },
  list: {
    summary: 'Lists the roots on which the caller has a lease, and for the admin all. A name lets nobody read',
    signed: true,
    request: z.object({ after: bytes(32).optional() }),
    reply: z.object({
      roots: z.array(
        z.object({
          name: bytes(32),
          kind: address.kind,
          treeBytes: z.int(),
          modifiedMs: z.number(),
          leases: z.array(z.object({ accessKeyId: z.string(), expiresMs })),
        }),
      ),
      next: bytes(32).optional().describe('The next `after`. A page may be empty and yet not the last'),
    }),
  },
  usage: {
    summary: "Tells what the caller's leases hold, and its quota",
    signed: true,
    request: z.object({}),
    reply: z.object({ usedBytes: z.number(), quotaBytes: z.number().nullable() }),
  },
} as const;

export type Handle = z.infer<typeof handle>;
export type RootState = z.infer<typeof rootState>;
export type BlockHealth = z.infer<typeof blockHealth>;
export type RootAddress = Pick<FileRequest<'open'>, 'kind' | 'secret'>;
export type FileOperation = keyof typeof FILE_OPERATIONS;
export type FileRequest<Name extends FileOperation> = z.infer<(typeof FILE_OPERATIONS)[Name]['request']>;
export type FileReply<Name extends FileOperation> = z.infer<(typeof FILE_OPERATIONS)[Name]['reply']>;

/** All that reading takes. A client has it over HTTP, and the public door in its own process. */
export interface FileSource {
  open(request: FileRequest<'open'>, signal?: AbortSignal): Promise<RootState>;
  read(request: FileRequest<'read'>, signal?: AbortSignal): Promise<FileReply<'read'> & { blocks: Uint8Array[] }>;
}
