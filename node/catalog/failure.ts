import { messageOf, SherdError, type ErrorCode } from '../base/errors.js';

/** Why a call failed, in Sherd's own words, which name no address, path or user. */
export interface Reason {
  /** Completes the sentence "The catalog …". */
  what: string;
  advice?: string;
}

export const CLOSED: Reason = { what: 'is closed' };
export const OVERLOADED: Reason = { what: 'has too many calls waiting', advice: 'Try again soon' };
export const SILENT: Reason = {
  what: 'did not answer in time',
  advice: 'Check its servers, and the network that leads to them',
};
export const UNEXPECTED: Reason = { what: 'failed in an unexpected way', advice: "The node's log has the details" };

/** Node's errors reach the drivers as text, sometimes several in one. The first that matches counts. */
const NETWORK_FAILURES: [RegExp, Reason][] = [
  [
    /TLS files|passwordFile/,
    { what: 'cannot be reached, since the node cannot use its login files', advice: 'Check them' },
  ],
  [
    /certificate|\bSSL\b|\bTLS\b/i,
    { what: 'cannot be reached over TLS', advice: 'Check the authority, the certificates and the names in them' },
  ],
  [/ECONNREFUSED/, { what: 'refuses connections', advice: 'Check that its servers run' }],
  [/ENOTFOUND|EAI_AGAIN/, { what: 'has a host name that does not resolve', advice: 'Check that its servers run' }],
  [/E(HOST|NET)UNREACH/, { what: 'cannot be reached', advice: SILENT.advice }],
  [/ETIMEDOUT|answer within/, SILENT],
  [
    /ECONNRESET|EPIPE|connection (was lost|is closed|terminated)/i,
    { what: 'dropped the connection', advice: 'Try again' },
  ],
];

export function networkReason(words: string): Reason {
  return NETWORK_FAILURES.find(([pattern]) => pattern.test(words))?.[1] ?? UNEXPECTED;
}

/** The sentence that anyone may see. */
export function plainly({ what, advice }: Reason): string {
  return `The catalog ${what}${advice ? `. ${advice}` : ''}`;
}

/** A driver's failure. Its message adds where the catalog is and what the engine said, so it is for the admin alone. */
export class CatalogError extends SherdError {
  /** `description` starts the sentence, and `words` are the engine's or the library's. */
  constructor(
    code: ErrorCode,
    description: string,
    readonly reason: Reason,
    words?: string,
    options?: ErrorOptions,
  ) {
    const advice = reason.advice && reason !== UNEXPECTED ? `. ${reason.advice}` : '';
    super(code, `${description} ${reason.what}${words ? ` (${words})` : ''}${advice}`, options);
  }
}

export function reasonOf(error: unknown): Reason {
  return error instanceof CatalogError ? error.reason : networkReason(messageOf(error));
}
