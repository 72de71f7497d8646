import { InvalidArgumentError, type Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import type { KeyRights } from '../client/access.js';
import { ANY_BUCKET, RIGHTS, isBucketName } from '../format/access.js';
import type { Grant, KeyInfo } from '../schemas/access.js';
import { connect } from './connection.js';
import { duration } from './flags.js';
import { formatTable, printJson, printLines } from './output.js';

interface Flags {
  allow?: Grant[];
  createBuckets?: boolean;
  keepOld?: string;
  quota?: string;
  json?: boolean;
}

const GRANT = `BUCKET[/PREFIX]=RIGHTS, such as photos=read,write; the rights are ${RIGHTS.join(', ')}`;
const api = (): Promise<typeof import('../client/access.js')> => import('../client/access.js');

export function register(program: Command): void {
  const key = program.command('key').description('make and manage access keys');
  const command = (name: string, description: string): Command =>
    key.command(name).description(description).option('--json', 'print JSON');
  const withRights = (name: string, description: string): Command =>
    command(name, description)
      .argument('<name>', "the key's name")
      .argument('[grants...]', 'the same as --allow', addGrant)
      .option('--allow <grant>', `${GRANT}; may be repeated`, addGrant)
      .option('--create-buckets', 'the right to make buckets, which are then its own');

  withRights('create', 'make a key, and print its secret once')
    .option('--quota <size>', 'how much it may keep with "sherd put", such as 100Gi')
    .action(async (name: string, more: Grant[], flags: Flags) => {
      const rights = rightsOf(more, flags) ?? { grants: [] };
      await printSecret(await (await api()).createKey(await connect(), name, rights, flags.quota), flags);
    });
  command('quota', 'show what a key keeps with "sherd put", or set how much it may')
    .argument('<name>', "the key's name")
    .argument('[size]', 'such as 100Gi, or none')
    .action(async (name: string, size: string | undefined, { json }: Flags) => {
      const quota = await (await api()).keyQuota(await connect(), name, size === 'none' ? null : size);
      const limit =
        quota.quotaBytes === null ? ', and has no quota' : ` of its quota of ${formatSize(quota.quotaBytes)}`;
      await (json
        ? printJson(quota)
        : printLines([`The key ${quota.name} holds ${formatSize(quota.usedBytes)}${limit}.`]));
    });
  command('list', 'list the keys, without their secrets').action(async ({ json }: Flags) => {
    const keys = await (await api()).listKeys(await connect());
    await (json ? printJson({ keys }) : printKeys(keys));
  });
  withRights('grant', 'give a key more rights').action(async (name: string, more: Grant[], flags: Flags) => {
    const rights = rightsOf(more, flags);
    if (!rights) throw new SherdError('Invalid', 'Say what to grant, with --allow or --create-buckets');
    const changed = await (await api()).grantToKey(await connect(), name, rights);
    await (flags.json ? printJson(changed) : printKeys([changed]));
  });
  withRights('revoke', 'revoke a key, or only the rights that are named').action(
    async (name: string, more: Grant[], flags: Flags) => {
      const rights = rightsOf(more, flags);
      const changed = await (await api()).revokeKey(await connect(), name, rights);
      await (flags.json
        ? printJson(changed)
        : rights
          ? printKeys([changed])
          : printLines([`Revoked the key ${changed.name}.`]));
    },
  );
  command('rotate', 'give a key a new secret; its id, rights and buckets stay')
    .argument('<name>', "the key's name")
    .option('--keep-old <duration>', 'how long the old secret still works, such as 1h (default: not at all)', duration)
    .action(async (name: string, flags: Flags) =>
      printSecret(await (await api()).rotateKey(await connect(), name, flags.keepOld), flags),
    );
}

function addGrant(text: string, earlier: Grant[] = []): Grant[] {
  const [, bucket = '', prefix, rights = ''] = /^(?:s3:\/\/)?([^/=]+)(?:\/(.*))?=([^=]*)$/s.exec(text) ?? [];
  const allow = rights.split(',').map((name) => RIGHTS.find((it) => it === name.trim()));
  if (allow.includes(undefined)) throw new InvalidArgumentError(`It must be ${GRANT}.`);
  if (bucket !== ANY_BUCKET && !isBucketName(bucket))
    throw new InvalidArgumentError(`${bucket} is neither a bucket's name nor *.`);
  if (prefix?.endsWith('*'))
    throw new InvalidArgumentError('A prefix covers all that starts with it. Leave out the *.');
  return [...earlier, { bucket, prefix: prefix || undefined, allow: allow as Grant['allow'] }];
}

function rightsOf(more: Grant[], { allow = [], createBuckets }: Flags): KeyRights | undefined {
  const grants = [...allow, ...more];
  return grants.length > 0 || createBuckets ? { grants, createsBuckets: createBuckets } : undefined;
}

function printSecret(key: KeyInfo, { json }: Flags): Promise<void> {
  if (json) return printJson(key);
  return printLines([
    `export AWS_ACCESS_KEY_ID=${key.accessKeyId}`,
    `export AWS_SECRET_ACCESS_KEY=${key.secretAccessKey}`,
  ]);
}

function printKeys(keys: KeyInfo[]): Promise<void> {
  const rows = keys.map(({ name, accessKeyId, grants, createsBuckets, quotaBytes, isDeclared, oldSecretUntil }) => {
    const rights = grants.map((it) => `${it.bucket}${it.prefix ? `/${it.prefix}` : ''}=${it.allow.join(',')}`);
    const notes = [
      createsBuckets && 'creates buckets',
      quotaBytes !== undefined && `quota ${formatSize(quotaBytes)}`,
      isDeclared && 'declared',
      oldSecretUntil && `old secret until ${oldSecretUntil}`,
    ];
    return [name, accessKeyId, rights.join(' ') || '-', notes.filter(Boolean).join('; ')];
  });
  return printLines(formatTable([['NAME', 'ID', 'GRANTS', 'NOTES'], ...rows]));
}
