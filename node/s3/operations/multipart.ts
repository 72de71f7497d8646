import { z } from 'zod';
import type { MultipartName } from '../../pool/names/multiparts.js';
import { sizeOf, type ObjectChecksum, type StoredObject } from '../../pool/names/stored-object.js';
import { ownerOf } from '../access/gate.js';
import { MAX_PARTS, assembler, partNumberOf } from '../assembly.js';
import { isoTime, ownerElement, quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { algorithmNamed, checksumElement, defaultAlgorithm } from '../checksums.js';
import { writePrecondition } from '../conditions.js';
import { encryptionHeaders, liftVeil } from '../encryption.js';
import { S3Error } from '../errors.js';
import type { FingerprintOptions } from '../fingerprint.js';
import { newObject } from '../new-object.js';
import { uploadHeaders, writtenHeaders } from '../object-headers.js';
import { MAX_LIST_BYTES, openPayload, readDocument } from '../payload.js';
import { wholeNumber, type S3Request } from '../request.js';
import { tagsOfHeader } from '../tags.js';
import { parseXml, xmlInteger, xmlWord, type XmlFields } from '../xml.js';
import { pageLimit } from './listings.js';

const partSchema = z.looseObject({ PartNumber: xmlInteger, ETag: xmlWord });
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

/** An upload, and how its parts are to be stored. */
export async function openUpload(
  call: Call,
): Promise<{ name: MultipartName; upload: StoredObject } & FingerprintOptions> {
  const name = uploadOf(call);
  const upload = await call.pool.multiparts.require(name);
  const { checksum } = upload.attributes;
  const veil = liftVeil(call.request, upload.attributes);
  if (checksum) return { name, upload, veil, algorithm: algorithmNamed(checksum.algorithm) };
  return { name, upload, veil, keepsDefaultCrc: !!defaultAlgorithm(veil) };
}

export async function createMultipartUpload(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  const checksum = checksumToCome(request);
  const attributes = { ...(await newObject(call, tagsOfHeader(request))).attributes, etag: '', checksum };
  const uploadId = await pool.multiparts.create(name, attributes);
  return xmlReply(
    'InitiateMultipartUploadResult',
    { Bucket: name.bucket, Key: name.key, UploadId: uploadId },
    {
      ...uploadHeaders(call, { root: undefined, modifiedMs: Date.now(), attributes }),
      ...(checksum && { 'x-amz-checksum-algorithm': checksum.algorithm, 'x-amz-checksum-type': checksum.type }),
    },
  );
}

export async function uploadPart(call: Call): Promise<Reply> {
  const { pool, request } = call;
  const number = partNumberOf(request);
  const { name, upload, ...how } = await openUpload(call);
  const { etag, checksum } = (await pool.multiparts.putPart(name, number, openPayload(call, how))).attributes;
  return {
    headers: {
      ETag: quotedEtag(etag),
      ...encryptionHeaders(request, upload.attributes),
      ...(checksum && { [algorithmNamed(checksum.algorithm).header]: checksum.value }),
    },
  };
}

export async function completeMultipartUpload(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  const document = await readDocument(call, MAX_LIST_BYTES, false);
  const { Part: listed } = await parseXml(document, 'CompleteMultipartUpload', ['Part'], completionSchema);
  const assemble = assembler(pool.context.kernels, request, listed);
  const object = await pool.multiparts.complete(uploadOf(call), assemble, writePrecondition(call));
  const { etag, checksum } = object.attributes;
  const result = {
    Location: `${request.scheme}://${request.headers.get('host')}${request.escapedPath}`,
    Bucket: name.bucket,
    Key: name.key,
    ETag: quotedEtag(etag),
    ...checksumElement(checksum),
    ChecksumType: checksum?.type,
  };
  return xmlReply('CompleteMultipartUploadResult', result, writtenHeaders(call, object));
}

export async function abortMultipartUpload(call: Call): Promise<Reply> {
  await call.pool.multiparts.abort(uploadOf(call));
  return { status: 204 };
}

export async function listParts(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  const limit = pageLimit('max-parts', request.query.get('max-parts'));
  const marker = wholeNumber('part-number-marker', request.query.get('part-number-marker') || undefined) ?? 0;
  const upload = await pool.multiparts.require(uploadOf(call));
  const { checksum } = upload.attributes;
  const owner = ownerElement(ownerOf(call.bucket, upload));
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
  return xmlReply(
    'ListPartsResult',
    {
      Bucket: name.bucket,
      Key: name.key,
      UploadId: uploadOf(call).uploadId,
      Initiator: owner,
      Owner: owner,
      StorageClass: 'STANDARD',
      ChecksumAlgorithm: checksum?.algorithm,
      ChecksumType: checksum?.type,
      PartNumberMarker: marker,
      // The JavaScript SDK asks for another page as long as it gets a marker.
      NextPartNumberMarker: parts.at(-1)?.PartNumber,
      MaxParts: limit,
      IsTruncated: isTruncated,
      Part: parts,
    },
    uploadHeaders(call, upload),
  );
}
