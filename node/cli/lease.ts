import type { Command } from 'commander';
import { formatSize } from '../base/sizes.js';
import type { FileClient, LeasedRoot } from '../client/files/index.js';
import { localTime, printJson, printLines, write } from './output.js';

const connect = async (): Promise<FileClient> => (await import('./files/place.js')).connectFiles();

export function register(program: Command): void {
  const lease = program.command('lease').description('list and end the leases that keep encrypted files in the pool');
  lease
    .command('list')
    .description("list this access key's leases, and for the admin everyone's, with the key's usage and quota")
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const client = await connect();
      const { usedBytes, quotaBytes } = await client.usage();
      const head = `{"usedBytes":${usedBytes},"quotaBytes":${quotaBytes},"roots":[`;
      await (json ? write(head) : printLines([row('NAME', 'KIND', 'SIZE', 'UNTIL', 'ACCESS KEY')]));
      let count = 0;
      for await (const root of client.leases())
        await (json ? write(`${count++ > 0 ? ',' : ''}\n  ${JSON.stringify(root)}`) : printLines(linesOf(root)));
      const quota = quotaBytes === null ? 'has no quota' : `has a quota of ${formatSize(quotaBytes)}`;
      await (json ? write('\n]}\n') : printLines([`This access key uses ${formatSize(usedBytes)}, and ${quota}.`]));
    });
  lease
    .command('end')
    .description('end a lease by its name, for when the capability is lost; the file goes with its last lease')
    .argument('<name>', 'as "sherd lease list" gives it')
    // A name may start with a dash.
    .allowUnknownOption()
    .option('--everyone', "end every access key's lease on it; only for the admin")
    .option('--json', 'print JSON')
    .action(async (name: string, { everyone, json }: { everyone?: boolean; json?: boolean }) => {
      const ended = await (await connect()).endLease(name, { everyone });
      const line = ended.isGone
        ? 'Removed it.'
        : "This access key has no lease on it now, and another key's still keeps it.";
      await (json ? printJson(ended) : printLines([line]));
    });
}

function row(name: string, kind: string, size: string, until: string, accessKeyId: string): string {
  return [name.padEnd(43), kind.padEnd(9), size.padStart(10), until.padEnd(19), accessKeyId].join('  ');
}

function linesOf({ name, kind, treeBytes, leases }: LeasedRoot): string[] {
  return leases.map(({ accessKeyId, expiresMs }) => {
    const until = expiresMs === null ? 'removed' : localTime(expiresMs);
    return row(name, kind === 'slot' ? 'mutable' : 'immutable', formatSize(treeBytes), until, accessKeyId);
  });
}
