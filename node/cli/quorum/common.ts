import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../../base/durations.js';
import { SherdError } from '../../base/errors.js';
import type { Quorum, QuorumOptions } from '../../client/quorum/index.js';
import type { QuorumState } from '../../format/quorum/state.js';
import { parseThreshold, type Threshold } from '../../format/quorum/voting.js';
import { findPool, sherdHome } from '../connection.js';
import { looksLikeCapability } from '../files/flags.js';
import { askSecret } from './prompt.js';

export interface MemberFlags {
  as?: string;
  json?: boolean;
}

export const defaultKeyFile = (): string => process.env.SHERD_MEMBER || join(sherdHome(), 'member.key');

export const asMember = (): Option =>
  new Option('--as <keyfile>', "the member's key file (default: SHERD_MEMBER, or ~/.sherd/member.key)");

export const asAnyone = (why: string): Option => new Option('--as <keyfile>', `a member's key file, ${why}`);

/** Without `--as`, this acts as nobody's member. */
export async function connectQuorum({ as: keyFile }: MemberFlags, options?: QuorumOptions): Promise<Quorum> {
  const { openQuorum } = await import('../../client/quorum/index.js');
  const askPassphrase = (): Promise<string> =>
    askSecret(`Passphrase of ${keyFile}`, `${keyFile} has a passphrase; set SHERD_PASSPHRASE, or use a terminal`);
  return openQuorum(await findPool(), { keyFile, askPassphrase, ...options });
}

export async function connectMember({ as: given }: MemberFlags): Promise<Quorum> {
  const keyFile = given ?? defaultKeyFile();
  if (given === undefined && !existsSync(keyFile))
    throw new SherdError('NotFound', `${keyFile} does not exist. Name a member's key file with --as`);
  return connectQuorum({ as: keyFile });
}

export function threshold(text: string): Threshold {
  const parsed = parseThreshold(text);
  if (!parsed) throw new InvalidArgumentError('It must be a count from 1, or a percentage from 1% to 100%.');
  return parsed;
}

/** A day, which begins at midnight UTC, or a time with its zone, or a duration from now. */
export function moment(text: string): number {
  const durationMs = parseDuration(text);
  if (durationMs !== undefined) return Date.now() + durationMs;
  const day = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  const timeMs = Date.parse(text);
  // The parser would take 30 February for a day in March.
  if (day && timeMs >= 0 && new Date(day).toISOString().startsWith(day)) return timeMs;
  throw new InvalidArgumentError(
    'It must be a day such as 2031-05-17, a time such as 2031-05-17T09:00Z, or a duration such as 90d.',
  );
}

export function idOf(text: string): string {
  return text.trim().toLowerCase();
}

export function memberKeyOf({ roster }: QuorumState, nameOrKey: string): string {
  const member = roster.members.find((it) => [it.name, it.key].includes(idOf(nameOrKey)));
  if (member) return member.key;
  const names = roster.members.map((it) => it.name).join(', ');
  throw new SherdError('NotFound', `"${nameOrKey}" is not the name or the key of a member; they are ${names}`);
}

/** `text` is an id, `master-key`, or the capability of a published file, which stands for its author. */
export async function documentIdOf({ masterKey, documents }: QuorumState, text: string): Promise<string> {
  if (looksLikeCapability(text)) {
    const { authorSubjectOf } = await import('../../format/quorum/authors.js');
    const subject = authorSubjectOf((await (await import('../files/place.js')).parsePlace(text)).capability.address);
    const author = [...documents.values()].findLast((it) => it.seal.terms.own?.subject === subject);
    if (author) return author.id;
    throw new SherdError('NotFound', 'that file was not published with its author sealed to this quorum');
  }
  const id = text === 'master-key' ? masterKey?.id : idOf(text);
  if (id && /^[0-9a-f]{20}$/.test(id)) return id;
  throw new SherdError('NotFound', `the quorum has no document ${text}`);
}
