// Stores a draft, and all that is in it, as blocks that never change.
import { Crew } from '../../base/crew.js';
import { SherdError } from '../../base/errors.js';
import type { BlockReader } from './block-reader.js';
import { BLOCK_BYTES, dataBlocks, MAX_BLOCK_BYTES, MIN_BLOCK_BYTES, writeContent } from './content.js';
import { chunksOf, LocalProblem, type Draft } from './drafts.js';
import { checkMetadata, contentOf, toItem, type Item } from './items.js';
import { checkNesting } from './names.js';
import { listRows, updateRows, type Changes } from './pages.js';
import type { Upload } from './upload.js';

const FILES_AT_ONCE = 8;

export interface ArchiveOptions {
  /** Deflates each block that gets smaller by it. Ranges can still be read. */
  compress?: boolean;
  /** How much of a file each block holds: from 512 B to 4 MiB, by default 1 MiB. */
  blockBytes?: number;
  /**
   * Hears of each local file that is left out, and may throw to stop. Without it, pipes, sockets and devices are left
   * out, and a file that cannot be read fails the whole.
   */
  onSkip?: (problem: LocalProblem) => void;
}

export interface ArchiverOptions extends ArchiveOptions {
  isStamped?: boolean;
  /** Leaves out times of modification, which to the millisecond tell whose copy a file is. */
  isTimeless?: boolean;
}

export class Archiver {
  readonly #blockBytes: number;
  /** Of files that should have been stored and were not. */
  failures = 0;

  constructor(
    private readonly upload: Upload,
    private readonly reader: BlockReader,
    private readonly options: ArchiverOptions,
  ) {
    const blockBytes = (this.#blockBytes = options.blockBytes ?? BLOCK_BYTES);
    if (!Number.isInteger(blockBytes) || blockBytes < MIN_BLOCK_BYTES || blockBytes > MAX_BLOCK_BYTES)
      throw new SherdError('Invalid', `blockBytes must be from ${MIN_BLOCK_BYTES} to ${MAX_BLOCK_BYTES}`);
  }

  /** Takes from `earlier` whatever has not changed. Returns `earlier` itself if its stamp is the same. */
  async store(draft: Draft, earlier?: Item, depth = 0): Promise<Item> {
    checkNesting(depth);
    if (earlier?.fields.type !== draft.fields.type) earlier = undefined;
    const stamp = this.options.isStamped ? await draft.stamp?.() : undefined;
    if (stamp && earlier?.fields.stamp === stamp) {
      this.upload.advance(earlier.fields.size ?? 0);
      return earlier;
    }
    const item: Item = { name: draft.name, fields: { ...draft.fields, stamp }, refs: {} };
    if (this.options.isTimeless) item.fields.modified = undefined;
    const failuresBefore = this.failures;
    if (draft.chunks) await this.#storeFile(item, draft.chunks(), earlier);
    if (draft.list) await this.#storeFolder(item, await draft.list(), earlier, depth);
    // So that the next backup tries again what was left out.
    if (draft.list && this.failures > failuresBefore) item.fields.stamp = undefined;
    if (draft.thumbnail) {
      const { size, type } = draft.thumbnail;
      const chunks = chunksOf(draft.thumbnail.stream());
      item.fields.thumbnail = { size, ...checkMetadata({ contentType: type || undefined }) };
      item.refs.thumbnail = (
        await writeContent(this.upload, chunks, { blockBytes: BLOCK_BYTES, isCounted: false })
      ).ref;
    }
    return item;
  }

  async #storeFile(item: Item, chunks: AsyncIterable<Uint8Array>, earlier: Item | undefined): Promise<void> {
    const range = { start: 0, end: Infinity, signal: this.upload.signal };
    const { ref, sizeBytes, blockBytes } = await writeContent(this.upload, chunks, {
      blockBytes: this.#blockBytes,
      compress: this.options.compress,
      earlier: earlier?.refs.content && dataBlocks(this.reader, contentOf(earlier), range),
    });
    Object.assign(item.fields, { size: sizeBytes }, blockBytes !== BLOCK_BYTES && { blockSize: blockBytes });
    item.refs.content = ref;
  }

  async #storeFolder(
    item: Item,
    drafts: (Draft | LocalProblem)[],
    earlier: Item | undefined,
    depth: number,
  ): Promise<void> {
    const before = new Map<string, Item>();
    for await (const row of listRows(this.reader, earlier?.refs.content, { signal: this.upload.signal }))
      before.set(row.name, toItem(row));
    const changes: Changes<Item> = new Map([...before.keys()].map((name) => [name, undefined]));
    let sizeBytes = 0;
    const storeChild = async (draft: Draft): Promise<void> => {
      try {
        const child = await this.store(draft, before.get(draft.name), depth + 1);
        if (child === before.get(draft.name)) changes.delete(draft.name);
        else changes.set(draft.name, child);
        sizeBytes += child.fields.size ?? 0;
      } catch (error) {
        this.#skip(error);
      }
    };
    await Crew.run(FILES_AT_ONCE, async (crew) => {
      for (const draft of drafts) {
        this.upload.signal?.throwIfAborted();
        if (draft instanceof LocalProblem) this.#skip(draft);
        // A folder has the whole crew, so that no more files are open however deep it lies.
        else await crew.add(() => storeChild(draft), draft.list ? FILES_AT_ONCE : 1);
      }
    });
    item.fields.size = sizeBytes;
    item.refs.content = await updateRows(this.reader, this.upload, earlier?.refs.content, changes);
  }

  #skip(problem: unknown): void {
    if (!(problem instanceof LocalProblem) || (!this.options.onSkip && !problem.isSpecial)) throw problem;
    if (!problem.isSpecial) this.failures++;
    this.options.onSkip?.(problem);
  }
}
