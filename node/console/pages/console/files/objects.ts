import { textOf, type Connection } from '../connection.js';

const PAGE_KEYS = 200;

export interface Listed {
  key: string;
  /** Both are absent for a folder. */
  sizeBytes?: number;
  modified?: string;
}

export interface Listing {
  items: Listed[];
  next?: string;
}

export function pathOf(bucket: string, key?: string): string {
  const segments = [bucket, ...(key?.split('/') ?? [])];
  // A browser resolves `.` and `..` before it sends a path, but not between escaped slashes.
  const slash = segments.some((it) => it === '.' || it === '..') ? '%2F' : '/';
  return `/${segments.map(encodeURIComponent).join(slash)}`;
}

/** Up to and with the last slash. */
export function folderOf(key: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1);
}

/** The last segment of a key or prefix. One that is empty is shown as its slash. */
export function nameOf(key: string): string {
  return key.replace(/\/$/, '').split('/').at(-1) || '/';
}

export async function listBuckets(pool: Connection, signal: AbortSignal): Promise<{ name: string; created: string }[]> {
  const answer = await pool.xml('/', { signal });
  return [...answer.querySelectorAll('Bucket')].map((it) => ({
    name: textOf(it, 'Name'),
    created: textOf(it, 'CreationDate'),
  }));
}

export async function listFolder(
  pool: Connection,
  { bucket, prefix, after }: { bucket: string; prefix: string; after: string | undefined },
  signal: AbortSignal,
): Promise<Listing> {
  // XML cannot carry every character that a key can.
  const query = { 'list-type': '2', 'encoding-type': 'url', 'max-keys': String(PAGE_KEYS), delimiter: '/' };
  const answer = await pool.xml(pathOf(bucket), { query: { ...query, prefix, 'continuation-token': after }, signal });
  const decoded = (parent: Element, name: string): string =>
    decodeURIComponent(textOf(parent, name).replaceAll('+', ' '));
  const folders = [...answer.querySelectorAll('CommonPrefixes')].map((it) => ({ key: decoded(it, 'Prefix') }));
  const files = [...answer.querySelectorAll('Contents')].map((it) => ({
    key: decoded(it, 'Key'),
    sizeBytes: Number(textOf(it, 'Size')),
    modified: textOf(it, 'LastModified'),
  }));
  return { items: [...folders, ...files], next: textOf(answer, 'NextContinuationToken') || undefined };
}
