import { randomBytes } from 'node:crypto';
import { open, readFile, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Crew } from '../base/crew.js';
import { makeDurableFolder, syncFolder } from '../base/durable-folders.js';
import { hasCode } from '../base/errors.js';

const FILES_AT_ONCE = 8;
/** More than a piece, and less than a sector. */
const WIPED_BYTES = 256;

function unlessAbsent<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (hasCode(error, 'ENOENT')) return fallback;
    throw error;
  };
}

async function writeDurably(path: string, flags: string, bytes: Buffer): Promise<void> {
  const file = await open(path, flags, 0o600);
  await file
    .writeFile(bytes)
    .then(() => file.sync())
    .finally(() => file.close());
}

/** A quorum node's volume: a folder for each quorum, and in it a file for each piece. */
export class ShareFolder {
  constructor(private readonly path: string) {}

  async quorums(): Promise<string[]> {
    const entries = await readdir(this.path, { withFileTypes: true }).catch(unlessAbsent([]));
    return entries.filter((it) => it.isDirectory() && /^[0-9a-f]+$/.test(it.name)).map((it) => it.name);
  }

  /** Each file, with the name of its piece. They differ for one that was being written at a crash. */
  async list(quorum: string): Promise<{ file: string; name: string }[]> {
    const files = await readdir(join(this.path, quorum)).catch(unlessAbsent([]));
    return files.map((file) => ({ file, name: file.split('.')[0]! }));
  }

  async put(quorum: string, pieces: [name: string, bytes: Buffer][]): Promise<void> {
    const folder = join(this.path, quorum);
    await makeDurableFolder(folder);
    await Crew.run(FILES_AT_ONCE, async (crew) => {
      for (const [name, bytes] of pieces) {
        const draft = join(folder, `${name}.${randomBytes(6).toString('hex')}`);
        await crew.add(() => writeDurably(draft, 'wx', bytes).then(() => rename(draft, join(folder, name))));
      }
    });
    await syncFolder(folder);
  }

  get(quorum: string, name: string): Promise<Buffer | undefined> {
    return readFile(join(this.path, quorum, name)).catch(unlessAbsent(undefined));
  }

  /** Writes over each file first, which helps on a disk that writes in place. */
  async erase(quorum: string, files: string[]): Promise<void> {
    if (files.length === 0) return;
    const eraseOne = async (path: string): Promise<void> => {
      // A full disk may refuse that, and must not keep the file.
      await writeDurably(path, 'r+', Buffer.alloc(WIPED_BYTES)).catch(() => {});
      await rm(path, { force: true });
    };
    await Crew.run(FILES_AT_ONCE, async (crew) => {
      for (const file of files) await crew.add(() => eraseOne(join(this.path, quorum, file)));
    });
    await syncFolder(join(this.path, quorum)).catch(unlessAbsent(undefined));
  }
}
