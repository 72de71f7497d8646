// The entries of a quorum's log. docs/format.md explains them.
import { z } from 'zod';
import { SherdError } from '../../base/errors.js';
import { checkInput } from '../../base/input-errors.js';
import { FORMAT_VERSION } from '../block.js';
import { annexSchema, writeAnnex, type AnnexFields } from './annex.js';
import { sign, type KeyPair } from './keys.js';
import { MAX_MEMBERS, PERCENTAGE, VOTING_TYPES } from './voting.js';

export const MAX_DOCUMENT_BYTES = 256 * 1024 ** 2;
export const MAX_DEALT_AT_ONCE = 32;
const MAX_ENTRY_LENGTH = 128 * 1024;
export const ID_LENGTH = 20;

const hex = (digits: number): z.ZodString =>
  z.string().regex(new RegExp(`^[0-9a-f]{${digits}}$`), `must be ${digits} lower-case hex digits`);
const words = (most: number): z.ZodString =>
  z.string().min(1, 'must not be empty').max(most, `must have at most ${most} characters`);

export const idSchema = hex(ID_LENGTH);
export const pointSchema = hex(66);
/** Up to the year 9999. */
const timeMs = z.int().min(0).max(253_402_300_799_999);
const digest = hex(32);
const wish = z.tuple([words(100), idSchema]);

export const thresholdSchema = z.union([z.int().min(1), z.string().regex(PERCENTAGE)], {
  error: 'must be a count from 1, or a percentage from 1% to 100%',
});

export const memberSchema = z.object({
  key: pointSchema,
  name: z.string().regex(/^[a-z][a-z0-9-]{0,62}$/, 'must be up to 63 of a-z, 0-9 and -, and start with a letter'),
  votingTypes: z.array(z.enum(VOTING_TYPES)).min(1).max(VOTING_TYPES.length),
});

/** `pieces` has the digest of each holder's encrypted share. */
const dealt = {
  commitments: z.array(pointSchema).min(1).max(MAX_MEMBERS),
  pieces: z.array(digest).min(1).max(MAX_MEMBERS),
};

const motionSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.enum(['DOCUMENT_RECONSTRUCTION', 'DOCUMENT_DISPOSAL']), document: idSchema }),
  z.strictObject({ type: z.literal('POOL_UNSEAL'), document: idSchema, gateway: words(128), recipient: pointSchema }),
  z.strictObject({ type: z.literal('MEMBER_ADDITION'), member: memberSchema }),
  z.strictObject({ type: z.literal('MEMBER_REMOVAL'), key: pointSchema }),
  z.strictObject({ type: z.literal('THRESHOLD_CHANGE'), threshold: thresholdSchema }),
]);

export const termsSchema = z.strictObject({
  label: words(200).optional(),
  expiresMs: timeMs.optional(),
  /** The members who hold it, if not all. */
  subset: z.array(pointSchema).min(1).max(MAX_MEMBERS).optional(),
  threshold: thresholdSchema.optional(),
  /** Only a gateway seals these. `subject` is the pool's key check, or stands for a published file. */
  own: z.strictObject({ kind: z.enum(['master-key', 'author']), subject: hex(64) }).optional(),
});

const actionSchema = z.discriminatedUnion('do', [
  z.strictObject({
    do: z.literal('found'),
    members: z.array(memberSchema).min(1).max(MAX_MEMBERS),
    threshold: thresholdSchema,
    wishes: z.array(wish).max(MAX_MEMBERS + 1),
  }),
  z.strictObject({
    do: z.literal('seal'),
    terms: termsSchema,
    sizeBytes: z.int().min(0).max(MAX_DOCUMENT_BYTES),
    /** Of the ciphertext. */
    sha256: hex(64),
    /** The ciphertext of the gateways' own documents, which can then be read in a sealed pool. */
    inline: z.base64().max(4096).optional(),
    ...dealt,
  }),
  z.strictObject({
    do: z.literal('propose'),
    motion: motionSchema,
    reason: words(1000),
    deadlineMs: timeMs,
    wish: wish.optional(),
  }),
  z.strictObject({ do: z.literal('vote'), proposal: idSchema, approves: z.boolean(), release: digest.optional() }),
  z.strictObject({
    do: z.literal('deal'),
    proposal: idSchema,
    documents: z
      .array(z.strictObject({ id: idSchema, ...dealt }))
      .min(1)
      .max(MAX_DEALT_AT_ONCE),
  }),
  z.strictObject({ do: z.literal('withdraw'), proposal: idSchema }),
  z.strictObject({ do: z.literal('close') }),
]);

const entrySchema = z.strictObject({
  format: z.literal(FORMAT_VERSION, `must be ${FORMAT_VERSION}; was this written by a newer Sherd?`),
  seq: z.int().min(1),
  /** The SHA-256 of the text before. */
  prev: hex(64).optional(),
  atMs: timeMs,
  /** Absent if the pool itself wrote it. */
  by: pointSchema.optional(),
  action: actionSchema,
});

/** The signature and the hash are of `text` as it stands, so nothing depends on how JSON is spelt. */
export const signedEntrySchema = z.object({
  text: z.string().max(MAX_ENTRY_LENGTH),
  signature: hex(128).optional(),
  annex: annexSchema.optional(),
});

export type Member = z.output<typeof memberSchema>;
export type Motion = z.output<typeof motionSchema>;
export type Terms = z.output<typeof termsSchema>;
export type Action = z.output<typeof actionSchema>;
export type ActionOf<Name extends Action['do']> = Extract<Action, { do: Name }>;
export type Entry = z.output<typeof entrySchema>;
export type SignedEntry = z.output<typeof signedEntrySchema>;
/** An action, and what is to stand beside its entry. */
export type Intent = Action & { annex?: { signer: KeyPair; fields: AnnexFields } };

export function writeEntry(
  head: { seq: number; hash: string | undefined },
  atMs: number,
  { annex, ...action }: Intent,
  author?: KeyPair,
): SignedEntry {
  const entry: Entry = {
    format: FORMAT_VERSION,
    seq: head.seq + 1,
    prev: head.hash,
    atMs,
    by: author?.publicKey,
    action,
  };
  const text = JSON.stringify(entry);
  return {
    text,
    signature: author && sign(author, 'entry', text),
    annex: annex && writeAnnex(text, annex.signer, annex.fields),
  };
}

export function parseEntry(text: string): Entry {
  let fields: unknown;
  try {
    fields = JSON.parse(text);
  } catch (cause) {
    throw new SherdError('Invalid', 'the entry is not JSON', { cause });
  }
  const { data, error } = checkInput(entrySchema, fields);
  if (data) return data;
  const { path, message } = error.issues[0]!;
  throw new SherdError('Invalid', `${path.findLast((it) => typeof it === 'string') ?? 'the entry'}: ${message}`);
}
