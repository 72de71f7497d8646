import type { IncomingMessage } from 'node:http';
import { messageOf, SherdError } from '../base/errors.js';
import { ATTEMPTS, type PoolClient, type Request } from './client.js';
import { verifierFor } from './digests.js';
import { formatLocation, pathOf, type Location } from './location.js';
import { strangeAnswer } from './refusal.js';

export interface Download {
  sizeBytes: number;
  modifiedAt?: Date;
  /** Ends only after every byte has come and matched the object's checksum. */
  chunks: AsyncIterable<Buffer>;
  /** Lets go of the connection, whether or not `chunks` was read. */
  close(): void;
}

export async function download(client: PoolClient, object: Location, signal?: AbortSignal): Promise<Download> {
  const request = { action: `read ${formatLocation(object)}`, method: 'GET', path: pathOf(object), signal };
  const response = await client.open({ ...request, headers: { 'x-amz-checksum-mode': 'ENABLED' } });
  // Every object has an ETag. A page in its place, such as a proxy's to sign in, must not be saved as the object.
  if (!response.headers.etag && response.headers['content-type']?.startsWith('text/html')) {
    response.destroy();
    throw strangeAnswer(request.action, client.endpoint);
  }
  const modified = response.headers['last-modified'];
  return {
    sizeBytes: Number(response.headers['content-length']),
    modifiedAt: modified ? new Date(modified) : undefined,
    chunks: readResuming(client, request, response),
    close: () => response.destroy(),
  };
}

/** A pool can only cut the connection once a body has begun. Asking for the rest gets either the rest or the reason. */
async function* readResuming(client: PoolClient, request: Request, first: IncomingMessage): AsyncGenerator<Buffer> {
  const verifier = verifierFor(first.headers);
  const { etag = '', 'content-length': length } = first.headers;
  let offset = 0;
  let fruitless = 0;
  for (let response = first; ;) {
    try {
      for await (const chunk of response as AsyncIterable<Buffer>) {
        verifier?.update(chunk);
        offset += chunk.length;
        fruitless = 0;
        yield chunk;
      }
      break;
    } catch (cause) {
      request.signal?.throwIfAborted();
      if (offset === Number(length)) break;
      if (++fruitless === ATTEMPTS) {
        const message = `Cannot ${request.action}: it breaks off after ${offset} of ${length} bytes: ${messageOf(cause)}`;
        throw new SherdError('Unavailable', message, { cause });
      }
    }
    response = await client.open({ ...request, headers: { range: `bytes=${offset}-`, 'if-match': etag } });
  }
  if ((length !== undefined && offset !== Number(length)) || verifier?.matches() === false) {
    throw new SherdError(
      'Damaged',
      `Cannot ${request.action}: the bytes that came do not match its checksum. Try again`,
    );
  }
}
