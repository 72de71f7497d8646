/** Why something failed, in terms that a caller can act on. Doors turn these into their own error codes. */
export type ErrorCode =
  /** The input or configuration is wrong; trying again will not help. */
  | 'Invalid'
  | 'NotFound'
  /** The caller may not do this. */
  | 'Forbidden'
  /** What the request builds on has changed meanwhile, and nothing was done. */
  | 'Conflict'
  /** Stored or received bytes are not what they claim to be. */
  | 'Damaged'
  /** There is no room left. */
  | 'Full'
  /** A peer, store or catalog did not answer. If it was asked to change something, the outcome is unknown. */
  | 'Unavailable'
  /** A queue is at its bound, and nothing was done. */
  | 'Busy';

/** Messages quote paths and names, and a user may have given one of these for either. */
const CAPABILITY = /(magnet:\?xt=)?urn:sherd:1:[\w:-]+/g;

/** A failure whose message is fit to show to a user: it names the cause, and holds no key. */
export class SherdError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message.replace(CAPABILITY, '(a capability)'), options);
    this.name = 'SherdError';
  }
}

export function demand(holds: unknown, message: string): asserts holds {
  if (!holds) throw new SherdError('Invalid', message);
}

export function sealedError(): SherdError {
  return new SherdError(
    'Unavailable',
    'The pool is sealed until its quorum approves. "sherd quorum list" shows the proposal.',
  );
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && (error as { code?: unknown }).code === code;
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message || error.name : String(error);
}

export function asError(error: unknown): Error {
  return error instanceof Error ? error : new Error(String(error));
}
