import { SherdError } from '../base/errors.js';

export const MAX_NAME_LENGTH = 255;
export const LIST_PAGE_BLOBS = 1000;

const SEGMENT = /^(?!\.\.?$)[a-z0-9.-]+$/;

export function isBlobName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && name.split('/').every((segment) => SEGMENT.test(segment));
}

export function checkBlobName(name: string): void {
  if (isBlobName(name)) return;
  const rule = `up to ${MAX_NAME_LENGTH} lower-case letters, digits, dots and dashes, in segments joined by "/"`;
  throw new SherdError('Invalid', `${JSON.stringify(name.slice(0, 80))} is not a blob's name, which has ${rule}`);
}

/** Where a disk writes a blob's replacement first. A crash may leave it there, until the next replacement. */
export function draftOf(name: string): string {
  return `${name}.new`;
}

export function missingBlob(description: string, name: string): SherdError {
  return new SherdError('NotFound', `${description} holds no blob ${name}`);
}
