import { SherdError } from '../base/errors.js';

/** The statuses by which a cloud asks for fewer requests: S3's `SlowDown` and Azure's `ServerBusy` are both 503. */
export const THROTTLING_STATUSES = [429, 503];

/** A store has asked for fewer requests, and did nothing. */
export class Throttled extends SherdError {
  readonly retryAfterMs: number;

  /** `retryAfter` is the reply's header, in seconds or as a date. */
  constructor(message: string, retryAfter = '') {
    super('Unavailable', message);
    const waitMs = /^[\d.]+$/.test(retryAfter) ? 1000 * Number(retryAfter) : Date.parse(retryAfter) - Date.now();
    this.retryAfterMs = waitMs > 0 ? waitMs : 0;
  }
}
