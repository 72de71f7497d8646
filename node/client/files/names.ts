import { SherdError } from '../../base/errors.js';

export const MAX_NESTING = 256;
const MAX_NAME_BYTES = 1024;

/** The order of the names' UTF-8 bytes. */
export function compareNames(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

/** In quotes, and with no character that could drive a terminal. */
export function quoted(name: string): string {
  return JSON.stringify(name.length > 200 ? `${name.slice(0, 200)}…` : name).replace(/\p{Cc}/gu, '?');
}

export function problemOfName(name: string): string | undefined {
  if (['', '.', '..'].includes(name)) return 'it is empty, "." or ".."';
  if (name.includes('/') || name.includes('\0')) return 'it holds a slash or a zero byte';
  if (/\p{Cs}/u.test(name)) return 'it is not well-formed Unicode';
  return new TextEncoder().encode(name).length > MAX_NAME_BYTES
    ? `it is longer than ${MAX_NAME_BYTES} bytes`
    : undefined;
}

export function checkName(name: string): string {
  const problem = typeof name === 'string' ? problemOfName(name) : 'it is no string';
  if (problem) throw new SherdError('Invalid', `${quoted(String(name))} cannot be a name: ${problem}`);
  return name;
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) throw new SherdError('Invalid', `Folders may be nested at most ${MAX_NESTING} deep`);
}

export function splitPath(path = ''): string[] {
  const names = path.split('/').filter((it) => it !== '');
  checkNesting(names.length);
  return names.map(checkName);
}
