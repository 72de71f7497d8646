import type { Command } from 'commander';
import { countOf, printLines } from './output.js';

interface Flags {
  poolId: string;
  config?: string;
  catalog?: boolean;
}

export function register(program: Command): void {
  program
    .command('erase')
    .description("delete all that a stopped pool keeps in one node's store, or in its catalog, for good")
    .requiredOption('--pool-id <id>', 'the poolId of "sherd status --json"; what belongs to another pool is left alone')
    .option('--config <file>', "the node's settings, of which name and store, or catalog, are enough")
    .option('--catalog', 'erase the catalog, and not the store')
    .action(async ({ poolId, config, catalog }: Flags) => {
      // As the first process of a container it would ignore the signal.
      process.once('SIGTERM', () => process.exit(1));
      const { eraseNodeStore, erasePoolCatalog } = await import('../runtime/erase.js');
      const erased = await (catalog ? erasePoolCatalog : eraseNodeStore)(config, poolId);
      const what = catalog ? 'catalog' : 'store';
      await printLines([
        erased === undefined
          ? `The ${what} is empty or not that of the pool ${poolId}, and was left alone.`
          : `Erased ${countOf(erased, catalog ? 'record' : 'file')}.`,
      ]);
    });
}
