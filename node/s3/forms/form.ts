import type { Readable } from 'node:stream';
import { formatSize } from '../../base/sizes.js';
import { S3Error } from '../errors.js';

/** All that may come before the file. */
const MAX_HEAD_BYTES = 20 * 1024;
/** Browsers send the fields that follow the file, such as its button. They mean nothing. */
const MAX_FRAMING_BYTES = 256 * 1024;

export interface Form {
  /** Those before the file, with lower-case names. */
  fields: Map<string, string>;
  fileName: string;
  /** It throws unless the whole form comes. */
  file: AsyncIterable<Buffer>;
}

const malformed = (cause: string): S3Error =>
  new S3Error('MalformedPOSTRequest', `The body is not well-formed multipart/form-data: ${cause}.`);

/** Reads a form up to the start of its file. */
export async function openForm(contentType: string, body: AsyncIterable<Buffer>): Promise<Form> {
  const { Busboy } = await import('@fastify/busboy');
  const fields = new Map<string, string>();
  const queue: Buffer[] = [];
  const state: { fileName?: string; isWhole?: boolean; failure?: S3Error; headBytes: number } = { headBytes: 0 };
  const fail = (failure: S3Error): void => void (state.failure ??= failure);
  // Once it has started, the parser knows no other fault.
  const onError = (): void => fail(malformed('it ends before its closing boundary'));
  const tooLong = (): S3Error =>
    new S3Error('MaxPostPreDataLengthExceededError', `A form has at most ${formatSize(MAX_HEAD_BYTES)} of fields.`);

  let parser: InstanceType<typeof Busboy>;
  try {
    const isPartAFile = (name: string | undefined): boolean => name?.toLowerCase() === 'file';
    parser = new Busboy({
      headers: { 'content-type': contentType },
      isPartAFile,
      limits: { fieldSize: MAX_HEAD_BYTES },
    });
  } catch {
    throw malformed('its Content-Type must be multipart/form-data; boundary=TEXT, with at most 250 characters of TEXT');
  }
  parser.on('error', onError).on('field', (name: string | undefined = '', value) => {
    if (state.fileName !== undefined) return;
    if ((state.headBytes += name.length + Buffer.byteLength(value) + 1) > MAX_HEAD_BYTES) fail(tooLong());
    else if (fields.has(name.toLowerCase())) fail(new S3Error('InvalidArgument', 'The form has a field twice.'));
    else fields.set(name.toLowerCase(), value);
  });
  parser.on('file', (_name, stream: Readable, fileName: string | undefined) => {
    stream.on('error', onError);
    if (state.fileName !== undefined) return fail(new S3Error('InvalidArgument', 'A form has exactly one file.'));
    state.fileName = fileName ?? '';
    stream.on('data', (chunk: Buffer) => queue.push(chunk)).on('end', () => (state.isWhole = true));
  });

  const chunks = body[Symbol.asyncIterator]();
  let framingBytes = 0;
  /** Parses the next chunk. The parser's events all come within one turn of the event loop. */
  const advance = async (): Promise<boolean> => {
    const step = await chunks.next();
    if (step.done) parser.end();
    else parser.write(Buffer.from(step.value));
    await new Promise(setImmediate);
    if (!step.done) framingBytes += step.value.length;
    for (const chunk of queue) framingBytes -= chunk.length;
    if (framingBytes > MAX_FRAMING_BYTES) fail(tooLong());
    if (state.failure) throw state.failure;
    return !step.done;
  };

  let hasMore = true;
  while (state.fileName === undefined && hasMore) hasMore = await advance();
  if (state.fileName === undefined)
    throw new S3Error('InvalidArgument', 'A form needs a field named file, after the others.');
  async function* file(): AsyncGenerator<Buffer, void> {
    for (yield* queue.splice(0); hasMore; yield* queue.splice(0)) hasMore = await advance();
    if (!state.isWhole) throw malformed('it ends inside its file');
  }
  return { fields, fileName: state.fileName, file: file() };
}
