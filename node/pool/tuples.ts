import { randomFillSync } from 'node:crypto';
import type { Catalog } from '../catalog/catalog.js';
import { updateRecord } from '../catalog/records.js';
import { decodeBlockRecord, type BlockRecord } from '../format/block-record.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { blockId, hashOfId, type HashName } from '../format/hashes.js';
import { mixInto, paddedSize } from '../format/tuple.js';
import type { WholeBlock } from './coded-block.js';
import type { PoolContext } from './context.js';

/** So many blocks at most are lost with one randomizer. */
const MAX_SHARERS = 16;
/** Larger ones are not kept for sharing, which bounds those that are to 16 MiB for each hash. */
const MAX_SHARED_BYTES = paddedSize(8 * 1024 ** 2);

/** The records that say where a block's bytes lie: its own, or its tuple's three. One that is missing is undefined. */
export async function storedRecordsOf(catalog: Catalog, record: BlockRecord): Promise<(BlockRecord | undefined)[]> {
  if (!record.tuple) return [record];
  return Promise.all(
    record.tuple.map(async (id) => {
      const entry = await catalog.get(catalogKeys.block(id));
      return entry && decodeBlockRecord(id, entry.value);
    }),
  );
}

/** Turns blocks into tuples. Each gets a new randomizer, and one that it shares with the next few of its size. */
export class TupleMaker {
  readonly #shared = new Map<string, { block: Promise<WholeBlock>; sharers: number }>();
  #isAnnounced = false;

  constructor(private readonly context: PoolContext) {}

  /** `shared` may be stored already, and may have been collected since. */
  async split(
    block: WholeBlock,
    mayShare: boolean,
  ): Promise<{ mixed: WholeBlock; fresh: WholeBlock; shared: WholeBlock }> {
    await this.#announce();
    const { buffers } = this.context;
    const [hash, sizeBytes] = [hashOfId(block.id), paddedSize(block.blockBytes)];
    const bytes = buffers.take(sizeBytes);
    const [fresh, shared] = await Promise.all([
      this.#randomizer(hash, buffers.take(sizeBytes)),
      mayShare ? this.#share(hash, sizeBytes) : this.#randomizer(hash, buffers.take(sizeBytes)),
    ]);
    randomFillSync(bytes.subarray(block.blockBytes));
    block.payloads.copy(bytes, 0, 0, block.blockBytes);
    mixInto(bytes, fresh.payloads, shared.payloads);
    return { mixed: await this.#named(hash, bytes), fresh, shared };
  }

  /** The collector looks for tuples only in a pool that has ever had one. */
  async #announce(): Promise<void> {
    if (this.#isAnnounced) return;
    await updateRecord(this.context.catalog, catalogKeys.hasTuples(), () => ({}));
    this.#isAnnounced = true;
  }

  #share(hash: HashName, sizeBytes: number): Promise<WholeBlock> {
    const name = `${hash} ${sizeBytes}`;
    const known = this.#shared.get(name);
    if (known && known.sharers++ < MAX_SHARERS) return known.block;
    // Not from the buffer pool, since nobody knows when the last of its sharers is done.
    const block = this.#randomizer(hash, Buffer.allocUnsafe(sizeBytes));
    if (sizeBytes <= MAX_SHARED_BYTES) this.#shared.set(name, { block, sharers: 1 });
    block.catch(() => this.#shared.delete(name));
    return block;
  }

  #randomizer(hash: HashName, bytes: Buffer): Promise<WholeBlock> {
    return this.#named(hash, randomFillSync(bytes));
  }

  async #named(hash: HashName, payloads: Buffer): Promise<WholeBlock> {
    const id = blockId(hash, await this.context.kernels.hash(hash, payloads));
    return { id, isManifest: false, blockBytes: payloads.length, payloads };
  }
}
