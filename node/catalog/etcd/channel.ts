import { connect, constants, type ClientHttp2Session, type IncomingHttpHeaders } from 'node:http2';
import type { SecureContextOptions } from 'node:tls';
import { messageOf } from '../../base/errors.js';

const FRAME_HEADER_BYTES = 5;
const WINDOW_BYTES = 8 * 1024 ** 2;
/** Room for the catalog's longest scan and its whole queue. Node's default of 10 MB would reset streams. */
const SESSION_MEMORY_MB = 512;

export class CallFailure extends Error {
  constructor(
    message: string,
    /** `unsent` is certain: the server has not acted on the call, and never will. A number is its gRPC status. */
    readonly outcome: 'unsent' | 'unknown' | number,
  ) {
    super(message);
  }
}

/**
 * Unary gRPC calls over one HTTP/2 connection. It never reconnects or sends again, because its caller must know
 * whether a transaction may have reached the server.
 */
export class Channel {
  private readonly session: ClientHttp2Session;
  /** How many calls have succeeded. */
  protected answered = 0;
  private running = 0;
  private retired = false;

  constructor(
    readonly endpoint: string,
    tls: SecureContextOptions,
  ) {
    const settings = { initialWindowSize: WINDOW_BYTES };
    this.session = connect(endpoint, { ...tls, settings, maxSessionMemory: SESSION_MEMORY_MB });
    // Each call reports the failure of its connection.
    this.session.on('error', () => {});
    this.session.once('connect', () => {
      if (!this.session.destroyed) this.session.setLocalWindowSize(WINDOW_BYTES);
    });
  }

  get usable(): boolean {
    return !this.retired && !this.session.closed && !this.session.destroyed;
  }

  async call(method: string, message: Uint8Array, timeoutMs: number): Promise<Buffer> {
    if (this.session.closed || this.session.destroyed) throw new CallFailure('the connection is closed', 'unsent');
    this.running++;
    try {
      const reply = await this.exchange(method, message, Math.ceil(timeoutMs));
      this.answered++;
      return reply;
    } finally {
      if (--this.running === 0 && this.retired) this.destroy();
    }
  }

  /** Closes the connection once its calls have ended. */
  retire(): void {
    this.retired = true;
    if (this.running === 0) this.destroy();
  }

  /** The calls under way fail with `cause`. */
  destroy(cause?: Error): void {
    this.session.destroy(cause);
  }

  private exchange(method: string, message: Uint8Array, timeoutMs: number): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const stream = this.session.request({
        ':method': 'POST',
        ':path': method,
        'content-type': 'application/grpc',
        'grpc-timeout': `${timeoutMs}m`,
        te: 'trailers',
      });
      const timer = setTimeout(() => {
        reject(new CallFailure(`no answer within ${timeoutMs} ms`, 'unknown'));
        stream.close(constants.NGHTTP2_CANCEL);
      }, timeoutMs);
      const chunks: Buffer[] = [];
      // A refusal has its status in the headers, and no trailers.
      let last: IncomingHttpHeaders | undefined;
      let broken: unknown;
      stream.on('response', (headers) => (last = headers));
      stream.on('trailers', (trailers: IncomingHttpHeaders) => (last = trailers));
      stream.on('data', (chunk: Buffer) => chunks.push(chunk));
      stream.on('error', (error: Error) => (broken = error.cause ?? error));
      stream.on('close', () => {
        clearTimeout(timer);
        const status = Number(last?.['grpc-status']);
        const body = Buffer.concat(chunks);
        if (status === 0 && isOneFrame(body)) return resolve(body.subarray(FRAME_HEADER_BYTES));
        if (status > 0) return reject(new CallFailure(String(last?.['grpc-message']), status));
        const reason = broken
          ? messageOf(broken).trim()
          : last
            ? 'the answer is not whole gRPC'
            : 'the connection was lost';
        reject(new CallFailure(reason, stream.rstCode === constants.NGHTTP2_REFUSED_STREAM ? 'unsent' : 'unknown'));
      });
      stream.end(toFrame(message));
    });
  }
}

function toFrame(message: Uint8Array): Buffer {
  const frame = Buffer.allocUnsafe(FRAME_HEADER_BYTES + message.length);
  frame[0] = 0;
  frame.writeUInt32BE(message.length, 1);
  frame.set(message, FRAME_HEADER_BYTES);
  return frame;
}

function isOneFrame(body: Buffer): boolean {
  return (
    body.length >= FRAME_HEADER_BYTES && body[0] === 0 && body.readUInt32BE(1) === body.length - FRAME_HEADER_BYTES
  );
}
