import { lstat, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { SherdError } from '../base/errors.js';
import type { StoredFile, StoredFolder } from '../client/files/index.js';
import { PLACE } from './files/flags.js';
import { countOf, printable, printJson, write } from './output.js';

interface Flags {
  output?: string;
  quiet?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('get')
    .description('fetch a file or folder by its capability, and decrypt it on this machine')
    .argument('<capability>', PLACE)
    .option(
      '-o, --output <path>',
      "the file, the folder for a folder's contents, or - (default: its name; into a pipe, -)",
    )
    .option('-q, --quiet', 'print only errors')
    .option('--json', 'print a JSON summary')
    .action(async (text: string, flags: Flags) => {
      const { connectFiles, parsePlace } = await import('./files/place.js');
      const { transferring } = await import('./files/transfer.js');
      const { save } = await import('../client/files/local/save.js');
      const place = await parsePlace(text);
      const found = await (await connectFiles(place)).open(place.capability, place);
      const target = await targetOf(found, flags);
      if (target === undefined) {
        if (found.type === 'folder') throw new SherdError('Invalid', 'A folder cannot go to standard output');
        for await (const piece of found.read()) await write(piece);
        return;
      }
      const saved = await transferring(target, flags, ({ warn, ...options }) =>
        save(found, target, { ...options, onSkip: warn }),
      );
      if (flags.json) await printJson({ path: target, ...saved });
      else if (!flags.quiet && target !== flags.output) process.stderr.write(`Saved ${printable(target)}\n`);
      if (saved.leftOut > 0) throw new SherdError('Invalid', `${countOf(saved.leftOut, 'path')} could not be saved`);
    });
}

/** Undefined for standard output. A name that the user did not type replaces nothing. */
async function targetOf(
  { type, metadata: { name } }: StoredFile | StoredFolder,
  flags: Flags,
): Promise<string | undefined> {
  const { output } = flags;
  if (output === '') throw new SherdError('Invalid', '-o must not be empty');
  if (output === '-' || output === '/dev/stdout') return undefined;
  if (!output && type === 'file' && !process.stdout.isTTY && !flags.json) return undefined;
  if (
    output &&
    (type === 'folder' || !(output.endsWith('/') || (await stat(output).catch(() => undefined))?.isDirectory()))
  )
    return output;
  if (!name || (process.platform === 'win32' && /[\\:]/.test(name)))
    throw new SherdError('Invalid', `The ${type} has no name. Give it one with -o`);
  const path = join(output ?? '.', name);
  if (await lstat(path).catch(() => undefined))
    throw new SherdError('Conflict', `${printable(path)} exists already. To write there all the same, name it with -o`);
  return path === '-' ? './-' : path;
}
