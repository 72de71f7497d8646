import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { lookup } from 'mime-types';
import { SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';
import type { Details } from '../../client/files/drafts.js';
import { MAX_THUMBNAIL_BYTES } from '../../client/files/items.js';
import type { DetailFlags } from './flags.js';

export async function detailsOf({ title, description, author, license, thumbnail }: DetailFlags): Promise<Details> {
  return {
    title,
    description,
    author,
    license,
    thumbnail: thumbnail === undefined ? undefined : await read(thumbnail),
  };
}

async function read(path: string): Promise<Blob> {
  const bytes = await buffer(createReadStream(path, { end: MAX_THUMBNAIL_BYTES })).catch((cause: unknown) => {
    throw localError(`read ${path}`, cause);
  });
  if (bytes.length === 0 || bytes.length > MAX_THUMBNAIL_BYTES)
    throw new SherdError('Invalid', `The thumbnail ${path} must have from 1 byte to 2 MiB`);
  return new Blob([bytes], { type: lookup(path) || undefined });
}
