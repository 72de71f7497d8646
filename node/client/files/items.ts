// What a folder's row says of a file, a folder or a symbolic link. A root block is a page with one such row.
import { z } from 'zod';
import { SherdError } from '../../base/errors.js';
import type { BlockReader } from './block-reader.js';
import { damaged, type BlockRef } from './blocks.js';
import { BLOCK_BYTES, MAX_BLOCK_BYTES, MIN_BLOCK_BYTES, type FileContent } from './content.js';
import { problemOfName, quoted } from './names.js';
import { listRows, type Row } from './pages.js';

export const MAX_THUMBNAIL_BYTES = 2 * 1024 ** 2;
const MAX_TIME_MS = 8.64e15;

export interface Metadata {
  name?: string;
  contentType?: string;
  title?: string;
  description?: string;
  author?: string;
  license?: string;
}

const text = (most: number): z.ZodOptional<z.ZodString> =>
  z.string('must be a string').max(most, `may have at most ${most} characters`).optional();
const contentType = z
  .string('must be a string')
  .regex(/^[\w.+-]{1,127}\/[ -~]{1,255}$/, 'must be written as TYPE/SUBTYPE, such as text/plain')
  .optional();

const metadataSchema = z.object({
  contentType,
  title: text(1024),
  description: text(16_384),
  author: text(1024),
  license: text(1024),
});

const fieldsSchema = z.object({
  type: z.enum(['file', 'folder', 'symlink', 'mutable']),
  /** For a folder, that of all files in it. */
  size: z.int().min(0).optional(),
  blockSize: z.int().min(MIN_BLOCK_BYTES).max(MAX_BLOCK_BYTES).optional(),
  mode: z.int().min(0).max(0o7777).optional(),
  modified: z.number().min(-MAX_TIME_MS).max(MAX_TIME_MS).optional(),
  target: z.string().min(1).max(4096).optional(),
  metadata: metadataSchema.optional(),
  thumbnail: z.object({ size: z.int().min(1).max(MAX_THUMBNAIL_BYTES), contentType }).optional(),
  /** A backup's digest of what the file system said of it, and of all below it. */
  stamp: z.string().optional(),
  /** A mutable folder's read capability, and its write key under that of the folder that holds this row. */
  read: z.string().optional(),
  write: z.base64url().optional(),
  /** Its consent to go with this entry, which one that was only linked here has not given. */
  consent: z.base64url().optional(),
});

export type Item = Row<z.infer<typeof fieldsSchema>>;

/** The metadata among `options`, but for the name. Undefined if there is none. */
export function checkMetadata(options: Metadata): Item['fields']['metadata'] {
  const { data, error } = metadataSchema.safeParse(options);
  if (error) throw new SherdError('Invalid', `The ${error.issues[0]!.path.join('.')} ${error.issues[0]!.message}`);
  const given = Object.entries(data).filter(([, value]) => value !== undefined);
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

/** Whoever wrote the folder chose its rows, so a name that could lead out of a folder stops here. */
export function toItem(row: Row, { isRoot = false } = {}): Item {
  const problem = isRoot && row.name === '' ? undefined : problemOfName(row.name);
  if (problem) throw damaged(`${quoted(row.name)} cannot be a name: ${problem}`);
  const { data: fields } = fieldsSchema.safeParse(row.fields);
  if (!fields || (fields.type === 'symlink' && !fields.target) || (fields.type === 'mutable' && !fields.read))
    throw damaged(`the entry ${quoted(row.name)} is malformed`);
  return { ...row, fields };
}

export async function readRootItem(reader: BlockReader, ref: BlockRef, signal?: AbortSignal): Promise<Item> {
  const first = await listRows(reader, ref, { signal }).next();
  const item = toItem(first.value as Row, { isRoot: true });
  if (item.fields.type !== 'file' && item.fields.type !== 'folder') throw damaged('the root is no file or folder');
  return item;
}

export function contentOf({ fields, refs }: Item): FileContent {
  return { ref: refs.content, sizeBytes: fields.size ?? 0, blockBytes: fields.blockSize ?? BLOCK_BYTES };
}
