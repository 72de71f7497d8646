import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { makeDurableFolder } from '../base/durable-folders.js';
import { SherdError, messageOf } from '../base/errors.js';
import { readTextFile } from '../base/text-file.js';
import { printJson, printLines } from './output.js';
import { defaultKeyFile } from './quorum/common.js';
import { askSecret } from './quorum/prompt.js';

interface Flags {
  output?: string;
  passphrase: boolean;
  from?: string;
  json?: boolean;
}

export function register(program: Command): void {
  const member = program.command('member').description("make or restore a quorum member's key; this needs no pool");
  const add = (name: string, description: string): Command =>
    member
      .command(name)
      .description(description)
      .option('-o, --output <keyfile>', 'the file to make (default: SHERD_MEMBER, or ~/.sherd/member.key)')
      .option('--no-passphrase', 'leave the file unprotected; else SHERD_PASSPHRASE has one, or the terminal asks')
      .option('--json', 'print JSON');
  add('new', 'make a key, and print the 24 words that restore it').action(async (flags: Flags) => {
    const phrase = (await import('../client/quorum/key-file.js')).newPhrase();
    const saved = await save(flags, async () => phrase);
    if (flags.json) return printJson({ ...saved, phrase });
    await printLines([
      ...linesOf(saved),
      '',
      'Write these words down, and keep them offline. They are the key, and are not shown again:',
      '',
      phrase,
    ]);
  });
  add('restore', 'make the key file again from its 24 words')
    .option('--from <file>', 'a file with the words (default: the terminal asks, or standard input has them)')
    .action(async (flags: Flags) => {
      const saved = await save(flags, () => readPhrase(flags));
      await (flags.json ? printJson(saved) : printLines(linesOf(saved)));
    });
  member
    .command('show')
    .description('print the public key of a key file, for a QuorumNode')
    .argument('[keyfile]', '(default: SHERD_MEMBER, or ~/.sherd/member.key)')
    .option('--json', 'print JSON')
    .action(async (path: string | undefined, { json }: Flags) => {
      const { publicKey } = await (await import('../client/quorum/key-file.js')).readKeyFile(path ?? defaultKeyFile());
      await (json ? printJson({ publicKey }) : printLines([publicKey]));
    });
}

function linesOf({ publicKey, keyFile }: { publicKey: string; keyFile: string }): string[] {
  return [`Key file:   ${keyFile}`, `Public key: ${publicKey}`];
}

async function readPhrase({ from }: Flags): Promise<string> {
  if (from !== undefined && from !== '-') return readTextFile(from);
  return process.stdin.isTTY
    ? askSecret('The 24 words, on one line', '')
    : readTextFile('standard input', process.stdin);
}

async function choosePassphrase(): Promise<string> {
  if (process.env.SHERD_PASSPHRASE) return process.env.SHERD_PASSPHRASE;
  const otherwise = 'the key file needs a passphrase; set SHERD_PASSPHRASE, use a terminal, or pass --no-passphrase';
  const passphrase = await askSecret('A passphrase for the key file', otherwise);
  if (!passphrase) throw new SherdError('Invalid', 'the passphrase is empty; pass --no-passphrase if you want none');
  if (passphrase !== (await askSecret('The same again', otherwise)))
    throw new SherdError('Invalid', 'the two passphrases differ');
  return passphrase;
}

async function save(flags: Flags, phraseOf: () => Promise<string>): Promise<{ publicKey: string; keyFile: string }> {
  const { formatKeyFile, keyOfPhrase } = await import('../client/quorum/key-file.js');
  const keyFile = flags.output ?? defaultKeyFile();
  if (existsSync(keyFile))
    throw new SherdError('Invalid', `${keyFile} exists, and is never replaced; name another with -o`);
  const key = keyOfPhrase(await phraseOf());
  const text = formatKeyFile(key, flags.passphrase ? await choosePassphrase() : undefined);
  try {
    await makeDurableFolder(dirname(keyFile));
    await writeFile(keyFile, text, { mode: 0o600, flag: 'wx', flush: true });
  } catch (cause) {
    throw new SherdError('Invalid', `cannot write ${keyFile}: ${messageOf(cause)}`, { cause });
  }
  return { publicKey: key.publicKey, keyFile };
}
