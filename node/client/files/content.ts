// A file's bytes: data blocks of one size, under a tree of manifests whose shape follows from the file's size.
import { concatBytes } from '@noble/hashes/utils.js';
import { SherdError } from '../../base/errors.js';
import type { BlockReader } from './block-reader.js';
import { damaged, type BlockRef } from './blocks.js';
import { deflate, inflate } from './deflate.js';
import type { Upload } from './upload.js';
import { readingAhead, unlessAborted } from './waiting.js';

export const BLOCK_BYTES = 1024 ** 2;
export const MIN_BLOCK_BYTES = 512;
export const MAX_BLOCK_BYTES = 4 * 1024 ** 2;
const FANOUT = 256;

export interface FileContent {
  /** Absent for an empty file. */
  ref: BlockRef | undefined;
  sizeBytes: number;
  blockBytes: number;
}

interface Span {
  ref: BlockRef;
  start: number;
  end: number;
}

export interface Range {
  start: number;
  end: number;
  signal?: AbortSignal;
}

/** Copies, since a source may use one buffer again and again. */
async function* cut(
  chunks: AsyncIterable<Uint8Array>,
  blockBytes: number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const iterator = chunks[Symbol.asyncIterator]();
  let pieces: Uint8Array[] = [];
  let filled = 0;
  try {
    for (;;) {
      const next = await unlessAborted(iterator.next(), signal);
      if (next.done) break;
      if (!(next.value instanceof Uint8Array))
        throw new SherdError('Invalid', 'A stream to put must give bytes, not text');
      let chunk = next.value;
      while (filled + chunk.length >= blockBytes) {
        yield concatBytes(...pieces, chunk.subarray(0, blockBytes - filled));
        [chunk, pieces, filled] = [chunk.subarray(blockBytes - filled), [], 0];
      }
      if (chunk.length > 0 && pieces.push(new Uint8Array(chunk)) === 1024) pieces = [concatBytes(...pieces)];
      filled += chunk.length;
    }
    if (filled > 0) yield concatBytes(...pieces);
  } finally {
    // A stalled source would keep this waiting.
    iterator.return?.().catch(() => undefined);
  }
}

/** `earlier` gives the data blocks of a former version. Those that have not changed are not sent. */
export async function writeContent(
  upload: Upload,
  chunks: AsyncIterable<Uint8Array>,
  options: { blockBytes: number; compress?: boolean; earlier?: AsyncIterator<Span, void>; isCounted?: boolean },
): Promise<FileContent> {
  const { blockBytes, compress, isCounted = true } = options;
  const levels: BlockRef[][] = [];
  const join = (refs: BlockRef[]): Promise<BlockRef> => upload.add(new Uint8Array(), refs);
  const append = async (ref: BlockRef, level: number): Promise<void> => {
    if ((levels[level] ??= []).push(ref) === FANOUT) await append(await join(levels[level].splice(0)), level + 1);
  };
  let sizeBytes = 0;
  const stored = readingAhead(cut(chunks, blockBytes, upload.signal), 1, async (plain) => {
    sizeBytes += plain.length;
    const earlier = (await options.earlier?.next())?.value?.ref;
    const packed = compress ? await deflate(plain) : plain;
    const plainBytes = isCounted ? plain.length : 0;
    return upload.add(packed.length < plain.length ? packed : plain, [], { plainBytes, earlier });
  });
  for await (const ref of stored) await append(ref, 0);
  let ref: BlockRef | undefined;
  for (const level of levels) {
    if (ref) level.push(ref);
    ref = level.length > 1 ? await join(level) : level[0];
  }
  return { ref, sizeBytes, blockBytes };
}

/** The data blocks that a range touches. */
export async function* dataBlocks(reader: BlockReader, content: FileContent, range: Range): AsyncGenerator<Span, void> {
  async function* within(span: Span): AsyncGenerator<Span, void> {
    const sizeBytes = span.end - span.start;
    if (span.end <= range.start || span.start >= range.end) return;
    if (sizeBytes <= content.blockBytes) return void (yield span);
    let childBytes = content.blockBytes;
    while (childBytes * FANOUT < sizeBytes) childBytes *= FANOUT;
    const { children } = await reader.read(span.ref, range.signal);
    if (children.length !== Math.ceil(sizeBytes / childBytes)) throw damaged("a manifest does not fit its file's size");
    for (const [at, ref] of children.entries()) {
      const start = span.start + at * childBytes;
      yield* within({ ref, start, end: Math.min(start + childBytes, span.end) });
    }
  }
  if (range.start >= range.end) return;
  if (!content.ref) throw damaged('a file that is not empty has no blocks');
  yield* within({ ref: content.ref, start: 0, end: content.sizeBytes });
}

export function readContent(
  reader: BlockReader,
  content: FileContent,
  range: Range,
  readAhead: number,
): AsyncGenerator<Uint8Array> {
  return readingAhead(dataBlocks(reader, content, range), readAhead, async ({ ref, start, end }) => {
    const { payload } = await reader.read(ref, range.signal);
    const plain = payload.length < end - start ? await inflate(payload, end - start) : payload;
    if (plain.length !== end - start) throw damaged("a block does not fit its file's size");
    return plain.subarray(Math.max(0, range.start - start), range.end - start);
  });
}
