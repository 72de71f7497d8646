import { Crew } from '../../base/crew.js';
import { SherdError, messageOf } from '../../base/errors.js';
import type { Entry } from '../../catalog/catalog.js';
import { decodeBlockHeader } from '../../format/block.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { decodeFileHeader, isFileBlock } from '../../format/file-block.js';
import type { BlockId } from '../../format/hashes.js';
import { BlockReader } from '../../pool/block-reader.js';
import { idOf } from '../../pool/files/reader.js';
import type { Pass } from '../job.js';
import { readCiphertext } from '../moving/ciphertext.js';
import { WORKING_BYTES, weightOf } from '../moving/relocate.js';
import { toStored } from '../scanning.js';
import type { IdFilter } from './id-filter.js';

const BLOCKS_AT_ONCE = 32;
/** Twice this many ids take about 25 MiB. */
const REMEMBERED_MANIFESTS = 128 * 1024;

export interface Branch {
  id: BlockId;
  /** Where it is known, it spares looking up data blocks. */
  depth?: number;
  /** For the message: deleting an object that is lost is what lets collection go on. */
  owner: string;
}

/** The blocks that a manifest lists, whether a gateway or a client made it. */
export function childrenIn(manifest: Buffer, depth?: number): Omit<Branch, 'owner'>[] {
  return isFileBlock(manifest)
    ? decodeFileHeader(manifest).children.map((it) => ({ id: idOf(it), depth: it.height }))
    : decodeBlockHeader(manifest).children.map((id) => ({ id, depth: depth === 1 ? 0 : undefined }));
}

/** Marks whole trees, depth first. Backups and versions share most of theirs, so it reads a recent manifest only once. */
export class TreeWalk {
  #recent = new Set<string>();
  #older = new Set<string>();

  constructor(
    private readonly pass: Pass,
    private readonly live: IdFilter,
  ) {}

  async mark(roots: Branch[]): Promise<void> {
    const pending: Branch[] = [];
    const meet = (branch: Branch): void => {
      this.live.add(branch.id);
      if (branch.depth !== 0) pending.push(branch);
    };
    roots.forEach(meet);
    while (pending.length > 0) {
      const batch = pending.splice(-BLOCKS_AT_ONCE).filter((it) => !this.#wasRead(it.id));
      const entries = await Promise.all(batch.map((it) => this.pass.context.catalog.get(catalogKeys.block(it.id))));
      await Crew.run(WORKING_BYTES, async (crew) => {
        for (const [index, entry] of entries.entries()) {
          // A block has no record if another pass has collected it, after the name that led here was deleted.
          const record = entry && toStored(entry).record;
          if (!record?.isManifest || this.#wasRead(record.id)) continue;
          this.#remember(record.id);
          await crew.add(async () => (await this.#childrenOf(batch[index]!, entry)).forEach(meet), weightOf(record));
        }
      });
    }
  }

  #wasRead(id: BlockId): boolean {
    const name = id.toString('latin1');
    if (this.#recent.has(name)) return true;
    if (!this.#older.has(name)) return false;
    this.#remember(id);
    return true;
  }

  #remember(id: BlockId): void {
    if (this.#recent.size === REMEMBERED_MANIFESTS) [this.#older, this.#recent] = [this.#recent, new Set()];
    this.#recent.add(id.toString('latin1'));
  }

  async #childrenOf({ id, depth, owner }: Branch, first: Entry | undefined): Promise<Branch[]> {
    const { context } = this.pass;
    for (let entry = first; entry;) {
      const { key, record, revision } = toStored(entry);
      await this.pass.spend(record.blockBytes * (record.tuple?.length ?? 1));
      try {
        const bytes = await (record.tuple
          ? new BlockReader(context).readCiphertext(id)
          : readCiphertext(context, record));
        const children = childrenIn(bytes, depth).map((it) => ({ ...it, owner }));
        context.buffers.give(bytes);
        return children;
      } catch (cause) {
        entry = await context.catalog.get(key);
        if (entry?.revision !== revision) continue;
        const message = `nothing was collected, because a manifest of ${owner} cannot be read: ${messageOf(cause)}`;
        throw new SherdError('Unavailable', message, { cause });
      }
    }
    // If the block is stored again, it must be read after all.
    for (const names of [this.#recent, this.#older]) names.delete(id.toString('latin1'));
    return [];
  }
}
