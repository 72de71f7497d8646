import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { lstat, mkdir, realpath, rename, rm, stat, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';

const WRITE_BUFFER_BYTES = 1024 ** 2;

/**
 * Where the part `name` of a key goes below `folder`. Whoever wrote the key chose it, so it may neither lead out of
 * the folder nor share its path with another key.
 */
export async function pathBelow(folder: string, name: string, object: string): Promise<string> {
  const refuse = (reason: string): never => {
    throw new SherdError(
      'Invalid',
      `Cannot save ${object} in ${folder}: ${reason}. Copy it alone, to a file that you name`,
    );
  };
  const segments = name.split('/');
  if (segments.some((it) => ['', '.', '..'].includes(it))) refuse('its key has an empty, "." or ".." segment');
  if (name.includes('\0')) refuse('its key holds a zero byte');
  let path = folder;
  for (const segment of segments) {
    path = join(path, segment);
    const found = await lstat(path).catch(() => undefined);
    if (found && !found.isFile() && !found.isDirectory()) refuse(`${path} is a link, pipe or device`);
  }
  return path;
}

/** Replaces the file at `path` with all of `chunks`, or leaves it as it was. */
export async function saveLocalFile(path: string, chunks: AsyncIterable<Buffer>, modifiedAt?: Date): Promise<void> {
  try {
    const existing = await stat(path).catch(() => undefined);
    // A rename would put a plain file in the place of /dev/null or a pipe.
    if (existing && !existing.isFile()) return await pipeline(chunks, createWriteStream(path));
    await mkdir(dirname(path), { recursive: true });
    await replace(existing ? await realpath(path) : path, chunks, existing?.mode, modifiedAt);
  } catch (cause) {
    throw localError(`write ${path}`, cause);
  }
}

async function replace(path: string, chunks: AsyncIterable<Buffer>, mode = 0o666, modifiedAt?: Date): Promise<void> {
  const temporary = join(dirname(path), `.sherd-${randomBytes(8).toString('hex')}.part`);
  const file = createWriteStream(temporary, { flags: 'wx', mode: mode & 0o777, highWaterMark: WRITE_BUFFER_BYTES });
  const closed = new Promise<void>((resolve) => file.once('close', resolve));
  try {
    await pipeline(chunks, file);
    if (modifiedAt) await utimes(temporary, new Date(), modifiedAt);
    await rename(temporary, path);
  } catch (error) {
    // The file may still be on its way into being.
    await closed;
    await rm(temporary, { force: true });
    throw error;
  }
}
