// What the commands for encrypted files share before they run. It loads none of the library.
import { InvalidArgumentError, type Command } from 'commander';
import { DURATION_EXAMPLE, parseDuration } from '../../base/durations.js';
import type { Metadata } from '../../client/files/items.js';

export const PLACE = 'CAPABILITY[/PATH], ALIAS:[PATH] or a share link';

/** A mistyped capability counts too, so that it is called mistyped, and repeated in no error. */
export function looksLikeCapability(text: string): boolean {
  return /^\W*magnet:|\?xt=|urn:sherd|:(imm|mut):|\/_sherd\/share/i.test(text);
}

export function isPlace(text: string): boolean {
  return !/^s3:/i.test(text) && (looksLikeCapability(text) || /^[^/:]+:(?!\/\/)/.test(text));
}

export function durationMs(text: string): number {
  const parsed = parseDuration(text);
  if (!parsed) throw new InvalidArgumentError(`It must be ${DURATION_EXAMPLE.replace('0s, ', '')}.`);
  return parsed;
}

/** Commander would turn a null into a string. */
export type Keep = number | 'forever';

export function keep(text: string): Keep {
  return text === 'forever' ? text : durationMs(text);
}

export function leaseMsOf(flag: Keep | undefined): number | null | undefined {
  return flag === 'forever' ? null : flag;
}

export type DetailFlags = Pick<Metadata, 'title' | 'description' | 'author' | 'license'> & { thumbnail?: string };

export function withDetails(command: Command): Command {
  return command
    .option('--title <text>', 'a title, to show in place of the name')
    .option('--description <text>', 'a description')
    .option('--author <text>', 'who made it')
    .option('--license <text>', 'its licence, such as CC-BY-4.0')
    .option('--thumbnail <file>', 'a picture of at most 2 MiB');
}
