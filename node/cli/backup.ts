import { resolve } from 'node:path';
import type { Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import { countOf, printJson, printLines } from './output.js';

interface Flags {
  compress?: boolean;
  full?: boolean;
  quiet?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('backup')
    .description('add a dated snapshot of a local folder to a mutable one, and send only what has changed')
    .argument('<folder>', 'a local folder')
    .argument('<target>', 'where the snapshots lie: ALIAS:[PATH] or CAPABILITY[/PATH]')
    .option('--compress', 'deflate whatever gets smaller by it')
    .option('--full', 'read and send everything, as the first time')
    .option('-q, --quiet', 'print only errors')
    .option('--json', 'print a JSON summary')
    .action(async (folder: string, target: string, flags: Flags) => {
      const { connectFiles, findConnection, parsePlace } = await import('./files/place.js');
      const { resumably } = await import('./files/resumable.js');
      const { transferring } = await import('./files/transfer.js');
      const place = await parsePlace(target);
      const [client, { endpoint, accessKeyId }] = [await connectFiles(place), await findConnection(place)];
      const { compress, full } = flags;
      const snapshot = await transferring(folder, flags, ({ warn, ...options }) =>
        resumably(['backup', endpoint, accessKeyId, resolve(folder), place.capability.name], (resuming) =>
          client.backup(folder, place.capability, {
            ...options,
            ...resuming,
            path: place.path,
            compress,
            full,
            onSkip: warn,
          }),
        ),
      );
      const { name, sizeBytes, sentBytes, leftOut } = snapshot;
      if (flags.json) await printJson(snapshot);
      else if (!flags.quiet)
        await printLines([`Saved ${name}: ${formatSize(sizeBytes)}, of which ${formatSize(sentBytes)} was sent.`]);
      if (leftOut > 0)
        throw new SherdError(
          'Invalid',
          `The snapshot ${name} lacks ${countOf(leftOut, 'path')} that could not be read`,
        );
    });
}
