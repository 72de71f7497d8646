import type { BlockId } from './hashes.js';

/** Where each kind of record lies in the catalog. docs/format.md has the table. */
export const catalogKeys = {
  pool: (): Buffer => Buffer.from('pool'),
  keyCheck: (): Buffer => Buffer.from('key-check'),
  layout: (): Buffer => Buffer.from('upkeep/layout'),
  node: (name: string): Buffer => Buffer.from(`node/${name}`),
  bucket: (name: string): Buffer => Buffer.from(`bucket/${name}`),
  lease: (leaseId: string): Buffer => Buffer.from(`lease/${leaseId}`),
  pin: (leaseId: string, rest: string): Buffer => Buffer.from(`pin/${leaseId}/${rest}`),
  block: (id: BlockId): Buffer => Buffer.concat([BLOCKS, id]),
  reuse: (id: BlockId): Buffer => Buffer.concat([REUSES, id]),
  object: (bucket: string, key: string): Buffer => Buffer.from(`o/${bucket}/${key}`),
  versions: (bucket: string, keyPrefix: string): Buffer => Buffer.from(`v/${bucket}/${keyPrefix}`),
  version: (bucket: string, key: string, position: string): Buffer => Buffer.from(`v/${bucket}/${key}\0${position}`),
  usage: (bucket: string, name: string): Buffer => Buffer.from(`q/${bucket}/${name}`),
  accessKey: (id: string): Buffer => Buffer.from(`key/${id}`),
  /** Put with every new access key, so that two cannot take one name at once. */
  lastAccessKey: (): Buffer => Buffer.from('last-key'),
  multiparts: (bucket: string, keyPrefix: string): Buffer => Buffer.from(`u/${bucket}/${keyPrefix}`),
  multipart: (bucket: string, key: string, uploadId: string): Buffer => Buffer.from(`u/${bucket}/${key}\0${uploadId}`),
  parts: (uploadId: string): Buffer => Buffer.from(`p/${uploadId}/`),
  part: (uploadId: string, number: number): Buffer => Buffer.from(`p/${uploadId}/${String(number).padStart(5, '0')}`),
  /** Of a file or slot that a client encrypted, by the hash of its address. */
  root: (name: string): Buffer => Buffer.from(`f/${name}`),
  fileUploads: (keyId: string): Buffer => Buffer.from(`w/${keyId}/`),
  fileUpload: (keyId: string, upload: string): Buffer => Buffer.from(`w/${keyId}/${upload}`),
  holds: (upload: string): Buffer => Buffer.from(`h/${upload}/`),
  hold: (upload: string, id: string): Buffer => Buffer.from(`h/${upload}/${id}`),
  stamp: (): Buffer => Buffer.from('upkeep/stamp'),
  hasTuples: (): Buffer => Buffer.from('tuples'),
  /** With no number, what all entries start with. */
  quorumLog: (seq?: number): Buffer => Buffer.from(`quorum/log/${seq?.toString().padStart(12, '0') ?? ''}`),
  documentSender: (name: string): Buffer => Buffer.from(`quorum/sender/${name}`),
  document: (id: string): Buffer => Buffer.from(`d/${id}`),
  journal: (name: string): Buffer => Buffer.from(`j/${name}`),
  trash: (name: string): Buffer => Buffer.from(`t/${name}`),
  /** The pieces of the log, by the revision at which they end, and of snapshots, by that at which they began. */
  pieces: (kind: 'log' | 'snapshot', revision: number): Buffer =>
    Buffer.from(`s/${kind[0]}${revision.toString(16).padStart(REVISION_DIGITS, '0')}`),
  recovering: (): Buffer => Buffer.from('upkeep/recovering'),
  recovered: (): Buffer => Buffer.from('upkeep/recovered'),
  upkeep: (name: '' | 'attempt' | 'barrier' | 'log' | 'snapshot' | 'tally'): Buffer => Buffer.from(`upkeep/${name}`),
  job: (task: string): Buffer => Buffer.from(`upkeep/job/${task}`),
  wake: (task: string): Buffer => Buffer.from(`upkeep/wake/${task}`),
  order: (name: string): Buffer => Buffer.from(`upkeep/order/${name}`),
};

export const BLOCKS = Buffer.from('b/');
export const PIECES = Buffer.from('s/');
export const REUSES = Buffer.from('r/');
export const OBJECTS = Buffer.from('o/');
export const VERSIONS = Buffer.from('v/');
export const PARTS = Buffer.from('p/');
export const MULTIPARTS = Buffer.from('u/');
export const ROOTS = Buffer.from('f/');
export const FILE_UPLOADS = Buffer.from('w/');
export const HOLDS = Buffer.from('h/');
export const DOCUMENTS = Buffer.from('d/');
export const PINS = Buffer.from('pin/');
export const EVERYTHING = { start: Buffer.alloc(0), end: Buffer.of(255) };
const REVISION_DIGITS = 14;

/** Whether a block's record is that of a piece of the saved catalog. */
export function isPieceKey(key: Buffer): boolean {
  return key[0] === PIECES[0];
}

export function idOfBlockKey(key: Buffer): BlockId {
  return key.subarray(isPieceKey(key) ? PIECES.length + 1 + REVISION_DIGITS : BLOCKS.length);
}

export function uploadIdOfKey(multipartKey: Buffer): string {
  return multipartKey.toString('utf8', multipartKey.lastIndexOf(0) + 1);
}

/** The range of all keys that start with `prefix`, which must not end in the byte 255. */
export function under(prefix: Buffer): { start: Buffer; end: Buffer } {
  const end = Buffer.from(prefix);
  end[end.length - 1]!++;
  return { start: prefix, end };
}

/** The least key that is greater than `key`. */
export function after(key: Buffer): Buffer {
  return Buffer.concat([key, Buffer.of(0)]);
}
