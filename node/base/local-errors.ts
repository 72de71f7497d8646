import { getSystemErrorMap } from 'node:util';
import { messageOf, SherdError } from './errors.js';

/** Turns the file system's error into a sentence. `action` completes "Cannot …". */
export function localError(action: string, cause: unknown): SherdError {
  if (cause instanceof SherdError) return cause;
  const reason = getSystemErrorMap().get((cause as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? messageOf(cause);
  return new SherdError('Invalid', `Cannot ${action}: ${reason}`, { cause });
}
