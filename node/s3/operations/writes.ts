import { isoTime, quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { checksumElement, checksumHeaders } from '../checksums.js';
import { checkCopyConditions, writePrecondition } from '../conditions.js';
import { S3Error, notImplemented } from '../errors.js';
import { headersToStore } from '../metadata.js';
import { copySourceOf, versionHeader } from '../names.js';
import { openPayload } from '../payload.js';

export async function putObject(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  if (request.headers.has('x-amz-copy-source')) return copyObject(call);
  const body = openPayload(call, { headers: headersToStore(request) });
  const object = await pool.objects.put(name, body, writePrecondition(request));
  const { etag, checksum } = object.attributes;
  return { headers: { ETag: quotedEtag(etag), ...checksumHeaders(checksum), ...versionHeader(object) } };
}

/** The copy shares the source's blocks, and keeps its ETag and checksum. */
async function copyObject(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  const from = copySourceOf(call);
  const directive = request.headers.get('x-amz-metadata-directive') ?? 'COPY';
  if (directive !== 'COPY' && directive !== 'REPLACE') {
    throw new S3Error('InvalidArgument', 'x-amz-metadata-directive must be COPY or REPLACE.');
  }
  const headers = directive === 'REPLACE' ? headersToStore(request) : undefined;
  if (!headers && !from.versionId && from.bucket === name.bucket && from.key === name.key) {
    throw new S3Error('InvalidRequest', 'A copy of an object onto itself must replace its metadata.');
  }
  await pool.buckets.require(name.bucket);
  const algorithm = request.headers.get('x-amz-checksum-algorithm')?.toUpperCase();
  let sourceHeader = {};
  const copy = await pool.objects.copy(
    from,
    name,
    (source) => {
      checkCopyConditions(request, source);
      sourceHeader = versionHeader(source, 'x-amz-copy-source-version-id');
      if (algorithm && algorithm !== source.attributes.checksum?.algorithm)
        throw notImplemented('a new checksum for a copy');
      return { ...source.attributes, uploadId: undefined, headers: headers ?? source.attributes.headers };
    },
    writePrecondition(request),
  );
  const { etag, checksum } = copy.attributes;
  const result = { LastModified: isoTime(copy.modifiedMs), ETag: quotedEtag(etag), ChecksumType: checksum?.type };
  return xmlReply(
    'CopyObjectResult',
    { ...result, ...checksumElement(checksum) },
    { ...sourceHeader, ...versionHeader(copy) },
  );
}
