import { SherdError } from '../base/errors.js';
import { DATA_BLOCK_HEADER, encodeBlockHeader } from '../format/block.js';
import { contentSize, encodeManifest, fanOut, type Ref } from '../format/manifest.js';
import { sealBlock, storedSize, type PlainBlock, type WholeBlock } from './coded-block.js';
import type { PoolContext } from './context.js';
import type { Placeable, Placer } from './placer.js';
import { planWrite } from './planner.js';
import { isWeakerThanUsual } from './replacement.js';
import type { Naming, Staging } from './staging.js';
import { TreeBuilder } from './tree-builder.js';
import type { Veil } from './veil.js';
import { Window, type Allowance } from './window.js';

const UNCODED = { data: 1, parity: 0 };

type Sealed = Placeable & { key: Buffer; mayExist: boolean };

/** Bytes to store. */
export interface Source {
  sizeBytes: number;
  /** Lets `chunks` end before `sizeBytes`. */
  isAtMost?: boolean;
  veil?: Veil;
  /** `sizeBytes` in all. Each chunk is copied before the next is asked for. */
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>;
  /** Sees all the bytes in order, a block at a time, while they are being stored. */
  observe?(bytes: Buffer): Promise<unknown>;
}

/** Stores content as blocks. Nothing of it is visible until `commit`. */
export class Upload {
  constructor(
    private readonly context: PoolContext,
    private readonly secret: Buffer,
    private readonly staging: Staging,
    private readonly placer: Placer,
    private readonly allowance: Allowance,
  ) {}

  /** Resolves to the content's root, or to nothing if it is empty. It reads only as fast as the nodes write. */
  async write(source: Source): Promise<Ref | undefined> {
    const { buffers } = this.context;
    const { blockSize } = this.context.settings;
    const tree = this.#tree();
    const window = new Window<Ref>(this.allowance);
    const retireOldest = async (): Promise<void> => {
      await tree.add(await window.oldest);
      window.drop();
    };
    let observed: Promise<unknown> = Promise.resolve();
    let [remaining, filled] = [source.sizeBytes, 0];
    let block: Buffer | undefined;
    const store = (plaintext: Buffer): void => {
      observed = observed.then(() => source.observe?.(plaintext));
      window.start(this.#writeData(plaintext, observed, source.veil), this.#costOf(plaintext.length));
    };
    try {
      for await (const chunk of source.chunks) {
        for (let at = 0; at < chunk.length;) {
          if (!block) {
            if (remaining === 0)
              throw new SherdError('Invalid', `more than the announced ${source.sizeBytes} bytes came`);
            const sizeBytes = Math.min(blockSize, remaining);
            while (!window.admit(this.#costOf(sizeBytes))) await retireOldest();
            [block, filled] = [buffers.take(sizeBytes), 0];
          }
          const count = chunk.copy(block, filled, at);
          at += count;
          filled += count;
          remaining -= count;
          if (filled < block.length) continue;
          store(block);
          block = undefined;
        }
      }
      if (source.isAtMost && block) store(Buffer.from(block.subarray(0, filled)));
      if (!source.isAtMost && remaining > 0)
        throw new SherdError('Invalid', `${remaining} of the announced ${source.sizeBytes} bytes never came`);
      while (!window.isEmpty) await retireOldest();
      return await tree.finish();
    } finally {
      if (block) buffers.give(block);
      await window.close();
    }
  }

  /** Makes one content of several that are stored already, and moves none of their bytes. */
  async join(pieces: Ref[]): Promise<Ref | undefined> {
    const tree = this.#tree();
    for (const piece of pieces) await tree.add(piece);
    return tree.finish();
  }

  /** Stores a block that a client encrypted. The caller has checked it against its id. */
  store(block: WholeBlock): Promise<void> {
    return this.placer.place({ block }, true);
  }

  commit(naming: Naming): Promise<void> {
    return this.staging.commit(naming);
  }

  /** A block's plaintext and its fragments are in memory together. */
  #costOf(plaintextBytes: number): number {
    const { erasure, ownerFree } = this.context.settings;
    return Math.ceil(plaintextBytes * (2 + erasure.parity / erasure.data) * (ownerFree ? 3 : 1));
  }

  #tree(): TreeBuilder {
    const { blockSize, hash } = this.context.settings;
    return new TreeBuilder(fanOut(blockSize, hash), async (children) => {
      const header = encodeBlockHeader(children.map((child) => child.id));
      const sealed = await this.#seal({ isManifest: true, header, plaintext: encodeManifest(children) });
      await this.#place(sealed);
      return {
        id: sealed.block.id,
        key: sealed.key,
        sizeBytes: contentSize(children),
        depth: 1 + Math.max(...children.map((it) => it.depth)),
      };
    });
  }

  async #writeData(plaintext: Buffer, observed: Promise<unknown>, veil: Veil | undefined): Promise<Ref> {
    const sealing = this.#seal({ isManifest: false, header: DATA_BLOCK_HEADER, plaintext }, veil?.secret);
    const placing = sealing.then((sealed) => this.#place(sealed));
    const released = Promise.all([sealing, observed]).then(() => this.context.buffers.give(plaintext));
    // Placing must be over before a failure is reported, or undoing the upload would miss this block.
    await Promise.allSettled([placing, released]);
    await Promise.all([placing, released]);
    const { key, block } = await sealing;
    const ref = { id: block.id, key, sizeBytes: plaintext.length, depth: 0 };
    return veil?.toggle(ref) ?? ref;
  }

  async #seal(plain: PlainBlock, secret: Buffer = this.secret): Promise<Sealed> {
    const { context } = this;
    const { dedup, ownerFree } = context.settings;
    const plan = await planWrite(context, storedSize(plain));
    // A weak copy may not take the place of a stored block, so it is made a block of its own.
    const mayExist = dedup && !isWeakerThanUsual(context, plan, storedSize(plain));
    // An owner-free pool codes a block's tuple, and not the block.
    const sealed = await sealBlock(context, mayExist ? secret : undefined, plain, ownerFree ? UNCODED : plan.coding);
    return ownerFree ? { ...sealed, mayExist } : { ...sealed, mayExist, plan };
  }

  #place(sealed: Sealed): Promise<void> {
    return this.placer.place(sealed, sealed.mayExist);
  }
}
