import { open, opendir, stat, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode, SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';
import type { Meter } from './progress.js';

const MIN_READ_BYTES = 16 * 1024;
const MAX_READ_BYTES = 1024 ** 2;

export interface LocalFile {
  path: string;
  /** Below the folder that is walked, with `/` between its segments. */
  name: string;
}

/** The files below a folder, through symbolic links, and an error for each entry that cannot be copied. */
export async function* walk(folder: string, prefix = '', above: string[] = []): AsyncGenerator<LocalFile | Error> {
  try {
    const { dev, ino } = await stat(folder, { bigint: true });
    const identity = `${dev}:${ino}`;
    if (above.includes(identity)) throw new Error('it links to a folder that holds it');
    for await (const entry of await opendir(folder)) {
      const file = { path: join(folder, entry.name), name: prefix + entry.name };
      const kind = await stat(file.path).catch((cause: unknown) => unreadable(file.path, cause));
      if (kind instanceof Error) yield kind;
      else if (kind.isDirectory()) yield* walk(file.path, `${file.name}/`, [...above, identity]);
      else yield kind.isFile() ? file : unreadable(file.path, new Error('it is a pipe, socket or device'));
    }
  } catch (cause) {
    yield unreadable(folder, cause);
  }
}

function unreadable(path: string, cause: unknown): SherdError {
  const misspelt = hasCode(cause, 'ENOENT') && path.includes('\uFFFD');
  return localError(`read ${path}`, misspelt ? new Error('its name is not UTF-8, as a key must be') : cause);
}

/** Fails at the end if the file changed meanwhile, since what was read may then be a mix of two versions. */
export async function* readLocalFile(path: string, meter: Meter, signal: AbortSignal): AsyncGenerator<Buffer> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const before = await file.stat();
    if (before.isFile()) meter.totalBytes = before.size;
    const highWaterMark = Math.min(Math.max(before.size, MIN_READ_BYTES), MAX_READ_BYTES);
    for await (const chunk of file.createReadStream({ highWaterMark, autoClose: false })) {
      signal.throwIfAborted();
      yield chunk as Buffer;
    }
    const after = await file.stat();
    if (before.isFile() && (after.size !== before.size || after.mtimeMs !== before.mtimeMs)) {
      throw new Error('it changed while it was being read');
    }
  } catch (cause) {
    throw unreadable(path, cause);
  } finally {
    await file?.close();
  }
}
