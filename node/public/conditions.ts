// Conditional requests and ranges, as RFC 9110 has them.
import type { IncomingHttpHeaders } from 'node:http';
import type { ByteRange } from '../pool/content.js';
import { Refusal } from './refusal.js';

export interface Validators {
  /** Strong, and in its quotes. */
  etag: string;
  /** In whole seconds. */
  modifiedMs: number | undefined;
}

const tagsOf = (header: string): string[] => header.match(/\*|(W\/)?"[^"]*"/g) ?? [];

/** NaN for what is no HTTP date, so that every comparison with it fails. */
function dateOf(header: string | undefined): number {
  if (!header || !/^[A-Z][a-z]+,? .* \d\d:\d\d:\d\d (GMT|\d{4})$/.test(header)) return NaN;
  return Date.parse(header.endsWith('GMT') ? header : `${header} GMT`);
}

/** Whether the client has it already. Throws if it has asked for another version. */
export function isNotModified(headers: IncomingHttpHeaders, { etag, modifiedMs = NaN }: Validators): boolean {
  const { 'if-match': match, 'if-none-match': noneMatch } = headers;
  const isOther =
    match === undefined
      ? modifiedMs > dateOf(headers['if-unmodified-since'])
      : !tagsOf(match).some((it) => it === '*' || it === etag);
  if (isOther) throw new Refusal(412, 'The file is not the version that was asked for.');
  if (noneMatch === undefined) return modifiedMs <= dateOf(headers['if-modified-since']);
  return tagsOf(noneMatch).some((it) => it === '*' || it === etag || it === `W/${etag}`);
}

/** Nothing means the whole: also for a header that is malformed, names several ranges, or is of another version. */
export function rangeOf(
  headers: IncomingHttpHeaders,
  validators: Validators,
  sizeBytes: number,
): ByteRange | undefined {
  const condition = headers['if-range'] as string | undefined;
  if (condition !== undefined && condition !== validators.etag && dateOf(condition) !== validators.modifiedMs)
    return undefined;
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  // The end of an empty file is all of it, and no range can say so.
  if (!first && sizeBytes === 0) return undefined;
  const start = first ? Number(first) : Math.max(0, sizeBytes - Number(last));
  const end = first && last ? Math.min(Number(last) + 1, sizeBytes) : sizeBytes;
  if (start < end) return { start, end };
  throw new Refusal(416, 'The range lies outside the file.', { 'Content-Range': `bytes */${sizeBytes}` });
}
