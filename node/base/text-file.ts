import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { SherdError, hasCode, messageOf } from './errors.js';
import { formatSize } from './sizes.js';

const MAX_BYTES = 1024 * 1024;

async function* beginningOf(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let sizeBytes = 0;
  for await (const chunk of stream) {
    yield chunk;
    if ((sizeBytes += chunk.length) > MAX_BYTES) return;
  }
}

/** Reads a small file that a person may have saved: UTF-8, or UTF-16 with a byte order mark, with any line ends. */
export async function readTextFile(path: string, stream?: AsyncIterable<Buffer>): Promise<string> {
  const bytes = await buffer(beginningOf(stream ?? createReadStream(path))).catch((cause: unknown) => {
    if (hasCode(cause, 'ENOENT')) throw new SherdError('NotFound', `${path} does not exist`);
    throw new SherdError('Invalid', `cannot read ${path}: ${messageOf(cause)}`, { cause });
  });
  if (bytes.length > MAX_BYTES) throw new SherdError('Invalid', `${path} is larger than ${formatSize(MAX_BYTES)}`);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  let text: string | undefined;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    text = undefined;
  }
  if (text === undefined || text.includes('\0'))
    throw new SherdError('Invalid', `${path} is not UTF-8 text; save it as UTF-8`);
  return text.replace(/\r\n?/g, '\n');
}
