// A member's key: the 24 words that it comes from, and the file that it is kept in.
import { randomBytes, scryptSync } from 'node:crypto';
import { generateMnemonic, mnemonicToSeedSync, validateMnemonic } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { z } from 'zod';
import { SherdError, demand } from '../../base/errors.js';
import { checkInput, describeJsonError, problemsOf } from '../../base/input-errors.js';
import { readTextFile } from '../../base/text-file.js';
import { FORMAT_VERSION } from '../../format/block.js';
import { pointSchema } from '../../format/quorum/entries.js';
import { decryptOnce, deriveKey, encryptOnce, keyPairOf, type KeyPair } from '../../format/quorum/keys.js';

const WORDS = 24;
const SCRYPT = { N: 2 ** 17, r: 8, p: 1, maxmem: 256 * 1024 ** 2 };

const hex = (sizeBytes: number): z.ZodOptional<z.ZodType<string>> =>
  z
    .hex()
    .length(2 * sizeBytes)
    .optional();
const fileSchema = z.object({
  format: z.literal(FORMAT_VERSION, `must be ${FORMAT_VERSION}; was this written by a newer Sherd?`),
  publicKey: pointSchema,
  secretKey: hex(32),
  salt: hex(16),
  encryptedKey: hex(48),
});
type KeyFile = z.output<typeof fileSchema>;

export function newPhrase(): string {
  return generateMnemonic(wordlist, 256);
}

/** Takes any case, spacing, punctuation and numbering. Its errors never quote a word. */
export function keyOfPhrase(text: string): KeyPair {
  const plain = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\p{Cf}/gu, '');
  const words = plain.match(/[\p{L}\p{M}]+/gu) ?? [];
  const unknown = words.findIndex((it) => !wordlist.includes(it));
  demand(unknown < 0, `word ${unknown + 1} of the phrase is not in the English list of BIP39`);
  demand(words.length === WORDS, `the phrase has ${words.length} words, and not ${WORDS}`);
  const phrase = words.join(' ');
  demand(validateMnemonic(phrase, wordlist), "the phrase's checksum is wrong, so a word is mistyped or out of order");
  return keyPairOf(deriveKey(mnemonicToSeedSync(phrase), 'member'));
}

function stretch(passphrase: string, salt: string): Buffer {
  return scryptSync(passphrase.normalize('NFKC'), Buffer.from(salt, 'hex'), 32, SCRYPT);
}

export function formatKeyFile({ publicKey, secretKey }: KeyPair, passphrase?: string): string {
  const salt = randomBytes(16).toString('hex');
  const secret =
    passphrase === undefined
      ? { secretKey: secretKey.toString('hex') }
      : { salt, encryptedKey: encryptOnce(stretch(passphrase, salt), secretKey).toString('hex') };
  return `${JSON.stringify({ format: FORMAT_VERSION, publicKey, ...secret }, undefined, 2)}\n`;
}

function damaged(path: string, reason: string): SherdError {
  return new SherdError('Invalid', `${path} is no member's key file: ${reason}; "sherd member restore" makes it anew`);
}

/** This takes no passphrase, and so cannot check the key. */
export async function readKeyFile(path: string): Promise<KeyFile> {
  const text = await readTextFile(path);
  let fields: unknown;
  try {
    fields = JSON.parse(text);
  } catch (error) {
    throw damaged(path, `it ${describeJsonError(text, error)}`);
  }
  const { data, error } = checkInput(fileSchema, fields);
  if (!data) throw damaged(path, problemsOf(error, 'its content')[0]!);
  return data;
}

export async function loadMemberKey(path: string, askPassphrase: () => Promise<string>): Promise<KeyPair> {
  const { publicKey, secretKey, salt, encryptedKey } = await readKeyFile(path);
  let secret: Buffer | undefined;
  if (salt && encryptedKey) {
    secret = decryptOnce(stretch(await askPassphrase(), salt), Buffer.from(encryptedKey, 'hex'));
    demand(secret, `the passphrase of ${path} is wrong, or the file is damaged`);
  } else if (secretKey) secret = Buffer.from(secretKey, 'hex');
  else throw damaged(path, 'it holds no secret key');
  try {
    const member = keyPairOf(secret);
    if (member.publicKey === publicKey) return member;
  } catch {
    // It is no key at all, which the message covers.
  }
  throw damaged(path, 'its two keys do not match');
}
