import { mkdir, rename, symlink } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { messageOf } from '../base/errors.js';
import { CONSOLE_PATH } from '../base/page-paths.js';
import type { LocalPool } from '../runtime/local/local-pool.js';
import type { LocalSettings } from '../runtime/local/pool-folder.js';
import { sherdHome } from './connection.js';
import { wholeNumber } from './flags.js';
import { restartWithServerHeap } from './heap.js';
import { threshold } from './quorum/common.js';
import { stopSignal } from './stop-signal.js';

export function register(program: Command): void {
  program
    .command('up')
    .description('run a pool on this machine, in the foreground; a pool remembers its flags')
    .option('--dir <folder>', 'where the pool lies (default: ~/.sherd/pool)')
    .option('--port <port>', 'its S3 port; the nodes take some of the next 99 (default: 9000)', wholeNumber)
    .option('--nodes <count>', 'how many nodes; a larger count adds some (default: 6)', wholeNumber)
    .option('--data <count>', "how many of a block's fragments rebuild it (default: 4)", wholeNumber)
    .option('--parity <count>', 'how many more are stored, and so may be lost (default: 2)', wholeNumber)
    .option('--domain <name>', 'BUCKET.<name> means that bucket; may be repeated (default: localhost)', addDomain)
    .option('--owner-free', 'store each new block as a tuple of three random-looking ones, in twice the space')
    .option('--no-owner-free', 'store new blocks plainly again')
    .option('--public', 'open the public door, which serves read links to anyone, on the last of the 100 ports')
    .option('--no-public', 'close it again')
    .option('--quorum <count>', 'also run quorum nodes for so many trial members', wholeNumber)
    .option('--threshold <count-or-percentage>', 'how many of them must approve (default: 67%)', threshold)
    .addOption(
      new Option('--key-custody <where>', 'with quorum, the pool starts sealed until the members approve').choices([
        'secret',
        'quorum',
      ]),
    )
    .action(async ({ dir, ...flags }: Partial<LocalSettings> & { dir?: string }) => {
      restartWithServerHeap();
      const { stopped } = stopSignal();
      const { LocalPool, shellWord } = await import('../runtime/local/local-pool.js');
      const pool = await LocalPool.start(resolve(dir || join(sherdHome(), 'pool')), flags, {
        warn,
        beforeReady: makeCurrent,
      });
      console.log(welcome(pool, shellWord));
      await stopped;
      await pool.stop();
      process.exit(0);
    });
}

function addDomain(text: string, earlier: string[] = []): string[] {
  if (!/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/i.test(text))
    throw new InvalidArgumentError('It must be a host name with no port, such as s3.example.com.');
  return [...earlier, text.toLowerCase()];
}

function warn(message: string): void {
  console.error(`sherd: ${message}`);
}

/** Lets the other commands find this pool. */
async function makeCurrent(folder: string): Promise<void> {
  const link = join(sherdHome(), 'current');
  try {
    await mkdir(sherdHome(), { recursive: true });
    await symlink(folder, `${link}.${process.pid}`);
    await rename(`${link}.${process.pid}`, link);
  } catch (error) {
    warn(`other commands will find this pool only through its env file: ${messageOf(error)}`);
  }
}

function welcome({ settings, folder, endpoint, publicUrl }: LocalPool, quote: (text: string) => string): string {
  const { name, notice } = endpoint.context.kernels;
  const isInstalled = !process.argv[1]!.endsWith('.js') && process.env.npm_command === undefined;
  const sherd = isInstalled ? 'sherd' : 'npx sherd';
  return [
    `The pool is ready at ${endpoint.s3Endpoint}: ${settings.nodes} nodes, ${settings.data}+${settings.parity}, ${name} kernels.`,
    ...(notice ? [`Note: ${notice}`] : []),
    ...(publicUrl ? [`Its public door is at ${publicUrl}.`] : []),
    settings.keyCustody === 'quorum'
      ? `It lies in ${folder.path}. The quorum has its master key; "sherd quorum propose open master-key" exports that.`
      : `It lies in ${folder.path}. Keep keys.json there safe: nothing can be read without it.`,
    ...(settings.quorum ? [`The trial members' keys, for --as, are in ${join(folder.path, 'members')}.`] : []),
    ...(endpoint.quorum.custodian?.unsealKey
      ? ['It is sealed until they approve the proposal in "sherd quorum list".']
      : []),
    '',
    'Store a first file, from another terminal:',
    '',
    `  ${sherd} mb s3://first`,
    `  ${sherd} cp README.md s3://first/`,
    `  ${sherd} ls s3://first`,
    '',
    `For the AWS CLI, rclone or an SDK:  source ${quote(join(folder.path, 'env'))}`,
    `The console takes the key in that file:  ${endpoint.s3Endpoint}${CONSOLE_PATH}`,
    'Ctrl-C stops the pool.',
  ].join('\n');
}
