// What callers hand in, in the one shape that is stored from.
import { SherdError } from '../../base/errors.js';
import { checkMetadata, MAX_THUMBNAIL_BYTES, type Item, type Metadata } from './items.js';
import { checkName } from './names.js';

interface WebStream {
  getReader(): { read(): Promise<{ done: boolean; value?: Uint8Array }>; cancel(): Promise<void> };
}

/** A string is a path, and works only in Node. A Map from names to sources is a folder. */
export type Source =
  | string
  | Uint8Array
  | Blob
  | WebStream
  | AsyncIterable<Uint8Array>
  | ReadonlyMap<string, Source | (Details & { source: Source })>;

export interface Details extends Omit<Metadata, 'name'> {
  /** At most 2 MiB. */
  thumbnail?: Blob;
}

export interface Draft {
  /** For an unnamed source, the empty string. */
  name: string;
  fields: Item['fields'];
  thumbnail?: Blob;
  chunks?: () => AsyncIterable<Uint8Array>;
  /** A folder's entries. A `LocalProblem` stands for one that cannot be stored. */
  list?: () => Promise<(Draft | LocalProblem)[]>;
  /** The same as last time only if nothing has changed. */
  stamp?: () => Promise<string | undefined>;
}

/** Concerns one local file, so the others may go on. */
export class LocalProblem extends SherdError {
  constructor(
    message: string,
    /** It is a pipe, socket or device, which has no content to keep. */
    readonly isSpecial = false,
    options?: ErrorOptions,
  ) {
    super('Invalid', message, options);
  }
}

export type PathReader = (path: string) => Promise<Draft>;

export async function* chunksOf(stream: WebStream): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value!;
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

export function described(draft: Draft, details: Details & { name?: string }): Draft {
  const { thumbnail = draft.thumbnail, name } = details;
  if (thumbnail && !(thumbnail instanceof Blob && thumbnail.size > 0 && thumbnail.size <= MAX_THUMBNAIL_BYTES))
    throw new SherdError('Invalid', 'A thumbnail must be a Blob of 1 byte to 2 MiB');
  const metadata = checkMetadata({ ...draft.fields.metadata, ...checkMetadata(details) });
  return {
    ...draft,
    name: name === undefined ? draft.name : checkName(name),
    fields: { ...draft.fields, metadata },
    thumbnail,
  };
}

export async function draftOf(source: Source, readPath: PathReader): Promise<Draft> {
  const file = (chunks: Draft['chunks'], size?: number): Draft => ({
    name: '',
    fields: { type: 'file', size },
    chunks,
  });
  if (typeof source === 'string') return readPath(source);
  if (source instanceof Uint8Array)
    return file(async function* () {
      yield source;
    }, source.length);
  if (source instanceof Blob) {
    const { name, lastModified } = source as { name?: string; lastModified?: number };
    const draft = file(() => chunksOf(source.stream()), source.size);
    draft.fields.modified = lastModified;
    return described(draft, {
      name: name || undefined,
      contentType: source.type.includes('/') ? source.type : undefined,
    });
  }
  if (source instanceof Map) return { name: '', fields: { type: 'folder' }, list: () => draftsOf(source, readPath) };
  if (typeof source === 'object' && source !== null) {
    if ('getReader' in source) return file(() => chunksOf(source));
    if (Symbol.asyncIterator in source) return file(() => source);
  }
  throw new SherdError('Invalid', 'A source must be a path, a Uint8Array, a Blob, a stream or a Map of these');
}

async function draftsOf(folder: Extract<Source, ReadonlyMap<string, unknown>>, readPath: PathReader): Promise<Draft[]> {
  const drafts: Draft[] = [];
  for (const [name, value] of folder) {
    const isDescribed =
      typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
    const { source, ...details } = isDescribed && 'source' in value ? value : { source: value as Source };
    drafts.push(described(await draftOf(source, readPath), { ...details, name }));
  }
  return drafts;
}
