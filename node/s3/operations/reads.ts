import type { ByteRange } from '../../pool/content.js';
import { sizeOf, type StoredObject } from '../../pool/names/stored-object.js';
import { partNumberOf } from '../assembly.js';
import { quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { checksumElement, checksumHeaders, partChecksum } from '../checksums.js';
import { checkReadConditions, isRangeCurrent } from '../conditions.js';
import { liftVeil, refuseCipherOnRead } from '../encryption.js';
import { S3Error, invalidArgument } from '../errors.js';
import { headersToReturn } from '../metadata.js';
import { addReadHeaders, readVersionHeader } from '../object-headers.js';
import { parseRange, rangeOfPart } from '../ranges.js';
import { wholeNumber, type S3Request } from '../request.js';
import { addSandbox } from '../sandbox.js';
import type { XmlFields } from '../xml.js';
import { pageLimit } from './listings.js';

const ATTRIBUTES = ['ETag', 'Checksum', 'ObjectParts', 'StorageClass', 'ObjectSize'];

/** GetObject and HeadObject. */
export async function getObject(call: Call): Promise<Reply> {
  const { pool, request, object } = call;
  const { root, attributes } = object;
  refuseCipherOnRead(request);
  const veil = liftVeil(request, attributes);
  // Or anyone could have a public file served as a page.
  if (!call.caller.id && request.queryPairs.some(([name]) => name.startsWith('response-')))
    throw new S3Error('InvalidRequest', 'The response-* parameters need a signed request.');
  const headers = headersToReturn(request, attributes.headers);
  addReadHeaders(headers, call, object);
  addSandbox(headers, request);
  headers.ETag = quotedEtag(attributes.etag);
  headers['Last-Modified'] = new Date(object.modifiedMs).toUTCString();
  if (checkReadConditions(request, object)) return { status: 304, headers };

  headers['Accept-Ranges'] = 'bytes';
  const asked = askedRange(request, object);
  const range = asked ?? { start: 0, end: sizeOf(object) };
  const sizeBytes = range.end - range.start;
  const isPartial = asked !== undefined && sizeBytes > 0;
  if (isPartial) headers['Content-Range'] = `bytes ${range.start}-${range.end - 1}/${sizeOf(object)}`;
  const isPart = request.query.has('partNumber');
  if (isPart && attributes.parts) headers['x-amz-mp-parts-count'] = String(partSizes(object).length);
  // The AWS CRT sends it in lower case.
  if (request.headers.get('x-amz-checksum-mode')?.toUpperCase() === 'ENABLED') {
    const ofRange = sizeBytes === sizeOf(object) ? attributes.checksum : undefined;
    Object.assign(
      headers,
      checksumHeaders(isPart && attributes.parts ? partChecksum(attributes, partNumberOf(request) - 1) : ofRange),
    );
  }
  const body = request.method === 'GET' && root && sizeBytes > 0 ? pool.content.read(root, range, veil) : undefined;
  return { status: isPartial ? 206 : 200, headers, body, sizeBytes };
}

function askedRange(request: S3Request, object: StoredObject): ByteRange | undefined {
  const header = request.headers.get('range');
  if (request.query.has('partNumber')) {
    if (header) throw new S3Error('InvalidRequest', 'A read takes Range or partNumber, not both.');
    return rangeOfPart(object, partNumberOf(request));
  }
  return header && isRangeCurrent(request, object) ? parseRange(header, sizeOf(object)) : undefined;
}

function partSizes({ attributes }: StoredObject): number[] {
  return attributes.parts?.flatMap(([sizeBytes, count]) => Array<number>(count).fill(sizeBytes)) ?? [];
}

export async function getObjectAttributes(call: Call): Promise<Reply> {
  const { request, object } = call;
  const { etag, checksum, parts } = object.attributes;
  liftVeil(request, object.attributes);
  const asked = (request.headers.get('x-amz-object-attributes') ?? '').split(',').map((it) => it.trim());
  if (asked.some((it) => !ATTRIBUTES.includes(it)))
    throw invalidArgument('x-amz-object-attributes', asked.join(), `must list some of ${ATTRIBUTES.join(', ')}`);
  const all: XmlFields = {
    ETag: etag,
    // Here alone, a composite checksum comes without its count of parts.
    Checksum: checksum && {
      ...checksumElement({ ...checksum, value: checksum.value.split('-')[0]! }),
      ChecksumType: checksum.type,
    },
    ObjectParts: parts && partsElement(request, object),
    StorageClass: 'STANDARD',
    ObjectSize: sizeOf(object),
  };
  const headers = { ...readVersionHeader(call, object), 'Last-Modified': new Date(object.modifiedMs).toUTCString() };
  return xmlReply(
    'GetObjectAttributesResponse',
    Object.fromEntries(Object.entries(all).filter(([it]) => asked.includes(it))),
    headers,
  );
}

function partsElement({ headers }: S3Request, object: StoredObject): XmlFields {
  const sizes = partSizes(object);
  const limit = pageLimit('x-amz-max-parts', headers.get('x-amz-max-parts'));
  const marker = wholeNumber('x-amz-part-number-marker', headers.get('x-amz-part-number-marker')) ?? 0;
  const page = sizes.slice(marker, marker + limit);
  return {
    PartsCount: sizes.length,
    PartNumberMarker: marker,
    NextPartNumberMarker: marker + page.length,
    MaxParts: limit,
    IsTruncated: marker + page.length < sizes.length,
    Part: page.map((Size, at) => ({
      PartNumber: marker + at + 1,
      Size,
      ...checksumElement(partChecksum(object.attributes, marker + at)),
    })),
  };
}
