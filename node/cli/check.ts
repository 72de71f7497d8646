import type { Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { PLACE } from './files/flags.js';
import { countOf, printJson, printLines } from './output.js';

interface Flags {
  deep?: boolean;
  repair?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('check')
    .description('check every block below a capability, and fail unless all are healthy; a verify capability is enough')
    .argument('<capability>', PLACE)
    .option('--deep', 'have every fragment hashed, and fetch every block to check it here')
    .option('--repair', 'mend the blocks that are degraded')
    .option('--json', 'print JSON')
    .action(async (text: string, { deep, repair, json }: Flags) => {
      const { connectFiles, parsePlace } = await import('./files/place.js');
      const place = await parsePlace(text);
      const report = await (await connectFiles(place)).check(place.capability, { path: place.path, deep, repair });
      const { isHealthy, blocks, degraded, lost, repaired, problems } = report;
      const summary = `Checked ${countOf(blocks, 'block')}: ${degraded} degraded, ${lost} lost, ${repaired} repaired.`;
      await (json ? printJson(report) : printLines([...problems, summary]));
      if (isHealthy) return;
      const advice = repair
        ? 'The repair could not place all fragments; see "sherd status"'
        : 'Add --repair to mend that';
      const reason =
        problems[0] ?? `${countOf(degraded, 'block')} can be read, with too few fragments to spare. ${advice}`;
      throw new SherdError('Damaged', `Not healthy: ${reason}`);
    });
}
