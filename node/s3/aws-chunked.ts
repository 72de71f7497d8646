import { createHash, type Hash } from 'node:crypto';
import { ALGORITHM, EMPTY_SHA256, formatScope, sha256Hex, sign } from '../signing/sigv4.js';
import { S3Error } from './errors.js';
import { cut } from './request.js';
import type { Signer } from './signatures/authenticator.js';
import { isSameSignature } from './signatures/checks.js';

const MAX_LINE_BYTES = 1024;
const MAX_TRAILER_LINES = 16;
const TRAILER_SIGNATURE = 'x-amz-trailer-signature';

/** The values of `x-amz-content-sha256` that announce `aws-chunked` framing, and whether its chunks are signed. */
export const CHUNKED_FORMS = new Map([
  ['STREAMING-UNSIGNED-PAYLOAD-TRAILER', false],
  [`STREAMING-${ALGORITHM}-PAYLOAD`, true],
  [`STREAMING-${ALGORITHM}-PAYLOAD-TRAILER`, true],
]);

/**
 * Takes the framing off an `aws-chunked` body. A chunk's bytes pass before its signature is checked, so nothing may
 * be committed until the iteration has ended.
 */
export class ChunkedDecoder {
  readonly trailers = new Map<string, string>();
  readonly #isSigned: boolean;
  #state: 'size' | 'data' | 'data-end' | 'trailers' = 'size';
  #line = '';
  #trailerLines = 0;
  #remainingBytes = 0;
  #hash: Hash | undefined;
  #claimedSignature = '';
  #lastSignature: string;

  constructor(
    form: string,
    private readonly signer: Signer | undefined,
  ) {
    this.#isSigned = CHUNKED_FORMS.get(form)!;
    if (this.#isSigned && !signer) throw new S3Error('InvalidRequest', 'Signed chunks need a request signed by SigV4.');
    this.#lastSignature = signer?.signature ?? '';
  }

  async *decode(input: AsyncIterable<Buffer>, sizeBytes: number): AsyncGenerator<Buffer, void> {
    let decodedBytes = 0;
    for await (const bytes of input) {
      for (let at = 0; at < bytes.length;) {
        if (this.#state !== 'data') {
          at = this.#readLine(bytes, at);
          continue;
        }
        if (decodedBytes + this.#remainingBytes > sizeBytes) throw wrongLength(sizeBytes);
        const data = bytes.subarray(at, at + this.#remainingBytes);
        at += data.length;
        decodedBytes += data.length;
        this.#remainingBytes -= data.length;
        this.#hash?.update(data);
        if (this.#remainingBytes === 0) this.#endChunk('data-end');
        yield data;
      }
    }
    if (this.#state !== 'trailers')
      throw new S3Error('IncompleteBody', 'The aws-chunked body ends before its last chunk.');
    if (decodedBytes !== sizeBytes) throw wrongLength(sizeBytes);
    this.#takeTrailer(this.#line);
    this.#checkTrailers();
  }

  #readLine(bytes: Buffer, at: number): number {
    const newline = bytes.indexOf(0x0a, at);
    const end = newline < 0 ? bytes.length : newline + 1;
    if (this.#line.length + end - at > MAX_LINE_BYTES)
      throw badFraming(`a line is longer than ${MAX_LINE_BYTES} bytes`);
    this.#line += bytes.toString('latin1', at, end);
    if (newline < 0) return end;
    const line = this.#line.trimEnd();
    this.#line = '';
    if (this.#state === 'size') this.#beginChunk(line);
    else if (this.#state === 'trailers') this.#takeTrailer(line);
    else if (line) throw badFraming('a chunk is longer than it says');
    else this.#state = 'size';
    return end;
  }

  #beginChunk(line: string): void {
    const match = /^([\da-fA-F]{1,12})(?:;chunk-signature=(\w*))?$/.exec(line);
    if (!match) throw badFraming("a chunk's size is not hexadecimal");
    this.#remainingBytes = parseInt(match[1]!, 16);
    this.#claimedSignature = match[2] ?? '';
    if (this.#isSigned) this.#hash = createHash('sha256');
    if (this.#remainingBytes > 0) this.#state = 'data';
    else this.#endChunk('trailers');
  }

  #endChunk(next: 'data-end' | 'trailers'): void {
    this.#state = next;
    if (this.#hash) this.#verify('PAYLOAD', [EMPTY_SHA256, this.#hash.digest('hex')], this.#claimedSignature);
  }

  #takeTrailer(line: string): void {
    const [name, value] = cut(line, ':');
    if (++this.#trailerLines > MAX_TRAILER_LINES || (line.trim() && !value)) {
      throw new S3Error('MalformedTrailerError', `A trailer is at most ${MAX_TRAILER_LINES} lines of NAME:VALUE.`);
    }
    if (value) this.trailers.set(name.trim().toLowerCase(), value.trim());
  }

  #checkTrailers(): void {
    const signature = this.trailers.get(TRAILER_SIGNATURE) ?? '';
    this.trailers.delete(TRAILER_SIGNATURE);
    if (!this.#isSigned || this.trailers.size === 0) return;
    const text = [...this.trailers].map(([name, value]) => `${name}:${value}\n`).join('');
    this.#verify('TRAILER', [sha256Hex(text)], signature);
  }

  #verify(kind: 'PAYLOAD' | 'TRAILER', hashes: string[], claimed: string): void {
    const { key, timestamp, scope } = this.signer!;
    const expected = sign(key, [`${ALGORITHM}-${kind}`, timestamp, formatScope(scope), this.#lastSignature, ...hashes]);
    if (!isSameSignature(expected, claimed)) {
      const what = kind === 'PAYLOAD' ? 'a chunk' : 'the trailer';
      throw new S3Error('SignatureDoesNotMatch', `The signature of ${what} of the body does not match.`);
    }
    this.#lastSignature = expected;
  }
}

function badFraming(cause: string): S3Error {
  return new S3Error('InvalidRequest', `The aws-chunked body is malformed: ${cause}.`);
}

function wrongLength(sizeBytes: number): S3Error {
  return new S3Error('IncompleteBody', `The chunks do not add up to x-amz-decoded-content-length, ${sizeBytes}.`);
}
