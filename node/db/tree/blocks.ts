import { SherdError } from '../../base/errors.js';
import { idOfBlock } from '../../client/files/block-ids.js';
import { decodeFileHeader, encodeFileHeader, linkTo, MAX_PARCEL_BLOCKS } from '../../format/file-block.js';
import type { Fetched, NewBlock, Ref, Storage } from '../storage/storage.js';
import type { Cipher } from './cipher.js';
import { decodeNode, encodeNode, type Node } from './node.js';

/** What V8 takes for the objects of a decoded entry, and of a ref with its ticket. */
const [ENTRY_OVERHEAD_BYTES, REF_OVERHEAD_BYTES] = [200, 300];

interface Cached {
  node: Node;
  costBytes: number;
  hasChildren: boolean;
}

interface Wanted {
  ref: Ref;
  resolve(fetched: Fetched): void;
  reject(error: unknown): void;
}

export interface Traffic {
  bytesRead: number;
  bytesWritten: number;
}

/** Turns nodes into blocks and back, and keeps those that were used last. */
export class Blocks {
  readonly traffic: Traffic = { bytesRead: 0, bytesWritten: 0 };
  cachedBytes = 0;
  private readonly cache = new Map<string, Cached>();
  private readonly loading = new Map<string, Promise<Node>>();
  /** Blocks that are not stored yet cannot be read again, so they stay for as long as their refs do. */
  private readonly unsent = new WeakMap<Ref, Node>();
  private wanted: Wanted[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly cipher: Cipher,
    private readonly limitBytes: number,
  ) {}

  load(ref: Ref): Node | Promise<Node> {
    const cached = this.cache.get(ref.id);
    if (!cached) return this.unsent.get(ref) ?? this.loading.get(ref.id) ?? this.fetch(ref);
    this.cache.delete(ref.id);
    this.cache.set(ref.id, cached);
    return cached.node;
  }

  async make(node: Node): Promise<NewBlock> {
    const children = node.entries.flatMap((it) => it.refs);
    const plaintext = encodeNode(node);
    const bytes = this.cipher.encrypt(encodeFileHeader(children), plaintext);
    const ref = linkTo(await idOfBlock('blake3', bytes), bytes.length, children);
    // Decoded anew, so that it does not keep alive the larger buffers that its entries came from.
    this.unsent.set(ref, decodeNode(plaintext, children));
    return { ref, bytes, children };
  }

  noteStored(blocks: NewBlock[]): void {
    for (const { ref, bytes, children } of blocks) {
      this.traffic.bytesWritten += bytes.length;
      this.keep(ref.id, this.unsent.get(ref)!, bytes.length, children.length);
      this.unsent.delete(ref);
    }
  }

  forget(id: string): void {
    this.cachedBytes -= this.cache.get(id)?.costBytes ?? 0;
    this.cache.delete(id);
  }

  /** A block's tickets come with its parent, so parents are read again. */
  forgetTickets(): void {
    for (const [id, { hasChildren }] of this.cache) if (hasChildren) this.forget(id);
  }

  private keep(id: string, node: Node, blockBytes: number, childCount: number): void {
    if (node.kind === 'root') return;
    const overhead = node.entries.length * ENTRY_OVERHEAD_BYTES + childCount * REF_OVERHEAD_BYTES;
    const costBytes = blockBytes + overhead;
    if (costBytes > this.limitBytes / 4) return;
    this.forget(id);
    this.cache.set(id, { node, costBytes, hasChildren: childCount > 0 });
    this.cachedBytes += costBytes;
    for (const oldest of this.cache.keys()) {
      if (this.cachedBytes <= this.limitBytes) break;
      this.forget(oldest);
    }
  }

  /** The blocks that are asked for in one turn of the event loop are read together. */
  private fetch(ref: Ref): Promise<Node> {
    const loading = new Promise<Fetched>((resolve, reject) => {
      if (this.wanted.push({ ref, resolve, reject }) === 1) setImmediate(() => void this.fetchWanted());
    })
      .then((fetched) => this.open(ref, fetched))
      .finally(() => this.loading.delete(ref.id));
    this.loading.set(ref.id, loading);
    return loading;
  }

  private async fetchWanted(): Promise<void> {
    const wanted = this.wanted;
    this.wanted = [];
    while (wanted.length > 0) {
      const asked = wanted.slice(0, MAX_PARCEL_BLOCKS);
      try {
        const fetched = await this.storage.read(asked.map((it) => it.ref));
        wanted.splice(0, fetched.length).forEach((it, at) => it.resolve(fetched[at]!));
      } catch (error) {
        for (const it of wanted.splice(0, asked.length)) it.reject(error);
      }
    }
  }

  private async open(ref: Ref, { bytes, tickets }: Fetched): Promise<Node> {
    this.traffic.bytesRead += bytes.length;
    if ((await idOfBlock('blake3', bytes)) !== ref.id) {
      throw new SherdError('Damaged', `A block of the database in ${this.storage.place} is damaged: its hash is wrong`);
    }
    const { children, headerBytes } = decodeFileHeader(bytes);
    const refs = children.map((link, at) => ({ ...link, ticket: tickets[at] }));
    const node = decodeNode(this.cipher.decrypt(bytes, headerBytes), refs);
    this.keep(ref.id, node, bytes.length, refs.length);
    return node;
  }
}
