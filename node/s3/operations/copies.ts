import { isDeepStrictEqual } from 'node:util';
import { asError } from '../../base/errors.js';
import { formatSize } from '../../base/sizes.js';
import type { ByteRange } from '../../pool/content.js';
import type { Bucket } from '../../pool/names/buckets.js';
import type { Found } from '../../pool/names/history.js';
import { NameError } from '../../pool/names/name-error.js';
import type { Body, VersionName } from '../../pool/names/objects.js';
import { sizeOf, type Attributes, type StoredObject } from '../../pool/names/stored-object.js';
import type { Veil } from '../../pool/veil.js';
import { admit, checkExpectedOwner, demandOn } from '../access/gate.js';
import { partNumberOf } from '../assembly.js';
import { isoTime, quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import {
  DEFAULT_ALGORITHM,
  algorithmNamed,
  checksumElement,
  defaultAlgorithm,
  type ChecksumAlgorithm,
} from '../checksums.js';
import { checkCopyConditions, writePrecondition } from '../conditions.js';
import { SOURCE_KEY, customerKey, encryptionHeaders, liftVeil } from '../encryption.js';
import { nameFields } from '../error-reply.js';
import { S3Error, invalidArgument, toS3Error } from '../errors.js';
import { Fingerprint, type FingerprintOptions } from '../fingerprint.js';
import { copySourceOf, versionHeader } from '../names.js';
import { newObject } from '../new-object.js';
import { writtenHeaders } from '../object-headers.js';
import { MAX_PUT_BYTES } from '../payload.js';
import { parseCopyRange } from '../ranges.js';
import { tagsOfHeader } from '../tags.js';
import { openUpload } from './multipart.js';

const MAX_ATTEMPTS = 32;

interface Source {
  name: VersionName;
  bucket: Bucket;
  object: Found;
  veil: Veil | undefined;
}

/** It throws unless the caller may read the source, and it is the one that they expect. */
async function openSource(call: Call): Promise<Source> {
  const { pool, request } = call;
  const name = copySourceOf(request);
  call.details = { source: name };
  try {
    const bucket = await pool.buckets.require(name.bucket);
    checkExpectedOwner(request.headers.get('x-amz-source-expected-bucket-owner'), bucket);
    const found = await pool.objects.require(name).catch(asError);
    const object = admit(call, 'GetObject', bucket, name, found);
    checkCopyConditions(request, object);
    return { name, bucket, object, veil: liftVeil(request, object.attributes, SOURCE_KEY) };
  } catch (error) {
    if (!(error instanceof NameError)) throw error;
    const { code, message, extra } = toS3Error(error);
    if (code === 'MethodNotAllowed')
      throw new S3Error('InvalidRequest', 'The source of a copy cannot be a delete marker.');
    throw new S3Error(code, message, { ...extra, fields: nameFields(code, name) });
  }
}

function isReplacing({ request }: Call, header: string): boolean {
  const directive = request.headers.get(header) ?? 'COPY';
  if (directive !== 'COPY' && directive !== 'REPLACE')
    throw invalidArgument(header, directive, 'must be COPY or REPLACE');
  return directive === 'REPLACE';
}

function reread(
  { pool }: Call,
  { object, veil: oldVeil }: Source,
  range: ByteRange,
  options: FingerprintOptions,
): Body {
  const sizeBytes = range.end - range.start;
  if (sizeBytes > MAX_PUT_BYTES)
    throw new S3Error(
      'EntityTooLarge',
      `A copy that must read its source takes at most ${formatSize(MAX_PUT_BYTES)}.`,
      { fields: { ProposedSize: sizeBytes, MaxSizeAllowed: MAX_PUT_BYTES } },
    );
  const fingerprint = new Fingerprint(pool.context.kernels, options);
  const chunks = object.root ? pool.content.read(object.root, range, oldVeil) : [];
  return {
    sizeBytes,
    chunks,
    veil: options.veil,
    observe: fingerprint.observe,
    describe: () => fingerprint.attributes(),
  };
}

/** For a copy that reads its source and names no checksum. The default one does not follow it under an SSE-C key. */
function inheritedAlgorithm(source: Source, veil: Veil | undefined): ChecksumAlgorithm | undefined {
  const { checksum } = source.object.attributes;
  const isDefault = !checksum || (checksum.algorithm === DEFAULT_ALGORITHM.name && !source.veil);
  return isDefault ? defaultAlgorithm(veil) : algorithmNamed(checksum.algorithm);
}

/** The source was replaced while it was being copied. */
class Superseded extends Error {}

export async function copyObject(call: Call): Promise<Reply> {
  const range = call.request.headers.get('x-amz-copy-source-range');
  if (range !== undefined)
    throw invalidArgument('x-amz-copy-source-range', range, 'is for the parts of a multipart upload');
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const source = await openSource(call);
    try {
      const copy = await copyOf(call, source);
      const { etag, checksum } = copy.attributes;
      const result = { LastModified: isoTime(copy.modifiedMs), ETag: quotedEtag(etag), ChecksumType: checksum?.type };
      const headers = {
        ...versionHeader(source.object, 'x-amz-copy-source-version-id'),
        ...writtenHeaders(call, copy),
      };
      return xmlReply('CopyObjectResult', { ...result, ...checksumElement(checksum) }, headers);
    } catch (error) {
      // The next attempt names a source that was deleted meanwhile.
      const isGone = error instanceof NameError && ['NoSuchKey', 'NoSuchVersion'].includes(error.problem);
      if (!(error instanceof Superseded || isGone)) throw error;
    }
  }
  throw new S3Error('SlowDown', 'Other writers kept replacing the source. Try again.');
}

/** Unless it is to have another key or checksum, the copy shares the source's blocks, and keeps its ETag. */
async function copyOf(call: Call, source: Source): Promise<StoredObject> {
  const { pool, request, name, bucket } = call;
  const old = source.object.attributes;
  const [hasNewHeaders, hasNewTags] = [
    isReplacing(call, 'x-amz-metadata-directive'),
    isReplacing(call, 'x-amz-tagging-directive'),
  ];
  if (old.tags && !hasNewTags) demandOn(call, 'GetObjectTagging', source.bucket, source.name, source.object);
  const { attributes, veil } = await newObject(call, hasNewTags ? tagsOfHeader(request) : old.tags);
  const isRedirect = ([header]: [string, string]): boolean => header === 'x-amz-website-redirect-location';
  if (!hasNewHeaders)
    attributes.headers = [...old.headers.filter((it) => !isRedirect(it)), ...attributes.headers.filter(isRedirect)];
  const asked = request.headers.get('x-amz-checksum-algorithm');
  const isRestating = ['x-amz-storage-class', 'x-amz-server-side-encryption', 'x-amz-website-redirect-location'].some(
    (it) => request.headers.has(it),
  );
  const isItself = !source.name.versionId && source.name.bucket === name.bucket && source.name.key === name.key;
  if (isItself && !(hasNewHeaders || hasNewTags || asked || veil || source.veil || isRestating))
    throw new S3Error(
      'InvalidRequest',
      'A copy of an object onto itself must change its metadata, checksum or encryption.',
    );

  const options = { bucket, precondition: writePrecondition(call) };
  const hasSameKey = isDeepStrictEqual(customerKey(request), customerKey(request, SOURCE_KEY));
  if (!hasSameKey || (asked && asked.toUpperCase() !== old.checksum?.algorithm)) {
    const algorithm = asked ? algorithmNamed(asked) : inheritedAlgorithm(source, veil);
    return pool.objects.put(
      name,
      reread(call, source, { start: 0, end: sizeOf(source.object) }, { algorithm, veil, attributes }),
      options,
    );
  }
  const { etag, checksum, parts, partChecksums } = old;
  const describe = ({ revision }: Found): Attributes => {
    if (revision !== source.object.revision) throw new Superseded();
    return { ...attributes, etag, checksum, parts, partChecksums, veil: old.veil };
  };
  return pool.objects.copy(source.name, name, describe, options);
}

/** The part's ETag is the MD5 of its bytes, so they are read. Blocks that line up with the source's are shared. */
export async function uploadPartCopy(call: Call): Promise<Reply> {
  const { pool, request } = call;
  const number = partNumberOf(request);
  const { name, upload, ...how } = await openUpload(call);
  const source = await openSource(call);
  const range = parseCopyRange(request.headers.get('x-amz-copy-source-range'), sizeOf(source.object));
  const { attributes, modifiedMs } = await pool.multiparts.putPart(name, number, reread(call, source, range, how));
  return xmlReply(
    'CopyPartResult',
    { LastModified: isoTime(modifiedMs), ETag: quotedEtag(attributes.etag), ...checksumElement(attributes.checksum) },
    {
      ...versionHeader(source.object, 'x-amz-copy-source-version-id'),
      ...encryptionHeaders(request, upload.attributes),
    },
  );
}
