import { SherdError } from '../../base/errors.js';
import type { FileReply } from '../../schemas/files.js';
import { FileApi, type FileConnection, type Send } from './api.js';
import { Archiver, type ArchiveOptions, type ArchiverOptions } from './archive.js';
import { BlockReader } from './block-reader.js';
import { Capability, parseCapability } from './capability.js';
import { checkAll, type CheckOptions, type CheckReport } from './check.js';
import { KEY_BYTES } from './crypto.js';
import { described, draftOf, type Details, type Draft, type Source } from './drafts.js';
import { sendByFetch } from './fetch-send.js';
import type { Item } from './items.js';
import { checkLease, leaseLeftMs, releaseRoots, renewRoots, type Renewal, type RenewOptions } from './leases.js';
import { linkFields } from './links.js';
import { FolderEditor } from './mutable.js';
import { quoted, splitPath } from './names.js';
import { writeRows } from './pages.js';
import { Roots } from './roots.js';
import { openRoot, type OpenOptions, type StoredFile, type StoredFolder } from './stored.js';
import { Upload, type UploadOptions } from './upload.js';
import { Turns } from './waiting.js';

export interface FileClientOptions extends FileConnection {
  /**
   * 32 bytes that the pool must not know. Under one secret, equal content is stored once. By default none is, and what
   * is published never is.
   */
  secret?: Uint8Array;
}

interface Lease {
  /** For how long the pool keeps it; by default until it is removed. */
  leaseMs?: number | null;
}

export type PutOptions = Details & ArchiveOptions & UploadOptions & Lease & { name?: string };
export type AddOptions = Details & ArchiveOptions & UploadOptions & { replace?: boolean };
export type LeasedRoot = FileReply<'list'>['roots'][number];
type Link = Capability | string;
type Abortable = Pick<OpenOptions, 'signal'>;

/** One upload, and what writes under it. */
export interface Writing {
  upload: Upload;
  archiver: Archiver;
  editor: FolderEditor;
}

type WritingOptions = UploadOptions & ArchiverOptions & { totalBytes?: number; secret?: Uint8Array };

const EMPTY_FOLDER: Draft = { name: '', fields: { type: 'folder' } };

/** Encrypts before it uploads, and checks and decrypts what it downloads. No key or name reaches the pool. */
export class FileClient {
  readonly #api: FileApi;
  readonly #roots: Roots;
  readonly #turns = new Turns();
  readonly #secret: Uint8Array | undefined;

  constructor(options: FileClientOptions, send: Send = sendByFetch) {
    const { secret } = options;
    if (secret !== undefined && !(secret instanceof Uint8Array && secret.length === KEY_BYTES))
      throw new SherdError('Invalid', `The secret must be ${KEY_BYTES} bytes`);
    this.#api = new FileApi(options, send);
    this.#roots = new Roots(this.#api);
    this.#secret = secret;
  }

  /** Stores a file, or a folder as an archive, and resolves to its read capability. */
  async put(source: Source, options: PutOptions = {}): Promise<Capability> {
    const keepMs = checkLease(options.leaseMs);
    const draft = described(await draftOf(source, (path) => this.readPath(path)), options);
    const settings = { ...options, totalBytes: draft.fields.size, isTimeless: this.#api.isPublishing };
    return this.#writing(settings, async ({ upload, archiver }) =>
      commitRoot(upload, await archiver.store(draft), keepMs),
    );
  }

  async open(capability: Link, { path, signal }: OpenOptions = {}): Promise<StoredFile | StoredFolder> {
    return openRoot(this.#roots, parseCapability(capability), { path, signal });
  }

  /** Makes an empty mutable folder, and resolves to its write capability. */
  async createFolder(options: Details & Lease & Abortable & { name?: string } = {}): Promise<Capability> {
    const [draft, keepMs] = [described(EMPTY_FOLDER, options), checkLease(options.leaseMs)];
    return this.writing(options, async ({ archiver, editor }) => editor.create(await archiver.store(draft), keepMs));
  }

  /** Makes the mutable folders of a path that are missing, and resolves to the last one's write capability. */
  async makeFolder(folder: Link, path: string, options: Abortable = {}): Promise<Capability> {
    const [capability, names] = [parseCapability(folder), splitPath(path)];
    return this.writing(options, ({ editor }) => editor.folderAt(capability, names, { create: true }));
  }

  /** Puts a source, or what a `Capability` names, at a path in a mutable folder. It replaces what was there. */
  async add(folder: Link, path: string, source: Source | Capability, options: AddOptions = {}): Promise<void> {
    const [top, names] = [parseCapability(folder), splitPath(path)];
    top.keyFor('write');
    const name = names.pop();
    if (!name) throw new SherdError('Invalid', 'The path must end with the name that the entry is to have');
    const given = source instanceof Capability ? EMPTY_FOLDER : await draftOf(source, (it) => this.readPath(it));
    const draft = described(given, { ...options, name });
    await this.writing({ ...options, totalBytes: draft.fields.size }, async ({ upload, archiver, editor }) => {
      const parent = await editor.folderAt(top, names, { create: true });
      let item = await archiver.store(draft);
      if (source instanceof Capability) {
        const linked = await openRoot(this.#roots, source, { upload: upload.id, signal: options.signal });
        item = overlay(
          source.isMutable ? { name, fields: await linkFields(parent, source), refs: {} } : linked.item,
          item,
        );
      }
      item.fields.modified ??= Date.now();
      await editor.put(parent, [item], options);
    });
  }

  /** Changes the details that are given: a mutable folder's own, or with `path` those of an entry in one. */
  async describe(folder: Link, options: Details & OpenOptions): Promise<void> {
    const [top, names, draft] = [parseCapability(folder), splitPath(options.path), described(EMPTY_FOLDER, options)];
    const name = names.pop();
    await this.writing(options, async ({ archiver, editor }) => {
      const details = await archiver.store(draft);
      await editor.edit(await editor.folderAt(top, names), async (opened) => {
        if (!name) return { self: overlay(opened.item, { ...details, name: opened.item.name }) };
        const entry = await opened.entry(name);
        if (!entry) throw missing(options.path!);
        return { entries: new Map([[name, overlay(entry.item, { ...details, name })]]) };
      });
    });
  }

  /**
   * A capability for what lies at a path, which grants nothing beside it. A mutable folder has one already. Anything
   * else gets a lease of its own, by default as long as its folder's.
   */
  async share(capability: Link, options: OpenOptions & Lease = {}): Promise<Capability> {
    const [top, { path, signal, leaseMs }] = [parseCapability(capability), options];
    signal?.throwIfAborted();
    if (splitPath(path).length === 0) return top.access === 'write' ? top.readOnly() : top;
    const found = await this.open(top, options);
    if (found.type === 'folder' && found.capability) return found.capability.readOnly();
    const keepMs = leaseMs === undefined ? leaseLeftMs(found.expiresMs) : checkLease(leaseMs);
    return this.writing({ signal }, async ({ upload }) =>
      commitRoot(upload, (await openRoot(this.#roots, top, { path, signal, upload: upload.id })).item, keepMs),
    );
  }

  /**
   * With `path`, takes an entry out of a mutable folder. Without, ends this access key's lease, or with the admin's
   * `everyone` all leases. `isGone` is false while another key's lease keeps it.
   */
  async remove(capability: Link, options: OpenOptions & { everyone?: boolean } = {}): Promise<{ isGone: boolean }> {
    const [top, names] = [parseCapability(capability), splitPath(options.path)];
    const name = names.pop();
    if (!name) return { isGone: await releaseRoots(this.#api, this.#roots, top, options) };
    await this.writing(options, async ({ editor }) => {
      const parent = await editor.folderAt(top, names);
      if (!(await (await editor.open(parent)).entry(name))) throw missing(options.path!);
      await editor.remove(parent, [name]);
    });
    return { isGone: true };
  }

  /** Walks every block below a capability. A verify capability is enough. */
  async check(capability: Link, options: CheckOptions = {}): Promise<CheckReport> {
    return checkAll(this.#api, this.#roots, parseCapability(capability), options);
  }

  /** Extends the leases below a capability that are close to their end. A verify capability is enough. */
  async renew(capability: Link, options: RenewOptions): Promise<Renewal> {
    return renewRoots(this.#api, this.#roots, parseCapability(capability), options);
  }

  /** The roots on which this access key has a lease, and for the admin all. Their names let nobody read. */
  async *leases({ signal }: Abortable = {}): AsyncGenerator<LeasedRoot, void> {
    let after: string | undefined;
    do {
      const page = await this.#api.call('list', { after }, { signal });
      yield* page.roots;
      after = page.next;
    } while (after);
  }

  /** Ends a lease by the name that `leases` gave, for when the capability is lost. */
  async endLease(
    name: string,
    { everyone, signal }: Abortable & { everyone?: boolean } = {},
  ): Promise<{ isGone: boolean }> {
    if (!/^[\w-]{43}$/.test(name)) throw new SherdError('Invalid', "A lease's name has 43 characters, as it is listed");
    return { isGone: (await this.#api.call('remove', { name, everyone }, { signal })).isGone };
  }

  async usage({ signal }: Abortable = {}): Promise<{ usedBytes: number; quotaBytes: number | null }> {
    const { usedBytes, quotaBytes } = await this.#api.call('usage', {}, { signal });
    return { usedBytes, quotaBytes };
  }

  /** @internal */
  protected readPath(path: string): Promise<Draft> {
    throw new SherdError('Invalid', `${quoted(path)} is taken as a path, and only Node has those. Put text as a Blob`);
  }

  /** @internal */
  async writing<T>(options: WritingOptions, work: (writing: Writing) => Promise<T>): Promise<T> {
    // All else refers to blocks that are stored already, and so would name the author.
    if (this.#api.isPublishing)
      throw new SherdError('Invalid', 'A client with publishUntilMs stores only by put. Use another for this');
    return this.#writing(options, work);
  }

  #writing<T>(options: WritingOptions, work: (writing: Writing) => Promise<T>): Promise<T> {
    // Under the author's secret, a published file would have the blocks, and the capability, of their own copy.
    const secret = this.#api.isPublishing ? undefined : (options.secret ?? this.#secret);
    return Upload.run(this.#api, { ...options, secret }, (upload) => {
      const archiver = new Archiver(upload, new BlockReader(this.#api), options);
      return work({ upload, archiver, editor: new FolderEditor(this.#api, this.#roots, upload, this.#turns) });
    });
  }
}

const missing = (path: string): SherdError =>
  new SherdError('NotFound', `There is no ${quoted(path)} under the capability`);

async function commitRoot(upload: Upload, item: Item, keepMs: number | null): Promise<Capability> {
  const root = await writeRows(upload, [item]);
  const capability = Capability.ofRoot(root);
  const { state } = await upload.commit({ ...capability.address, keepMs }, root);
  if (state.root.id !== root.id)
    throw new SherdError('Conflict', 'The pool holds something else under that capability');
  return capability;
}

/** `item` under the name of `details`, and with its metadata and thumbnail where it has any. */
function overlay(item: Item, details: Item): Item {
  const metadata = { ...item.fields.metadata, ...details.fields.metadata };
  return {
    name: details.name,
    fields: {
      ...item.fields,
      metadata,
      thumbnail: details.fields.thumbnail ?? item.fields.thumbnail,
      stamp: undefined,
    },
    refs: { ...item.refs, ...details.refs },
  };
}
