import { quotedEtag, type Call, type Reply } from '../call.js';
import { checksumHeaders, defaultAlgorithm } from '../checksums.js';
import { writePrecondition } from '../conditions.js';
import { invalidArgument, notImplemented } from '../errors.js';
import { newObject } from '../new-object.js';
import { writtenHeaders } from '../object-headers.js';
import { openPayload } from '../payload.js';
import { tagsOfHeader } from '../tags.js';

/** MinIO unpacks a tar that has this, and its clients take success to mean that it did. */
const SNOWBALL = 'x-amz-meta-snowball-auto-extract';

export async function putObject(call: Call): Promise<Reply> {
  const { pool, request, name, bucket } = call;
  if (request.query.has('partNumber'))
    throw invalidArgument('partNumber', request.query.get('partNumber'), 'needs uploadId');
  if (request.headers.get(SNOWBALL) === 'true') throw notImplemented(`unpacking an archive (${SNOWBALL})`, SNOWBALL);
  const how = await newObject(call, tagsOfHeader(request));
  const body = openPayload(call, { ...how, fallback: defaultAlgorithm(how.veil) });
  const object = await pool.objects.put(name, body, { bucket, precondition: writePrecondition(call) });
  const { etag, checksum } = object.attributes;
  return { headers: { ETag: quotedEtag(etag), ...checksumHeaders(checksum), ...writtenHeaders(call, object) } };
}
