import { SherdError, type ErrorCode } from '../base/errors.js';

/** An answer other than content. Its text is fit for anyone: it holds nothing of the request or of the pool. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export const notFound = (): Refusal => new Refusal(404, 'There is nothing at this link.');
export const denied = (): Refusal => new Refusal(410, 'This server does not serve that file.');
const unavailable = (): Refusal => new Refusal(503, 'The file cannot be read now. Try again.', { 'Retry-After': '5' });
const broken = (): Refusal => new Refusal(500, 'The file cannot be read.');

const REFUSALS: Partial<Record<ErrorCode, () => Refusal>> = {
  NotFound: notFound,
  Invalid: notFound,
  Forbidden: denied,
  Unavailable: unavailable,
  Busy: unavailable,
};

/** The pool's own messages name its nodes, so none is passed on. */
export function toRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  return ((error instanceof SherdError && REFUSALS[error.code]) || broken)();
}
