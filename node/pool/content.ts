import { messageOf } from '../base/errors.js';
import type { Ref } from '../format/manifest.js';
import { BlockReader, type Borrowed } from './block-reader.js';
import type { PoolContext } from './context.js';
import { Leases } from './leases.js';
import { Placer } from './placer.js';
import { Staging } from './staging.js';
import { TupleMaker } from './tuples.js';
import { Upload } from './upload.js';
import type { Veil } from './veil.js';
import { Allowance, Window } from './window.js';

/** The bytes from `start` up to, and without, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Writes and reads content of any size, in bounded memory. It knows nothing of names. */
export class Content {
  readonly #allowance = new Allowance();
  readonly #reader: BlockReader;
  readonly leases: Leases;
  readonly #tuples: TupleMaker;

  constructor(
    private readonly context: PoolContext,
    private readonly secret: Buffer,
  ) {
    this.#reader = new BlockReader(context);
    this.leases = new Leases(context);
    this.#tuples = new TupleMaker(context);
  }

  /** Runs `work`, whose last step is to commit the upload. If it throws, what it stored is taken back. */
  async upload<T>(work: (upload: Upload) => Promise<T>): Promise<T> {
    await this.context.catalog.checkRoom?.('content');
    const { lease, upload } = await this.leases.acquire();
    const staging = new Staging(this.context, lease, upload);
    const placer = new Placer(this.context, staging, this.#tuples);
    try {
      return await work(new Upload(this.context, this.secret, staging, placer, this.#allowance));
    } catch (error) {
      await staging.undo().catch((cause: unknown) => {
        this.context.log.warn({ cause: messageOf(cause) }, 'could not free the blocks of a failed upload');
      });
      throw error;
    } finally {
      lease.release();
    }
  }

  /**
   * Yields a range of the content in order, reading ahead. Each buffer is valid only until the next is asked for.
   * If the caller stops early, the last buffer is left to it.
   */
  async *read(root: Ref, range: ByteRange, veil?: Veil): AsyncGenerator<Buffer, void> {
    const window = new Window<Borrowed>(this.#allowance);
    const leaves = this.#leaves(root, range);
    try {
      let leaf = await leaves.next();
      while (!leaf.done || !window.isEmpty) {
        while (!leaf.done) {
          const { ref, start, end } = leaf.value;
          // Ciphertext and plaintext are in memory together.
          const costBytes = 2 * (end - start);
          if (!window.admit(costBytes)) break;
          window.start(this.#reader.readData(veil?.toggle(ref) ?? ref, start, end), costBytes);
          leaf = await leaves.next();
        }
        const { bytes, buffer } = await window.oldest;
        yield bytes;
        this.context.buffers.give(buffer);
        window.drop();
      }
    } finally {
      await window.close();
    }
  }

  async close(): Promise<void> {
    await this.leases.close();
  }

  /** The data blocks that hold the range, each with its own share of it. Only the manifests above them are read. */
  async *#leaves(ref: Ref, { start, end }: ByteRange): AsyncGenerator<{ ref: Ref } & ByteRange, void> {
    if (start >= end) return;
    if (ref.depth === 0) return void (yield { ref, start, end });
    let offset = 0;
    for (const child of await this.#reader.readManifest(ref)) {
      const share = { start: Math.max(start - offset, 0), end: Math.min(end - offset, child.sizeBytes) };
      if (share.start < share.end) yield* this.#leaves(child, share);
      offset += child.sizeBytes;
    }
  }
}
