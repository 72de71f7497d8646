import { escapePath } from '../signing/sigv4.js';
import type { PoolClient, Request } from './client.js';
import { formatLocation, pathOf, type Location } from './location.js';
import { refusalOf } from './refusal.js';
import { readXml } from './xml.js';

export interface BucketInfo {
  name: string;
  createdAt: string;
}

export interface ObjectInfo {
  key: string;
  sizeBytes: number;
  modifiedAt: string;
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

/** Also catches an error sent after a 200, as S3 allows for slow operations. */
export async function callForXml<T>(client: PoolClient, request: Request, root: string): Promise<T> {
  const { text } = await client.call(request);
  const result = readXml<T>(text, root);
  if (result === undefined) throw refusalOf(request.action, client.endpoint, 200, text);
  return result;
}

export async function makeBucket(client: PoolClient, bucket: string): Promise<void> {
  await client.call({ action: `make s3://${bucket}`, method: 'PUT', path: `/${bucket}` });
}

export async function removeBucket(client: PoolClient, bucket: string): Promise<void> {
  await client.call({ action: `remove s3://${bucket}`, method: 'DELETE', path: `/${bucket}` });
}

export async function listBuckets(client: PoolClient): Promise<BucketInfo[]> {
  type Result = { Buckets?: { Bucket?: { Name: string; CreationDate: string }[] } };
  const request = { action: 'list the buckets', method: 'GET', path: '/' };
  const { Buckets } = await callForXml<Result>(client, request, 'ListAllMyBucketsResult');
  return (Buckets?.Bucket ?? []).map((it) => ({ name: it.Name, createdAt: it.CreationDate }));
}

export function decodeKey(page: { EncodingType?: string }, text: string): string {
  return page.EncodingType === 'url' ? decodeURIComponent(text.replaceAll('+', ' ')) : text;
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
    const page = await callForXml<ListResult>(client, { ...request, query }, 'ListBucketResult');
    yield {
      prefixes: (page.CommonPrefixes ?? []).map((it) => decodeKey(page, it.Prefix)),
      objects: (page.Contents ?? []).map((it) => ({
        key: decodeKey(page, it.Key),
        sizeBytes: Number(it.Size),
        modifiedAt: it.LastModified,
        etag: it.ETag.replaceAll('"', ''),
      })),
    };
    token = page.NextContinuationToken;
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
  await client.call({ action: `remove ${formatLocation(object)}`, method: 'DELETE', path: pathOf(object), signal });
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
  await callForXml(client, { action, method: 'PUT', path: pathOf(target), headers, signal }, 'CopyObjectResult');
}
