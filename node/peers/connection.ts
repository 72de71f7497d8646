import { randomUUID } from 'node:crypto';
import net from 'node:net';
import tls from 'node:tls';
import { formatAddress, isLoopback, type Address } from '../base/address.js';
import { SherdError, hasCode, messageOf } from '../base/errors.js';
import { isSameLimit, limitOf, type Limit } from '../schemas/limited-roles.js';
import { NODE_CERTIFICATE_NAME } from '../schemas/status.js';
import { FrameReader, OK, Op, PROTOCOL_VERSION, decodeFailure, writeFrame, type FrameHead } from './frames.js';
import type { Interest } from './peer.js';
import { intoScratch } from './reading.js';
import { checkProof, proofOf, welcomeSchema, type Trust } from './trust.js';

const CONNECT_TIMEOUT_MS = 4000;
const MAX_CALLS = 16384;

export interface Request {
  op: number;
  args: Buffer;
  body?: Buffer[];
  /** Receives the reply's body, which must be exactly as long. */
  into?: Buffer;
  /** The call resolves to the reply's body, however long, and not to its arguments. */
  wantsBody?: boolean;
  interest?: Interest;
  timeoutMs: number;
}

interface Call {
  request: Request;
  timer: NodeJS.Timeout;
  resolve(args: Buffer): void;
  reject(error: Error): void;
}

/** A full node may answer in place of any node, and a certificate with a role only for the one that it names. */
function checkServer(certificate: tls.PeerCertificate, allowed: Limit | undefined): Error | undefined {
  const limit = limitOf(certificate.subjectaltname);
  if (!limit) return tls.checkServerIdentity(NODE_CERTIFICATE_NAME, certificate);
  return isSameLimit(limit, allowed) ? undefined : new Error(`it has another's certificate, of the role ${limit.role}`);
}

/** One authenticated connection to a peer. Once it has failed, it stays failed. */
export class Connection {
  failure: SherdError | undefined;
  readonly #socket: net.Socket;
  readonly #calls = new Map<number, Call>();
  #greeting: Promise<void> | undefined;
  #lastCall = 0;

  constructor(
    name: string,
    readonly address: Address,
    trust: Trust,
    limit?: Limit,
  ) {
    if (!trust.tls && !isLoopback(address.host)) {
      throw new SherdError('Invalid', `${formatAddress(address)} is not on loopback, so reaching it takes peers.tls`);
    }
    const reader = this.#createReader();
    const onread = intoScratch((chunk, length) => {
      try {
        reader.push(chunk, length);
      } catch (error) {
        this.close(messageOf(error));
      }
    });
    const options = { ...address, onread };
    this.#socket = trust.tls
      ? tls.connect({
          ...options,
          ...trust.tls,
          servername: NODE_CERTIFICATE_NAME,
          checkServerIdentity: (_, certificate) => checkServer(certificate, limit),
        })
      : net.connect(options);
    this.#socket.setNoDelay(true);
    this.#socket.on('error', (error) =>
      this.close(hasCode(error, 'ECONNREFUSED') ? 'connection refused' : messageOf(error)),
    );
    this.#socket.on('close', () => this.close('connection closed'));
    this.#greeting = this.#greet(name, trust)
      .catch((error: unknown) => this.close(messageOf(error)))
      .finally(() => (this.#greeting = undefined));
  }

  get isAboutToSend(): boolean {
    return this.#socket.writableCorked > 0;
  }

  async greeted(): Promise<void> {
    await this.#greeting;
    if (this.failure) throw this.failure;
  }

  /** Resolves to the reply's arguments. */
  call(request: Request): Promise<Buffer> {
    return this.#greeting ? this.#greeting.then(() => this.#send(request)) : this.#send(request);
  }

  close(reason: string): void {
    this.failure ??= new SherdError('Unavailable', `${formatAddress(this.address)}: ${reason}`);
    this.#socket.destroy();
    for (const number of this.#calls.keys()) this.#take(number)?.reject(this.failure);
  }

  async #greet(name: string, trust: Trust): Promise<void> {
    const ask = (op: number, text: string): Promise<Buffer> =>
      this.#send({ op, args: Buffer.from(text), timeoutMs: CONNECT_TIMEOUT_MS });
    const hello = { version: PROTOCOL_VERSION, pool: trust.poolId, to: name, nonce: randomUUID() };
    const welcome = welcomeSchema.parse(JSON.parse((await ask(Op.hello, JSON.stringify(hello))).toString()));
    const nonces = [hello.nonce, welcome.nonce];
    checkProof(trust, 'server', nonces, welcome.proof);
    await ask(Op.prove, proofOf(trust, 'client', nonces));
  }

  #send(request: Request): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      if (this.#calls.size >= MAX_CALLS) throw new SherdError('Busy', `${MAX_CALLS} calls are already under way`);
      const number = (this.#lastCall = (this.#lastCall + 1) >>> 0);
      const timer = setTimeout(() => {
        this.#take(number)?.reject(new SherdError('Unavailable', `no answer within ${request.timeoutMs} ms`));
      }, request.timeoutMs);
      this.#calls.set(number, { request, timer, resolve, reject });
      writeFrame(this.#socket, number, request.op, request.args, request.body ?? []);
    });
  }

  #take(number: number): Call | undefined {
    const call = this.#calls.get(number);
    this.#calls.delete(number);
    clearTimeout(call?.timer);
    return call;
  }

  #createReader(): FrameReader {
    let current = 0;
    return new FrameReader({
      begin: (frame: FrameHead) => {
        current = frame.call;
        const call = this.#calls.get(current);
        if (call?.request.wantsBody && frame.code === OK) call.request.into = Buffer.allocUnsafe(frame.bodyBytes);
        const expectedBytes = (frame.code === OK && call?.request.into?.length) || 0;
        if (call && frame.bodyBytes !== expectedBytes) throw new SherdError('Damaged', 'a reply has the wrong length');
      },
      body: (chunk, start, end, offset) => {
        // The call may have timed out or been abandoned since its reply began.
        const request = this.#calls.get(current)?.request;
        if (request?.into && !request.interest?.abandoned) chunk.copy(request.into, offset, start, end);
      },
      end: (frame) => {
        const call = this.#take(frame.call);
        if (frame.code === OK) call?.resolve(call.request.wantsBody ? call.request.into! : frame.args);
        else call?.reject(decodeFailure(frame));
      },
    });
  }
}
