import { InvalidArgumentError, type Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import { asFolder, parseLocation } from '../client/location.js';
import type { Origin } from '../client/mirror/clients.js';
import type { Omission } from '../client/mirror/object.js';
import { findPool } from './connection.js';
import { countUpTo } from './flags.js';
import { countOf, oneLine, printJson, printLines, printable } from './output.js';

interface Flags {
  from?: string;
  region: string;
  profile?: string;
  anonymous?: boolean;
  verify?: boolean;
  skipLocks?: boolean;
  concurrency: number;
  quiet?: boolean;
  json?: boolean;
}

const OMISSIONS: Record<Omission, (objects: string) => string> = {
  locks: (objects) =>
    `The source would not tell whether it has locked ${objects}. Allow its key s3:GetObjectRetention and s3:GetObjectLegalHold`,
  tags: (objects) => `The source would not tell the tags of ${objects}. Allow its key s3:GetObjectTagging to copy them`,
  metadata: (objects) => `The source would not send some metadata of ${objects}, which is no valid HTTP header`,
  checksums: (objects) => `The checksums of ${objects} in many parts stay behind. Their bytes were verified by MD5`,
};

export function register(program: Command): void {
  program
    .command('mirror')
    .description('copy a bucket from another S3 server into the pool; run it again to resume, or to catch up')
    .argument('<source>', 's3://BUCKET[/PREFIX] on the other server')
    .argument('[target]', 's3://BUCKET[/PREFIX] in the pool (default: the same)')
    .option('--from <url>', "the other server's endpoint (default: Amazon's)", endpoint)
    .option('--region <name>', 'its region', 'us-east-1')
    .option('--profile <name>', 'take its credentials from this AWS profile, not from SHERD_SOURCE_*')
    .option('--anonymous', 'read it with no credentials')
    .option('--verify', 'also read every object from both sides, and compare the bytes')
    .option('--skip-locks', 'leave retention and legal holds behind')
    .option('--concurrency <count>', 'how many objects at once', countUpTo(64), 8)
    .option('-q, --quiet', 'do not name each object')
    .option('--json', 'print JSON')
    .action(mirror);
}

function endpoint(text: string): string {
  if (/^https?:\/\/[^/?#@]+\/?$/i.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError('It must be a URL with no path, such as https://minio.example.com:9000.');
}

/** Never the AWS_* variables: those are the pool's, and must not be sent elsewhere. */
function credentialsOf({ profile, anonymous }: Flags): Origin['credentials'] {
  if (anonymous) return 'anonymous';
  if (profile) return { profile };
  const read = (name: string): string | undefined => process.env[`SHERD_SOURCE_${name}`]?.trim() || undefined;
  const [accessKeyId, secretAccessKey] = [read('ACCESS_KEY_ID'), read('SECRET_ACCESS_KEY')];
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: read('SESSION_TOKEN') };
  const ways = 'SHERD_SOURCE_ACCESS_KEY_ID and SHERD_SOURCE_SECRET_ACCESS_KEY, or give --profile or --anonymous';
  throw new SherdError('Invalid', `The source has no credentials. Set ${ways}`);
}

async function mirror(sourceText: string, targetText: string | undefined, flags: Flags): Promise<void> {
  const [source, target] = [asFolder(parseLocation(sourceText)), asFolder(parseLocation(targetText ?? sourceText))];
  const origin = { endpoint: flags.from, region: flags.region, credentials: credentialsOf(flags) };
  const pool = await findPool();
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const { mirrorBucket } = await import('../client/mirror/bucket.js');
  const totals = await mirrorBucket(origin, source, pool, target, {
    concurrency: flags.concurrency,
    comparesBytes: flags.verify,
    skipsLocks: flags.skipLocks,
    onCopied: (key) => (flags.quiet || flags.json ? undefined : printLines([`copied: ${key}`])),
    onFailed: (key, cause) => void process.stderr.write(oneLine(printable(`${key}: ${cause}`))),
  });
  const { copied, copiedBytes, skipped, failed, updated, leftBehind = {} } = totals;
  const there = `${skipped}${updated ? `, of which ${updated} got new tags or locks` : ''}`;
  const line = `Copied and verified ${countOf(copied, 'object')}, ${formatSize(copiedBytes)}. Already there: ${there}.`;
  await (flags.json ? printJson(totals) : printLines([line]));
  for (const [what, count] of Object.entries(leftBehind))
    process.stderr.write(`warning: ${OMISSIONS[what as Omission](countOf(count, 'object'))}\n`);
  if (failed > 0)
    throw new SherdError('Unavailable', `${countOf(failed, 'object')} could not be copied. Run it again to resume`);
}
