import fs, { closeSync, constants, fstatSync } from 'node:fs';
import { access, rename, statfs, unlink } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { promisify } from 'node:util';
import { makeDurableFolder } from '../../base/durable-folders.js';
import { hasCode, messageOf, SherdError } from '../../base/errors.js';
import type { PageCache } from '../../base/page-cache.js';
import { draftOf, missingBlob } from '../names.js';
import { partsAfter, sizeOfParts } from '../parts.js';
import { MARKER } from '../store-marker.js';
import type { Appender, BlobInfo, Store } from '../store.js';
import { Folders } from './folders.js';
import { ignoreMissing, listPage } from './listing.js';
import { OpenFiles } from './open-files.js';

// Plain descriptors cost less CPU time than the handles of node:fs/promises.
const open = promisify(fs.open);
const writev = promisify(fs.writev);
const datasync = promisify(fs.fdatasync);
const truncate = promisify(fs.ftruncate);
const close = promisify(fs.close);

const FULL_CODES = ['ENOSPC', 'EDQUOT'];
const LASTING_CODES = ['EACCES', 'EPERM', 'EROFS', 'EEXIST', 'ENOTDIR', 'EISDIR'];

/** Each blob is a plain file under one folder. */
export class DiskStore implements Store {
  readonly description: string;
  private readonly folders: Folders;
  private readonly openFiles: OpenFiles;
  /** By name, the last replacement that was asked for. They share a draft, and so take turns. */
  readonly #replacements = new Map<string, Promise<unknown>>();

  static async open(path: string, cache?: PageCache): Promise<DiskStore> {
    const root = resolve(path);
    try {
      await makeDurableFolder(root);
      // A store that has become read-only can still serve what it holds.
      const isInUse = await access(`${root}/${MARKER}`, constants.R_OK).then(
        () => true,
        () => false,
      );
      await access(root, constants.R_OK | constants.X_OK | (isInUse ? 0 : constants.W_OK));
    } catch (cause) {
      const message = `Cannot keep a store in ${root}: ${messageOf(cause)}. It needs a folder that this user can write to`;
      throw new SherdError('Invalid', message, { cause });
    }
    return new DiskStore(root, cache);
  }

  private constructor(
    private readonly root: string,
    private readonly cache?: PageCache,
  ) {
    this.description = `The store in ${root}`;
    this.folders = new Folders(root);
    this.openFiles = new OpenFiles(cache);
  }

  async put(name: string, parts: Buffer[], _signal?: AbortSignal, isCold?: boolean): Promise<void> {
    const path = this.pathOf(name);
    const file = await this.create(path, 'w').catch(this.fail);
    try {
      await writeDurably(file, parts, 0);
      if (isCold) this.cache?.dropCached(file);
      await this.syncName(path);
      this.checkLinked(file, name);
    } catch (error) {
      await Promise.allSettled([unlink(path), close(file)]);
      this.fail(error);
    }
    // All is synced, so this does not wait for the disk.
    closeSync(file);
  }

  replace(name: string, parts: Buffer[], signal?: AbortSignal): Promise<void> {
    const path = this.pathOf(name);
    const replace = async (): Promise<void> => {
      signal?.throwIfAborted();
      const file = await this.create(draftOf(path), 'w');
      await writeDurably(file, parts, 0).finally(() => close(file));
      await rename(draftOf(path), path);
      await this.syncName(path);
    };
    const replacing = Promise.allSettled([this.#replacements.get(name)]).then(replace);
    this.#replacements.set(name, replacing);
    return replacing.catch(this.fail);
  }

  async read(name: string, offset: number, into: Buffer): Promise<number> {
    try {
      return await this.openFiles.read(this.pathOf(name), offset, into);
    } catch (error) {
      return this.fail(hasCode(error, 'ENOENT') ? missingBlob(this.description, name) : error);
    }
  }

  /** Not synced: a blob that comes back after a power cut is one that nothing refers to. */
  async delete(name: string): Promise<void> {
    const path = this.pathOf(name);
    await unlink(path).catch(ignoreMissing).catch(this.fail);
    this.openFiles.forget(path);
  }

  list(cursor?: string): Promise<{ blobs: BlobInfo[]; next?: string }> {
    return listPage(this.root, cursor).catch(this.fail);
  }

  async openAppender(name: string): Promise<Appender> {
    const path = this.pathOf(name);
    const file = await this.create(path, 'wx').catch(this.fail);
    let sizeBytes = 0;
    const append = async (parts: Buffer[]): Promise<void> => {
      try {
        await writeDurably(file, parts, sizeBytes);
        if (sizeBytes === 0) await this.syncName(path);
        this.checkLinked(file, name);
        sizeBytes += sizeOfParts(parts);
      } catch (error) {
        await truncate(file, sizeBytes).catch(() => {});
        this.fail(error);
      }
    };
    // The descriptor's number goes to another file once it is closed, so no append may outlast that.
    let appending: Promise<void> | undefined;
    let closing: Promise<void> | undefined;
    return {
      append: async (parts) => {
        if (closing) throw new SherdError('Unavailable', `${this.description} has closed ${name}`);
        await (appending = append(parts));
      },
      close: () => (closing ??= Promise.allSettled([appending]).then(() => close(file).catch(this.fail))),
    };
  }

  async space(): Promise<{ totalBytes: number; freeBytes: number }> {
    const { bsize, blocks, bavail } = await statfs(this.root).catch(this.fail);
    return { totalBytes: blocks * bsize, freeBytes: bavail * bsize };
  }

  async close(): Promise<void> {
    this.openFiles.close();
  }

  private pathOf(name: string): string {
    return `${this.root}/${name}`;
  }

  private async create(path: string, flags: string): Promise<number> {
    await this.folders.make(dirname(path));
    const file = await open(path, flags).catch(ignoreMissing);
    if (file !== undefined) return file;
    await this.folders.remake(dirname(path));
    return open(path, flags);
  }

  private async syncName(path: string): Promise<void> {
    // Another write may have remade the folder since this one began, and not yet have synced its parents.
    await this.folders.make(dirname(path));
    await this.folders.sync(dirname(path));
  }

  /** Writing to a deleted file succeeds, and keeps nothing. */
  private checkLinked(file: number, name: string): void {
    if (fstatSync(file).nlink > 0) return;
    throw new SherdError('Unavailable', `${this.description} lost ${name} while it was being written`);
  }

  private readonly fail = (cause: unknown): never => {
    if (cause instanceof SherdError) throw cause;
    if (FULL_CODES.some((code) => hasCode(cause, code))) {
      throw new SherdError('Full', `${this.description} has no room left on its disk`, { cause });
    }
    const code = LASTING_CODES.some((it) => hasCode(cause, it)) ? 'Invalid' : 'Unavailable';
    throw new SherdError(code, `${this.description} failed: ${messageOf(cause)}`, { cause });
  };
}

async function writeDurably(file: number, parts: Buffer[], position: number): Promise<void> {
  // A disk that fills up first cuts a write short, and only then fails one.
  for (let rest = partsAfter(parts, 0); rest.length > 0;) {
    const { bytesWritten } = await writev(file, rest, position);
    position += bytesWritten;
    rest = partsAfter(rest, bytesWritten);
  }
  await datasync(file);
}
