import type { KeyObject } from 'node:crypto';
import { SherdError } from '../base/errors.js';
import { DATA_BLOCK_HEADER, decodeBlockHeader, sealedSize } from '../format/block.js';
import type { BlockId } from '../format/hashes.js';
import { decodeManifest, type Ref } from '../format/manifest.js';
import { BlockReader, openBlock } from './block-reader.js';
import type { PoolContext } from './context.js';
import type { ObjectName } from './names/objects.js';
import { openObject, sealObject, type StoredObject } from './names/stored-object.js';
import type { Veil } from './veil.js';

/** More than an object's record, or a manifest, ever takes. */
const MAX_LISTING_BYTES = 256 * 1024;

/** Binds a replica to its name, or whoever may read one bucket could have any replica decrypted there. */
const bindingOf = ({ bucket, key }: ObjectName): Buffer => Buffer.from(`replica/${bucket}/${key}`);

const damaged = (cause: string): SherdError => new SherdError('Invalid', `This replica cannot be restored: ${cause}.`);

/** An object as ciphertext: its sealed record, and then its blocks, depth first. Each has its length before it. */
export class Replicas {
  readonly #reader: BlockReader;

  constructor(
    private readonly context: PoolContext,
    private readonly secret: KeyObject,
  ) {
    this.#reader = new BlockReader(context);
  }

  async *export(name: ObjectName, object: StoredObject): AsyncGenerator<Buffer, void> {
    yield* framed(sealObject(this.secret, bindingOf(name), object));
    if (object.root) yield* this.#exportTree(object.root.id);
  }

  /** Reads a replica's record. `plaintext` then yields its content, and throws unless all of it is authentic. */
  async open(
    name: ObjectName,
    chunks: AsyncIterable<Buffer>,
  ): Promise<{ object: StoredObject; plaintext: (veil?: Veil) => AsyncGenerator<Buffer, void> }> {
    const frames = new Frames(chunks);
    const value = await frames.next(MAX_LISTING_BYTES);
    let object: StoredObject;
    try {
      object = openObject(this.secret, { key: bindingOf(name), value });
    } catch {
      throw damaged('it is damaged, or was made of another bucket or key, or under another master key');
    }
    return { object, plaintext: (veil) => this.#openAll(object.root, frames, veil) };
  }

  async *#exportTree(id: BlockId): AsyncGenerator<Buffer, void> {
    const block = await this.#reader.readCiphertext(id);
    yield* framed(block);
    for (const child of decodeBlockHeader(block).children) yield* this.#exportTree(child);
  }

  async *#openAll(root: Ref | undefined, frames: Frames, veil: Veil | undefined): AsyncGenerator<Buffer, void> {
    if (root) yield* this.#openTree(root, frames, veil);
    if (await frames.hasMore()) throw damaged('bytes follow its end');
  }

  async *#openTree(ref: Ref, frames: Frames, veil: Veil | undefined): AsyncGenerator<Buffer, void> {
    const isData = ref.depth === 0;
    const stored = await frames.next(isData ? DATA_BLOCK_HEADER.length + sealedSize(ref.sizeBytes) : MAX_LISTING_BYTES);
    const opened = await openBlock(this.context.kernels, (isData && veil ? veil.toggle(ref) : ref).key, stored);
    if (!opened) throw damaged('a block fails authentication');
    if (isData) return void (yield opened.plaintext);
    for (const child of decodeManifest(ref, opened.children, opened.plaintext))
      yield* this.#openTree(child, frames, veil);
  }
}

function framed(bytes: Buffer): Buffer[] {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return [length, bytes];
}

class Frames {
  readonly #chunks: AsyncIterator<Buffer, unknown>;
  #rest: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  async next(mostBytes: number): Promise<Buffer> {
    const sizeBytes = (await this.#take(4)).readUInt32BE();
    if (sizeBytes > mostBytes) throw damaged('a piece of it is longer than it can be');
    return this.#take(sizeBytes);
  }

  async hasMore(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const step = await this.#chunks.next();
      if (step.done) return false;
      this.#rest = step.value;
    }
    return true;
  }

  async #take(sizeBytes: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(sizeBytes);
    for (let filled = 0; filled < sizeBytes;) {
      if (!(await this.hasMore())) throw damaged('it is cut short');
      const count = this.#rest.copy(bytes, filled);
      this.#rest = this.#rest.subarray(count);
      filled += count;
    }
    return bytes;
  }
}
