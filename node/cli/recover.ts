import { join, resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { parseAddress } from '../base/address.js';
import { SherdError } from '../base/errors.js';
import { readTextFile } from '../base/text-file.js';
import type { Recovery } from '../upkeep/recovery/recover.js';
import { sherdHome } from './connection.js';
import { countOf, printJson, printLines } from './output.js';

interface Flags {
  dir?: string;
  config?: string[];
  key?: string;
  acceptGap?: boolean;
  leader?: string;
  lenders?: string[];
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('recover')
    .description('rebuild a lost catalog from the stores, while no node runs; this also moves a pool to another engine')
    .option('--dir <folder>', 'the folder of "sherd up" (default: ~/.sherd/pool)')
    .addOption(new Option('--config <files...>', "each node's settings, which name the new catalog").conflicts('dir'))
    .option('--key <file>', 'a file with the recovery key (default: the master key in the folder or the settings)')
    .option('--accept-gap', 'go on if a part of the saved log is lost, with the catalog as it was before that')
    .addOption(
      new Option(
        '--leader <node>',
        'run on every node, with its own settings: this gateway recovers, and the others lend their stores',
      ).conflicts(['dir', 'key']),
    )
    .option('--lenders <addresses...>', 'with --leader: HOST:PORT of the control port of each node with a store')
    .option('--json', 'print JSON')
    .action(async (flags: Flags) => {
      const { key, leader, lenders, json } = flags;
      if (!leader !== !lenders) program.error('--leader and --lenders go together');
      if (key && /^sherd1\W?[0-9a-f]{8}/i.test(key))
        program.error('--key takes a file that holds the key, since other users can see arguments');
      const recovery = await (leader ? recoverJointly(flags) : recoverAlone(flags));
      if (!recovery) return json ? printJson({}) : printLines(['The catalog holds the pool.']);
      if (json) return printJson(recovery);
      await printLines([
        ...recovery.warnings.map((it) => `Note: ${it}.`),
        `Recovered ${countOf(recovery.objects, 'object')}${recovery.files > 0 ? ` and ${countOf(recovery.files, 'file')}` : ''}, as saved at ${recovery.savedAt}. Start the pool again.`,
      ]);
    });
}

async function recoverAlone({ dir, config, key, acceptGap }: Flags): Promise<Recovery> {
  const { parseRecoveryKey } = await import('../format/recovery-key.js');
  const { loadNodeConfig } = await import('../runtime/config.js');
  const { recoverFolder, recoverNodes } = await import('../runtime/recovery.js');
  const { describeProgress } = await import('../schemas/recovery.js');
  const { throttled } = await import('../upkeep/recovery/progress.js');
  const masterKey = key === undefined ? undefined : parseRecoveryKey(await readTextFile(key), key);
  const onProgress = throttled((it) => process.stderr.write(`${describeProgress(it)}\n`));
  const options = { masterKey, acceptsGap: acceptGap, onProgress };
  if (!config) return recoverFolder(resolve(dir || join(sherdHome(), 'pool')), options);
  return recoverNodes(await Promise.all(config.map((path) => loadNodeConfig(path, process.env))), options);
}

async function recoverJointly({ config = [], leader, lenders, acceptGap }: Flags): Promise<Recovery | undefined> {
  const { createLog } = await import('../base/log.js');
  const { loadNodeConfig } = await import('../runtime/config.js');
  const { takePart } = await import('../runtime/joint-recovery/take-part.js');
  if (config.length > 1) throw new SherdError('Invalid', "with --leader, --config takes this node's file alone");
  const wrong = lenders!.find((it) => !parseAddress(it));
  if (wrong !== undefined) throw new SherdError('Invalid', `--lenders takes HOST:PORT, not "${wrong}"`);
  // As the first process of a container it would ignore the signal. A recovery that is cut short can be run again.
  process.once('SIGTERM', () => process.exit(1));
  const settings = await loadNodeConfig(config[0], process.env);
  return takePart(settings, {
    leader: leader!,
    lenders: lenders!.map((it) => parseAddress(it)!),
    acceptsGap: acceptGap,
    log: createLog(settings.name, settings.logLevel),
  });
}
