import { randomBytes } from 'node:crypto';
import { rename, rm, stat, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { SherdError, messageOf } from '../base/errors.js';
import { oneLine, printJson } from './output.js';
import { asMember, connectMember, idOf, type MemberFlags } from './quorum/common.js';

export function register(program: Command): void {
  program
    .command('unseal')
    .description('open the document of a proposal of yours that was approved')
    .argument('<proposal>')
    .requiredOption('-o, --output <path>', 'the file to write, or - for standard output')
    .addOption(asMember())
    .option('--json', 'print JSON')
    .action(async (id: string, flags: MemberFlags & { output: string }) => {
      const { output, json } = flags;
      if (json && output === '-') program.error('--json needs a file for --output');
      const faults: string[] = [];
      const content = await (await connectMember(flags)).unseal(idOf(id), (fault) => faults.push(fault));
      for (const fault of faults) process.stderr.write(oneLine(`${fault}, but enough others were good`));
      if (output === '-') return void process.stdout.write(content);
      await save(output, content);
      if (json) await printJson({ path: output, sizeBytes: content.length, faults });
    });
}

/** The file appears whole, and only its owner can read it. */
async function save(path: string, content: Buffer): Promise<void> {
  const draft = `${path}.${randomBytes(4).toString('hex')}`;
  try {
    // A device or a pipe is written to, and never replaced.
    if ((await stat(path).catch(() => undefined))?.isFile() === false) return await writeFile(path, content);
    await writeFile(draft, content, { mode: 0o600, flag: 'wx', flush: true });
    await rename(draft, path);
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => {});
    throw new SherdError('Invalid', `cannot write ${path}: ${messageOf(cause).replace(draft, path)}`, { cause });
  }
}
