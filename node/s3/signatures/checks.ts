import { timingSafeEqual } from 'node:crypto';
import { S3Error } from '../errors.js';

export const MAX_SKEW_MS = 15 * 60_000;

export function isSameSignature(expected: string, given: string): boolean {
  const [a, b] = [Buffer.from(expected), Buffer.from(given)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export function checkSkew(timeMs: number, nowMs: number): void {
  if (Math.abs(timeMs - nowMs) <= MAX_SKEW_MS) return;
  const fields = {
    RequestTime: new Date(timeMs).toISOString(),
    ServerTime: new Date(nowMs).toISOString(),
    MaxAllowedSkewMilliseconds: String(MAX_SKEW_MS),
  };
  const message = "The request's time is over 15 minutes from the pool's. Set the clock.";
  throw new S3Error('RequestTimeTooSkewed', message, { fields });
}

export function expired(): S3Error {
  return new S3Error('AccessDenied', 'Request has expired. Ask for a new presigned URL.');
}
