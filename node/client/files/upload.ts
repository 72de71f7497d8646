import { randomBytes } from '@noble/hashes/utils.js';
import { hasCode, SherdError } from '../../base/errors.js';
import { fromBase64Url, MAX_PARCEL_BLOCKS, toBase64Url } from '../../format/file-block.js';
import type { HashName } from '../../format/hashes.js';
import type { FileReply } from '../../schemas/files.js';
import { FileRefusal, Unreachable, type FileApi } from './api.js';
import { sealBlock, type BlockRef, type SealedBlock, type Sealing } from './blocks.js';
import { derive, KEY_BYTES } from './crypto.js';
import { commitBlocks, missingBlocks, writeBlocks, type CommitFields } from './parcels.js';

const PARCEL_BYTES = 4 * 1024 ** 2;
const TICKET_BYTES = 35;
const PARCELS_IN_FLIGHT = 3;
const REMEMBERED_BLOCKS = 4096;
const END_TIMEOUT_MS = 5000;
const TOKEN = /^sherd-upload:1:([\w-]{11}):(blake3|sha3-512):([\w-]{43})?$/;

export interface Progress {
  /** Of the plaintext. */
  doneBytes: number;
  /** Absent for a stream or a folder on its way up. */
  totalBytes?: number;
}

export interface UploadProgress extends Progress {
  /** Of the blocks that had to be sent. */
  sentBytes: number;
}

export interface UploadOptions {
  signal?: AbortSignal;
  onProgress?: (progress: UploadProgress) => void;
  /** Gets a token as the upload begins. The pool then keeps what was sent if the upload fails or is aborted. */
  onResumable?: (token: string) => unknown;
  /** Such a token. The source is read again, and only what the pool lacks is sent. */
  resume?: string;
}

type Settings = UploadOptions & { secret?: Uint8Array; totalBytes?: number };

class Parcel {
  readonly blocks: SealedBlock[] = [];
  sizeBytes = 0;
  plainBytes = 0;
}

/** Seals blocks and sends them in parcels, a few at a time. The pool keeps them until the upload ends. */
export class Upload {
  readonly #flights = new Set<Promise<void>>();
  readonly #recent = new Map<string, BlockRef>();
  /** As the token has it. */
  readonly #given: Sealing;
  readonly #sealing: Sealing;
  readonly #settings: Settings;
  #parcel = new Parcel();
  #failure: { error: unknown } | undefined;
  #doneBytes = 0;
  sentBytes = 0;

  private constructor(
    private readonly api: FileApi,
    readonly id: string,
    private readonly isResumed: boolean,
    sealing: Sealing,
    settings: Settings,
  ) {
    this.#given = sealing;
    // A token from an ordinary upload, or one that later resumes such an upload, must not make the same blocks.
    this.#sealing = api.isPublishing ? { ...sealing, secret: derive(sealing.secret, 'publish') } : sealing;
    this.#settings = settings;
  }

  /** With no `secret`, the upload has a random one. */
  static async run<T>(api: FileApi, settings: Settings, work: (upload: Upload) => Promise<T>): Promise<T> {
    const upload = await Upload.#begin(api, settings);
    // What this fails to end, the pool abandons by itself.
    const end = (): Promise<unknown> =>
      api.call('end', { upload: upload.id }, { signal: AbortSignal.timeout(END_TIMEOUT_MS) }).catch(() => undefined);
    try {
      const { hash, secret } = upload.#given;
      await settings.onResumable?.(`sherd-upload:1:${upload.id}:${hash}:${settings.secret ? '' : toBase64Url(secret)}`);
      const result = await work(upload);
      await end();
      return result;
    } catch (error) {
      await Promise.all(upload.#flights);
      // An upload that is kept counts against the quota.
      const isWorthKeeping =
        settings.onResumable && (upload.isResumed || upload.sentBytes > 0) && !hasCode(error, 'Full');
      if (!isWorthKeeping && !(error instanceof Unreachable)) await end();
      throw error;
    }
  }

  static async #begin(api: FileApi, settings: Settings): Promise<Upload> {
    const { resume, signal } = settings;
    const [, id, hash, saved] = TOKEN.exec(resume ?? '') ?? [];
    if (resume !== undefined && !id) throw new SherdError('Invalid', '`resume` is not a token from `onResumable`');
    const secret = saved ? fromBase64Url(saved) : (settings.secret ?? randomBytes(KEY_BYTES));
    if (id) {
      try {
        await api.call('find', { upload: id, ids: [] }, { signal });
        return new Upload(api, id, true, { secret, hash: hash as HashName }, settings);
      } catch (error) {
        if (!(error instanceof FileRefusal && error.poolCode === 'NoSuchUpload')) throw error;
      }
    }
    const begun = await api.call('begin', {}, { signal });
    return new Upload(api, begun.upload, false, { secret, hash: begun.hash }, settings);
  }

  get signal(): AbortSignal | undefined {
    return this.#settings.signal;
  }

  /**
   * Waits while enough is on its way. `plainBytes` is the block's share of the progress. `earlier` is a stored block
   * that may turn out to be the same.
   */
  async add(
    payload: Uint8Array,
    children: BlockRef[] = [],
    { plainBytes = 0, earlier }: { plainBytes?: number; earlier?: BlockRef } = {},
  ): Promise<BlockRef> {
    this.#throwIfFailed();
    const block = await sealBlock(this.#sealing, payload, children);
    const twin = earlier?.id === block.ref.id ? earlier : this.#recent.get(block.ref.id);
    if (twin) {
      this.advance(plainBytes);
      return twin;
    }
    if (this.#parcel.sizeBytes >= PARCEL_BYTES || this.#parcel.blocks.length === MAX_PARCEL_BLOCKS) this.#launch();
    this.#parcel.blocks.push(block);
    this.#parcel.sizeBytes += block.bytes.length + children.length * TICKET_BYTES;
    this.#parcel.plainBytes += plainBytes;
    if (this.#recent.size === REMEMBERED_BLOCKS) this.#recent.delete(this.#recent.keys().next().value!);
    this.#recent.set(block.ref.id, block.ref);
    while (this.#flights.size >= PARCELS_IN_FLIGHT) await Promise.race(this.#flights);
    return block.ref;
  }

  advance(plainBytes: number): void {
    if (plainBytes > 0) this.#report(plainBytes);
  }

  /** Resolves when the pool has all that was added. */
  async flush(): Promise<void> {
    if (this.#parcel.blocks.length > 0) this.#launch();
    await this.#land();
  }

  /** Takes along what is still unsent. Unless the outcome is `done`, those blocks are dropped. */
  async commit(fields: Omit<CommitFields, 'upload'>, root: BlockRef): Promise<FileReply<'commit'>> {
    await (this.isResumed ? this.flush() : this.#land());
    const { blocks, plainBytes } = this.#parcel;
    this.#parcel = new Parcel();
    const reply = await commitBlocks(this.api, { ...fields, upload: this.id }, root, blocks, this.signal);
    // A commit's tickets do not last as the upload's do.
    for (const { ref } of blocks) this.#recent.delete(ref.id);
    this.#report(plainBytes, blocks);
    return reply;
  }

  async #land(): Promise<void> {
    await Promise.all(this.#flights);
    this.#throwIfFailed();
  }

  #launch(): void {
    const flight: Promise<void> = this.#send(this.#parcel, [...this.#flights])
      .catch((error: unknown) => (this.#failure ??= { error }))
      .then(() => void this.#flights.delete(flight));
    this.#flights.add(flight);
    this.#parcel = new Parcel();
  }

  async #send({ blocks, plainBytes }: Parcel, earlier: Promise<void>[]): Promise<void> {
    const own = new Set(blocks.map((it) => it.ref));
    if (blocks.some(({ children }) => children.some((it) => !it.ticket && !own.has(it)))) await Promise.all(earlier);
    this.#throwIfFailed();
    const missing = this.isResumed ? await missingBlocks(this.api, this.id, blocks, this.signal) : blocks;
    if (missing.length > 0) await writeBlocks(this.api, this.id, missing, this.signal);
    this.#report(plainBytes, missing);
  }

  #report(plainBytes: number, sent: SealedBlock[] = []): void {
    this.#doneBytes += plainBytes;
    for (const { bytes } of sent) this.sentBytes += bytes.length;
    const { onProgress, totalBytes } = this.#settings;
    onProgress?.({ doneBytes: this.#doneBytes, totalBytes, sentBytes: this.sentBytes });
  }

  #throwIfFailed(): void {
    this.signal?.throwIfAborted();
    if (this.#failure) throw this.#failure.error;
  }
}

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}
