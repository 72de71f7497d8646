// Blocks that a client encrypted, and how they travel. Browsers run this too, so it uses nothing of Node's.
import { SherdError } from '../base/errors.js';

export const MAX_FILE_BLOCK_BYTES = 8 * 1024 ** 2;
export const MAX_CHILDREN = 1024;
export const MAX_HEIGHT = 4096;
export const MAX_PARCEL_BLOCKS = 256;
/** All of one request or reply: its JSON and its blocks. */
export const MAX_PARCEL_BYTES = 16 * 1024 ** 2;
export const MAX_NOTE_BYTES = 1024;
/** For so many versions a slot remembers which commit made them. */
export const REMEMBERED_COMMITS = 32;

const FORMAT = 1;
const KIND_FILE = 2;
const FIXED_BYTES = 8;
const SUMMARY_BYTES = 10;
/** By an id's first byte: BLAKE3 and SHA3-512. */
const ID_BYTES: Record<number, number | undefined> = { 1: 33, 2: 65 };

/** What a block says in clear of each child. It grants nothing. */
export interface Link {
  /** In base64url: the byte that names a hash, then that hash of the whole block. */
  id: string;
  /** Of the block and all blocks under it, as stored. One that is reached twice counts twice. */
  treeBytes: number;
  /** 0 for a block with no children, and else one more than its highest child's. */
  height: number;
}

export function toBase64Url(bytes: Uint8Array): string {
  let text = '';
  for (const byte of bytes) text += String.fromCharCode(byte);
  return btoa(text).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

export function fromBase64Url(text: string): Uint8Array {
  const binary = atob(text.replaceAll('-', '+').replaceAll('_', '/'));
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The clear start of a block. What follows it is the client's own, and should authenticate it. */
export function encodeFileHeader(children: Link[]): Uint8Array {
  const ids = children.map((child) => fromBase64Url(child.id));
  const idBytes = ids.reduce((total, id) => total + id.length, 0);
  const header = new Uint8Array(FIXED_BYTES + idBytes + children.length * SUMMARY_BYTES);
  const view = viewOf(header);
  header.set([FORMAT, KIND_FILE]);
  view.setUint32(4, idBytes);
  let at = FIXED_BYTES;
  for (const id of ids) {
    header.set(id, at);
    at += id.length;
  }
  for (const { treeBytes, height } of children) {
    view.setBigUint64(at, BigInt(treeBytes));
    view.setUint16(at + 8, height);
    at += SUMMARY_BYTES;
  }
  return header;
}

export const isFileBlock = (block: Uint8Array): boolean => block[1] === KIND_FILE;

export function decodeFileHeader(block: Uint8Array): { children: Link[]; headerBytes: number } {
  const malformed = (cause: string): SherdError => new SherdError('Invalid', `A block is malformed: ${cause}.`);
  if (block.length < FIXED_BYTES) throw malformed('it is shorter than its header');
  const view = viewOf(block);
  if (block[0] !== FORMAT || block[1] !== KIND_FILE || view.getUint16(2) !== 0)
    throw malformed(`it does not start with format ${FORMAT} and kind ${KIND_FILE}`);
  const idsEnd = FIXED_BYTES + view.getUint32(4);
  const children: Link[] = [];
  let summaryAt = idsEnd;
  for (let at = FIXED_BYTES; at < idsEnd; summaryAt += SUMMARY_BYTES) {
    if (children.length === MAX_CHILDREN) throw malformed(`it has more than ${MAX_CHILDREN} children`);
    if (summaryAt + SUMMARY_BYTES > block.length) throw malformed('its list of children runs past its end');
    const end = at + (ID_BYTES[block[at]!] ?? Infinity);
    if (end > idsEnd) throw malformed('its list of children holds something that is no id');
    const treeBytes = Number(view.getBigUint64(summaryAt));
    children.push({ id: toBase64Url(block.subarray(at, end)), treeBytes, height: view.getUint16(summaryAt + 8) });
    at = end;
  }
  return { children, headerBytes: summaryAt };
}

/** How a parent refers to a block of `blockBytes`, header included. */
export function linkTo(id: string, blockBytes: number, children: Link[]): Link {
  return {
    id,
    treeBytes: children.reduce((total, child) => total + child.treeBytes, blockBytes),
    height: children.reduce((height, child) => Math.max(height, child.height + 1), 0),
  };
}

/** The bytes that a slot's key signs. `secret` is its public key. */
export function slotMessage(version: { secret: string; sequence: number; root: Link; note?: string }): Uint8Array {
  const { secret, sequence, root, note = '' } = version;
  return new TextEncoder().encode(['sherd 1 slot', secret, sequence, root.id, note].join('\n'));
}

/** JSON and then blocks, each piece after its length (4 bytes). Returns the pieces to send, and copies no block. */
export function encodeParcel(fields: object, blocks: Uint8Array[]): Uint8Array[] {
  return [new TextEncoder().encode(JSON.stringify(fields)), ...blocks].flatMap((piece) => {
    const length = new Uint8Array(4);
    viewOf(length).setUint32(0, piece.length);
    return [length, piece];
  });
}

/** The blocks share the parcel's memory. */
export function decodeParcel(parcel: Uint8Array): { fields: unknown; blocks: Uint8Array[] } {
  const view = viewOf(parcel);
  const pieces: Uint8Array[] = [];
  for (let at = 0; at < parcel.length;) {
    const end = at + 4 + (at + 4 <= parcel.length ? view.getUint32(at) : 0);
    if (end > parcel.length) throw new SherdError('Invalid', 'A parcel is cut short.');
    if (pieces.length > MAX_PARCEL_BLOCKS)
      throw new SherdError('Invalid', `A parcel has at most ${MAX_PARCEL_BLOCKS} blocks.`);
    pieces.push(parcel.subarray(at + 4, end));
    at = end;
  }
  try {
    return { fields: JSON.parse(new TextDecoder().decode(pieces[0])), blocks: pieces.slice(1) };
  } catch (cause) {
    throw new SherdError('Invalid', 'A parcel does not start with JSON.', { cause });
  }
}
