import type { Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import { formatLocation, parseLocation, type Location } from '../client/location.js';
import type { ListPage } from '../client/objects.js';
import { connect } from './connection.js';
import { isPlace, PLACE } from './files/flags.js';
import { localTime, printJson, printLines, write } from './output.js';

interface Options {
  recursive?: boolean;
  humanReadable?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('ls')
    .description('list the buckets, the objects whose keys start with a prefix, or an encrypted folder')
    .argument('[prefix]', `s3://BUCKET/PREFIX, or ${PLACE}`)
    .option('-r, --recursive', 'list whole keys, and do not stop at the next "/"')
    .option('--human-readable', 'print sizes in KiB, MiB and so on')
    .option('--json', 'print JSON')
    .action(async (text: string | undefined, options: Options) => {
      if (text && isPlace(text)) return (await import('./files/listing.js')).listPlace(text, options);
      const prefix = text && text !== 's3://' ? parseLocation(text) : undefined;
      const { listBuckets, listPages } = await import('../client/objects.js');
      const client = await connect();
      if (prefix) {
        const pages = listPages(client, prefix, { delimiter: options.recursive ? undefined : '/' });
        return options.json ? printPagesAsJson(pages) : printPages(pages, prefix, options);
      }
      const buckets = await listBuckets(client);
      await (options.json
        ? printJson(buckets)
        : printLines(buckets.map((it) => `${localTime(it.createdAt)} ${it.name}`)));
    });
}

async function printPages(pages: AsyncIterable<ListPage>, prefix: Location, options: Options): Promise<void> {
  const start = options.recursive ? 0 : prefix.key.lastIndexOf('/') + 1;
  const size = (bytes: number): string => (options.humanReadable ? formatSize(bytes) : String(bytes)).padStart(10);
  let count = 0;
  for await (const { prefixes, objects } of pages) {
    count += prefixes.length + objects.length;
    await printLines([
      ...prefixes.map((it) => `${'PRE'.padStart(30)} ${it.slice(start)}`),
      ...objects.map(
        (it) =>
          `${it.modifiedAt ? localTime(it.modifiedAt) : ' '.repeat(19)} ${size(it.sizeBytes)} ${it.key.slice(start)}`,
      ),
    ]);
  }
  if (count === 0 && prefix.key) throw new SherdError('NotFound', `Nothing starts with ${formatLocation(prefix)}`);
}

/** One array, written a page at a time. */
async function printPagesAsJson(pages: AsyncIterable<ListPage>): Promise<void> {
  let count = 0;
  for await (const { prefixes, objects } of pages) {
    const entries = [...prefixes.map((prefix) => ({ prefix })), ...objects];
    await write(entries.map((entry) => `${count++ === 0 ? '[' : ','}\n  ${JSON.stringify(entry)}`).join(''));
  }
  await write(count === 0 ? '[]\n' : '\n]\n');
}
