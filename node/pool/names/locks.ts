import { NameError } from './name-error.js';
import type { DefaultRetention, Retention } from './settings.js';
import type { Attributes } from './stored-object.js';

export const DAY_MS = 24 * 3600_000;

export interface LockCheck {
  nowMs: number;
  bypassesGovernance?: boolean;
}

export function retentionFrom(startMs: number, { mode, days = 0, years = 0 }: DefaultRetention): Retention {
  const until = new Date(startMs + days * DAY_MS);
  return { mode, untilMs: until.setUTCFullYear(until.getUTCFullYear() + years) };
}

/** Throws if a version may not be deleted. */
export function checkUnlocked({ retention, isHeld }: Attributes, check: LockCheck): void {
  if (isHeld) throw new NameError('AccessDenied', 'This version is protected by Object Lock: it has a legal hold.');
  checkRetentionChange(retention, undefined, check);
}

/** A retention that is in force may only grow longer, in the same mode. */
export function checkRetentionChange(old: Retention | undefined, next: Retention | undefined, check: LockCheck): void {
  if (!old || old.untilMs <= check.nowMs || (old.mode === 'GOVERNANCE' && check.bypassesGovernance)) return;
  if (next?.mode === old.mode && next.untilMs >= old.untilMs) return;
  const until = new Date(old.untilMs).toISOString();
  throw new NameError('AccessDenied', `This version is protected by Object Lock, in ${old.mode} mode until ${until}.`);
}
