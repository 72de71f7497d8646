import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, messageOf } from './errors.js';
import type { Log } from './log.js';

export const RETRY_MS = 1000;

/** Repeats `work` while what it needs does not answer, and logs each new cause as `waiting`. */
export async function patiently<T>(
  log: Log,
  waiting: string,
  work: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  for (let reported = ''; ; await sleep(RETRY_MS, undefined, { signal })) {
    try {
      return await work();
    } catch (error) {
      if (!hasCode(error, 'Unavailable')) throw error;
      if (messageOf(error) !== reported) log.warn({ cause: (reported = messageOf(error)) }, waiting);
    }
  }
}
