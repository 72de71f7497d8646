// Sends sealed blocks, each child before its parent, and notes on each reference the ticket that comes back.
import type { FileReply, FileRequest } from '../../schemas/files.js';
import type { FileApi } from './api.js';
import type { BlockRef, SealedBlock } from './blocks.js';

export type CommitFields = Omit<FileRequest<'commit'>, 'blocks' | 'root'>;

function describe(blocks: SealedBlock[]): FileRequest<'write'>['blocks'] {
  return blocks.map(({ ref, children }) => ({ id: ref.id, tickets: children.map((it) => it.ticket ?? null) }));
}

function noteTickets(blocks: SealedBlock[], tickets: (string | null)[]): void {
  blocks.forEach(({ ref }, at) => (ref.ticket = tickets[at] ?? ref.ticket));
}

export async function writeBlocks(
  api: FileApi,
  upload: string,
  blocks: SealedBlock[],
  signal?: AbortSignal,
): Promise<void> {
  const request = { upload, blocks: describe(blocks) };
  noteTickets(blocks, (await api.call('write', request, { blocks: blocks.map((it) => it.bytes), signal })).tickets);
}

/** Those of `blocks` that the upload does not have yet. */
export async function missingBlocks(
  api: FileApi,
  upload: string,
  blocks: SealedBlock[],
  signal?: AbortSignal,
): Promise<SealedBlock[]> {
  noteTickets(blocks, (await api.call('find', { upload, ids: blocks.map((it) => it.ref.id) }, { signal })).tickets);
  return blocks.filter((it) => !it.ref.ticket);
}

export async function commitBlocks(
  api: FileApi,
  fields: CommitFields,
  { id, treeBytes, height, ticket }: BlockRef,
  blocks: SealedBlock[],
  signal?: AbortSignal,
): Promise<FileReply<'commit'>> {
  const request = { ...fields, blocks: describe(blocks), root: { id, treeBytes, height, ticket: ticket ?? null } };
  const reply = await api.call('commit', request, { blocks: blocks.map((it) => it.bytes), signal });
  noteTickets(blocks, reply.tickets);
  return reply;
}
