import type { Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { asFolder, isLocation, parseLocation } from '../client/location.js';
import { connect } from './connection.js';
import { isPlace, PLACE } from './files/flags.js';
import type { RemovalFlags } from './files/removal.js';

export function register(program: Command): void {
  program
    .command('rm')
    .description('remove an object, all under a prefix, or an encrypted file or folder')
    .argument('<object>', `s3://BUCKET/KEY, or ${PLACE}`)
    .option('-r, --recursive', 'remove every object under KEY/, or a folder')
    .option('--everyone', "end every access key's lease on an encrypted file or folder; only for the admin")
    .option('--dryrun', 'show what would be removed, and remove nothing')
    .option('-q, --quiet', 'print only errors')
    .option('--json', 'print a JSON summary')
    .action(async (text: string, options: RemovalFlags) => {
      if (isPlace(text)) return (await import('./files/removal.js')).removePlace(text, options);
      if (!isLocation(text)) {
        throw new SherdError('Invalid', `${JSON.stringify(text)} is not in the pool. Write s3://BUCKET/KEY`);
      }
      if (options.everyone) throw new SherdError('Invalid', 'An object has no leases. Leave out --everyone');
      const location = parseLocation(text);
      if (!location.key && !options.recursive) {
        throw new SherdError('Invalid', `${text} is a bucket. Add -r to empty it, or use "sherd rb" to remove it`);
      }
      const { runBatch } = await import('./transfer/batch.js');
      const { removal, removalsUnder } = await import('./transfer/removals.js');
      const client = await connect();
      await runBatch(
        (signal) =>
          options.recursive ? removalsUnder(client, asFolder(location), signal) : [removal(client, location)],
        options,
      );
    });
}
