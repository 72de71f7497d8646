import { SherdError } from '../base/errors.js';
import { decodeBlockRecord, type BlockRecord } from '../format/block-record.js';
import {
  DATA_BLOCK_HEADER,
  SEALED_SEGMENT_BYTES,
  SEGMENT_BYTES,
  decodeBlockHeader,
  openedSize,
  sealedSize,
  segmentCount,
} from '../format/block.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { fragmentSize } from '../format/coding.js';
import { describeId, hashOfId, type BlockId } from '../format/hashes.js';
import { decodeManifest, type Ref } from '../format/manifest.js';
import { mixInto } from '../format/tuple.js';
import type { Kernels } from '../kernels/kernels.js';
import type { PoolContext } from './context.js';
import { gather, gatherWhole } from './gather.js';
import { nearestCopy } from './nearest-copy.js';
import { Patience } from './patience.js';

/** `bytes` lies within `buffer`, which goes back to the buffer pool when they have been used. */
export interface Borrowed {
  bytes: Buffer;
  buffer: Buffer;
}

export class MissingBlock extends SherdError {
  constructor(id: BlockId) {
    const cause = 'its object may have been deleted or replaced while it was read';
    super('Unavailable', `the catalog has no record of block ${describeId(id)}; ${cause}`);
  }
}

/** Decrypts stored bytes of a block. Resolves to nothing if they fail authentication. */
type Opener<T> = (stored: Buffer) => Promise<T | undefined>;

/** Decrypts a whole block. Resolves to nothing if it fails authentication. */
export async function openBlock(
  kernels: Kernels,
  key: Buffer,
  stored: Buffer,
): Promise<{ children: BlockId[]; plaintext: Buffer } | undefined> {
  let parsed;
  try {
    parsed = decodeBlockHeader(stored);
  } catch {
    return undefined;
  }
  const { header, children } = parsed;
  const sealed = stored.subarray(header.length);
  const sizeBytes = openedSize(sealed.length);
  if (sizeBytes <= 0 || sealedSize(sizeBytes) !== sealed.length) return undefined;
  const output = Buffer.allocUnsafe(sizeBytes);
  const job = { key, header, sealed, firstSegment: 0, segmentCount: segmentCount(sizeBytes), output };
  return (await kernels.open(job)) ? { children, plaintext: output } : undefined;
}

/** Reads single blocks. Every byte that it returns has passed its segment's authentication. */
export class BlockReader {
  readonly #patience = new Patience();

  constructor(private readonly context: PoolContext) {}

  /** Reads the plaintext of a data block from `start` up to `end`, and fetches only the segments that hold it. */
  async readData(ref: Ref, start: number, end: number): Promise<Borrowed> {
    const { kernels, buffers } = this.context;
    const header = DATA_BLOCK_HEADER;
    const firstSegment = Math.floor(start / SEGMENT_BYTES);
    const blockBytes = header.length + sealedSize(ref.sizeBytes);
    const from = header.length + firstSegment * SEALED_SEGMENT_BYTES;
    const to = Math.min(blockBytes, header.length + segmentCount(end) * SEALED_SEGMENT_BYTES);
    return this.#read(ref, from, to, async (sealed) => {
      const output = buffers.take(openedSize(sealed.length));
      const job = { key: ref.key, header, sealed, firstSegment, segmentCount: segmentCount(ref.sizeBytes), output };
      if (!(await kernels.open(job))) return void buffers.give(output);
      const skipped = firstSegment * SEGMENT_BYTES;
      return { bytes: output.subarray(start - skipped, end - skipped), buffer: output };
    });
  }

  readManifest(ref: Ref): Promise<Ref[]> {
    return this.#read(ref, 0, undefined, async (stored) => {
      const opened = await openBlock(this.context.kernels, ref.key, stored);
      return opened && decodeManifest(ref, opened.children, opened.plaintext);
    });
  }

  /** Reads a block as it is stored, checked against its id. */
  readCiphertext(id: BlockId): Promise<Buffer> {
    return this.#read({ id }, 0, undefined, async (stored) => {
      const digest = await this.context.kernels.hash(hashOfId(id), stored);
      return digest.equals(id.subarray(1)) ? Buffer.from(stored) : undefined;
    });
  }

  #read<T>(ref: Pick<Ref, 'id'>, from: number, to: number | undefined, open: Opener<T>): Promise<T> {
    return this.#withRecord(ref.id, async (record) => {
      const end = to ?? record.blockBytes;
      if (end > record.blockBytes)
        throw new SherdError('Damaged', `block ${describeId(ref.id)} is shorter than its content`);
      const copy = nearestCopy(this.context.members, record);
      // Decrypting checks the bytes anyway, so fragments are hashed only to find which one is at fault.
      for (const isChecked of [false, true]) {
        const { bytes, buffer } = await this.#fetch(record, from, end, isChecked, copy);
        const result = await open(bytes);
        this.context.buffers.give(buffer);
        if (result) return result;
      }
      throw new SherdError(
        'Damaged',
        `block ${describeId(ref.id)} fails authentication, though its fragments are sound`,
      );
    });
  }

  async #withRecord<T>(id: BlockId, use: (record: BlockRecord) => Promise<T>): Promise<T> {
    const key = catalogKeys.block(id);
    for (let entry = await this.context.catalog.get(key); ;) {
      if (!entry) throw new MissingBlock(id);
      try {
        return await use(decodeBlockRecord(id, entry.value));
      } catch (error) {
        // The block may have been placed anew while we read.
        const { revision } = entry;
        entry = await this.context.catalog.get(key);
        if (entry?.revision === revision) throw error;
      }
    }
  }

  async #fetch(record: BlockRecord, from: number, to: number, isChecked: boolean, copy: number = 0): Promise<Borrowed> {
    if (record.tuple) return this.#fetchTuple(record.tuple, from, to, isChecked);
    if (isChecked || (to - from) * 2 > record.blockBytes) {
      const buffer = await gatherWhole(this.context, this.#patience, record, isChecked, copy);
      return { bytes: buffer.subarray(from, to), buffer };
    }
    const buffer = await this.#fetchPart(record, from, to);
    return { bytes: buffer, buffer };
  }

  async #fetchTuple(tuple: BlockId[], from: number, to: number, isChecked: boolean): Promise<Borrowed> {
    const parts = tuple.map((id) => this.#withRecord(id, (part) => this.#fetch(part, from, to, isChecked)));
    const [sum, first, second] = (await Promise.all(parts)) as [Borrowed, Borrowed, Borrowed];
    mixInto(sum.bytes, first.bytes, second.bytes);
    for (const { buffer } of [first, second]) this.context.buffers.give(buffer);
    return sum;
  }

  async #fetchPart(record: BlockRecord, from: number, to: number): Promise<Buffer> {
    const size = fragmentSize(record.blockBytes, record.coding);
    const buffer = this.context.buffers.take(to - from);
    const stretches = [];
    for (let index = Math.floor(from / size); index * size < to; index++) {
      const [start, end] = [Math.max(from, index * size), Math.min(to, (index + 1) * size)];
      const wanted = [{ index, bytes: buffer.subarray(start - from, end - from) }];
      stretches.push({ record, offset: start - index * size, wanted, isChecked: false });
    }
    await Promise.all(stretches.map((stretch) => gather(this.context, this.#patience, stretch)));
    return buffer;
  }
}
