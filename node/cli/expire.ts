import type { Command } from 'commander';
import { jobCommand, orderJobs, type JobFlags } from './job-command.js';
import { countOf } from './output.js';

export function register(program: Command): void {
  jobCommand(program, 'expire', "apply the buckets' lifecycle rules now").action((flags: JobFlags) =>
    orderJobs(flags, ['expire'], async (run) => {
      const { objects = 0, versions = 0, markers = 0, uploads = 0, locked = 0 } = await run('expire');
      const ended = `${countOf(objects, 'object')}, ${countOf(versions, 'old version')}, ${countOf(markers, 'delete marker')}`;
      const line = `Expired ${ended} and ${countOf(uploads, 'upload')}. Object Lock kept ${countOf(locked, 'version')}.`;
      return { figures: { objects, versions, markers, uploads, locked }, line };
    }),
  );
}
