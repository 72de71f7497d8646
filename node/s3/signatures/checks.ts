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

/** Throws unless a presigned URL is valid at this time. `fields` are further ones for the error. */
export function checkLifetime(
  { startMs = -Infinity, endMs }: { startMs?: number; endMs: number },
  nowMs: number,
  fields?: Record<string, string>,
): void {
  if (nowMs >= startMs - MAX_SKEW_MS && nowMs <= endMs) return;
  const [Expires, ServerTime] = [isoTime(endMs), isoTime(nowMs)];
  const message =
    nowMs > endMs ? 'Request has expired. Ask for a new presigned URL.' : 'The presigned URL is not valid yet.';
  throw new S3Error('AccessDenied', message, { fields: { ...fields, Expires, ServerTime } });
}

const isoTime = (timeMs: number): string => new Date(timeMs).toISOString().replace(/\.\d+/, '');
