import type { IncomingMessage } from 'node:http';
import { SYSTEM_CLOCK } from '../base/clock.js';
import { freeChunk } from '../base/free-chunk.js';
import { S3Error } from './errors.js';

/** How much may wait here before the socket is read no further. */
const QUEUED_BYTES = 256 * 1024;
/** How long a client may send nothing while its body is waited for. */
const STALL_MS = 20_000;

/**
 * Yields a request's body in the chunks in which it came, each valid until the next is asked for. A stream's own
 * iterator would copy them together, and would destroy the connection when we stop early, before the client knows why.
 */
export async function* inflow(
  message: IncomingMessage,
  onStart: () => void,
  onBytes: (count: number) => void,
): AsyncGenerator<Buffer, void> {
  let queue: Buffer[] = [];
  let queuedBytes = 0;
  let wake: (() => void) | undefined;
  const onChange = (): void => wake?.();
  const onData = (chunk: Buffer): void => {
    queue.push(chunk);
    onBytes(chunk.length);
    queuedBytes += chunk.length;
    if (queuedBytes >= QUEUED_BYTES) message.pause();
    wake?.();
  };
  message.on('data', onData).on('end', onChange).on('close', onChange);
  onStart();
  try {
    for (;;) {
      if (queue.length > 0) {
        const chunks = queue;
        [queue, queuedBytes] = [[], 0];
        message.resume();
        for (const chunk of chunks) {
          yield chunk;
          freeChunk(chunk);
        }
      } else if (message.readableEnded) {
        return;
      } else if (message.destroyed) {
        throw new S3Error('IncompleteBody', 'The connection ended before the whole body had come. Nothing was stored.');
      } else {
        const isStalled = await new Promise<boolean>((resolve) => {
          const cancel = SYSTEM_CLOCK.after(STALL_MS, () => resolve(true));
          wake = () => (cancel(), resolve(false));
        });
        wake = undefined;
        if (isStalled) {
          const cause = `No byte of the body came for ${STALL_MS / 1000} s. Nothing was stored.`;
          throw new S3Error('RequestTimeout', cause, { headers: { Connection: 'close' } });
        }
      }
    }
  } finally {
    message.off('data', onData);
  }
}
