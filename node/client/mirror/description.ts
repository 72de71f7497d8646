// What an object has beside its bytes and its lock: headers, metadata, tags and a checksum.
import type { HeadObjectOutput, PutObjectRequest, S3, Tag } from '@aws-sdk/client-s3';
import { escapeComponent } from '../../signing/sigv4.js';
import { isAbsent, statusOf, type Place } from './clients.js';

const HEADERS = [
  'ContentType',
  'ContentEncoding',
  'ContentDisposition',
  'ContentLanguage',
  'CacheControl',
  'WebsiteRedirectLocation',
] as const;
const CHECKSUMS = ['ChecksumCRC32', 'ChecksumCRC32C', 'ChecksumCRC64NVME', 'ChecksumSHA1', 'ChecksumSHA256'] as const;

type Headers = Pick<PutObjectRequest, (typeof HEADERS)[number] | 'Metadata'>;
type Checksum = Pick<PutObjectRequest, (typeof CHECKSUMS)[number]>;

/** All but `Expires`, which `addExpires` sends. */
export function headersOf(head: HeadObjectOutput): Headers {
  // Some servers keep the name of an upload's framing, and the pool does not.
  const encodings = head.ContentEncoding?.split(',').filter((it) => it.trim().toLowerCase() !== 'aws-chunked');
  const stated = { ...head, ContentEncoding: encodings?.join(',').trim() };
  return { ...Object.fromEntries(HEADERS.map((name) => [name, stated[name] || undefined])), Metadata: head.Metadata };
}

/** Makes a command send `Expires` as the source has it. The SDK takes only a date, and many objects have `0` there. */
export function addExpires(command: { middlewareStack: object }, { ExpiresString }: HeadObjectOutput): void {
  if (!ExpiresString) return;
  (command.middlewareStack as S3['middlewareStack']).add(
    (next) => (call) => {
      (call.request as { headers: Record<string, string> }).headers.expires = ExpiresString;
      return next(call);
    },
    { step: 'build' },
  );
}

/** An object with no content type gets one from the pool, so that is no difference. */
export function hasHeadersOf(copy: HeadObjectOutput, head: HeadObjectOutput): boolean {
  const spelt = (it: HeadObjectOutput): string => {
    const { Metadata = {}, ContentType, ...rest } = headersOf(it);
    return JSON.stringify([
      rest,
      head.ContentType && ContentType,
      it.ExpiresString || '',
      Object.entries(Metadata).sort(),
    ]);
  };
  return spelt(copy) === spelt(head);
}

/** One that is of all the bytes, and so does not depend on the parts. */
export function checksumOf(head: HeadObjectOutput): Checksum {
  const name = CHECKSUMS.find((it) => head[it] && !head[it].includes('-'));
  return name && head.ChecksumType !== 'COMPOSITE' ? { [name]: head[name] } : {};
}

export function lacksChecksumOf(copy: HeadObjectOutput, head: HeadObjectOutput): boolean {
  return CHECKSUMS.some((it) => head[it]) && !CHECKSUMS.some((it) => head[it] && head[it] === copy[it]);
}

/** Undefined if the server will not say. Not every server counts tags in its reply to a HEAD, or has tags at all. */
export async function readTags(client: S3, place: Place, head: HeadObjectOutput): Promise<Tag[] | undefined> {
  try {
    return (await client.getObjectTagging(place)).TagSet ?? [];
  } catch (error) {
    if (!head.TagCount && statusOf(error) === 403) return undefined;
    if (!head.TagCount && isAbsent(error)) return [];
    throw error;
  }
}

/** As the header `x-amz-tagging` has them. Equal sets are spelt alike. */
export function spellTags(tags: Tag[] = []): string | undefined {
  const pairs = tags.map((it) => `${escapeComponent(it.Key!)}=${escapeComponent(it.Value ?? '')}`);
  return pairs.sort().join('&') || undefined;
}
