// How a request shows that a member made it. A sealed pool cannot check access keys, but it can check this.
import { isSignedBy, sign, type KeyPair } from './keys.js';

export const MEMBER_HEADER = 'x-sherd-member';
/** How far a client's clock may be from the gateway's. */
export const MAX_SKEW_MS = 5 * 60_000;

/** `request` is the method and the path. */
export function proveMember(member: KeyPair, request: string, nowMs: number): string {
  return `${member.publicKey} ${nowMs} ${sign(member, 'request', `${request} ${nowMs}`)}`;
}

export function provenKey(header: string | undefined, request: string, nowMs: number): string | undefined {
  const [, key, atMs, signature] = /^([0-9a-f]{66}) (\d{1,15}) ([0-9a-f]{128})$/.exec(header ?? '') ?? [];
  if (!key || Math.abs(Number(atMs) - nowMs) > MAX_SKEW_MS) return undefined;
  return isSignedBy(key, 'request', `${request} ${atMs}`, signature!) ? key : undefined;
}
