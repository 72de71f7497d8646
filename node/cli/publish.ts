import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Command } from 'commander';
import { demand } from '../base/errors.js';
import { localError } from '../base/local-errors.js';
import { findPool } from './connection.js';
import { keep, leaseMsOf, type Keep } from './files/flags.js';
import { printJson, printLines } from './output.js';
import { moment } from './quorum/common.js';

interface Flags {
  until: number;
  alias?: string;
  name?: string;
  title?: string;
  keep?: Keep;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('publish')
    .description('store a file under an alias or none, seal who you are to the quorum, and print its capability')
    .argument('<file>', 'or - for standard input')
    .requiredOption('--until <when>', 'until when the quorum can find out: a day, a time or a duration', moment)
    .option('--alias <name>', 'the author that readers see (default: none)')
    .option('--name <name>', 'its name (default: that of the path)')
    .option('--title <text>', 'its title')
    .option('--keep <duration>', 'for how long the pool keeps it, such as 30d (default: forever)', keep)
    .option('--json', 'print JSON')
    .action(async (path: string, flags: Flags) => {
      const { FileClient } = await import('../client/files/index.js');
      const files = new FileClient({ ...(await findPool()), publishUntilMs: flags.until });
      const name = flags.name ?? (path === '-' ? undefined : basename(path));
      const options = { name, author: flags.alias, title: flags.title, leaseMs: leaseMsOf(flags.keep) };
      const capability = String(await files.put(await streamOf(path), options));
      await (flags.json ? printJson({ capability }) : printLines([capability]));
    });
}

async function streamOf(path: string): Promise<AsyncIterable<Buffer>> {
  if (path === '-') return process.stdin;
  const file = await open(path).catch((cause: unknown) => Promise.reject(localError(`read ${path}`, cause)));
  demand(!(await file.stat()).isDirectory(), `${path} is a folder, and only a file can be published`);
  return file.createReadStream();
}
