import type { ByteRange } from '../../pool/content.js';
import { sizeOf, type StoredObject } from '../../pool/names/stored-object.js';
import { partNumberOf } from '../assembly.js';
import { quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { checksumHeaders } from '../checksums.js';
import { checkReadConditions, isRangeCurrent } from '../conditions.js';
import { S3Error } from '../errors.js';
import { headersToReturn } from '../metadata.js';
import { versionHeader, versionNameOf } from '../names.js';
import { parseRange, rangeOfPart } from '../ranges.js';
import type { S3Request } from '../request.js';

/** GetObject and HeadObject. */
export async function getObject(call: Call): Promise<Reply> {
  const { pool, request } = call;
  const object = await pool.objects.require(versionNameOf(call));
  const { root, attributes } = object;
  const headers = headersToReturn(request, attributes.headers);
  if (object.version) Object.assign(headers, versionHeader(object));
  headers.ETag = quotedEtag(attributes.etag);
  headers['Last-Modified'] = new Date(object.modifiedMs).toUTCString();
  if (checkReadConditions(request, object)) return { status: 304, headers };

  headers['Accept-Ranges'] = 'bytes';
  const asked = askedRange(request, object);
  const range = asked ?? { start: 0, end: sizeOf(object) };
  const sizeBytes = range.end - range.start;
  const isPartial = asked !== undefined && sizeBytes > 0;
  if (isPartial) headers['Content-Range'] = `bytes ${range.start}-${range.end - 1}/${sizeOf(object)}`;
  if (attributes.parts && request.query.has('partNumber')) {
    headers['x-amz-mp-parts-count'] = String(attributes.parts.reduce((total, [, count]) => total + count, 0));
  }
  if (!asked && request.headers.get('x-amz-checksum-mode') === 'ENABLED') {
    Object.assign(headers, checksumHeaders(attributes.checksum));
  }
  const body = request.method === 'GET' && root && sizeBytes > 0 ? pool.content.read(root, range) : undefined;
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

/** Tags are refused on the way in, so no object has any. Tools ask before they copy. */
export async function getObjectTagging(call: Call): Promise<Reply> {
  await call.pool.objects.require(versionNameOf(call));
  return xmlReply('Tagging', { TagSet: {} });
}
