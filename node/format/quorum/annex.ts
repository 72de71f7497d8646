// What stands beside an entry's text: a sealer's proof, or an approval's lock. No hash of the log covers it, so it has a
// signature of its own. A reader that knows no annex passes over it, and a pool can drop one, so that gains it no share.
import { z } from 'zod';
import { SherdError } from '../../base/errors.js';
import { isSignedBy, sha256, sign, type KeyPair } from './keys.js';
import { MAX_MEMBERS } from './voting.js';

const MAX_ANNEX_LENGTH = 16 * 1024;

export const annexSchema = z.object({ text: z.string().max(MAX_ANNEX_LENGTH), signature: z.hex().length(128) });
export type Annex = z.output<typeof annexSchema>;

const annexFieldsSchema = z.object({
  /** The key that locks this approval's share, split among those who have yet to vote. */
  lock: z
    .object({
      commitments: z.array(z.string()).max(MAX_MEMBERS),
      parts: z.array(z.base64()).max(MAX_MEMBERS),
    })
    .optional(),
  /** This voter's part of the lock of each earlier approval. It is absent if it did not decrypt. */
  unlocks: z
    .array(z.object({ seq: z.int(), part: z.hex().length(64).optional() }))
    .max(MAX_MEMBERS)
    .optional(),
});
export type AnnexFields = z.output<typeof annexFieldsSchema>;

/** With the hash of its entry. */
export type AttachedAnnex = Annex & { entryHash: string };

export function writeAnnex(entryText: string, signer: KeyPair, fields: AnnexFields): Annex {
  const text = JSON.stringify(fields);
  return { text, signature: sign(signer, 'annex', `${sha256(entryText)} ${text}`) };
}

export function isAnnexBy(publicKey: string, { entryHash, text, signature }: AttachedAnnex): boolean {
  return isSignedBy(publicKey, 'annex', `${entryHash} ${text}`, signature);
}

export function parseAnnex({ text }: Annex): AnnexFields {
  try {
    return annexFieldsSchema.parse(JSON.parse(text));
  } catch (cause) {
    throw new SherdError('Invalid', "the entry's annex is malformed", { cause });
  }
}
