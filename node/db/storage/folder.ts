import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { link, mkdir, readdir, readFile, rename, rm, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { makeDurableFolder, syncFolder } from '../../base/durable-folders.js';
import { hasCode, messageOf, SherdError } from '../../base/errors.js';
import { decodeFileHeader, linkTo } from '../../format/file-block.js';
import { collectFolder } from './folder-collector.js';
import {
  BIRTH_BYTES,
  blockPath,
  EMPTY_HEAD,
  headName,
  readHeadFile,
  unlessMissing,
  writeDurably,
} from './folder-files.js';
import type { Fetched, Head, NewBlock, Ref, Storage, Upload } from './storage.js';

const FILES_AT_ONCE = 16;

/**
 * Any number of processes may share the folder, and none takes a lock. The head is a file's name, and a commit renames
 * that file, which fails for all but the first to try.
 */
export class FolderStorage implements Storage {
  readonly isShared = true;
  private seen?: Head;

  private constructor(readonly place: string) {}

  /** With no key given, the folder holds one of its own. */
  static async open(folder: string, given?: string): Promise<{ storage: FolderStorage; key: string }> {
    try {
      await makeDurableFolder(join(folder, 'blocks'));
      const key = given ?? (await ownKey(folder));
      if (!existsSync(join(folder, 'head'))) await createHead(folder);
      return { storage: new FolderStorage(folder), key };
    } catch (cause) {
      throw explained(`open the database in ${folder}`, cause);
    }
  }

  async head(): Promise<Head | undefined> {
    for (let missing; ;) {
      try {
        const { name, sequence, rootId, signature } = readHeadFile(this.place);
        if (sequence === 0) return undefined;
        if (this.seen?.root.id === rootId && this.seen.sequence === sequence) return this.seen;
        if (name === missing) throw new SherdError('Damaged', `The database in ${this.place} has lost its root block`);
        missing = name;
        // The next commit deletes the root's file, so it is read at once, and its bytes serve as its ticket.
        const ticket = readFileSync(blockPath(this.place, rootId)).subarray(BIRTH_BYTES);
        const root = { ...linkTo(rootId, ticket.length, decodeFileHeader(ticket).children), ticket };
        return (this.seen = { sequence, signature, root });
      } catch (cause) {
        if (!hasCode(cause, 'ENOENT') || !existsSync(join(this.place, 'head'))) {
          throw explained(`read the database in ${this.place}`, cause);
        }
      }
    }
  }

  read(refs: Ref[]): Promise<Fetched[]> {
    const readOne = async ({ id, ticket }: Ref): Promise<Fetched> => {
      if (ticket) return { bytes: ticket as Buffer, tickets: [] };
      const file = await readFile(blockPath(this.place, id)).catch((cause: unknown) => {
        if (!hasCode(cause, 'ENOENT')) throw explained(`read the database in ${this.place}`, cause);
        throw new SherdError('NotFound', `The database in ${this.place} lacks a block`, { cause });
      });
      return { bytes: file.subarray(BIRTH_BYTES), tickets: [] };
    };
    return Promise.all(refs.slice(0, FILES_AT_ONCE).map(readOne));
  }

  async upload(): Promise<Upload> {
    return new FolderUpload(this.place);
  }

  async collect(graceMs: number): Promise<void> {
    const head = await this.head();
    if (head) await collectFolder(this.place, head, head.root.ticket as Buffer, graceMs);
  }
}

class FolderUpload implements Upload {
  /** What `end` deletes: the blocks of a commit that was not made, or the root that a commit superseded. */
  private garbage: string[] = [];

  constructor(private readonly folder: string) {}

  async write(blocks: NewBlock[], base: Head | undefined): Promise<void> {
    const birth = Buffer.alloc(BIRTH_BYTES);
    birth.writeBigUInt64BE(BigInt((base?.sequence ?? 0) + 1));
    for (let at = 0; at < blocks.length; at += FILES_AT_ONCE) {
      const writes = blocks.slice(at, at + FILES_AT_ONCE).map(({ ref, bytes }) => {
        this.garbage.push(blockPath(this.folder, ref.id));
        return writeDurably(this.garbage.at(-1)!, [birth, bytes]);
      });
      const failure = (await Promise.allSettled(writes)).find((it) => it.status === 'rejected');
      if (failure) throw explained(`write to the database in ${this.folder}`, failure.reason);
    }
  }

  async commit(blocks: NewBlock[], base: Head | undefined, head: Head): Promise<boolean> {
    const [from, to] = [base, head].map((it) =>
      join(this.folder, 'head', it ? headName(it.sequence, it.root.id, it.signature) : EMPTY_HEAD),
    );
    if (!existsSync(from!)) return false;
    await this.write(blocks, base);
    try {
      await syncFolder(join(this.folder, 'blocks'));
      const written = this.garbage.splice(0);
      const isDone = await rename(from!, to!).then(() => true, unlessMissing);
      if (isDone) await syncFolder(join(this.folder, 'head'));
      this.garbage = isDone ? (base ? [blockPath(this.folder, base.root.id)] : []) : written;
      return isDone ?? false;
    } catch (cause) {
      throw explained(`commit to the database in ${this.folder}`, cause);
    }
  }

  async end(): Promise<void> {
    for (const path of this.garbage.splice(0)) await unlink(path).catch(() => {});
  }
}

/** The folder appears with its file in it, and only once. */
async function createHead(folder: string): Promise<void> {
  // The head is looked for last, since another process may be making this database too.
  if ((await readdir(join(folder, 'blocks'))).length > 0 && !existsSync(join(folder, 'head'))) {
    throw new SherdError('Damaged', `The database in ${folder} has lost its head`);
  }
  const draft = join(folder, `new-${randomUUID()}`);
  await mkdir(draft, 0o700);
  await writeDurably(join(draft, EMPTY_HEAD), []);
  await syncFolder(draft);
  await rename(draft, join(folder, 'head')).catch(async (error: unknown) => {
    await rm(draft, { recursive: true });
    if (!existsSync(join(folder, 'head'))) throw error;
  });
  await syncFolder(folder);
}

async function ownKey(folder: string): Promise<string> {
  const path = join(folder, 'key');
  const hasHead = existsSync(join(folder, 'head'));
  if (!existsSync(path)) {
    if (hasHead)
      throw new SherdError(
        'Invalid',
        `The database in ${folder} needs its key, and ${path} does not exist: set "key" or SHERD_DB_KEY`,
      );
    const draft = join(folder, `new-${randomUUID()}`);
    await writeDurably(draft, [Buffer.from(`${randomBytes(32).toString('hex')}\n`)]);
    await link(draft, path).catch((error: unknown) => {
      if (!hasCode(error, 'EEXIST')) throw error;
    });
    await unlink(draft);
    await syncFolder(folder);
  }
  const key = (await readFile(path, 'utf8')).trim();
  if (!/^[\da-f]{64}$/i.test(key)) throw new SherdError('Invalid', `${path} must hold 64 hex digits`);
  return key;
}

function explained(action: string, cause: unknown): SherdError {
  if (cause instanceof SherdError) return cause;
  const code = hasCode(cause, 'ENOSPC') || hasCode(cause, 'EDQUOT') ? 'Full' : 'Invalid';
  return new SherdError(code, `Cannot ${action}: ${messageOf(cause)}`, { cause });
}
