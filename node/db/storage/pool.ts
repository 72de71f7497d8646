import { hasCode, SherdError } from '../../base/errors.js';
import { FileRefusal, type FileApi } from '../../client/files/api.js';
import type { FileReply, FileRequest, Handle } from '../../schemas/files.js';
import type { Fetched, Head, NewBlock, Ref, Storage, Upload } from './storage.js';

const handleOf = ({ id, treeBytes, height, ticket }: Ref): Handle => ({
  id,
  treeBytes,
  height,
  ticket: ticket as string,
});

function listOf(blocks: NewBlock[]): FileRequest<'write'>['blocks'] {
  const ticketOf = (child: Ref): string | null => (child.ticket as string | undefined) ?? null;
  return blocks.map(({ ref, children }) => ({ id: ref.id, tickets: children.map(ticketOf) }));
}

/** The head is a slot of the file protocol. The pool's own collector takes the blocks that it no longer reaches. */
export class PoolStorage implements Storage {
  readonly place = 'the pool';
  readonly isShared = true;
  readonly #address: { kind: 'slot'; secret: string };
  /** The upload that keeps the heads that are read. */
  private keeper?: string;

  constructor(
    private readonly api: FileApi,
    slot: string,
  ) {
    this.#address = { kind: 'slot', secret: slot };
  }

  async head(): Promise<Head | undefined> {
    const { keeper } = this;
    try {
      const {
        sequence,
        root,
        signature = '',
      } = await this.api.open({ ...this.#address, ...(keeper && { upload: keeper }) });
      return { sequence, root, signature };
    } catch (error) {
      if (!(error instanceof FileRefusal)) throw error;
      if (error.poolCode === 'NotFound') return undefined;
      if (error.poolCode !== 'NoSuchUpload' || !keeper) throw error;
      if (this.keeper === keeper) this.keeper = undefined;
      return this.head();
    }
  }

  async read(refs: Ref[]): Promise<Fetched[]> {
    const { blocks, tickets } = await this.api.read({ blocks: refs.map(handleOf) });
    if (blocks.length === 0) throw new SherdError('Damaged', 'The pool answered a read with no block');
    return blocks.slice(0, refs.length).map((bytes, at) => ({ bytes, tickets: tickets[at] ?? [] }));
  }

  async upload(isLong: boolean): Promise<Upload> {
    const { api } = this;
    const begin = async (): Promise<string> => (await api.call('begin', {})).upload;
    let upload = isLong ? (this.keeper = await begin()) : undefined;
    const send = <Name extends 'write' | 'commit'>(
      name: Name,
      request: FileRequest<Name>,
      blocks: NewBlock[],
    ): Promise<FileReply<Name>> =>
      api.call(name, request, { blocks: blocks.map((it) => it.bytes) }).catch((cause: unknown) => {
        // The blocks of a lapsed upload may be gone, and so may a block that an old ticket names.
        throw hasCode(cause, 'NotFound') ? new SherdError('Conflict', (cause as Error).message, { cause }) : cause;
      });
    return {
      async write(blocks) {
        upload ??= await begin();
        const { tickets } = await send('write', { upload, blocks: listOf(blocks) }, blocks);
        blocks.forEach(({ ref }, at) => (ref.ticket = tickets[at]));
      },
      commit: async (blocks, _, { sequence, root, signature }) => {
        const version = { ...this.#address, sequence, signature, root: { ...handleOf(root), ticket: null } };
        const request = { ...version, ...(upload && { upload }), blocks: listOf(blocks) };
        const { outcome, tickets } = await send('commit', request, blocks);
        if (outcome === 'behind') return false;
        // The writer then reads the head, which tells it the outcome and brings the tickets.
        if (tickets.length === 0) throw new SherdError('Unavailable', "The pool's answer to a commit was lost");
        blocks.forEach(({ ref }, at) => (ref.ticket = tickets[at]));
        return true;
      },
      end: async () => {
        this.keeper = undefined;
        if (upload) await api.call('end', { upload }).catch(() => {});
      },
    };
  }
}
