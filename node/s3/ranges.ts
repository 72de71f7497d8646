import type { ByteRange } from '../pool/content.js';
import { sizeOf, type StoredObject } from '../pool/names/stored-object.js';
import { S3Error, invalidArgument } from './errors.js';

/** Reads a `Range` header. One that is malformed or names several ranges is ignored, as HTTP allows and S3 does. */
export function parseRange(header: string | undefined, sizeBytes: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, sizeBytes - Number(last));
  const end = first && last ? Math.min(Number(last) + 1, sizeBytes) : sizeBytes;
  if (start < end) return { start, end };
  const headers = { 'Content-Range': `bytes */${sizeBytes}` };
  throw outOfRange(header!, sizeBytes, headers);
}

/** The AWS CRT starts every download with a range, and learns from these fields that the object is empty. */
function outOfRange(range: string, sizeBytes: number, headers?: Record<string, string>): S3Error {
  const fields = { RangeRequested: range, ActualObjectSize: sizeBytes };
  return new S3Error('InvalidRange', `The range lies outside the object's ${sizeBytes} bytes.`, { fields, headers });
}

/** `x-amz-copy-source-range` is stricter: it names both ends, and both lie within the source. */
export function parseCopyRange(header: string | undefined, sizeBytes: number): ByteRange {
  if (header === undefined) return { start: 0, end: sizeBytes };
  const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(header) ?? [];
  if (!first || Number(last) < Number(first)) {
    throw invalidArgument('x-amz-copy-source-range', header, 'must be bytes=FIRST-LAST');
  }
  if (Number(last) >= sizeBytes) throw outOfRange(header, sizeBytes);
  return { start: Number(first), end: Number(last) + 1 };
}

/** Where a part lies in an object. One that was not uploaded in parts is a single part. */
export function rangeOfPart(object: StoredObject, number: number): ByteRange {
  let [start, before] = [0, number - 1];
  for (const [sizeBytes, count] of object.attributes.parts ?? [[sizeOf(object), 1]]) {
    if (before < count) return { start: start + before * sizeBytes, end: start + (before + 1) * sizeBytes };
    start += count * sizeBytes;
    before -= count;
  }
  const fields = { PartNumberRequested: number, ActualPartCount: number - 1 - before };
  throw new S3Error('InvalidPartNumber', `The object has no part ${number}.`, { fields });
}
