import { setMaxListeners } from 'node:events';
import { asError, messageOf, SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';
import { Refusal } from '../../client/refusal.js';
import { Slots } from '../../client/slots.js';
import { countOf, printable, printJson, printLines } from '../output.js';
import { ProgressBars, type Meter } from './progress.js';

const JOBS_AT_ONCE = 8;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** After one of these, every other file would fail in the same way. */
const GENERAL_REFUSALS = ['InvalidAccessKeyId', 'SignatureDoesNotMatch', 'RequestTimeTooSkewed', 'NoSuchBucket'];

/** The copy or removal of one file. */
export interface Job {
  /** What is printed once it is done, such as `delete: s3://a/b`. */
  line: string;
  run(signal: AbortSignal, meter: Meter): Promise<void>;
}

/** An error stands for a file that could not even be tried. */
export type Plan = Iterable<Job | Error> | AsyncIterable<Job | Error>;

export interface BatchOptions {
  recursive?: boolean;
  dryrun?: boolean;
  quiet?: boolean;
  json?: boolean;
}

/** Runs several jobs at once. One file's failure does not stop the others, but fails the batch at its end. */
export async function runBatch(plan: (signal: AbortSignal) => Plan, options: BatchOptions): Promise<void> {
  const batch = new Batch(options);
  const interrupt = (): void => batch.stop(new SherdError('Unavailable', 'Interrupted'));
  // Only the first signal is caught, so a second one ends the process without waiting for the cleaning up.
  for (const name of SIGNALS) process.once(name, interrupt);
  // A command ends quietly when its output is no longer read, as under `| head`. Here that would pass for success.
  const stop = (error: Error): void => batch.stop(localError('write to standard output', error));
  if (!options.quiet && !options.dryrun) process.stdout.removeAllListeners('error').on('error', stop);
  try {
    await batch.run(plan);
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
  }
}

class Batch {
  private readonly stopping = new AbortController();
  private readonly bars: ProgressBars;
  private readonly summary = { done: 0, failed: 0, transferredBytes: 0 };
  private firstFailure?: Error;

  constructor(private readonly options: BatchOptions) {
    this.bars = new ProgressBars(process.stderr.isTTY && !options.quiet && !options.json && !options.dryrun);
    setMaxListeners(0, this.stopping.signal);
  }

  stop(reason: unknown): void {
    this.stopping.abort(reason);
  }

  async run(plan: (signal: AbortSignal) => Plan): Promise<void> {
    const { signal } = this.stopping;
    const slots = new Slots(JOBS_AT_ONCE);
    try {
      for await (const job of plan(signal)) {
        signal.throwIfAborted();
        await slots.take();
        void this.runJob(job).finally(() => slots.release());
      }
    } catch (error) {
      this.stop(error);
    }
    for (let taken = 0; taken < JOBS_AT_ONCE; taken++) await slots.take();
    this.bars.close();
    signal.throwIfAborted();
    if (this.options.json) await printJson(this.summary);
    if (!this.firstFailure) return;
    const { done, failed } = this.summary;
    const message = `${failed} of ${countOf(done + failed, 'file')} failed. The first: ${messageOf(this.firstFailure)}`;
    throw new SherdError('Invalid', printable(message));
  }

  private async runJob(job: Job | Error): Promise<void> {
    if (job instanceof Error) return this.fail(job);
    const { dryrun, quiet, json } = this.options;
    const meter = this.bars.meter(job.line);
    try {
      if (!dryrun) await job.run(this.stopping.signal, meter);
      this.summary.done++;
      this.summary.transferredBytes += meter.doneBytes;
      if (!quiet && !json) await this.bars.above(() => printLines([dryrun ? `(dryrun) ${job.line}` : job.line]));
    } catch (error) {
      this.fail(asError(error));
    } finally {
      meter.close();
    }
  }

  private fail(error: Error): void {
    if (this.stopping.signal.aborted) return;
    if (!this.options.recursive || concernsEveryFile(error)) return this.stop(error);
    this.summary.failed++;
    this.firstFailure ??= error;
    this.bars.above(() => process.stderr.write(`failed: ${printable(messageOf(error))}\n`));
  }
}

function concernsEveryFile(error: Error): boolean {
  if (error instanceof Refusal) return error.s3Code === undefined || GENERAL_REFUSALS.includes(error.s3Code);
  return error instanceof SherdError && error.code === 'Unavailable';
}
