import { setMaxListeners } from 'node:events';
import { SherdError } from '../../base/errors.js';
import type { Progress } from '../../client/files/upload.js';
import { oneLine, printable } from '../output.js';
import { stopSignal } from '../stop-signal.js';
import { ProgressBars } from '../transfer/progress.js';

export interface Transfer {
  signal: AbortSignal;
  onProgress: (progress: Progress) => void;
  warn: (problem: Error) => void;
}

export function warn({ message }: Error): void {
  process.stderr.write(oneLine(printable(message)));
}

/** Runs `work` under a progress bar, and stops it at Ctrl-C. */
export async function transferring<T>(
  label: string,
  { quiet, json }: { quiet?: boolean; json?: boolean },
  work: (transfer: Transfer) => Promise<T>,
): Promise<T> {
  const { signal } = stopSignal();
  setMaxListeners(0, signal);
  const bars = new ProgressBars(process.stderr.isTTY && !quiet && !json);
  const meter = bars.meter(label);
  try {
    return await work({
      signal,
      onProgress: ({ doneBytes, totalBytes }) => Object.assign(meter, { doneBytes, totalBytes }),
      warn: (problem) => bars.above(() => warn(problem)),
    });
  } catch (cause) {
    throw signal.aborted ? new SherdError('Invalid', 'Interrupted', { cause }) : cause;
  } finally {
    bars.close();
  }
}
