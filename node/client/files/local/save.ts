// Writes stored files to the local disk. Whoever made the capability chose the names, links and modes, so below the
// target no path is ever followed: each folder is checked to be one, and all else is renamed into place.
import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { chmod, lstat, lutimes, mkdir, open, realpath, rename, rm, stat, symlink, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Crew } from '../../../base/crew.js';
import { hasCode, SherdError } from '../../../base/errors.js';
import { localError } from '../../../base/local-errors.js';
import { checkNesting, quoted } from '../names.js';
import type { Entry, OpenOptions, StoredFile, StoredFolder } from '../stored.js';
import type { Progress } from '../upload.js';
import { isOfOnePart } from '../walk-roots.js';

const CREW_BYTES = 4 * 1024 ** 2;
const LEAST_WEIGHT_BYTES = CREW_BYTES / 32;
/** A file never comes back set-user-id or set-group-id. */
const FILE_MODES = 0o777;
const FOLDER_MODES = 0o3777;

export interface GetOptions extends OpenOptions {
  onProgress?: (progress: Progress) => void;
  /** Hears of each entry that cannot be saved, and the others go on. Without it, the first fails the whole. */
  onSkip?: (problem: SherdError) => void;
}

export interface Saved {
  files: number;
  folders: number;
  symlinks: number;
  sizeBytes: number;
  leftOut: number;
}

class Saver {
  readonly saved: Saved = { files: 0, folders: 0, symlinks: 0, sizeBytes: 0, leftOut: 0 };

  constructor(
    private readonly options: GetOptions,
    private readonly totalBytes: number | undefined,
  ) {}

  async *pieces(file: StoredFile): AsyncGenerator<Uint8Array> {
    for await (const piece of file.read({ signal: this.options.signal })) {
      yield piece;
      this.saved.sizeBytes += piece.length;
      this.options.onProgress?.({ doneBytes: this.saved.sizeBytes, totalBytes: this.totalBytes });
    }
    this.saved.files++;
  }

  file(file: StoredFile, path: string, mode = file.mode): Promise<void> {
    return replace(path, async (temporary) => {
      const handle = await open(temporary, 'wx', mode === undefined ? 0o666 : 0o600);
      try {
        for await (const piece of this.pieces(file)) await handle.appendFile(piece);
        if (mode !== undefined) await handle.chmod(mode & FILE_MODES);
        if (file.modifiedMs !== undefined) await handle.utimes(new Date(), new Date(file.modifiedMs));
      } finally {
        await handle.close();
      }
    });
  }

  /** `above` has an element for each folder that holds this one: a mutable one's name, since those may form a circle. */
  async contents(folder: StoredFolder, path: string, above: (string | undefined)[]): Promise<void> {
    checkNesting(above.length);
    const name = folder.capability?.name;
    if (name && above.includes(name)) throw new Error('it is a folder that holds itself');
    await Crew.run(CREW_BYTES, async (crew) => {
      for await (const entry of folder.entries({ signal: this.options.signal })) {
        const weight = entry.type === 'folder' ? CREW_BYTES : Math.max(entry.sizeBytes ?? 0, LEAST_WEIGHT_BYTES);
        const child = join(path, entry.name);
        await crew.add(
          () => this.#entry(entry, child, [...above, name]).catch((cause) => this.#skip(child, cause)),
          weight,
        );
      }
    });
  }

  async #entry(entry: Entry, path: string, above: (string | undefined)[]): Promise<void> {
    this.options.signal?.throwIfAborted();
    if (process.platform === 'win32' && /[\\:]/.test(entry.name)) throw new Error('Windows reads its name as a path');
    if (entry.type === 'symlink') {
      await replace(path, async (temporary) => {
        await symlink(entry.target!, temporary);
        if (entry.modifiedMs !== undefined) await lutimes(temporary, new Date(), new Date(entry.modifiedMs));
      });
      this.saved.symlinks++;
      return;
    }
    const opened = await entry.open({ signal: this.options.signal });
    if (opened.type === 'file') return this.file(opened, path);
    await mkdir(path, opened.mode === undefined ? 0o777 : 0o700).catch(async (error: unknown) => {
      if (!hasCode(error, 'EEXIST')) throw error;
      const found = await lstat(path);
      if (!found.isDirectory()) throw new Error('something that is no folder has its name');
      if (opened.mode !== undefined && (found.mode & 0o700) !== 0o700) await chmod(path, found.mode | 0o700);
    });
    await this.contents(opened, path, above);
    await finishFolder(opened, path);
    this.saved.folders++;
  }

  #skip(path: string, cause: unknown): void {
    this.options.signal?.throwIfAborted();
    const problem = unsaved(path, cause);
    const isPassable = (!(cause instanceof SherdError) || isOfOnePart(cause)) && !hasCode(cause, 'ENOSPC');
    if (!this.options.onSkip || !isPassable || cause instanceof Unsaved) throw problem;
    this.saved.leftOut++;
    this.options.onSkip(problem);
  }
}

/** It names its path already. */
class Unsaved extends SherdError {}

function unsaved(path: string, cause: unknown): SherdError {
  if (cause instanceof Unsaved) return cause;
  const action = `save ${quoted(path)}`;
  if (cause instanceof SherdError) return new Unsaved(cause.code, `Cannot ${action}. ${cause.message}`, { cause });
  return new Unsaved('Invalid', localError(action, cause).message, { cause });
}

async function replace(path: string, make: (temporary: string) => Promise<void>): Promise<void> {
  const temporary = join(dirname(path), `.sherd-${randomBytes(8).toString('hex')}.part`);
  try {
    await make(temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

async function finishFolder({ mode, modifiedMs }: StoredFolder, path: string): Promise<void> {
  if (modifiedMs !== undefined) await utimes(path, new Date(), new Date(modifiedMs));
  if (mode !== undefined) await chmod(path, mode & FOLDER_MODES);
}

/** `target` itself is the caller's choice, and may be a link or a device. */
export async function save(opened: StoredFile | StoredFolder, target: string, options: GetOptions): Promise<Saved> {
  const saver = new Saver(options, opened.item.fields.size);
  try {
    const existing = await stat(target).catch(() => undefined);
    if (!existing) await mkdir(dirname(target), { recursive: true });
    const path = existing?.isFile() || existing?.isDirectory() ? await realpath(target) : target;
    if (opened.type === 'file') {
      await (existing && !existing.isFile()
        ? pipeline(saver.pieces(opened), createWriteStream(path))
        : saver.file(opened, path, opened.mode ?? existing?.mode));
    } else {
      if (existing && !existing.isDirectory()) throw new Error('the capability names a folder, and this is none');
      if (!existing) await mkdir(path, opened.mode === undefined ? 0o777 : 0o700);
      await saver.contents(opened, await realpath(path), []);
      if (!existing) await finishFolder(opened, path);
    }
    return saver.saved;
  } catch (cause) {
    options.signal?.throwIfAborted();
    throw unsaved(target, cause);
  }
}
