import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  CreateMultipartUploadCommand,
  PutObjectCommand,
  paginateListParts,
  type HeadObjectOutput,
  type PutObjectRequest,
  type S3,
  type Tag,
} from '@aws-sdk/client-s3';
import { Crew } from '../../base/crew.js';
import { SherdError, hasCode } from '../../base/errors.js';
import { ATTEMPTS } from '../client.js';
import { statusOf, type Place } from './clients.js';
import {
  addExpires,
  checksumOf,
  hasHeadersOf,
  headersOf,
  lacksChecksumOf,
  readTags,
  spellTags,
} from './description.js';
import { applyLock, isLocked, readLock, type Lock } from './locks.js';
import type { TargetBucket } from './target.js';

const MIB = 1024 ** 2;
const [MIN_PART_BYTES, PART_BYTES, MAX_PUT_BYTES] = [5 * MIB, 64 * MIB, 5 * 1024 * MIB];
const MAX_PARTS = 10_000;
const PARTS_AT_ONCE = 4;

/** What all objects of a run have in common. */
export interface Mirroring {
  from: S3;
  bucket: TargetBucket;
  /** Reads both sides of every object, whatever their ETags say. */
  comparesBytes?: boolean;
  skipsLocks?: boolean;
  /** Undefined if the source will not say. */
  sourceHasLock: boolean | undefined;
}

/** What the source has, or may have, and the copy has not. */
export type Omission = 'tags' | 'locks' | 'checksums' | 'metadata';

export interface Outcome {
  /** Absent if the pool had the content already. */
  copiedBytes?: number;
  /** It got other tags, or a lock. */
  isUpdated: boolean;
  leftBehind: Omission[];
}

type Range = [start: number, end: number];

const bare = (etag: string | undefined): string => etag?.replaceAll('"', '') ?? '';
const unsteady = (): SherdError => new SherdError('Damaged', 'the source gave different bytes on two readings');

/**
 * Mirrors one object, and lets it appear only once it is verified. The proof is the source's ETag where that is an MD5,
 * of the whole or of the parts. Where it is not, as with some kinds of encryption, the proof is a second reading.
 */
export class ObjectMirror {
  readonly #from: S3;
  readonly #to: S3;
  #head!: HeadObjectOutput;
  #tags: Tag[] | undefined;
  /** Undefined if the source will not tell. */
  #lock: Lock | undefined;

  constructor(
    private readonly mirroring: Mirroring,
    private readonly source: Place,
    private readonly target: Place,
  ) {
    [this.#from, this.#to] = [mirroring.from, mirroring.bucket.client];
  }

  async run(): Promise<Outcome> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#attempt();
      } catch (error) {
        const isFinal = hasCode(error, 'Invalid') || hasCode(error, 'Forbidden');
        const status = statusOf(error) ?? 500;
        if (isFinal || attempt === ATTEMPTS || (status < 500 && status !== 412 && status !== 429)) throw error;
        await sleep(200 * attempt);
      }
    }
  }

  get #sizeBytes(): number {
    return this.#head.ContentLength!;
  }

  async #attempt(): Promise<Outcome> {
    const existing = await this.#headOfCopy().catch((error: unknown) => {
      if (statusOf(error) !== 404) throw error;
    });
    await this.#describeSource();
    if (isLocked(this.#lock ?? {})) await this.mirroring.bucket.requireLock();
    const isThere = existing && (await this.#matches(existing));
    const copy = isThere ? existing : await this.#copy();
    // An upload that was resumed has the tags and the lock of its beginning.
    const isRetagged = await this.#applyTags(copy);
    const isRelocked = await applyLock(this.#to, this.target, copy, this.#lock ?? {});
    const leftBehind: Omission[] = [];
    if (!this.#tags) leftBehind.push('tags');
    if (!this.#lock) leftBehind.push('locks');
    if (this.#head.MissingMeta) leftBehind.push('metadata');
    if (!isThere && lacksChecksumOf(copy, this.#head)) leftBehind.push('checksums');
    return { copiedBytes: isThere ? undefined : this.#sizeBytes, isUpdated: isRetagged || isRelocked, leftBehind };
  }

  #headOfCopy(): Promise<HeadObjectOutput> {
    return this.#to.headObject({ ...this.target, ChecksumMode: 'ENABLED' });
  }

  /** A listing would not do: tags and locks change with no trace in it. */
  async #describeSource(): Promise<void> {
    const { skipsLocks, sourceHasLock } = this.mirroring;
    const head = (this.#head = await this.#from.headObject({ ...this.source, ChecksumMode: 'ENABLED' }));
    [this.#tags, this.#lock] = await Promise.all([
      readTags(this.#from, this.source, head),
      skipsLocks ? {} : readLock(this.#from, this.source, head, sourceHasLock),
    ]);
  }

  async #matches(copy: HeadObjectOutput): Promise<boolean> {
    if (copy.ContentLength !== this.#sizeBytes || !hasHeadersOf(copy, this.#head)) return false;
    return (!this.mirroring.comparesBytes && bare(copy.ETag) === bare(this.#head.ETag)) || this.#isEqual();
  }

  async #copy(): Promise<HeadObjectOutput> {
    const partBytes = await this.#partBytes();
    await (partBytes ? this.#copyInParts(partBytes) : this.#copyWhole());
    if (this.mirroring.comparesBytes && !(await this.#isEqual())) throw unsteady();
    const copy = await this.#headOfCopy();
    if (hasHeadersOf(copy, this.#head)) return copy;
    throw new SherdError('Invalid', 'its copy in the pool has other headers or metadata');
  }

  /** Resolves to whether the copy had other tags. */
  async #applyTags(copy: HeadObjectOutput): Promise<boolean> {
    const TagSet = this.#tags;
    if (!TagSet) return false;
    const present = copy.TagCount ? await readTags(this.#to, this.target, copy) : [];
    if (spellTags(present) === spellTags(TagSet)) return false;
    await this.#to.putObjectTagging({ ...this.target, Tagging: { TagSet } });
    return true;
  }

  async #isEqual(): Promise<boolean> {
    const ofCopy = await md5Of((await this.#to.getObject(this.target)).Body as Readable);
    return ofCopy === (await md5Of(await this.#read()));
  }

  async #read(range?: Range): Promise<Readable> {
    const Range = range && `bytes=${range[0]}-${range[1] - 1}`;
    const { Body, ContentLength } = await this.#from.getObject({ ...this.source, Range, IfMatch: this.#head.ETag });
    if (ContentLength === undefined || ContentLength === (range ? range[1] - range[0] : this.#sizeBytes))
      return Body as Readable;
    (Body as Readable).destroy();
    throw new SherdError('Unavailable', 'the source sent another length than was asked for');
  }

  /** Lets `send` pass a reading on. The SDK would wait for ever for one that breaks off. */
  async #pass<T>(range: Range | undefined, send: (body: Readable, abortSignal: AbortSignal) => Promise<T>): Promise<T> {
    const [body, broken] = [await this.#read(range), new AbortController()];
    body.on('error', (error) => broken.abort(error));
    try {
      return await send(body, broken.signal);
    } catch (error) {
      throw broken.signal.aborted ? new SherdError('Unavailable', 'the source broke off') : error;
    } finally {
      body.destroy();
    }
  }

  /** The source's own, where it can be learned, so that the copy gets the same ETag. Nothing means one piece. */
  async #partBytes(): Promise<number | undefined> {
    const count = Number(/-(\d+)$/.exec(bare(this.#head.ETag))?.[1]);
    const fallback = Math.max(PART_BYTES, Math.ceil(this.#sizeBytes / MAX_PARTS));
    if (!count || this.#sizeBytes === 0) return this.#sizeBytes > MAX_PUT_BYTES ? fallback : undefined;
    const first = await this.#from.headObject({ ...this.source, PartNumber: 1 }).catch(() => undefined);
    const guesses = [
      first?.ContentLength ?? 0,
      ...[8, 16, 5].map((it) => it * MIB),
      Math.ceil(this.#sizeBytes / count / MIB) * MIB,
    ];
    const fits = (it: number): boolean =>
      Math.ceil(this.#sizeBytes / it) === count &&
      count <= MAX_PARTS &&
      it <= MAX_PUT_BYTES &&
      (it >= MIN_PART_BYTES || count === 1);
    return guesses.find(fits) ?? fallback;
  }

  get #description(): Omit<PutObjectRequest, 'Body'> {
    return { ...this.target, ...headersOf(this.#head), ...this.#lock, Tagging: spellTags(this.#tags) };
  }

  /** The pool refuses bytes that do not match Content-MD5. */
  async #copyWhole(): Promise<void> {
    const description = { ...this.#description, ...checksumOf(this.#head), ContentLength: this.#sizeBytes };
    const isTaken = (md5: string): Promise<boolean> =>
      this.#pass(undefined, (Body, abortSignal) => {
        const put = new PutObjectCommand({
          ...description,
          Body,
          ContentMD5: Buffer.from(md5, 'hex').toString('base64'),
        });
        addExpires(put, this.#head);
        return this.#to.send(put, { abortSignal });
      }).then(
        () => true,
        (error: Error) => (error.name === 'BadDigest' ? false : Promise.reject(error)),
      );
    const etag = bare(this.#head.ETag);
    if (/^[\da-f]{32}$/i.test(etag) && (await isTaken(etag))) return;
    if (!(await isTaken(await md5Of(await this.#read())))) throw unsteady();
  }

  async #copyInParts(partBytes: number): Promise<void> {
    const ranges = Array.from({ length: Math.ceil(this.#sizeBytes / partBytes) }, (_, at): Range => [
      at * partBytes,
      Math.min((at + 1) * partBytes, this.#sizeBytes),
    ]);
    const { UploadId, etags } = await this.#resume(ranges);
    const upload = { ...this.target, UploadId };
    const eachPart = (work: (range: Range, at: number) => Promise<void>): Promise<void> =>
      Crew.run(PARTS_AT_ONCE, async (crew) => {
        for (const [at, range] of ranges.entries()) await crew.add(() => work(range, at));
      });
    const send = async (range: Range, at: number): Promise<void> => {
      const part = { ...upload, PartNumber: at + 1, ContentLength: range[1] - range[0] };
      const { ETag } = await this.#pass(range, (Body, abortSignal) =>
        this.#to.uploadPart({ ...part, Body }, { abortSignal }),
      );
      etags[at] = bare(ETag);
    };
    await eachPart(async (range, at) => (etags[at] ? undefined : send(range, at)));

    const whole = `${createHash('md5').update(etags.join(''), 'hex').digest('hex')}-${etags.length}`;
    if (whole !== bare(this.#head.ETag)) {
      await eachPart(async (range, at) => {
        const md5 = await md5Of(await this.#read(range));
        if (md5 !== etags[at]) await send(range, at);
        if (md5 !== etags[at]) throw unsteady();
      });
    }
    const Parts = etags.map((ETag, at) => ({ ETag, PartNumber: at + 1 }));
    await this.#to.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
  }

  /** Takes up the upload of an earlier run, if the source has not changed since that began. */
  async #resume(ranges: Range[]): Promise<{ UploadId: string; etags: string[] }> {
    const { Bucket, Key } = this.target;
    const { Uploads = [] } = await this.#to.listMultipartUploads({ Bucket, Prefix: Key });
    const UploadId = Uploads.findLast((it) => it.Key === Key && it.Initiated! >= this.#head.LastModified!)?.UploadId;
    const etags: string[] = [];
    if (!UploadId) {
      const create = new CreateMultipartUploadCommand(this.#description);
      addExpires(create, this.#head);
      return { UploadId: (await this.#to.send(create)).UploadId!, etags };
    }
    for await (const { Parts = [] } of paginateListParts({ client: this.#to }, { Bucket, Key, UploadId })) {
      for (const { PartNumber, Size, ETag } of Parts) {
        const range = ranges[PartNumber! - 1];
        if (range && Size === range[1] - range[0]) etags[PartNumber! - 1] = bare(ETag);
      }
    }
    return { UploadId, etags };
  }
}

async function md5Of(body: Readable): Promise<string> {
  const md5 = createHash('md5');
  for await (const chunk of body as AsyncIterable<Buffer>) md5.update(chunk);
  return md5.digest('hex');
}
