import { SherdError } from '../../base/errors.js';
import { isBlobName } from '../names.js';

/** Where a node's blobs lie in a bucket or container. It ends in `/`, so that `node-1` does not take in `node-10`. */
export function prefixOf(configured: string | undefined, nodeName: string): string {
  const folder = (configured ?? `sherd/${nodeName}`).replace(/\/$/, '');
  if (folder === '') return '';
  if (folder.split('/').some((segment) => ['', '.', '..'].includes(segment)) || /[\\\p{Cc}]/u.test(folder)) {
    const rule = 'segments joined by "/", with none empty, "." or "..", and no backslash or control character';
    throw new SherdError('Invalid', `The store's prefix ${JSON.stringify(configured)} must be ${rule}`);
  }
  return `${folder}/`;
}

/** Leaves out what Sherd cannot have written, such as the objects that stand for folders. */
export function blobsUnder<Listed extends { name: string }>(prefix: string, listed: Listed[]): Listed[] {
  return listed.map((it) => ({ ...it, name: it.name.slice(prefix.length) })).filter((it) => isBlobName(it.name));
}
