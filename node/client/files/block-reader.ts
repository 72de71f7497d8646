import type { Link } from '../../format/file-block.js';
import type { FileSource, Handle } from '../../schemas/files.js';
import { Unreachable } from './api.js';
import { damaged, handleOf, openBlock, verifyBlock, type BlockRef, type OpenedBlock } from './blocks.js';
import { unlessAborted } from './waiting.js';

const BATCH_BLOCKS = 64;
const BATCH_BYTES = 1024 ** 2;
/** With so many requests under way, a batch that is not full waits for more blocks. */
const EAGER_REQUESTS = 2;
/** A link tells only the size of a whole tree. This is the guess for the block at its top. */
const PARENT_BYTES = 32 * 1024;

interface Fetched {
  bytes: Uint8Array;
  tickets: string[];
}

interface Wish {
  handle: Handle;
  signal: AbortSignal | undefined;
  resolve: (fetched: Fetched) => void;
  reject: (error: unknown) => void;
}

/** Fetches blocks and checks them. Small blocks that are asked for at once share a request. */
export class BlockReader {
  #batch: Wish[] = [];
  #batchBytes = 0;
  #requests = 0;

  constructor(private readonly source: FileSource) {}

  async read(ref: BlockRef, signal?: AbortSignal): Promise<OpenedBlock> {
    const { bytes, tickets } = await this.#fetch(handleOf(ref), signal);
    return openBlock(ref, bytes, tickets);
  }

  /** Checks a block with no key, and gives its children. */
  async verify(link: Link & { ticket?: string }, signal?: AbortSignal): Promise<Handle[]> {
    const { bytes, tickets } = await this.#fetch(handleOf(link), signal);
    const { children } = await verifyBlock(link, bytes);
    return children.map((child, at) => handleOf({ ...child, ticket: tickets[at] }));
  }

  #fetch(handle: Handle, signal: AbortSignal | undefined): Promise<Fetched> {
    signal?.throwIfAborted();
    const fetched = new Promise<Fetched>((resolve, reject) => {
      if (this.#batch.push({ handle, signal, resolve, reject }) === 1) queueMicrotask(() => this.#launchIfIdle());
      this.#batchBytes += handle.height === 0 ? handle.treeBytes : Math.min(handle.treeBytes, PARENT_BYTES);
      if (this.#batch.length === BATCH_BLOCKS || this.#batchBytes >= BATCH_BYTES) this.#launch();
    });
    return unlessAborted(fetched, signal);
  }

  #launchIfIdle(): void {
    if (this.#batch.length > 0 && this.#requests < EAGER_REQUESTS) this.#launch();
  }

  #launch(): void {
    this.#batchBytes = 0;
    this.#requests++;
    void this.#grant(this.#batch.splice(0)).then(() => {
      this.#requests--;
      this.#launchIfIdle();
    });
  }

  async #grant(wishes: Wish[]): Promise<void> {
    const signal = wishes.every((it) => it.signal === wishes[0]!.signal) ? wishes[0]?.signal : undefined;
    try {
      while (wishes.length > 0) {
        const { blocks, tickets } = await this.source.read({ blocks: wishes.map((it) => it.handle) }, signal);
        if (blocks.length === 0) throw damaged('a reply holds no block');
        wishes
          .splice(0, blocks.length)
          .forEach((it, at) => it.resolve({ bytes: blocks[at]!, tickets: tickets[at] ?? [] }));
      }
    } catch (error) {
      // One lost block must not fail those that travelled with it.
      const isOfAll = wishes.length === 1 || signal?.aborted || error instanceof Unreachable;
      for (const wish of wishes) {
        if (isOfAll) wish.reject(error);
        else void this.#grant([wish]);
      }
    }
  }
}
