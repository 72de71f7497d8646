import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { parseCapability, type Capability } from '../client/files/capability.js';
import { openCapability, type StoredFile, type StoredFolder } from '../client/files/stored.js';
import type { FileReader } from '../pool/files/reader.js';
import { nameOf } from '../pool/files/roots.js';
import type { FileSource } from '../schemas/files.js';
import { isNotModified, rangeOf, type Validators } from './conditions.js';
import { contentHeaders } from './content-headers.js';
import type { DenyList } from './deny-list.js';
import type { Admission } from './limits.js';
import { FRONT_PAGE, PAGE_POLICY, folderPage, type Listing } from './pages.js';
import { Refusal, denied, notFound } from './refusal.js';

const READ_AHEAD_BLOCKS = 3;
const PAGE_ENTRIES = 500;
const PAGE_CHARACTERS = 512 * 1024;
/** For so long a cache may go on serving a file that was removed or denied. */
const KEPT_SECONDS = 3600;
const HTML = 'text/html; charset=utf-8';

export interface Visited {
  source: FileSource & Pick<FileReader, 'nowMs'>;
  denyList: Pick<DenyList, 'has'>;
}

/** One GET or HEAD, from its path to its last byte. */
export class Visit {
  /** The name of the root that it asked for, which lets nobody read. */
  root: string | undefined;
  sentBytes = 0;
  readonly #path: string;
  readonly #query: URLSearchParams;
  readonly #ending = new AbortController();
  readonly #signal = this.#ending.signal;

  constructor(
    private readonly door: Visited,
    private readonly request: Request,
    private readonly response: Response,
    private readonly admission: Admission,
  ) {
    const [, path = '', query] = /^([^?]*)(.*)$/s.exec(request.url)!;
    [this.#path, this.#query] = [path, new URLSearchParams(query)];
  }

  async answer(): Promise<void> {
    // A reply that waits behind another on its connection is not told when that closes.
    const { socket } = this.request;
    const end = (): void => this.#ending.abort();
    socket.once('close', end);
    try {
      await this.#route();
    } finally {
      socket.off('close', end);
    }
  }

  async #route(): Promise<void> {
    const link = this.#query.get('link');
    if (this.#path === '/') return link ? this.#redirect(readCapability(link).urn) : this.#sendPage(HTML, FRONT_PAGE);
    const [first = '', ...names] = namesOf(this.#path);
    if (!/^(urn:sherd|magnet):/.test(first)) throw notFound();
    const capability = readCapability(first);
    this.root = nameOf(capability.address);
    const found = await openCapability(this.door.source, capability, { path: names.join('/'), signal: this.#signal });
    if (this.door.denyList.has(found.id)) throw denied();
    if (this.#query.has('thumbnail')) return this.#sendFile(found.thumbnail);
    if (found.type === 'file') return this.#sendFile(found);
    // Relative links, also a playlist's, need the slash.
    if (!this.#path.endsWith('/')) return this.#redirect(`${this.#path.split('/').at(-1)}/`, this.#query);
    return this.#sendFolder(found);
  }

  #redirect(relative: string, query?: URLSearchParams): void {
    const location = `./${relative}${query?.size ? `?${query.toString()}` : ''}`;
    this.response.writeHead(302, { Location: location, 'Content-Length': 0 }).end();
  }

  async #sendFolder(folder: StoredFolder): Promise<void> {
    const signal = this.#signal;
    const wantsJson = this.request.accepts('html', 'json') === 'json';
    this.response.setHeader('Vary', 'Accept');
    const index = wantsJson || this.#query.has('list') ? undefined : await folder.entry('index.html', { signal });
    if (index?.type === 'file') return this.#sendFile((await index.open({ signal })) as StoredFile);
    const listing: Listing = { metadata: folder.metadata, hasThumbnail: !!folder.thumbnail, entries: [] };
    let characters = 0;
    for await (const entry of folder.entries({ after: this.#query.get('after') ?? undefined, signal })) {
      if (listing.entries.length === PAGE_ENTRIES || characters > PAGE_CHARACTERS) {
        listing.next = listing.entries.at(-1)!.name;
        break;
      }
      const { name, type, sizeBytes, modifiedMs, metadata } = entry;
      listing.entries.push({ name, type, sizeBytes, modifiedMs, metadata, hasThumbnail: !!entry.thumbnail });
      characters += JSON.stringify(metadata).length;
    }
    await (wantsJson
      ? this.#sendPage('application/json', JSON.stringify(listing))
      : this.#sendPage(HTML, folderPage(listing)));
  }

  #sendPage(type: string, text: string): Promise<void> {
    const bytes = Buffer.from(text);
    const etag = `"${createHash('sha256').update(bytes).digest().toString('base64url', 0, 18)}"`;
    const headers = { 'Content-Type': type, 'Content-Security-Policy': PAGE_POLICY, 'Cache-Control': 'no-cache' };
    return this.#send(headers, { etag, modifiedMs: undefined }, bytes.length, async function* (start, end) {
      yield bytes.subarray(start, end);
    });
  }

  async #sendFile(file: StoredFile | undefined): Promise<void> {
    if (!file) throw notFound();
    if (this.door.denyList.has(file.id)) throw denied();
    const { isMutable, metadata, sizeBytes } = file;
    const headers = {
      ...contentHeaders(metadata, this.#query.has('download')),
      'Cache-Control': this.#cacheControl(file),
    };
    // A file in a mutable folder may give way to an older one, or to another within the same second.
    const modifiedMs = Math.floor((isMutable ? file.storedMs : (file.modifiedMs ?? file.storedMs)) / 1000) * 1000;
    const isSettled = modifiedMs >= 0 && modifiedMs + (isMutable ? 2000 : 0) <= Date.now();
    const validators = { etag: `"${file.id}"`, modifiedMs: isSettled ? modifiedMs : undefined };
    return this.#send(headers, validators, sizeBytes, (start, end) =>
      file.read({ start, end, readAhead: READ_AHEAD_BLOCKS, signal: this.#signal }),
    );
  }

  /** No cache may serve a file past its lease, not even while the door is away. */
  #cacheControl({ isMutable, expiresMs }: StoredFile): string {
    if (isMutable) return 'no-cache';
    if (expiresMs === null) return `max-age=${KEPT_SECONDS}, immutable`;
    const leftSeconds = Math.max(0, Math.floor((expiresMs - this.door.source.nowMs) / 1000));
    return `max-age=${Math.min(leftSeconds, KEPT_SECONDS)}, must-revalidate, immutable`;
  }

  async #send(
    own: Record<string, string>,
    validators: Validators,
    sizeBytes: number,
    read: (start: number, end: number) => AsyncIterable<Uint8Array>,
  ): Promise<void> {
    const { request, response } = this;
    const { etag, modifiedMs } = validators;
    const headers: Record<string, string | number> = { ...own, ETag: etag, 'Accept-Ranges': 'bytes' };
    if (modifiedMs !== undefined) headers['Last-Modified'] = new Date(modifiedMs).toUTCString();
    if (isNotModified(request.headers, validators)) return void response.writeHead(304, headers).end();
    const range = rangeOf(request.headers, validators, sizeBytes);
    const { start, end } = range ?? { start: 0, end: sizeBytes };
    headers['Content-Length'] = end - start;
    if (range) headers['Content-Range'] = `bytes ${start}-${end - 1}/${sizeBytes}`;
    // The status waits for the first bytes, so that a file which cannot be read gets an error.
    const begin = (): Response => (response.headersSent ? response : response.writeHead(range ? 206 : 200, headers));
    if (request.method === 'HEAD') return void begin().end();
    for await (const piece of read(start, end)) {
      const waitMs = this.admission.spend(piece.length);
      if (waitMs > 0) await sleep(waitMs, undefined, { signal: this.#signal });
      this.sentBytes += piece.length;
      if (!begin().write(piece)) await once(response, 'drain', { signal: this.#signal });
    }
    begin().end();
  }
}

function namesOf(path: string): string[] {
  try {
    const [before, ...names] = path.split('/').map(decodeURIComponent);
    if (before === '' && !names.some((it) => it.includes('/'))) return names;
  } catch {
    throw new Refusal(400, 'The link has a malformed percent escape.');
  }
  throw notFound();
}

function readCapability(text: string): Capability {
  let capability: Capability;
  try {
    capability = parseCapability(text);
  } catch {
    throw new Refusal(400, 'The link is mistyped or cut short. Copy the whole link again.');
  }
  if (capability.access === 'read') return capability;
  throw new Refusal(403, `This is a ${capability.access} link, and this server takes only read links.`);
}
