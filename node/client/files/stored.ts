// Files and folders, as the holder of a read capability sees them.
import { concatBytes } from '@noble/hashes/utils.js';
import { SherdError } from '../../base/errors.js';
import type { FileSource } from '../../schemas/files.js';
import { BlockReader } from './block-reader.js';
import { damaged } from './blocks.js';
import type { Capability } from './capability.js';
import { readContent } from './content.js';
import { contentOf, readRootItem, toItem, type Item, type Metadata } from './items.js';
import { capabilityOfChild } from './links.js';
import { quoted, splitPath } from './names.js';
import { findRow, listRows, type Row } from './pages.js';
import { Roots, type Root } from './roots.js';
import type { Progress } from './upload.js';

const READ_AHEAD = 3;

export interface OpenOptions {
  /** Within a folder, with `/` between the names. Symbolic links are not followed. */
  path?: string;
  signal?: AbortSignal;
}

export interface ReadOptions {
  start?: number;
  /** The first byte that is not read. It may lie past the file's end. */
  end?: number;
  /** How many blocks to fetch before they are asked for; by default 3. */
  readAhead?: number;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** The nearest root above an item, and the means to read below it. */
export interface Origin {
  roots: Roots;
  reader: BlockReader;
  upload: string | undefined;
  capability: Capability;
  root: Root;
}

abstract class Described {
  readonly metadata: Metadata;
  readonly mode: number | undefined;
  readonly modifiedMs: number | undefined;
  readonly #origin: Origin;
  readonly #item: Item;

  /** @internal */
  constructor(origin: Origin, item: Item) {
    this.metadata = { ...(item.name && { name: item.name }), ...item.fields.metadata };
    this.mode = item.fields.mode;
    this.modifiedMs = item.fields.modified;
    this.#origin = origin;
    this.#item = item;
  }

  /** @internal */
  get origin(): Origin {
    return this.#origin;
  }

  /** @internal */
  get item(): Item {
    return this.#item;
  }

  get thumbnail(): StoredFile | undefined {
    const { fields, refs } = this.#item;
    if (!fields.thumbnail) return undefined;
    const { size, contentType } = fields.thumbnail;
    const item: Item = {
      name: '',
      fields: { type: 'file', size, metadata: { contentType } },
      refs: { content: refs.thumbnail },
    };
    return new StoredFile(this.#origin, item);
  }
}

abstract class Opened extends Described {
  /** Changes with the content. It is no secret, and serves as an ETag. */
  get id(): string {
    return this.item.refs.content?.id ?? 'empty';
  }

  /** It is a mutable folder or lies in one, so the same path may lead elsewhere later. */
  get isMutable(): boolean {
    return this.origin.capability.isMutable;
  }

  /** When the pool took it, or the version of the mutable folder that holds it. */
  get storedMs(): number {
    return this.origin.root.modifiedMs;
  }

  /** When its last lease ends. Null for never. */
  get expiresMs(): number | null {
    return this.origin.root.expiresMs;
  }

  /** @internal Its tickets outlast its lease, so once that seems over, the pool is asked whether it still opens. */
  protected async checkLease(signal: AbortSignal | undefined): Promise<void> {
    const { roots, capability, root } = this.origin;
    if (root.expiresMs === null || root.expiresMs > Date.now()) return;
    root.expiresMs = (await roots.source.open(capability.address, signal)).expiresMs;
  }
}

export class StoredFile extends Opened {
  readonly type = 'file';
  readonly sizeBytes = this.item.fields.size ?? 0;

  /** Every piece has been checked before it is given. */
  async *read(options: ReadOptions = {}): AsyncGenerator<Uint8Array, void> {
    const { start = 0, end = Infinity, readAhead = READ_AHEAD, signal, onProgress } = options;
    if (!Number.isSafeInteger(start) || start < 0 || !(end >= start && end === Math.floor(end)))
      throw new SherdError('Invalid', `A range needs whole numbers with 0 ≤ start ≤ end, not ${start} and ${end}`);
    const range = { start: Math.min(start, this.sizeBytes), end: Math.min(end, this.sizeBytes), signal };
    await this.checkLease(signal);
    let doneBytes = 0;
    for await (const piece of readContent(this.origin.reader, contentOf(this.item), range, readAhead)) {
      signal?.throwIfAborted();
      onProgress?.({ doneBytes: (doneBytes += piece.length), totalBytes: range.end - range.start });
      yield piece;
    }
  }

  async bytes(options?: ReadOptions): Promise<Uint8Array> {
    const pieces: Uint8Array[] = [];
    for await (const piece of this.read(options))
      if (pieces.push(piece) === 4096) pieces.push(concatBytes(...pieces.splice(0)));
    return concatBytes(...pieces);
  }
}

/** A mutable folder stays at the version that was opened. */
export class StoredFolder extends Opened {
  readonly type = 'folder';
  readonly #capability: Capability | undefined;

  /** @internal */
  constructor(origin: Origin, item: Item, capability?: Capability) {
    super(origin, item);
    this.#capability = capability;
  }

  /** Only a mutable folder has one of its own. It grants no more than the one through which it was reached. */
  get capability(): Capability | undefined {
    return this.#capability;
  }

  /** In the order of the names' UTF-8 bytes. */
  async *entries(options?: { after?: string; signal?: AbortSignal }): AsyncGenerator<Entry, void> {
    await this.checkLease(options?.signal);
    for await (const row of listRows(this.origin.reader, this.item.refs.content, options)) yield this.#toEntry(row);
  }

  async entry(name: string, { signal }: { signal?: AbortSignal } = {}): Promise<Entry | undefined> {
    await this.checkLease(signal);
    const row = await findRow(this.origin.reader, this.item.refs.content, name, signal);
    return row && this.#toEntry(row);
  }

  open(path: string, { signal }: { signal?: AbortSignal } = {}): Promise<StoredFile | StoredFolder> {
    return descend(this, splitPath(path), signal);
  }

  #toEntry(row: Row): Entry {
    const item = toItem(row);
    if (item.fields.type === 'mutable' && !this.capability) throw damaged('an archive holds a mutable folder');
    return new Entry(this.origin, item);
  }
}

export class Entry extends Described {
  readonly name = this.item.name;
  readonly type = this.item.fields.type === 'mutable' ? 'folder' : this.item.fields.type;
  /** For an archive, that of all files in it. */
  readonly sizeBytes = this.item.fields.size;
  /** Where a symbolic link points. */
  readonly target = this.item.fields.target;
  readonly isMutableFolder = this.item.fields.type === 'mutable';

  async open({ signal }: { signal?: AbortSignal } = {}): Promise<StoredFile | StoredFolder> {
    const { origin, item } = this;
    if (this.type === 'symlink') throw new SherdError('NotFound', `${quoted(this.name)} is a symbolic link`);
    if (!this.isMutableFolder) return new (this.type === 'file' ? StoredFile : StoredFolder)(origin, item);
    const capability = await capabilityOfChild(origin.capability, item);
    const own = await openRoot(origin.roots, capability, { upload: origin.upload, signal });
    const fields = {
      ...own.item.fields,
      metadata: { ...own.item.fields.metadata, ...item.fields.metadata },
      thumbnail: item.fields.thumbnail ?? own.item.fields.thumbnail,
    };
    return new StoredFolder(
      own.origin,
      { name: item.name, fields, refs: { ...own.item.refs, ...item.refs } },
      capability,
    );
  }
}

async function descend(from: StoredFile | StoredFolder, names: string[], signal?: AbortSignal): Promise<typeof from> {
  for (const [at, name] of names.entries()) {
    const entry = from.type === 'folder' && (await from.entry(name, { signal }));
    if (!entry)
      throw new SherdError('NotFound', `There is no ${quoted(names.slice(0, at + 1).join('/'))} under the capability`);
    from = await entry.open({ signal });
  }
  return from;
}

export async function openRoot(
  roots: Roots,
  capability: Capability,
  { path, upload, signal }: OpenOptions & { upload?: string } = {},
): Promise<StoredFile | StoredFolder> {
  const names = splitPath(path);
  capability.keyFor('read');
  const root = await roots.open(capability, { upload, signal });
  const origin = { roots, reader: new BlockReader(roots.source), upload, capability, root };
  const item = await readRootItem(origin.reader, root.ref, signal);
  if (item.fields.type === 'folder')
    return descend(new StoredFolder(origin, item, capability.isMutable ? capability : undefined), names, signal);
  if (capability.isMutable) throw damaged('a mutable capability leads to no folder');
  return descend(new StoredFile(origin, item), names, signal);
}

/** Reads with no client, from any source of blocks. */
export function openCapability(
  source: FileSource,
  capability: Capability,
  options?: OpenOptions,
): Promise<StoredFile | StoredFolder> {
  return openRoot(new Roots(source), capability, options);
}
