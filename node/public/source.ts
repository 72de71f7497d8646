import { createSecretKey, randomBytes } from 'node:crypto';
import { SherdError } from '../base/errors.js';
import type { Link } from '../format/file-block.js';
import type { PoolContext } from '../pool/context.js';
import { FileReader } from '../pool/files/reader.js';
import { nameOf } from '../pool/files/roots.js';
import { Tickets } from '../pool/files/tickets.js';
import type { FileRequest, RootState } from '../schemas/files.js';
import type { DenyList } from './deny-list.js';

/** What an entry takes beside its bytes. */
const ENTRY_BYTES = 512;

/**
 * The pool's ciphertext, through the deny list and a cache. Its tickets never leave the process, so it signs them with a
 * key of its own. Roots are not cached: a file that is removed is gone at once, and a folder is always the latest.
 */
export class PublicSource extends FileReader {
  /** By id, the most recently used last. */
  readonly #cached = new Map<string, Buffer>();
  readonly #fetching = new Map<string, Promise<Buffer>>();
  #cachedBytes = 0;

  constructor(
    context: PoolContext,
    private readonly denyList: DenyList,
    private readonly mostCachedBytes: number,
  ) {
    super({ ...context, onDamage: undefined }, new Tickets(createSecretKey(randomBytes(32))));
  }

  get cachedBytes(): number {
    return this.#cachedBytes;
  }

  override async open(request: FileRequest<'open'>): Promise<RootState> {
    if (this.denyList.has(nameOf(request))) throw new SherdError('Forbidden', 'the root is on the deny list');
    return super.open(request);
  }

  override async block(link: Link): Promise<Buffer> {
    const { id } = link;
    if (this.denyList.has(id)) throw new SherdError('Forbidden', 'the content is on the deny list');
    const cached = this.#cached.get(id);
    if (cached) return this.#keep(id, cached);
    let fetching = this.#fetching.get(id);
    if (!fetching) {
      fetching = super.block(link).then((block) => this.#keep(id, ownCopy(block)));
      this.#fetching.set(id, fetching);
      const forget = (): boolean => this.#fetching.delete(id);
      fetching.then(forget, forget);
    }
    return fetching;
  }

  #keep(id: string, block: Buffer): Buffer {
    if (!this.#cached.delete(id)) this.#cachedBytes += block.length + ENTRY_BYTES;
    this.#cached.set(id, block);
    for (const [oldest, { length }] of this.#cached) {
      if (this.#cachedBytes <= this.mostCachedBytes) break;
      this.#cached.delete(oldest);
      this.#cachedBytes -= length + ENTRY_BYTES;
    }
    return block;
  }
}

/** A small buffer is a slice of a larger one, all of which it would keep in memory. */
function ownCopy(block: Buffer): Buffer {
  return block.buffer.byteLength === block.length ? block : Buffer.from(new Uint8Array(block).buffer);
}
