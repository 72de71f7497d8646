// How a mutable folder refers to those in it, so that each of its capabilities yields the same of theirs and no more.
import { ed25519 } from '@noble/curves/ed25519.js';
import { utf8ToBytes } from '@noble/hashes/utils.js';
import { z } from 'zod';
import { fromBase64Url, toBase64Url } from '../../format/file-block.js';
import type { BlockReader } from './block-reader.js';
import { damaged } from './blocks.js';
import { Capability, parseCapability } from './capability.js';
import { decrypt, derive, encrypt } from './crypto.js';
import type { Item } from './items.js';
import { listRows, type Row } from './pages.js';
import type { Root } from './roots.js';

const NOTHING = new Uint8Array();
const linkSchema = z.object({ verify: z.string(), consent: z.base64url().optional() });

const childKey = (parent: Capability, child: Capability): Uint8Array =>
  derive(parent.keyFor('write'), 'child', fromBase64Url(child.name));

export async function linkFields(parent: Capability, child: Capability): Promise<Item['fields']> {
  const sealed = child.access === 'write' && (await encrypt(childKey(parent, child), child.keyFor('write'), NOTHING));
  return { type: 'mutable', read: child.readOnly().urn, ...(sealed && { write: toBase64Url(sealed) }) };
}

export async function capabilityOfChild(parent: Capability, { fields }: Item): Promise<Capability> {
  const child = parseCapability(fields.read!).readOnly();
  if (!child.isMutable) throw damaged('the entry of a mutable folder leads to none');
  if (parent.access !== 'write' || !fields.write) return child;
  const writeKey = await decrypt(childKey(parent, child), fromBase64Url(fields.write), NOTHING);
  const writable = writeKey && Capability.ofSlot(writeKey);
  if (writable?.urn === undefined || writable.readOnly().urn !== child.urn)
    throw damaged("an entry's write key is wrong");
  return writable;
}

const consentMessage = (parent: Capability): Uint8Array => utf8ToBytes(`sherd 1 parent\n${parent.name}`);

/** The child signs, or a folder's writer could have others end their leases on any folder that it can name. */
export function consentOf(parent: Capability, child: Capability): string {
  return toBase64Url(ed25519.sign(consentMessage(parent), derive(child.keyFor('write'), 'sign')));
}

/** Whether `child` was made in `parent`, and so is removed with it. */
export function isOwn(parent: Capability, child: Capability, consent = ''): boolean {
  return (
    consent.length === 86 && ed25519.verify(fromBase64Url(consent), consentMessage(parent), fromBase64Url(child.name))
  );
}

export function isOwnEntry(parent: Capability, { fields }: Item): boolean {
  return fields.type === 'mutable' && isOwn(parent, parseCapability(fields.read!), fields.consent);
}

/** The name of an entry's row in the list that a verify capability opens. It does not tell the entry's name. */
export function linkName(parent: Capability, name: string): string {
  return toBase64Url(derive(parent.keyFor('read'), 'link', utf8ToBytes(name)));
}

export function linkRow(parent: Capability, { name, fields }: Item): Row {
  const verify = parseCapability(fields.read!).verifyOnly().urn;
  return { name: linkName(parent, name), fields: { verify, consent: fields.consent }, refs: {} };
}

/** The mutable folders that lie directly in one. It takes only what a verify capability gives. */
export async function* linksOf(
  reader: BlockReader,
  { handle, linksKey }: Root,
  signal?: AbortSignal,
): AsyncGenerator<{ capability: Capability; consent?: string }> {
  const last = linksKey && (await reader.verify(handle, signal)).at(-1);
  for await (const row of listRows(reader, last && { ...last, key: linksKey }, { signal })) {
    const { data } = linkSchema.safeParse(row.fields);
    if (!data) throw damaged("a folder's list of mutable folders is malformed");
    yield { capability: parseCapability(data.verify), consent: data.consent };
  }
}
