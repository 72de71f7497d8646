import { join, resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { sherdHome } from './connection.js';
import { printJson, printLines } from './output.js';

interface Flags {
  dir?: string;
  config?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('recovery-key')
    .description("print the key that, with the stores, brings the pool back; run it where a gateway's key lies")
    .option('--dir <folder>', 'the folder of "sherd up" (default: the pool started last)')
    .addOption(
      new Option('--config <file>', "a gateway's settings, in place of SHERD_NODE_* variables").conflicts('dir'),
    )
    .option('--json', 'print JSON')
    .action(async (flags: Flags) => {
      const { formatRecoveryKey } = await import('../format/recovery-key.js');
      const recoveryKey = formatRecoveryKey(await findMasterKey(flags));
      await (flags.json ? printJson({ recoveryKey }) : printLines([recoveryKey]));
    });
}

/** No door gives the key away, so it is read where it is kept. */
async function findMasterKey({ dir, config = process.env.SHERD_CONFIG }: Flags): Promise<Buffer> {
  const { ASK_THE_QUORUM, readMasterKey } = await import('../runtime/master-key.js');
  if (!dir && (config || process.env.SHERD_NODE_NAME)) {
    const { loadNodeConfig } = await import('../runtime/config.js');
    const settings = await loadNodeConfig(config || undefined, process.env);
    const masterKey = await readMasterKey(settings);
    if (!masterKey && settings.keyCustody === 'quorum') throw new SherdError('Invalid', ASK_THE_QUORUM);
    if (!masterKey) throw new SherdError('Invalid', 'this node holds no key; run the command on a gateway');
    return masterKey;
  }
  const { PoolFolder } = await import('../runtime/local/pool-folder.js');
  const path = resolve(dir || join(sherdHome(), 'current'));
  const keys = await new PoolFolder(path).readKeysAlone();
  if (!keys) throw new SherdError('Invalid', `${path} has no keys.json; name the pool with --dir or --config`);
  // The wrong pool's key would look as good as the right one, until the day that it is needed.
  if (!dir && process.env.SHERD_ENDPOINT && process.env.AWS_ACCESS_KEY_ID?.trim() !== keys.accessKeyId) {
    const doubt = `SHERD_ENDPOINT is set without the admin key of ${path}, so it may mean another pool`;
    throw new SherdError('Invalid', `${doubt}; name the pool with --dir or --config`);
  }
  if (!keys.masterKey) throw new SherdError('Invalid', ASK_THE_QUORUM);
  return Buffer.from(keys.masterKey, 'hex');
}
