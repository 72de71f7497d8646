import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { asError } from '../base/errors.js';
import { sha256Hex, UNSIGNED_PAYLOAD } from '../signing/sigv4.js';
import type { PoolClient, Reply, Request } from './client.js';
import { formatCrc32 } from './digests.js';
import { formatLocation, pathOf, type Location } from './location.js';
import { callForNothing, callForXml } from './objects.js';
import { Slots } from './slots.js';
import { textOf, xmlElement } from './xml.js';

/** The AWS CLI's size, so that both cut a file into the same blocks and give it the same ETag. */
const PART_BYTES = 8 * 1024 ** 2;
/** S3 allows 10,000 parts. Doubling their size this often takes a stream of unknown length to 7.8 TiB. */
const PARTS_PER_DOUBLING = 1000;
const ABORT_TIMEOUT_MS = 10_000;

/** Bounds the parts that this process holds in memory, over all its uploads. */
const partSlots = new Slots(8);

export interface UploadOptions {
  contentType?: string;
  signal?: AbortSignal;
  /** Told of each run of bytes that the pool has taken. */
  onProgress?: (sizeBytes: number) => void;
}

interface Part {
  chunks: Buffer[];
  sizeBytes: number;
  crc: string;
  md5: string;
  last: boolean;
}

/** Stores all of `source` under `object`, or nothing. */
export async function upload(
  client: PoolClient,
  object: Location,
  source: AsyncIterable<Buffer>,
  options: UploadOptions = {},
): Promise<void> {
  const reader = new PartReader(source[Symbol.asyncIterator]());
  try {
    await new Upload(client, object, reader, options).run();
  } finally {
    await reader.close();
  }
}

class PartReader {
  /** Of everything read so far. */
  crc = 0;
  private count = 0;
  private rest?: Buffer;

  constructor(private readonly source: AsyncIterator<Buffer>) {}

  async next(): Promise<Part> {
    const limitBytes = PART_BYTES * 2 ** Math.floor(this.count++ / PARTS_PER_DOUBLING);
    const chunks: Buffer[] = [];
    const md5 = createHash('md5');
    let sizeBytes = 0;
    let crc = 0;
    while ((await this.hasMore()) && sizeBytes < limitBytes) {
      const chunk = this.rest!.subarray(0, limitBytes - sizeBytes);
      this.rest = this.rest!.subarray(chunk.length);
      chunks.push(chunk);
      sizeBytes += chunk.length;
      md5.update(chunk);
      crc = crc32(chunk, crc);
      this.crc = crc32(chunk, this.crc);
    }
    return { chunks, sizeBytes, crc: formatCrc32(crc), md5: md5.digest('base64'), last: !this.rest };
  }

  async close(): Promise<void> {
    await this.source.return?.();
  }

  private async hasMore(): Promise<boolean> {
    while (!this.rest?.length) {
      const step = await this.source.next();
      this.rest = step.done ? undefined : step.value;
      if (step.done) return false;
    }
    return true;
  }
}

class Upload {
  private readonly target: Pick<Request, 'action' | 'path'>;
  private readonly typeHeader: Record<string, string>;

  constructor(
    private readonly client: PoolClient,
    object: Location,
    private readonly reader: PartReader,
    private readonly options: UploadOptions,
  ) {
    this.target = { action: `write ${formatLocation(object)}`, path: pathOf(object) };
    this.typeHeader = { 'content-type': options.contentType ?? 'application/octet-stream' };
  }

  async run(): Promise<void> {
    const first = await this.holdNextPart();
    let uploadId: string;
    try {
      if (first.last) return void (await this.put(first, { headers: this.typeHeader }));
      uploadId = await this.begin();
    } finally {
      partSlots.release();
    }
    try {
      await this.complete(uploadId, await this.putParts(uploadId, first));
    } catch (error) {
      // The first failure is the one to tell. An upload that cannot be aborted is never visible.
      const abort = { ...this.target, method: 'DELETE', query: { uploadId }, idleTimeoutMs: ABORT_TIMEOUT_MS };
      await callForNothing(this.client, abort).catch(() => {});
      throw error;
    }
  }

  /** The caller releases the slot. */
  private async holdNextPart(): Promise<Part> {
    await partSlots.take();
    try {
      return await this.reader.next();
    } catch (error) {
      partSlots.release();
      throw error;
    }
  }

  /** The signature covers the body through its MD5, which the pool computes anyway. */
  private async put(part: Part, { headers, query }: Pick<Request, 'headers' | 'query'>): Promise<Reply> {
    const reply = await callForNothing(this.client, {
      ...this.target,
      method: 'PUT',
      query,
      headers: { ...headers, 'content-md5': part.md5, 'x-amz-checksum-crc32': part.crc },
      body: { parts: part.chunks, payloadHash: UNSIGNED_PAYLOAD },
      signal: this.options.signal,
    });
    this.options.onProgress?.(part.sizeBytes);
    part.chunks = [];
    return reply;
  }

  /** Takes no signal: an upload whose id never arrived could not be aborted. */
  private async begin(): Promise<string> {
    const headers = { ...this.typeHeader, 'x-amz-checksum-algorithm': 'CRC32', 'x-amz-checksum-type': 'FULL_OBJECT' };
    const request = { ...this.target, method: 'POST', query: { uploads: '' }, headers };
    return callForXml(this.client, request, 'InitiateMultipartUploadResult', (it: { UploadId?: unknown }) =>
      textOf(it.UploadId),
    );
  }

  /** Resolves to each part's XML. It settles only when no part is under way, so that none can outlive an abort. */
  private async putParts(uploadId: string, first: Part): Promise<string[]> {
    const sending: Promise<string>[] = [];
    let failure: Error | undefined;
    const fail = (error: unknown): string => {
      failure ??= asError(error);
      return '';
    };
    const send = async (part: Part, number: number): Promise<string> => {
      const { headers } = await this.put(part, { query: { uploadId, partNumber: String(number) } });
      const fields = { PartNumber: number, ETag: headers.etag ?? '', ChecksumCRC32: part.crc };
      return `<Part>${Object.entries(fields)
        .map(([name, value]) => xmlElement(name, value))
        .join('')}</Part>`;
    };
    try {
      await partSlots.take();
      for (let part = first; ; part = await this.holdNextPart()) {
        sending.push(
          send(part, sending.length + 1)
            .catch(fail)
            .finally(() => partSlots.release()),
        );
        if (part.last || failure) break;
      }
    } catch (error) {
      fail(error);
    }
    const parts = await Promise.all(sending);
    if (failure) throw failure;
    return parts;
  }

  private async complete(uploadId: string, parts: string[]): Promise<void> {
    const xml = Buffer.from(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`);
    const request = {
      ...this.target,
      method: 'POST',
      query: { uploadId },
      headers: { 'x-amz-checksum-crc32': formatCrc32(this.reader.crc), 'x-amz-checksum-type': 'FULL_OBJECT' },
      body: { parts: [xml], payloadHash: sha256Hex(xml) },
      signal: this.options.signal,
    };
    await callForXml(this.client, request, 'CompleteMultipartUploadResult', () => {});
  }
}
