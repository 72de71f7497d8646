import { hasCode } from '../../../../base/errors.js';
import { OPAQUE_TYPE } from '../../parts/media-types.js';
import { Refusal, textOf, type Call, type Connection } from '../connection.js';
import { pathOf } from './objects.js';

const PART_BYTES = 8 * 1024 ** 2;
const MAX_PARTS = 10_000;
const PARTS_AT_ONCE = 2;
const PART_TIMEOUT_MS = 30 * 60_000;
/** A larger file is not sent only to hear that its name is taken. */
const ASK_FIRST_BYTES = 1024 ** 2;
const RETRY_AFTER_MS = [500, 2000, 8000];
const PASSING = ['Unavailable', 'ServiceUnavailable', 'SlowDown', 'RequestTimeout'];

export interface Source {
  bucket: string;
  key: string;
  file: File;
}

interface Options {
  /** Without it, a key that is taken rejects with `PreconditionFailed`. */
  mayReplace: boolean;
  signal: AbortSignal;
  onSent: (bytes: number) => void;
}

export async function upload(pool: Connection, { bucket, key, file }: Source, options: Options): Promise<void> {
  const { mayReplace, signal } = options;
  const path = pathOf(bucket, key);
  const type = { 'content-type': file.type || OPAQUE_TYPE };
  const condition: Call['headers'] = mayReplace ? {} : { 'if-none-match': '*' };
  if (!mayReplace && file.size > ASK_FIRST_BYTES) {
    const existing = await pool.send(path, { method: 'HEAD', signal }).catch(() => undefined);
    if (existing) throw new Refusal('PreconditionFailed', 'The key is taken.');
  }
  if (file.size <= PART_BYTES) {
    await put(pool, path, { headers: { ...type, ...condition }, body: file, signal });
    return options.onSent(file.size);
  }

  const begun = await pool.xml(path, { method: 'POST', query: { uploads: '' }, headers: type, signal });
  const query = { uploadId: textOf(begun, 'UploadId') };
  const stopper = new AbortController();
  try {
    const parts = await putParts(pool, path, query, file, {
      ...options,
      signal: AbortSignal.any([signal, stopper.signal]),
    });
    const body = `<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`;
    await pool.xml(path, { method: 'POST', query, headers: condition, body, signal, timeoutMs: PART_TIMEOUT_MS });
  } catch (error) {
    stopper.abort();
    // If this fails too, upkeep drops the parts later.
    await pool.send(path, { method: 'DELETE', query }).catch(() => {});
    throw error;
  }
}

/** Resolves to each part's element of the list that completes the upload. */
async function putParts(
  pool: Connection,
  path: string,
  query: { uploadId: string },
  file: File,
  { signal, onSent }: Options,
): Promise<string[]> {
  const partBytes = Math.ceil(file.size / MAX_PARTS / PART_BYTES) * PART_BYTES;
  const parts: string[] = [];
  let started = 0;
  const work = async (): Promise<void> => {
    while (started * partBytes < file.size) {
      const number = ++started;
      const body = file.slice((number - 1) * partBytes, number * partBytes);
      const { headers } = await put(pool, path, { query: { ...query, partNumber: String(number) }, body, signal });
      parts[number - 1] = `<Part><PartNumber>${number}</PartNumber><ETag>${headers.get('etag')}</ETag></Part>`;
      onSent(body.size);
    }
  };
  await Promise.all(Array.from({ length: PARTS_AT_ONCE }, work));
  return parts;
}

async function put(pool: Connection, path: string, call: Call): Promise<Response> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await pool.send(path, { ...call, method: 'PUT', timeoutMs: PART_TIMEOUT_MS });
    } catch (error) {
      if (attempt === RETRY_AFTER_MS.length || !PASSING.some((it) => hasCode(error, it))) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER_MS[attempt]));
    }
  }
}
