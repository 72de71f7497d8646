// A block is a clear header that links to its children, and then, encrypted, their keys and a payload.
import { concatBytes } from '@noble/hashes/utils.js';
import { messageOf, SherdError } from '../../base/errors.js';
import { decodeFileHeader, encodeFileHeader, fromBase64Url, linkTo, type Link } from '../../format/file-block.js';
import { hashOfTag, type HashName } from '../../format/hashes.js';
import type { Handle } from '../../schemas/files.js';
import { idOfBlock } from './block-ids.js';
import { decrypt, derive, encrypt, KEY_BYTES, sha256Of } from './crypto.js';

export interface BlockRef extends Link {
  key: Uint8Array;
  /** Absent until the pool has the block. */
  ticket?: string;
}

export interface SealedBlock {
  ref: BlockRef;
  bytes: Uint8Array;
  children: BlockRef[];
}

export interface OpenedBlock {
  payload: Uint8Array;
  children: BlockRef[];
}

export interface Sealing {
  /** Under one secret, equal content gives equal blocks. */
  secret: Uint8Array;
  hash: HashName;
}

export function damaged(reason: string): SherdError {
  return new SherdError('Damaged', `What the pool sent is damaged or was tampered with: ${reason}`);
}

export async function sealBlock(
  sealing: Sealing,
  payload: Uint8Array,
  children: BlockRef[] = [],
): Promise<SealedBlock> {
  const header = encodeFileHeader(children);
  const plaintext = children.length > 0 ? concatBytes(...children.map((it) => it.key), payload) : payload;
  const key = derive(sealing.secret, 'block', await sha256Of(header), await sha256Of(plaintext));
  const bytes = concatBytes(header, await encrypt(key, plaintext, header));
  return { ref: { ...linkTo(await idOfBlock(sealing.hash, bytes), bytes.length, children), key }, bytes, children };
}

/** Takes no key. A reader needs it too, since the cipher's tag does not hold against others who have the key. */
export async function verifyBlock(link: Link, bytes: Uint8Array): Promise<ReturnType<typeof decodeFileHeader>> {
  if ((await idOfBlock(hashOfTag(fromBase64Url(link.id)[0]), bytes)) !== link.id)
    throw damaged(`block ${link.id.slice(0, 12)} does not match its id`);
  try {
    return decodeFileHeader(bytes);
  } catch (error) {
    throw damaged(messageOf(error));
  }
}

export async function openBlock(ref: BlockRef, bytes: Uint8Array, tickets: string[] = []): Promise<OpenedBlock> {
  const { children, headerBytes } = await verifyBlock(ref, bytes);
  const plaintext = await decrypt(ref.key, bytes.subarray(headerBytes), bytes.subarray(0, headerBytes));
  if (!plaintext || plaintext.length < children.length * KEY_BYTES)
    throw damaged(`block ${ref.id.slice(0, 12)} does not open with its key`);
  return {
    payload: plaintext.subarray(children.length * KEY_BYTES),
    children: children.map((link, at) => ({
      ...link,
      key: plaintext.slice(at * KEY_BYTES, (at + 1) * KEY_BYTES),
      ticket: tickets[at],
    })),
  };
}

/** What the pool may see of a reference. */
export function handleOf({ id, treeBytes, height, ticket }: Link & { ticket?: string }): Handle {
  if (!ticket) throw damaged(`block ${id.slice(0, 12)} came with no ticket`);
  return { id, treeBytes, height, ticket };
}
