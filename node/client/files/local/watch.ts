// Keeps a mutable folder up with a local one, in an order that lets a player follow a live stream: a playlist is
// published after all that it names, and what it has dropped is removed after it.
import { buffer } from 'node:stream/consumers';
import { asError, hasCode, SherdError } from '../../../base/errors.js';
import type { ArchiveOptions } from '../archive.js';
import type { Capability } from '../capability.js';
import type { FileClient, Writing } from '../client.js';
import { LocalProblem, type Draft } from '../drafts.js';
import type { Item } from '../items.js';
import { quoted, splitPath } from '../names.js';
import type { StoredFolder } from '../stored.js';
import { pause } from '../waiting.js';
import { LocalTree } from './local-tree.js';

const INTERVAL_MS = 250;
const RETRY_MS = 2000;
const MAX_PLAYLIST_BYTES = 16 * 1024 ** 2;
const PLAYLIST = /\.(m3u8|mpd)$/i;
/** Encoders write under such names, and then rename. */
const UNFINISHED = /\.tmp$/i;

export interface WatchOptions extends Pick<ArchiveOptions, 'compress'> {
  /** Where in the mutable folder the files go. */
  path?: string;
  /** How often the local folder is scanned; by default 250 ms. */
  intervalMs?: number;
  signal: AbortSignal;
  onChange?: (change: { type: 'put' | 'remove'; path: string }) => void;
  /** Hears of a file that cannot be read, or a pool that does not answer. Either is tried again. */
  onProblem?: (problem: Error) => void;
}

/** The stamp of every folder. */
const FOLDER = 'folder';

type Found = { draft: Draft; stamp: string };
type Scan = Map<string, Found>;

const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));
const deepestFirst = (a: string, b: string): number => b.split('/').length - a.split('/').length;

class Watcher {
  /** The stamps of what the pool has. Only these are ever removed from it. */
  readonly #sent = new Map<string, string>();
  readonly #folders = new Map<string, Capability>();
  #lastScan: Scan = new Map();
  #heard = new Set<string>();
  #hearing = new Set<string>();

  constructor(
    private readonly client: FileClient,
    private readonly localFolder: string,
    top: Capability,
    private readonly options: WatchOptions,
  ) {
    this.#folders.set('', top);
  }

  /** Takes as sent the files that an earlier run has left with the same size and time. */
  async catchUp(): Promise<void> {
    const scan = await this.#scan();
    const compare = async (folder: StoredFolder, prefix: string): Promise<void> => {
      for await (const entry of folder.entries()) {
        const path = prefix + entry.name;
        const { draft, stamp } = scan.get(path) ?? {};
        if (draft?.list && entry.isMutableFolder) await compare((await entry.open()) as StoredFolder, `${path}/`);
        else if (draft?.chunks && draft.fields.size === entry.sizeBytes && draft.fields.modified === entry.modifiedMs)
          this.#sent.set(path, stamp!);
      }
    };
    await compare((await this.client.open(this.#folders.get('')!)) as StoredFolder, '');
  }

  /** Once, while it lasts. */
  complain(problem: Error): void {
    if (!this.#heard.has(problem.message) && !this.#hearing.has(problem.message)) this.options.onProblem?.(problem);
    this.#hearing.add(problem.message);
  }

  async round(isLast: boolean): Promise<void> {
    [this.#heard, this.#hearing] = [this.#hearing, new Set()];
    const before = this.#lastScan;
    const hasSettled = (path: string, stamp: string): boolean => isLast || before.get(path)?.stamp === stamp;
    const { playlists, scan, isBehind } = await this.#readPlaylists(hasSettled);
    this.#lastScan = scan;
    const others: Scan = new Map();
    const replaced: string[] = [];
    for (const [path, { draft, stamp }] of scan) {
      const sent = this.#sent.get(path);
      if (isPlaylist(draft) || sent === stamp || (playlists.size === 0 && !hasSettled(path, stamp))) continue;
      others.set(path, { draft, stamp });
      if (sent && (sent === FOLDER || stamp === FOLDER)) replaced.push(path);
    }
    // What has gone is removed a round later, when the playlist that dropped it has surely been seen.
    const isGone = (path: string): boolean => !scan.has(path) && (isLast || !before.has(path));
    const gone = isBehind ? [] : [...this.#sent.keys()].filter(isGone);
    if (others.size + playlists.size + gone.length === 0) return;
    await this.client.writing({ compress: this.options.compress }, async (writing) => {
      await this.#remove(writing, replaced);
      await this.#put(writing, others);
      await this.#put(writing, playlists);
      await this.#remove(
        writing,
        gone.filter((it) => this.#sent.has(it)),
      );
    });
  }

  /** The playlists that have changed, in memory, and a scan that holds all that they name. */
  async #readPlaylists(
    hasSettled: (path: string, stamp: string) => boolean,
  ): Promise<{ playlists: Scan; scan: Scan; isBehind: boolean }> {
    const isDue = ([path, { draft, stamp }]: [string, Found]): boolean =>
      isPlaylist(draft) && this.#sent.get(path) !== stamp;
    const first = await this.#scan();
    const playlists: Scan = new Map();
    const unreadable = new Set<string>();
    for (const [path, { draft, stamp }] of [...first].filter(isDue)) {
      const bytes = await buffer(draft.chunks!()).catch((error: unknown) => this.complain(asError(error)));
      if (!bytes) unreadable.add(path);
      else if (hasSettled(path, stamp) || looksWhole(bytes))
        playlists.set(path, { stamp, draft: { ...draft, chunks: () => once(bytes) } });
    }
    // An encoder names a segment once that is complete, so a scan after the reading finds it so.
    const scan = playlists.size > 0 ? await this.#scan() : first;
    for (const [path, { stamp }] of playlists) if (scan.get(path)?.stamp !== stamp) playlists.delete(path);
    const isBehind = [...scan].filter(isDue).some(([path]) => !playlists.has(path) && !unreadable.has(path));
    // A new one may be the master of one that has to wait.
    if (isBehind) for (const path of playlists.keys()) if (!this.#sent.has(path)) playlists.delete(path);
    return { playlists, scan, isBehind };
  }

  async #scan(): Promise<Scan> {
    const scan: Scan = new Map();
    // What is in a folder that cannot be listed has not gone.
    const passOver = (prefix: string, error: unknown): void => {
      this.complain(asError(error));
      for (const [path, found] of this.#lastScan) if (path.startsWith(prefix)) scan.set(path, found);
    };
    const visit = async (folder: Draft, prefix: string): Promise<void> => {
      for (const draft of await folder.list!()) {
        if (draft instanceof LocalProblem) this.complain(draft);
        else if (draft.list || !UNFINISHED.test(draft.name)) {
          scan.set(prefix + draft.name, { draft, stamp: draft.list ? FOLDER : (await draft.stamp!())! });
          const below = `${prefix}${draft.name}/`;
          if (draft.list) await visit(draft, below).catch((error: unknown) => passOver(below, error));
        }
      }
    };
    const top = await new LocalTree(true).top(this.localFolder);
    if (!top.list) throw new SherdError('Invalid', `${quoted(this.localFolder)} is not a folder`);
    await visit(top, '');
    return scan;
  }

  async #folder(writing: Writing, path: string): Promise<Capability> {
    if (!this.#folders.has(path)) {
      const [parent, names] = [await this.#folder(writing, parentOf(path)), splitPath(path).slice(-1)];
      this.#folders.set(path, await writing.editor.folderAt(parent, names, { create: true }));
    }
    return this.#folders.get(path)!;
  }

  /** A folder at a time, and each in one step. A master playlist lies above those that it names. */
  async #put(writing: Writing, due: Scan): Promise<void> {
    for (const [folder, paths] of byFolder([...due.keys()])) {
      const items = new Map<string, Item>();
      for (const path of paths) {
        const { draft, stamp } = due.get(path)!;
        try {
          if (!draft.list) items.set(path, await writing.archiver.store(draft));
          else await this.#folder(writing, path).then(() => this.#sent.set(path, stamp));
        } catch (error) {
          if (!(error instanceof LocalProblem)) throw error;
          this.complain(error);
        }
      }
      if (items.size > 0) await writing.editor.put(await this.#folder(writing, folder), [...items.values()]);
      for (const path of items.keys()) {
        this.#sent.set(path, due.get(path)!.stamp);
        this.options.onChange?.({ type: 'put', path });
      }
    }
  }

  async #remove(writing: Writing, gone: string[]): Promise<void> {
    for (const [folder, paths] of byFolder(gone)) {
      const names = paths.map((path) => splitPath(path).at(-1)!);
      await writing.editor.remove(await this.#folder(writing, folder), names);
      for (const path of paths) {
        if (this.#sent.get(path) === FOLDER)
          for (const map of [this.#sent, this.#folders])
            for (const key of map.keys()) if (key.startsWith(`${path}/`)) map.delete(key);
        this.#sent.delete(path);
        this.#folders.delete(path);
        this.options.onChange?.({ type: 'remove', path });
      }
    }
  }
}

const isPlaylist = ({ name, chunks, fields }: Draft): boolean =>
  !!chunks && PLAYLIST.test(name) && fields.size! <= MAX_PLAYLIST_BYTES;

/** Some encoders write a playlist in place. One that ends in the middle of a line waits until it has settled. */
const looksWhole = (playlist: Buffer): boolean => playlist.at(-1) === 0x0a;

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}

function byFolder(paths: string[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const path of paths.sort(deepestFirst)) {
    if (!groups.has(parentOf(path))) groups.set(parentOf(path), []);
    groups.get(parentOf(path))!.push(path);
  }
  return groups;
}

export async function watchFolder(
  client: FileClient,
  localFolder: string,
  top: Capability,
  options: WatchOptions,
): Promise<void> {
  const { intervalMs = INTERVAL_MS, signal } = options;
  const watcher = new Watcher(client, localFolder, await client.makeFolder(top, options.path ?? ''), options);
  await watcher.catchUp();
  while (!signal.aborted) {
    let delayMs = intervalMs;
    try {
      await watcher.round(false);
    } catch (error) {
      const isPassing =
        error instanceof LocalProblem || ['Unavailable', 'Busy', 'Full'].some((it) => hasCode(error, it));
      if (!isPassing) throw error;
      watcher.complain(asError(error));
      delayMs = Math.max(intervalMs, RETRY_MS);
    }
    await pause(delayMs, signal).catch(() => undefined);
  }
  await watcher.round(true);
}
