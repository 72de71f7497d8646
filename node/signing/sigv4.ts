import { createHmac, createSecretKey, hash, type KeyObject } from 'node:crypto';
import { ALGORITHM, formatScope, type Scope } from './canonical.js';

export * from './canonical.js';

export const EMPTY_SHA256 = sha256Hex('');

export function sha256Hex(bytes: string | Buffer): string {
  return hash('sha256', bytes);
}

export function signingKey(secretAccessKey: string, scope: Scope): KeyObject {
  let key = Buffer.from(`AWS4${secretAccessKey}`);
  for (const part of [scope.date, scope.region, scope.service, 'aws4_request']) {
    key = createHmac('sha256', key).update(part).digest();
  }
  return createSecretKey(key);
}

/** Signs the lines of a "string to sign". */
export function sign(key: KeyObject, lines: string[]): string {
  return createHmac('sha256', key).update(lines.join('\n')).digest('hex');
}

/** Node holds a header's bytes as Latin-1 characters, and all else in a canonical request is ASCII. */
export function linesToSign(timestamp: string, scope: Scope, canonical: string): string[] {
  return [ALGORITHM, timestamp, formatScope(scope), sha256Hex(Buffer.from(canonical, 'latin1'))];
}

export function signCanonical(key: KeyObject, timestamp: string, scope: Scope, canonical: string): string {
  return sign(key, linesToSign(timestamp, scope, canonical));
}
