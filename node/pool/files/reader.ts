import { SherdError } from '../../base/errors.js';
import { MAX_FILE_BLOCK_BYTES, MAX_PARCEL_BYTES, decodeFileHeader, type Link } from '../../format/file-block.js';
import type { FileReply, FileRequest, FileSource, Handle, RootState } from '../../schemas/files.js';
import { BlockReader, MissingBlock } from '../block-reader.js';
import type { PoolContext } from '../context.js';
import { Allowance, Window } from '../window.js';
import { poolTimeMs } from './dates.js';
import { nameOf, readRoot, requireStanding, stateOf } from './roots.js';
import { NEVER_FRESH, type Stamp, type Tickets } from './tickets.js';

/** What a reply takes for each block and for each child's ticket, and more. */
const ITEM_BYTES = 40;
/** What a block with children is expected to take. Its link only gives the size of its whole tree. */
const EXPECTED_MANIFEST_BYTES = 256 * 1024;

export const idOf = ({ id }: Pick<Link, 'id'>): Buffer => Buffer.from(id, 'base64url');

export function expectedSize({ treeBytes, height }: Link): number {
  return Math.min(treeBytes, height > 0 ? EXPECTED_MANIFEST_BYTES : MAX_FILE_BLOCK_BYTES);
}

/** Serves ciphertext to whoever has a root's address or a ticket. It changes nothing, and needs none of the pool's keys. */
export class FileReader implements FileSource {
  readonly #reader: BlockReader;
  readonly #allowance = new Allowance();

  constructor(
    private readonly context: PoolContext,
    private readonly tickets: Tickets,
  ) {
    this.#reader = new BlockReader(context);
  }

  /** Its tickets only read. */
  async open(request: FileRequest<'open'>): Promise<RootState> {
    const reading = await readRoot(this.context.catalog, nameOf(request));
    return stateOf(requireStanding(this.context, reading), this.tickets, NEVER_FRESH);
  }

  /** The time by which leases lapse. */
  get nowMs(): number {
    return poolTimeMs(this.context);
  }

  async read({ blocks: handles }: FileRequest<'read'>): Promise<FileReply<'read'> & { blocks: Buffer[] }> {
    const stamps = handles.map((it) => this.tickets.verify(it));
    const reply = { tickets: [] as string[][], blocks: [] as Buffer[] };
    const window = new Window<Buffer>(this.#allowance);
    let [asked, expectedBytes, sizeBytes] = [0, 0, ITEM_BYTES];
    try {
      while (reply.blocks.length < handles.length) {
        for (; asked < handles.length; asked++) {
          const costBytes = expectedSize(handles[asked]!);
          if (expectedBytes + costBytes > MAX_PARCEL_BYTES || !window.admit(2 * costBytes)) break;
          expectedBytes += costBytes;
          window.start(this.block(handles[asked]!), 2 * costBytes);
        }
        if (window.isEmpty) break;
        const block = await window.oldest;
        window.drop();
        const children = this.childrenOf(block, stamps[reply.blocks.length]!);
        sizeBytes += block.length + ITEM_BYTES * (1 + children.length);
        if (sizeBytes > MAX_PARCEL_BYTES) break;
        reply.blocks.push(block);
        reply.tickets.push(children.map((it) => it.ticket));
      }
      return reply;
    } finally {
      await window.close();
    }
  }

  /** Checked against its id. */
  async block(link: Link): Promise<Buffer> {
    try {
      return await this.#reader.readCiphertext(idOf(link));
    } catch (cause) {
      if (!(cause instanceof MissingBlock)) throw cause;
      throw new SherdError('NotFound', 'A block has been collected: its file was removed, replaced or has lapsed.');
    }
  }

  childrenOf(block: Buffer, stamp: Stamp): Handle[] {
    return decodeFileHeader(block).children.map((child) => this.tickets.handle(child, stamp));
  }
}
