import { Option, type Command } from 'commander';
import type { Rejoining } from '../../operator/etcd/rejoin.js';
import { printLines } from './output.js';

export function register(program: Command): void {
  program
    .command('etcd-rejoin', { hidden: true })
    .description(
      "run before a member of a pool's etcd starts: if its volume is empty, remove it from the cluster and add it again",
    )
    .addOption(
      new Option('--cluster-state <state>', 'whether the cluster has been founded')
        .choices(['new', 'existing'])
        .makeOptionMandatory(),
    )
    .requiredOption('--data-dir <folder>', "the member's data")
    .requiredOption('--peer-url <url>', "the member's URL for its peers")
    .requiredOption('--tls-dir <folder>', 'a folder with ca.crt, tls.crt and tls.key')
    .requiredOption('--endpoints <urls...>', "every member's client URL")
    .action(async (flags: Rejoining) => {
      // As the first process of a container it would ignore the signal.
      process.once('SIGTERM', () => process.exit(1));
      const { rejoin } = await import('../../operator/etcd/rejoin.js');
      if (await rejoin(flags)) await printLines(['This member had lost its data, and joins the cluster as a new one.']);
    });
}
