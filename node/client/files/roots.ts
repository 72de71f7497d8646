// From a capability to its root block, believing nothing that the pool says.
import { ed25519 } from '@noble/curves/ed25519.js';
import { concatBytes, randomBytes } from '@noble/hashes/utils.js';
import { fromBase64Url, slotMessage, toBase64Url } from '../../format/file-block.js';
import type { FileSource, Handle, RootAddress, RootState } from '../../schemas/files.js';
import { damaged, type BlockRef } from './blocks.js';
import type { Capability } from './capability.js';
import { decrypt, derive, encrypt, KEY_BYTES, TAG_BYTES } from './crypto.js';

const NOTE_FORMAT = 1;
const SALT_BYTES = 16;
const HEAD_BYTES = 1 + SALT_BYTES;
const LINKS_AT = HEAD_BYTES + KEY_BYTES + TAG_BYTES;
const REMEMBERED_SLOTS = 4096;

export interface Root extends Pick<RootState, 'sequence' | 'modifiedMs' | 'expiresMs'> {
  handle: Handle;
  /** A verify capability throws here. */
  readonly ref: BlockRef;
  /** The key of the root block's last child, if that lists the slots below this one. */
  linksKey?: Uint8Array;
}

const noteKey = (capability: Capability, access: 'read' | 'verify', head: Uint8Array): Uint8Array =>
  derive(capability.keyFor(access), 'note', head);

/** The salt also makes two writers' equal versions differ, so that only one of them is told `done`. */
export async function signVersion(
  capability: Capability,
  sequence: number,
  root: BlockRef,
  links?: BlockRef,
): Promise<RootAddress & { sequence: number; note: string; signature: string }> {
  const signingKey = derive(capability.keyFor('write'), 'sign');
  const head = concatBytes(Uint8Array.of(NOTE_FORMAT), randomBytes(SALT_BYTES));
  const parts = [head, await encrypt(noteKey(capability, 'read', head), root.key, head)];
  if (links) parts.push(await encrypt(noteKey(capability, 'verify', head), links.key, head));
  const version = { ...capability.address, sequence, note: toBase64Url(concatBytes(...parts)) };
  return { ...version, signature: toBase64Url(ed25519.sign(slotMessage({ ...version, root }), signingKey)) };
}

export async function checkRoot(capability: Capability, state: RootState): Promise<Root> {
  const { root: handle, sequence, modifiedMs, expiresMs } = state;
  if (!capability.isMutable && handle.id !== capability.name) throw damaged('the root is that of another file');
  const { key, linksKey } = capability.isMutable ? await openNote(capability, state) : {};
  return {
    handle,
    sequence,
    modifiedMs,
    expiresMs,
    linksKey,
    get ref() {
      return { ...handle, key: key ?? capability.keyFor('read') };
    },
  };
}

async function openNote(
  capability: Capability,
  state: RootState,
): Promise<{ key?: Uint8Array; linksKey?: Uint8Array }> {
  const [signature, message] = [fromBase64Url(state.signature ?? ''), slotMessage({ ...state, ...capability.address })];
  if (signature.length !== 64 || !ed25519.verify(signature, message, fromBase64Url(capability.name)))
    throw damaged("the folder's signature is wrong");
  const note = fromBase64Url(state.note ?? '');
  const head = note.subarray(0, HEAD_BYTES);
  if (head[0] !== NOTE_FORMAT) throw damaged(`the folder has format ${head[0]}; was it written by a newer Sherd?`);
  const open = async (access: 'read' | 'verify', sealed: Uint8Array): Promise<Uint8Array> => {
    const key = await decrypt(noteKey(capability, access, head), sealed, head);
    if (!key) throw damaged("the folder does not open with the capability's key");
    return key;
  };
  return {
    key: capability.access === 'verify' ? undefined : await open('read', note.subarray(HEAD_BYTES, LINKS_AT)),
    linksKey: note.length > LINKS_AT ? await open('verify', note.subarray(LINKS_AT)) : undefined,
  };
}

/** Opens roots, and refuses a slot's version if it has seen a later one. */
export class Roots {
  readonly #latest = new Map<string, number>();

  constructor(readonly source: FileSource) {}

  /** With `upload`, the pool keeps the tree while that lasts, so that new blocks may refer to it. */
  async open(
    capability: Capability,
    { upload, signal }: { upload?: string; signal?: AbortSignal } = {},
  ): Promise<Root> {
    const seen = this.#latest.get(capability.name) ?? 0;
    const state = await this.source.open({ ...capability.address, ...(upload && { upload }) }, signal);
    const root = await checkRoot(capability, state);
    if (root.sequence < seen) throw damaged(`the folder is back at version ${root.sequence}, after ${seen}`);
    if (capability.isMutable) this.saw(capability, root.sequence);
    return root;
  }

  saw({ name }: Capability, sequence: number): void {
    const latest = Math.max(sequence, this.#latest.get(name) ?? 0);
    this.#latest.delete(name);
    if (this.#latest.size === REMEMBERED_SLOTS) this.#latest.delete(this.#latest.keys().next().value!);
    this.#latest.set(name, latest);
  }
}
