import type { Command } from 'commander';
import { formatSize } from '../base/sizes.js';
import { duration } from './flags.js';
import { jobCommand, orderJobs, type JobFlags } from './job-command.js';
import { countOf } from './output.js';

export function register(program: Command): void {
  jobCommand(program, 'gc', 'free the space of deleted objects, lapsed files, abandoned uploads and orphaned fragments')
    .option('--grace <duration>', "how long a block must have been found unused (default: the pool's, 1h)", duration)
    .option('--dry-run', 'only count what would be freed; implies --wait')
    .action(({ grace, dryRun = false, ...flags }: JobFlags & { grace?: string; dryRun?: boolean }) => {
      const query = { grace, dryRun: String(dryRun) };
      return orderJobs({ ...flags, wait: flags.wait || dryRun }, ['collect', query], async (run) => {
        const { blocks = 0, bytes = 0, uploads = 0, files = 0, inGrace = 0 } = await run('collect', query);
        // The saved catalog shrinks too. What it retires is then swept with the rest.
        if (blocks > 0 && !dryRun) await run('snapshot');
        const { bytes: sweptBytes = 0 } = await run('sweep', { dryRun: query.dryRun });
        const kept = inGrace > 0 ? ` ${countOf(inGrace, 'more block')} will go after the grace time.` : '';
        const lapsed = files > 0 ? ` ${countOf(files, 'file')} had lapsed.` : '';
        return {
          figures: { dryRun, blocks, bytes, uploads, files, inGrace, sweptBytes },
          line:
            `${dryRun ? 'Would collect' : 'Collected'} ${countOf(blocks, 'block')} (${formatSize(bytes)}) and ` +
            `${countOf(uploads, 'abandoned upload')}, and ${dryRun ? 'sweep' : 'swept'} ${formatSize(sweptBytes)} ` +
            `from packs and orphans.${lapsed}${kept}`,
        };
      });
    });
}
