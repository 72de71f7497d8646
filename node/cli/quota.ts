import type { Command } from 'commander';
import { formatSize } from '../base/sizes.js';
import { parseBucket } from '../client/location.js';
import { connect } from './connection.js';
import { printJson, printLines } from './output.js';

export function register(program: Command): void {
  program
    .command('quota')
    .description("show or set a bucket's quota")
    .argument('<bucket>', 's3://BUCKET')
    .argument('[size]', 'such as 500Gi, or none')
    .option('--json', 'print JSON')
    .action(async (text: string, size: string | undefined, { json }: { json?: boolean }) => {
      const { bucketQuota } = await import('../client/access.js');
      const quota = await bucketQuota(await connect(), parseBucket(text), size === 'none' ? null : size);
      const { bucket, quotaBytes, usedBytes } = quota;
      const state =
        quotaBytes === null
          ? 'has no quota'
          : size
            ? `has a quota of ${formatSize(quotaBytes)}`
            : `holds ${formatSize(usedBytes!)} of its quota of ${formatSize(quotaBytes)}`;
      await (json ? printJson(quota) : printLines([`s3://${bucket} ${state}.`]));
    });
}
