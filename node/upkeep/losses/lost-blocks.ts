import { batchesOf } from '../../base/batches.js';
import { hasCode } from '../../base/errors.js';
import { decodeBlockRecord } from '../../format/block-record.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { describeId, type BlockId } from '../../format/hashes.js';
import { BlockReader } from '../../pool/block-reader.js';
import type { PoolContext } from '../../pool/context.js';
import { liveSites } from '../../pool/redundancy.js';
import { storedRecordsOf } from '../../pool/tuples.js';
import { childrenIn } from '../collecting/tree-walk.js';

const LOOKUPS_AT_ONCE = 32;
/** They take about 15 MiB. */
const REMEMBERED_MANIFESTS = 128 * 1024;

export interface Loss {
  block: string;
  isManifest: boolean;
}

/** Finds a lost block in a tree, as status judges them. It reads manifests, and no data block. */
export class LostBlocks {
  /** Versions and backups share most of their trees. The most recently used come last. */
  readonly #verdicts = new Map<string, Loss | undefined>();
  readonly #reader: BlockReader;

  constructor(private readonly context: PoolContext) {
    this.#reader = new BlockReader(context);
  }

  async firstUnder(ids: BlockId[]): Promise<Loss | undefined> {
    for (const batch of batchesOf(ids, LOOKUPS_AT_ONCE)) {
      const states = await Promise.all(batch.map((id) => this.#stateOf(id)));
      for (const [at, { isLost, isManifest }] of states.entries()) {
        if (isLost) return { block: describeId(batch[at]!), isManifest };
        const loss = isManifest && (await this.#firstWithin(batch[at]!));
        if (loss) return loss;
      }
    }
    return undefined;
  }

  async #stateOf(id: BlockId): Promise<{ isLost: boolean; isManifest: boolean }> {
    const { catalog, members } = this.context;
    const entry = await catalog.get(catalogKeys.block(id));
    if (!entry) return { isLost: true, isManifest: false };
    const record = decodeBlockRecord(id, entry.value);
    const stored = await storedRecordsOf(catalog, record);
    const isLost = stored.some((it) => !it || liveSites(members, it).length < it.coding.data);
    return { isLost, isManifest: record.isManifest };
  }

  async #firstWithin(manifest: BlockId): Promise<Loss | undefined> {
    const name = manifest.toString('latin1');
    const verdict = this.#verdicts.has(name) ? this.#verdicts.get(name) : await this.#descend(manifest);
    this.#verdicts.delete(name);
    if (this.#verdicts.size === REMEMBERED_MANIFESTS) this.#verdicts.delete(this.#verdicts.keys().next().value!);
    this.#verdicts.set(name, verdict);
    return verdict;
  }

  async #descend(manifest: BlockId): Promise<Loss | undefined> {
    const children = await this.#childrenOf(manifest);
    return children ? this.firstUnder(children) : { block: describeId(manifest), isManifest: true };
  }

  /** Nothing if it cannot be read, though its record says that it can. The ids are copies, so its bytes are let go. */
  async #childrenOf(manifest: BlockId): Promise<BlockId[] | undefined> {
    try {
      return childrenIn(await this.#reader.readCiphertext(manifest)).map(({ id }) => Buffer.from(id));
    } catch (error) {
      if (hasCode(error, 'Damaged') || hasCode(error, 'Unavailable')) return undefined;
      throw error;
    }
  }
}
