import type { Command } from 'commander';
import { keep, withDetails } from './files/flags.js';
import type { PutFlags } from './files/putting.js';

export function register(program: Command): void {
  const command = program
    .command('put')
    .description('encrypt a file or folder on this machine, store it, and print the capability that reads it')
    .argument('<path>', 'a local path, or - for standard input')
    .argument('[target]', 'a place in a mutable folder: ALIAS:[PATH] or CAPABILITY[/PATH]')
    .option('-r, --recursive', 'put a folder, as an archive that never changes')
    .option('--watch', 'keep a mutable folder up with this one, until Ctrl-C')
    .option('--compress', 'deflate whatever gets smaller by it')
    .option('--keep <duration>', 'for how long the pool keeps it, such as 30d (default: forever)', keep)
    .option('--name <name>', 'its name (default: that of the path)')
    .option('--content-type <type>', "a file's type (default: readers go by its name)");
  withDetails(command)
    .option('-q, --quiet', 'print only the capability and errors')
    .option('--json', 'print JSON')
    .action(async (path: string, target: string | undefined, flags: PutFlags) =>
      (await import('./files/putting.js')).putPath(path, target, flags),
    );
}
