import { createHash } from 'node:crypto';
import { formatSize } from '../base/sizes.js';
import type { Kernels } from '../kernels/kernels.js';
import type { Assembler, Part } from '../pool/names/multiparts.js';
import { sizeOf, type ObjectChecksum } from '../pool/names/stored-object.js';
import { CHECKSUM_ALGORITHMS, DEFAULT_ALGORITHM, algorithmNamed, statedChecksum } from './checksums.js';
import { S3Error, invalidArgument } from './errors.js';
import { joinCrcs } from './joined-crc.js';
import { wholeNumber, type S3Request } from './request.js';

export const MAX_PARTS = 10_000;
const MIN_PART_BYTES = 5 * 1024 ** 2;
/** Two versions of an object must fit into one entry of the journal. */
const MAX_PART_DETAIL_BYTES = 48 * 1024;
const RUN_BYTES = 8;

/** A `Part` element of CompleteMultipartUpload. It may also hold a `Checksum…`. */
export interface ListedPart extends Record<string, unknown> {
  PartNumber: number;
  ETag: string;
}

export function partNumberOf(request: S3Request): number {
  const number = Number(/^\d+$/.exec(request.query.get('partNumber') ?? '')?.[0]);
  if (number >= 1 && number <= MAX_PARTS) return number;
  throw invalidArgument('partNumber', request.query.get('partNumber'), `must be from 1 to ${MAX_PARTS}`);
}

/** Checks the client's list against what was uploaded, and works out the object's ETag and checksum. */
export function assembler(kernels: Kernels, request: S3Request, listed: ListedPart[]): Assembler {
  if (listed.some((part, at) => at > 0 && part.PartNumber <= listed[at - 1]!.PartNumber)) {
    throw new S3Error('InvalidPartOrder', 'The parts must be listed by rising number.');
  }
  return async (upload, uploaded) => {
    const parts = listed.map((it) => matchPart(it, uploaded.get(it.PartNumber)));
    const small = parts.slice(0, -1).find((part) => sizeOf(part) < MIN_PART_BYTES);
    if (small) {
      const least = formatSize(MIN_PART_BYTES);
      throw new S3Error(
        'EntityTooSmall',
        `Part ${small.number} has ${sizeOf(small)} bytes. All but the last need ${least}.`,
        {
          fields: {
            ProposedSize: sizeOf(small),
            MinSizeAllowed: MIN_PART_BYTES,
            PartNumber: small.number,
            ETag: small.attributes.etag,
          },
        },
      );
    }
    const named = upload.attributes.checksum;
    const checksum = named ? await joinChecksums(kernels, named, parts) : defaultChecksum(parts);
    checkStatements(request, parts, checksum);
    const md5 = createHash('md5');
    for (const part of parts) md5.update(part.attributes.etag, 'hex');
    const etag = `${md5.digest('hex')}-${parts.length}`;
    const runs = runsOfSizes(parts);
    const sums = named && Buffer.concat(parts.map((it) => Buffer.from(it.attributes.checksum!.value, 'base64')));
    const partChecksums = sums && sums.length + runs.length * RUN_BYTES <= MAX_PART_DETAIL_BYTES ? sums : undefined;
    return { parts, attributes: { ...upload.attributes, etag, checksum, parts: runs, partChecksums } };
  };
}

function matchPart(listed: ListedPart, part: Part | undefined): Part {
  const fields = { PartNumber: listed.PartNumber, ETag: listed.ETag.replaceAll('"', '') };
  const refuse = (cause: string): S3Error =>
    new S3Error('InvalidPart', `Part ${listed.PartNumber} ${cause}.`, { fields });
  if (!part) throw refuse('was never uploaded');
  const { etag, checksum } = part.attributes;
  if (fields.ETag !== etag) throw refuse('has another ETag');
  for (const { name } of CHECKSUM_ALGORITHMS) {
    const value = listed[`Checksum${name}`];
    if (value && (checksum?.algorithm !== name || checksum.value !== value))
      throw refuse(`has no such ${name} checksum`);
  }
  return part;
}

async function joinChecksums(
  kernels: Kernels,
  { algorithm, type }: ObjectChecksum,
  parts: Part[],
): Promise<ObjectChecksum> {
  const { kernel, polynomial } = algorithmNamed(algorithm);
  const pieces = parts.map((part) => ({
    crc: Buffer.from(part.attributes.checksum!.value, 'base64'),
    sizeBytes: sizeOf(part),
  }));
  if (type === 'FULL_OBJECT') return { algorithm, type, value: joinCrcs(polynomial!, pieces).toString('base64') };
  const composite = kernels.checksum(kernel);
  await composite.update(Buffer.concat(pieces.map((piece) => piece.crc)));
  return { algorithm, type, value: `${composite.digest().toString('base64')}-${parts.length}` };
}

/** There is none if a part lacks its share, as under SSE-C or from a gateway of an older release. */
function defaultChecksum(parts: Part[]): ObjectChecksum | undefined {
  if (parts.some((part) => !part.attributes.crc64nvme)) return undefined;
  const { name, polynomial } = DEFAULT_ALGORITHM;
  const pieces = parts.map((part) => ({ crc: part.attributes.crc64nvme!, sizeBytes: sizeOf(part) }));
  return { algorithm: name, type: 'FULL_OBJECT', value: joinCrcs(polynomial!, pieces).toString('base64') };
}

function checkStatements({ headers }: S3Request, parts: Part[], checksum: ObjectChecksum | undefined): void {
  const sizeBytes = parts.reduce((total, part) => total + sizeOf(part), 0);
  if ((wholeNumber('x-amz-mp-object-size', headers.get('x-amz-mp-object-size')) ?? sizeBytes) !== sizeBytes) {
    throw new S3Error('InvalidRequest', `The parts add up to ${sizeBytes} bytes, which is not x-amz-mp-object-size.`);
  }
  const type = headers.get('x-amz-checksum-type')?.toUpperCase();
  if (type && checksum && type !== checksum.type)
    throw new S3Error('BadDigest', `The upload's checksum is ${checksum.type}, which is not x-amz-checksum-type.`);
  const stated = statedChecksum(headers);
  if (!stated) return;
  if (stated.algorithm.name !== checksum?.algorithm) {
    throw new S3Error('InvalidRequest', `The upload was not started with the checksum ${stated.algorithm.name}.`);
  }
  if (stated.value !== checksum.value && `${stated.value}-${parts.length}` !== checksum.value) {
    throw new S3Error('BadDigest', `The object does not match ${stated.algorithm.header}.`);
  }
}

function runsOfSizes(parts: Part[]): [number, number][] {
  const runs: [number, number][] = [];
  for (const part of parts) {
    const last = runs.at(-1);
    if (last?.[0] === sizeOf(part)) last[1]++;
    else runs.push([sizeOf(part), 1]);
  }
  return runs;
}
