import { escapePath } from '../signing/sigv4.js';
import type { PoolClient, Reply, Request } from './client.js';
import { formatLocation, pathOf, type Location } from './location.js';
import { refusalOf, strangeAnswer } from './refusal.js';
import { readXml, textOf } from './xml.js';

export interface BucketInfo {
  name: string;
  createdAt: string;
}

export interface ObjectInfo {
  key: string;
  sizeBytes: number;
  modifiedAt?: string;
  etag: string;
}

export interface ListPage {
  prefixes: string[];
  objects: ObjectInfo[];
}

interface ListResult {
  EncodingType?: string;
  NextContinuationToken?: string;
  CommonPrefixes?: { Prefix: string }[];
  Contents?: { Key: string; Size: string; LastModified: string; ETag: string }[];
}

/**
 * Resolves to what `read` makes of the document, and takes anything that it throws for a wrong shape. Also catches an
 * error sent after a 200, as S3 allows for slow operations.
 */
export async function callForXml<Document, T>(
  client: PoolClient,
  request: Request,
  root: string,
  read: (document: Document) => T,
): Promise<T> {
  const { text } = await client.call(request);
  const document = readXml<Document>(text, root);
  if (document === undefined) throw refusalOf(request.action, client.endpoint, 200, text);
  try {
    return read(document);
  } catch (cause) {
    throw strangeAnswer(request.action, client.endpoint, cause);
  }
}

/** For a change that is answered with no body. A web server may answer anything with a page, and change nothing. */
export async function callForNothing(client: PoolClient, request: Request): Promise<Reply> {
  const reply = await client.call(request);
  if (reply.text.trim()) throw strangeAnswer(request.action, client.endpoint);
  return reply;
}

export async function makeBucket(client: PoolClient, bucket: string): Promise<void> {
  await callForNothing(client, { action: `make s3://${bucket}`, method: 'PUT', path: `/${bucket}` });
}

export async function removeBucket(client: PoolClient, bucket: string): Promise<void> {
  await callForNothing(client, { action: `remove s3://${bucket}`, method: 'DELETE', path: `/${bucket}` });
}

export async function listBuckets(client: PoolClient): Promise<BucketInfo[]> {
  type Result = { Buckets?: { Bucket?: { Name: string; CreationDate: string }[] } };
  const request = { action: 'list the buckets', method: 'GET', path: '/' };
  return callForXml(client, request, 'ListAllMyBucketsResult', ({ Buckets }: Result) =>
    (Buckets?.Bucket ?? []).map((it) => ({ name: textOf(it.Name), createdAt: timeOf(it.CreationDate) })),
  );
}

export function decodeKey(page: { EncodingType?: string }, element: unknown): string {
  const text = textOf(element);
  return page.EncodingType === 'url' ? decodeURIComponent(text.replaceAll('+', ' ')) : text;
}

function timeOf(element: unknown): string {
  return new Date(textOf(element)).toISOString();
}

function readListing(page: ListResult): ListPage & { next?: string } {
  return {
    prefixes: (page.CommonPrefixes ?? []).map((it) => decodeKey(page, it.Prefix)),
    objects: (page.Contents ?? []).map((it) => ({
      key: decodeKey(page, it.Key),
      sizeBytes: Number(textOf(it.Size)),
      modifiedAt: it.LastModified ? timeOf(it.LastModified) : undefined,
      etag: textOf(it.ETag).replaceAll('"', ''),
    })),
    next: page.NextContinuationToken && textOf(page.NextContinuationToken),
  };
}

export async function* listPages(
  client: PoolClient,
  prefix: Location,
  { delimiter, signal }: { delimiter?: string; signal?: AbortSignal } = {},
): AsyncGenerator<ListPage> {
  const request = { action: `list ${formatLocation(prefix)}`, method: 'GET', path: `/${prefix.bucket}`, signal };
  let token: string | undefined;
  do {
    const query = {
      'list-type': '2',
      'encoding-type': 'url',
      prefix: prefix.key,
      delimiter,
      'continuation-token': token,
    };
    const { next, ...page } = await callForXml(client, { ...request, query }, 'ListBucketResult', readListing);
    yield page;
    token = next;
  } while (token);
}

export async function* listObjects(
  client: PoolClient,
  prefix: Location,
  signal?: AbortSignal,
): AsyncGenerator<ObjectInfo> {
  for await (const page of listPages(client, prefix, { signal })) yield* page.objects;
}

export async function removeObject(client: PoolClient, object: Location, signal?: AbortSignal): Promise<void> {
  await callForNothing(client, {
    action: `remove ${formatLocation(object)}`,
    method: 'DELETE',
    path: pathOf(object),
    signal,
  });
}

/** Copies inside the pool. With `contentType`, the copy has that type and none of the source's metadata. */
export async function copyObject(
  client: PoolClient,
  source: Location,
  target: Location,
  { contentType, signal }: { contentType?: string; signal?: AbortSignal } = {},
): Promise<void> {
  const action = `copy ${formatLocation(source)} to ${formatLocation(target)}`;
  const headers = {
    'x-amz-copy-source': escapePath(pathOf(source)),
    ...(contentType && { 'content-type': contentType, 'x-amz-metadata-directive': 'REPLACE' }),
  };
  await callForXml(
    client,
    { action, method: 'PUT', path: pathOf(target), headers, signal },
    'CopyObjectResult',
    () => {},
  );
}
