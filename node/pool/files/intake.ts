import { Crew } from '../../base/crew.js';
import { SherdError } from '../../base/errors.js';
import { formatSize } from '../../base/sizes.js';
import { MAX_FILE_BLOCK_BYTES, MAX_HEIGHT, decodeFileHeader, linkTo, type Link } from '../../format/file-block.js';
import { hashOfId } from '../../format/hashes.js';
import type { Kernels } from '../../kernels/kernels.js';
import type { FileRequest } from '../../schemas/files.js';
import type { Upload } from '../upload.js';
import { idOf } from './reader.js';
import type { Stamp, Tickets } from './tickets.js';

/** Far from where a sum of them would be inexact. */
const MAX_TREE_BYTES = 2 ** 50;
const BLOCKS_AT_ONCE = 32;

/** A block that is what its id says, and whose children its sender may refer to. */
export interface Received {
  link: Link;
  bytes: Buffer;
  /** Those of its children's tickets. */
  stamps: Stamp[];
}

/** The blocks of a parcel, checked. */
export class Intake {
  /** In the order in which they came. */
  readonly links: Link[] = [];
  readonly #byId = new Map<string, Received>();

  private constructor(private readonly tickets: Tickets) {}

  static async check(
    kernels: Kernels,
    tickets: Tickets,
    sent: FileRequest<'write'>['blocks'],
    blocks: Buffer[],
  ): Promise<Intake> {
    if (sent.length !== blocks.length)
      throw new SherdError('Invalid', `The parcel has ${blocks.length} blocks, and its JSON lists ${sent.length}.`);
    const intake = new Intake(tickets);
    for (const [index, bytes] of blocks.entries()) {
      const refuse = (cause: string): SherdError => new SherdError('Invalid', `Block ${index} of the parcel ${cause}.`);
      const { id, tickets: given } = sent[index]!;
      if (bytes.length > MAX_FILE_BLOCK_BYTES) throw refuse(`has more than ${formatSize(MAX_FILE_BLOCK_BYTES)}`);
      const { children } = decodeFileHeader(bytes);
      const idBytes = idOf({ id });
      if (!idBytes.subarray(1).equals(await kernels.hash(hashOfId(idBytes), bytes)))
        throw refuse('does not match its id');
      if (given.length !== children.length) throw refuse(`has ${children.length} children and ${given.length} tickets`);
      const stamps = children.flatMap((child, at) => intake.vouch(child, given[at]!));
      const link = linkTo(id, bytes.length, children);
      if (link.height > MAX_HEIGHT) throw refuse(`has more than ${MAX_HEIGHT} levels under it`);
      if (link.treeBytes > MAX_TREE_BYTES) throw refuse(`has more than ${formatSize(MAX_TREE_BYTES)} under it`);
      intake.links.push(link);
      if (!intake.#byId.has(id)) intake.#byId.set(id, { link, bytes, stamps });
    }
    return intake;
  }

  /** Each once, children first. */
  get blocks(): Received[] {
    return [...this.#byId.values()];
  }

  /** Throws unless the sender may refer to this block. Returns the stamp on which that rests, if any. */
  vouch(link: Link, ticket: string | null): Stamp[] {
    if (ticket !== null) return [this.tickets.verify({ ...link, ticket })];
    const known = this.#byId.get(link.id)?.link;
    if (!known) throw new SherdError('Forbidden', 'A block that did not come earlier in the parcel takes a ticket.');
    if (known.treeBytes === link.treeBytes && known.height === link.height) return [];
    throw new SherdError('Invalid', 'A link gives a wrong size or height for a block of the parcel.');
  }
}

export function storeAll(upload: Upload, blocks: Received[]): Promise<void> {
  return Crew.run(BLOCKS_AT_ONCE, async (crew) => {
    for (const { link, bytes } of blocks) {
      const block = { id: idOf(link), isManifest: link.height > 0, blockBytes: bytes.length, payloads: bytes };
      await crew.add(() => upload.store(block));
    }
  });
}
