import type { Change } from '../../catalog/catalog.js';
import { PARTS, catalogKeys, under, uploadIdOfKey } from '../../format/catalog-keys.js';

/** Put with every part, so that one condition shows that none of up to 10,000 has changed. */
export function lastChangeKey(uploadId: string): Buffer {
  return catalogKeys.part(uploadId, 0);
}

export function isLastChangeKey(key: Buffer): boolean {
  return key[0] === PARTS[0] && key.toString().endsWith('/00000');
}

/** Forgets a multipart upload and its parts. */
export function retire(uploadKey: Buffer): Change[] {
  return [
    { do: 'delete', key: uploadKey },
    { do: 'deleteRange', ...under(catalogKeys.parts(uploadIdOfKey(uploadKey))) },
  ];
}
