// Local files as drafts. Symbolic links are kept as links, except for the path that the caller names.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { constants, type BigIntStats } from 'node:fs';
import { lstat, open, readdir, readlink, stat, type FileHandle } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { batchesOf } from '../../../base/batches.js';
import { hasCode } from '../../../base/errors.js';
import { localError } from '../../../base/local-errors.js';
import { LocalProblem, type Draft } from '../drafts.js';
import { compareNames, MAX_NESTING, quoted } from '../names.js';

const READ_BYTES = 1024 ** 2;
const STATS_AT_ONCE = 64;
/** The steps in which file systems count time: a kernel's tick, or for those that keep whole seconds, FAT's. */
const TICK_MS = 20;
const COARSE_TICK_MS = 2000;

function unreadable(path: string, cause: unknown, isSpecial = false): LocalProblem {
  return new LocalProblem(localError(`read ${quoted(path)}`, cause).message, isSpecial, { cause });
}

const digest = (text: string): string => createHash('sha256').update(text).digest().toString('base64url', 0, 12);

export class LocalTree {
  readonly #folderStamps = new Map<string, Promise<string | undefined>>();

  /** With `isLive`, a file that changes while it is read is taken as it comes, and its stamp will differ next time. */
  constructor(private readonly isLive = false) {}

  async top(path: string): Promise<Draft> {
    const stats = await stat(path, { bigint: true }).catch((cause: unknown) => Promise.reject(unreadable(path, cause)));
    if (stats.isFile() || stats.isDirectory()) return this.#draft(path, basename(resolve(path)), stats, 0);
    return { name: '', fields: { type: 'file' }, chunks: () => this.#read(path, stats, 0) };
  }

  async #draft(path: string, name: string, stats: BigIntStats, depth: number): Promise<Draft> {
    const own = [stats.mode, stats.size, stats.ino, stats.mtimeNs, stats.ctimeNs].join(' ');
    const [mode, modified] = [Number(stats.mode) & 0o7777, Number((stats.mtimeNs + 500_000n) / 1_000_000n)];
    const stamp = async (): Promise<string> => digest(own);
    if (stats.isFile()) {
      const chunks = (): AsyncIterable<Uint8Array> => this.#read(path, stats, depth);
      return { name, fields: { type: 'file', size: Number(stats.size), mode, modified }, chunks, stamp };
    }
    if (stats.isDirectory()) {
      const list = (): Promise<(Draft | LocalProblem)[]> => this.#list(path, depth);
      return {
        name,
        fields: { type: 'folder', mode, modified },
        list,
        stamp: () => this.#stampFolder(path, own, list),
      };
    }
    if (!stats.isSymbolicLink()) throw unreadable(path, new Error('it is a pipe, socket or device'), true);
    const target = await readlink(path, 'buffer');
    if (!isUtf8(target)) throw new Error('it links to a name that is not UTF-8');
    return { name, fields: { type: 'symlink', target: target.toString(), modified }, stamp };
  }

  async #list(folder: string, depth: number): Promise<(Draft | LocalProblem)[]> {
    if (depth >= MAX_NESTING) throw unreadable(folder, new Error(`it lies more than ${MAX_NESTING} folders deep`));
    const names = await readdir(folder, 'buffer').catch((cause: unknown) => Promise.reject(unreadable(folder, cause)));
    const child = async (bytes: Buffer): Promise<(Draft | LocalProblem)[]> => {
      const [name, path] = [bytes.toString(), join(folder, bytes.toString())];
      try {
        if (!isUtf8(bytes)) throw new Error('its name is not UTF-8');
        return [await this.#draft(path, name, await lstat(path, { bigint: true }), depth + 1)];
      } catch (cause) {
        // It has gone since the folder was listed.
        return hasCode(cause, 'ENOENT') ? [] : [cause instanceof LocalProblem ? cause : unreadable(path, cause)];
      }
    };
    const drafts: (Draft | LocalProblem)[] = [];
    for (const batch of batchesOf(names, STATS_AT_ONCE)) drafts.push(...(await Promise.all(batch.map(child))).flat());
    return drafts.sort((a, b) => compareNames(a.name, b.name));
  }

  #stampFolder(path: string, own: string, list: NonNullable<Draft['list']>): Promise<string | undefined> {
    const compute = async (): Promise<string | undefined> => {
      const stamps = [own];
      for (const draft of await list()) {
        if (draft instanceof LocalProblem && draft.isSpecial) continue;
        const stamp = draft instanceof LocalProblem ? undefined : await draft.stamp!();
        if (!stamp) return undefined;
        stamps.push(draft.name, stamp);
      }
      return digest(stamps.join('/'));
    };
    if (!this.#folderStamps.has(path))
      this.#folderStamps.set(
        path,
        compute().catch(() => undefined),
      );
    return this.#folderStamps.get(path)!;
  }

  async *#read(path: string, listed: BigIntStats, depth: number): AsyncGenerator<Uint8Array> {
    let file: FileHandle | undefined;
    try {
      if (this.isLive) await outlastTick(listed);
      // What was listed as a file may be a link or a pipe by now.
      file = await open(path, depth === 0 ? 'r' : constants.O_NOFOLLOW | constants.O_NONBLOCK);
      const sizeBytes = this.isLive ? (await file.stat()).size : Number(listed.size);
      // Pipes, and the files under /proc, have content and no size.
      const mostBytes = listed.isFile() && (sizeBytes > 0 || depth > 0) ? sizeBytes : Infinity;
      const buffer = Buffer.allocUnsafe(Math.min(mostBytes, READ_BYTES));
      for (let doneBytes = 0; doneBytes < mostBytes;) {
        const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, mostBytes - doneBytes), null);
        if (bytesRead === 0) break;
        doneBytes += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
      if (this.isLive || !listed.isFile()) return;
      const after = await file.stat({ bigint: true });
      if (after.size !== listed.size || after.mtimeNs !== listed.mtimeNs)
        throw new Error('it changed while it was being read');
    } catch (cause) {
      throw unreadable(path, cause);
    } finally {
      await file?.close();
    }
  }
}

/** A write in the same tick as the last would leave the stamp as it is, so a file is read only after that tick. */
async function outlastTick({ ctimeNs }: BigIntStats): Promise<void> {
  const tickMs = ctimeNs % 1_000_000_000n === 0n ? COARSE_TICK_MS : TICK_MS;
  const leftMs = Number(ctimeNs / 1_000_000n) + tickMs - Date.now();
  if (leftMs > 0 && leftMs <= tickMs + 1) await sleep(leftMs);
}
