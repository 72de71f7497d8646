import { Option, type Command } from 'commander';
import { SherdError } from '../base/errors.js';
import type { PoolClient } from '../client/client.js';
import { parseBucket } from '../client/location.js';
import { connect } from './connection.js';
import { printJson, printLines } from './output.js';

interface Flags {
  force?: boolean;
  versions?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('rb')
    .description('remove an empty bucket')
    .argument('<bucket>', 's3://BUCKET')
    .option('--force', 'first remove every object in it')
    .addOption(
      new Option('--versions', 'first remove every version of every object, for good').implies({ force: true }),
    )
    .option('--json', 'print JSON')
    .action(async (text: string, flags: Flags) => {
      const bucket = parseBucket(text);
      const { removeBucket } = await import('../client/objects.js');
      const client = await connect();
      if (flags.force) await empty(client, bucket, flags);
      await removeBucket(client, bucket);
      await (flags.json ? printJson({ bucket }) : printLines([`remove_bucket: ${bucket}`]));
    });
}

async function empty(client: PoolClient, bucket: string, { versions, json }: Flags): Promise<void> {
  const { hasVersioning, listVersions } = await import('../client/versions.js');
  // Plain deletes would only hide the objects there, and the bucket would stay.
  if (!versions && (await hasVersioning(client, bucket)) && !(await listVersions(client, bucket).next()).done)
    throw new SherdError('Invalid', `s3://${bucket} keeps versions. Add --versions to remove them all for good`);
  const { runBatch } = await import('./transfer/batch.js');
  const { removalsUnder, versionRemovals } = await import('./transfer/removals.js');
  await runBatch(
    (signal) =>
      versions ? versionRemovals(client, bucket, signal) : removalsUnder(client, { bucket, key: '' }, signal),
    { recursive: true, quiet: json },
  );
}
