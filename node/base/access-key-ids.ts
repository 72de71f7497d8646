import { randomBytes } from 'node:crypto';

export function newAccessKeyId(): string {
  return `SK${randomBytes(9).toString('hex').toUpperCase()}`;
}

/** Whether a pool made it. Amazon's begin with an A. */
export function isPoolsKeyId(id: string): boolean {
  return /^SK[0-9A-F]{18}$/.test(id);
}
