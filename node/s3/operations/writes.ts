import { quotedEtag, type Call, type Reply } from '../call.js';
import { checksumHeaders } from '../checksums.js';
import { writePrecondition } from '../conditions.js';
import { S3Error } from '../errors.js';
import { newObject } from '../new-object.js';
import { writtenHeaders } from '../object-headers.js';
import { openPayload } from '../payload.js';
import { tagsOfHeader } from '../tags.js';

export async function putObject(call: Call): Promise<Reply> {
  const { pool, request, name, bucket } = call;
  if (request.query.has('partNumber')) throw new S3Error('InvalidArgument', 'partNumber needs uploadId.');
  const body = openPayload(call, await newObject(call, tagsOfHeader(request)));
  const object = await pool.objects.put(name, body, { bucket, precondition: writePrecondition(call) });
  const { etag, checksum } = object.attributes;
  return { headers: { ETag: quotedEtag(etag), ...checksumHeaders(checksum), ...writtenHeaders(call, object) } };
}
