import type { ChecksumName } from '../kernels/kernels.js';
import type { Attributes, ObjectChecksum } from '../pool/names/stored-object.js';
import type { Veil } from '../pool/veil.js';
import { S3Error, notImplemented } from './errors.js';
import type { XmlFields } from './xml.js';

const HEADER_PREFIX = 'x-amz-checksum-';
const SETTINGS = ['algorithm', 'type', 'mode'].map((name) => HEADER_PREFIX + name);

export interface ChecksumAlgorithm {
  /** As S3 spells it. */
  name: string;
  header: string;
  kernel: ChecksumName;
  sizeBytes: number;
  /** How a multipart upload may use it. The first is the default. */
  types: ObjectChecksum['type'][];
  /** Of a CRC, with its bits reversed. */
  polynomial?: bigint;
}

function algorithm(
  kernel: ChecksumName,
  sizeBytes: number,
  types: ObjectChecksum['type'][],
  polynomial?: bigint,
): ChecksumAlgorithm {
  return { name: kernel.toUpperCase(), header: HEADER_PREFIX + kernel, kernel, sizeBytes, types, polynomial };
}

export const CHECKSUM_ALGORITHMS = [
  algorithm('crc32', 4, ['COMPOSITE', 'FULL_OBJECT'], 0xedb88320n),
  algorithm('crc32c', 4, ['COMPOSITE', 'FULL_OBJECT'], 0x82f63b78n),
  algorithm('crc64nvme', 8, ['FULL_OBJECT'], 0x9a6c9329ac4bc9b5n),
  algorithm('sha1', 20, ['COMPOSITE']),
  algorithm('sha256', 32, ['COMPOSITE']),
];

export function algorithmNamed(name: string): ChecksumAlgorithm {
  const found = CHECKSUM_ALGORITHMS.find((it) => it.name === name.toUpperCase());
  if (found) return found;
  throw notImplemented(
    `the checksum ${name.slice(0, 100)}; it has ${CHECKSUM_ALGORITHMS.map((it) => it.name).join(', ')}`,
  );
}

export const DEFAULT_ALGORITHM = algorithmNamed('CRC64NVME');

/** For an upload that names no checksum. Under SSE-C, one would let the pool confirm a guess at the content. */
export function defaultAlgorithm(veil: Veil | undefined): ChecksumAlgorithm | undefined {
  return veil ? undefined : DEFAULT_ALGORITHM;
}

/** The checksum that a request states, in a header or, with no value yet, as a trailer to come. */
export function statedChecksum(
  headers: Map<string, string>,
): { algorithm: ChecksumAlgorithm; value?: string } | undefined {
  const trailer = headers.get('x-amz-trailer')?.trim().toLowerCase();
  if (trailer && !trailer.startsWith(HEADER_PREFIX)) throw notImplemented('a trailer that is no checksum');
  const names = trailer ? [trailer] : [];
  for (const name of headers.keys()) if (name.startsWith(HEADER_PREFIX) && !SETTINGS.includes(name)) names.push(name);
  if (names.length > 1) throw new S3Error('InvalidRequest', `A request has one checksum, not ${names.join(' and ')}.`);
  const [name] = names;
  return name ? { algorithm: algorithmNamed(name.slice(HEADER_PREFIX.length)), value: headers.get(name) } : undefined;
}

export function isBase64Of(sizeBytes: number, text: string): boolean {
  const bytes = Buffer.from(text, 'base64');
  return bytes.length === sizeBytes && bytes.toString('base64') === text;
}

export function checksumHeaders(checksum: ObjectChecksum | undefined): Record<string, string> {
  if (!checksum) return {};
  return { [HEADER_PREFIX + checksum.algorithm.toLowerCase()]: checksum.value, 'x-amz-checksum-type': checksum.type };
}

export function checksumElement(checksum: ObjectChecksum | undefined): XmlFields {
  return checksum ? { [`Checksum${checksum.algorithm}`]: checksum.value } : {};
}

/** The checksum of the part at this place, from 0, if the object has kept it. */
export function partChecksum({ checksum, partChecksums }: Attributes, index: number): ObjectChecksum | undefined {
  if (!checksum || !partChecksums) return undefined;
  const { sizeBytes } = algorithmNamed(checksum.algorithm);
  return { ...checksum, value: partChecksums.toString('base64', index * sizeBytes, (index + 1) * sizeBytes) };
}
