import { z } from 'zod';
import { formatSize } from '../../base/sizes.js';
import type { MultipartName } from '../../pool/names/multiparts.js';
import { sizeOf, type ObjectChecksum } from '../../pool/names/stored-object.js';
import { MAX_PARTS, assembler, partNumberOf } from '../assembly.js';
import { isoTime, ownerElement, quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { algorithmNamed, checksumElement, type ChecksumAlgorithm } from '../checksums.js';
import { checkCopyConditions, writePrecondition } from '../conditions.js';
import { S3Error } from '../errors.js';
import { Fingerprint } from '../fingerprint.js';
import { headersToStore } from '../metadata.js';
import { copySourceOf, versionHeader } from '../names.js';
import { MAX_PUT_BYTES, openPayload, readDocument } from '../payload.js';
import { parseCopyRange } from '../ranges.js';
import { wholeNumber, type S3Request } from '../request.js';
import { parseXml, type XmlFields } from '../xml.js';
import { MAX_PAGE_ITEMS } from './listings.js';

const partSchema = z.looseObject({ PartNumber: z.coerce.number().int(), ETag: z.string().trim() });
const completionSchema = z.object({ Part: z.array(partSchema).min(1).max(MAX_PARTS) });

function uploadOf({ name, request }: Call): MultipartName {
  return { ...name, uploadId: request.query.get('uploadId')! };
}

/** The kind of checksum that the object will have. Its value is empty until the upload is complete. */
function checksumToCome({ headers }: S3Request): ObjectChecksum | undefined {
  const [name, asked] = [headers.get('x-amz-checksum-algorithm'), headers.get('x-amz-checksum-type')];
  if (!name && asked) throw new S3Error('InvalidRequest', 'x-amz-checksum-type needs x-amz-checksum-algorithm.');
  if (!name) return undefined;
  const algorithm = algorithmNamed(name);
  const type = algorithm.types.find((it) => !asked || it === asked.toUpperCase());
  if (!type)
    throw new S3Error('InvalidRequest', `The type of a ${algorithm.name} checksum is ${algorithm.types.join(' or ')}.`);
  return { algorithm: algorithm.name, type, value: '' };
}

export async function createMultipartUpload({ pool, request, name }: Call): Promise<Reply> {
  const checksum = checksumToCome(request);
  const uploadId = await pool.multiparts.create(name, { etag: '', headers: headersToStore(request), checksum });
  return xmlReply(
    'InitiateMultipartUploadResult',
    { Bucket: name.bucket, Key: name.key, UploadId: uploadId },
    checksum && { 'x-amz-checksum-algorithm': checksum.algorithm, 'x-amz-checksum-type': checksum.type },
  );
}

export async function uploadPart(call: Call): Promise<Reply> {
  const { pool, request } = call;
  const number = partNumberOf(request);
  const wanted = (await pool.multiparts.require(uploadOf(call))).attributes.checksum;
  const algorithm = wanted && algorithmNamed(wanted.algorithm);
  if (request.headers.has('x-amz-copy-source')) return uploadPartCopy(call, number, algorithm);
  const { etag, checksum } = (await pool.multiparts.putPart(uploadOf(call), number, openPayload(call, { algorithm })))
    .attributes;
  return {
    headers: {
      ETag: quotedEtag(etag),
      ...(checksum && { [algorithmNamed(checksum.algorithm).header]: checksum.value }),
    },
  };
}

/** The part's ETag is the MD5 of its bytes, so they are read. Blocks that line up with the source's are shared. */
async function uploadPartCopy(call: Call, number: number, algorithm: ChecksumAlgorithm | undefined): Promise<Reply> {
  const { pool, request } = call;
  const source = await pool.objects.require(copySourceOf(call));
  checkCopyConditions(request, source);
  const range = parseCopyRange(request.headers.get('x-amz-copy-source-range'), sizeOf(source));
  const sizeBytes = range.end - range.start;
  if (sizeBytes > MAX_PUT_BYTES)
    throw new S3Error('EntityTooLarge', `A part has at most ${formatSize(MAX_PUT_BYTES)}.`);
  const fingerprint = new Fingerprint(pool.context.kernels, algorithm);
  const { attributes, modifiedMs } = await pool.multiparts.putPart(uploadOf(call), number, {
    sizeBytes,
    chunks: source.root ? pool.content.read(source.root, range) : [],
    observe: fingerprint.observe,
    describe: () => fingerprint.attributes([]),
  });
  return xmlReply('CopyPartResult', {
    LastModified: isoTime(modifiedMs),
    ETag: quotedEtag(attributes.etag),
    ...checksumElement(attributes.checksum),
  });
}

export async function completeMultipartUpload(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  const { Part: listed } = await parseXml(
    await readDocument(call, false),
    'CompleteMultipartUpload',
    ['Part'],
    completionSchema,
  );
  const assemble = assembler(pool.context.kernels, request, listed);
  const object = await pool.multiparts.complete(uploadOf(call), assemble, writePrecondition(request));
  const { etag, checksum } = object.attributes;
  const result = {
    Location: `${request.scheme}://${request.headers.get('host')}${request.escapedPath}`,
    Bucket: name.bucket,
    Key: name.key,
    ETag: quotedEtag(etag),
    ...checksumElement(checksum),
    ChecksumType: checksum?.type,
  };
  return xmlReply('CompleteMultipartUploadResult', result, versionHeader(object));
}

export async function abortMultipartUpload(call: Call): Promise<Reply> {
  await call.pool.multiparts.abort(uploadOf(call));
  return { status: 204 };
}

export async function listParts(call: Call): Promise<Reply> {
  const { pool, request, name, signer } = call;
  const limit = Math.min(wholeNumber('max-parts', request.query.get('max-parts')) ?? MAX_PAGE_ITEMS, MAX_PAGE_ITEMS);
  const marker = wholeNumber('part-number-marker', request.query.get('part-number-marker') || undefined) ?? 0;
  const { checksum } = (await pool.multiparts.require(uploadOf(call))).attributes;
  const parts: XmlFields[] = [];
  let isTruncated = false;
  for await (const part of pool.multiparts.parts(uploadOf(call), Math.min(marker, MAX_PARTS))) {
    isTruncated = parts.length === limit;
    if (isTruncated) break;
    parts.push({
      PartNumber: part.number,
      LastModified: isoTime(part.modifiedMs),
      ETag: quotedEtag(part.attributes.etag),
      Size: sizeOf(part),
      ...checksumElement(part.attributes.checksum),
    });
  }
  return xmlReply('ListPartsResult', {
    Bucket: name.bucket,
    Key: name.key,
    UploadId: uploadOf(call).uploadId,
    Initiator: ownerElement(signer.accessKeyId),
    Owner: ownerElement(signer.accessKeyId),
    StorageClass: 'STANDARD',
    ChecksumAlgorithm: checksum?.algorithm,
    ChecksumType: checksum?.type,
    PartNumberMarker: marker,
    NextPartNumberMarker: parts.at(-1)?.PartNumber ?? 0,
    MaxParts: limit,
    IsTruncated: isTruncated,
    Part: parts,
  });
}
