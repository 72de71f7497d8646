import type { Socket } from 'node:net';
import { totalBytes } from '../base/buffer-pool.js';
import { SherdError, messageOf, type ErrorCode } from '../base/errors.js';
import { MAX_BLOCK_BYTES } from '../format/block.js';

/**
 * Peers exchange frames over one connection, many calls at a time, and answer in any order. A frame is the call's
 * number (4 bytes), a code (2), the length of the arguments (2) and of the body (4), then the arguments and the body.
 */
const HEAD_BYTES = 12;
export const MAX_BODY_BYTES = MAX_BLOCK_BYTES + 1024 * 1024;
export const PROTOCOL_VERSION = 1;

/** A request's code. */
export const Op = {
  hello: 1,
  prove: 2,
  report: 3,
  put: 4,
  read: 5,
  verify: 6,
  discard: 7,
  ask: 8,
  get: 9,
  scan: 10,
  transact: 11,
  register: 12,
} as const;

/** Added to a request's code when its arguments start with a W3C `traceparent`. */
export const TRACED = 0x8000;

export function nameOfOp(code: number): string {
  return Object.entries(Op).find(([, it]) => it === code)?.[0] ?? 'unknown';
}

/** A reply's code is `OK`, or one more than the place of its error here. The arguments are then the message. */
const ERROR_CODES: ErrorCode[] = [
  'Invalid',
  'NotFound',
  'Damaged',
  'Full',
  'Unavailable',
  'Busy',
  'Forbidden',
  'Conflict',
];
export const OK = 0;

export const NOTHING = Buffer.alloc(0);

export function encodeFailure(error: unknown): { code: number; args: Buffer } {
  const code = ERROR_CODES.indexOf(error instanceof SherdError ? error.code : 'Unavailable') + 1;
  return { code, args: Buffer.from(messageOf(error).slice(0, 1000)) };
}

export function decodeFailure(frame: FrameHead): SherdError {
  return new SherdError(ERROR_CODES[frame.code - 1] ?? 'Unavailable', frame.args.toString());
}

export interface FrameHead {
  call: number;
  code: number;
  args: Buffer;
  bodyBytes: number;
}

export interface FrameHandler {
  /** May throw, to refuse a frame before its body is read. */
  begin(frame: FrameHead): void;
  /** The body's bytes from `offset` on are those of `chunk` from `start` up to `end`. */
  body(chunk: Buffer, start: number, end: number, offset: number): void;
  end(frame: FrameHead): void;
}

/** Cuts a stream into frames. It keeps no reference to a chunk, so the socket may reuse its buffer. */
export class FrameReader {
  readonly #head = Buffer.alloc(HEAD_BYTES);
  #frame: FrameHead | undefined;
  #inBody = false;
  /** Of the head, the arguments or the body, whichever is being read. */
  #filled = 0;

  constructor(private readonly handler: FrameHandler) {}

  push(chunk: Buffer, length: number = chunk.length): void {
    for (let at = 0; at < length;) {
      if (!this.#frame) {
        at = this.#fill(this.#head, chunk, at, length);
        if (this.#filled < HEAD_BYTES) return;
        this.#frame = this.#parseHead();
        this.#filled = 0;
      }
      const frame = this.#frame;
      if (!this.#inBody) {
        at = this.#fill(frame.args, chunk, at, length);
        if (this.#filled < frame.args.length) return;
        this.#inBody = true;
        this.#filled = 0;
        this.handler.begin(frame);
      }
      const count = Math.min(length - at, frame.bodyBytes - this.#filled);
      if (count > 0) this.handler.body(chunk, at, at + count, this.#filled);
      at += count;
      this.#filled += count;
      if (this.#filled < frame.bodyBytes) return;
      this.#frame = undefined;
      this.#inBody = false;
      this.#filled = 0;
      this.handler.end(frame);
    }
  }

  #fill(target: Buffer, chunk: Buffer, at: number, length: number): number {
    const count = Math.min(length - at, target.length - this.#filled);
    for (let index = 0; index < count; index++) target[this.#filled + index] = chunk[at + index]!;
    this.#filled += count;
    return at + count;
  }

  #parseHead(): FrameHead {
    const head = this.#head;
    const [argsBytes, bodyBytes] = [head.readUInt16BE(6), head.readUInt32BE(8)];
    if (bodyBytes > MAX_BODY_BYTES) throw new SherdError('Invalid', `a frame of ${bodyBytes} bytes is past the limit`);
    const args = argsBytes > 0 ? Buffer.allocUnsafe(argsBytes) : NOTHING;
    return { call: head.readUInt32BE(0), code: head.readUInt16BE(4), args, bodyBytes };
  }
}

/** Frames written in one turn of the event loop leave in one system call. `onSent` also runs if the socket fails. */
export function writeFrame(
  socket: Socket,
  call: number,
  code: number,
  args: Buffer,
  body: Buffer[],
  onSent?: () => void,
): void {
  const head = Buffer.allocUnsafe(HEAD_BYTES + args.length);
  head.writeUInt32BE(call, 0);
  head.writeUInt16BE(code, 4);
  head.writeUInt16BE(args.length, 6);
  head.writeUInt32BE(totalBytes(body), 8);
  head.set(args, HEAD_BYTES);
  if (socket.writableCorked === 0) {
    socket.cork();
    setImmediate(() => socket.uncork());
  }
  let last: Buffer = head;
  for (const part of body) {
    socket.write(last);
    last = part;
  }
  socket.write(last, onSent);
}
