import { sha256 } from './keys.js';

/** Leads from any capability of a published file to the document with its author, and not back. */
export function authorSubjectOf({ secret }: { secret: string }): string {
  return sha256(`sherd 1 author ${secret}`);
}
