import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import type { BufferPool } from '../base/buffer-pool.js';
import { SherdError, hasCode, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { TRACEPARENT_BYTES, traced } from '../base/tracing.js';
import { decodeFragmentHeader, storedFragmentSize } from '../format/fragment.js';
import { LOCATOR_BYTES } from '../format/locator.js';
import { PURPOSES } from '../stores/reserve.js';
import { CATALOG_OPS, answerCatalogCall, type CatalogService } from './catalog-calls.js';
import {
  FrameReader,
  MAX_BODY_BYTES,
  NOTHING,
  OK,
  Op,
  PROTOCOL_VERSION,
  TRACED,
  encodeFailure,
  nameOfOp,
  writeFrame,
  type FrameHead,
} from './frames.js';
import type { LocalPeer } from './local-peer.js';
import type { Attach } from './reading.js';
import { mayCall, type Caller } from './roles.js';
import { ANY, checkProof, helloSchema, proofOf, type Trust } from './trust.js';

export const GREETING_TIMEOUT_MS = 10_000;
/** While one connection's requests hold this much, it is read no further. */
const WORKING_BYTES = 16 * 1024 * 1024;
/** What a request counts for at least, which bounds their number too. */
const LEAST_COST_BYTES = 32 * 1024;

export interface Service {
  name: string;
  trust: Trust;
  peer: LocalPeer;
  buffers: BufferPool;
  log: Log;
  /** Absent if this process has no catalog connection either. */
  catalog?: CatalogService;
  onRefused?(role: Caller['role']): void;
}

interface Incoming {
  frame: FrameHead;
  /** From the buffer pool. */
  body: Buffer;
  costBytes: number;
  traceparent?: string;
}

/** Answers the requests of one connection. */
export class Session {
  private readonly socket: Socket;
  readonly #queue: Incoming[] = [];
  readonly #greetingTimer: NodeJS.Timeout;
  #workingBytes = 0;
  #nonces: string[] | undefined;
  #isTrusted = false;
  #hasRefused = false;

  constructor(
    attach: Attach,
    private readonly service: Service,
    private readonly caller: Caller,
  ) {
    let body: Buffer = NOTHING;
    const reader = new FrameReader({
      begin: (frame) => {
        if (!this.#isTrusted && frame.bodyBytes > 0) throw new SherdError('Invalid', 'a body came before the greeting');
        // No call of a limited role has a body, so one that it sends is passed over and takes no memory.
        body = frame.bodyBytes > 0 && caller.role === 'node' ? service.buffers.take(frame.bodyBytes) : NOTHING;
      },
      body: (chunk, start, end, offset) => body !== NOTHING && chunk.copy(body, offset, start, end),
      end: (frame) => {
        if (this.#isTrusted) this.#queue.push(incoming(frame, body));
        else this.#greet(frame);
      },
    });
    const socket = attach((chunk, length) => {
      try {
        reader.push(chunk, length);
        this.#work();
      } catch (error) {
        service.log.warn({ from: socket.remoteAddress, cause: messageOf(error) }, 'refused a peer');
        socket.pause().destroySoon();
      }
    });
    this.socket = socket.setNoDelay(true).setKeepAlive(true, 30_000);
    this.#greetingTimer = setTimeout(() => socket.destroy(), GREETING_TIMEOUT_MS).unref();
    socket.on('error', () => socket.destroy());
  }

  #greet(frame: FrameHead): void {
    const { trust, name } = this.service;
    try {
      if (frame.code === Op.hello && !this.#nonces) {
        const hello = helloSchema.parse(JSON.parse(frame.args.toString()));
        if (hello.version !== PROTOCOL_VERSION)
          throw new SherdError('Invalid', `it speaks protocol ${PROTOCOL_VERSION} only`);
        const isMeant = (asked: string, own: string): boolean =>
          asked === own || (asked === ANY && this.caller.role !== 'node' && !!this.service.catalog);
        if (!isMeant(hello.pool, trust.poolId) || !isMeant(hello.to, name))
          throw new SherdError('Invalid', 'another node has this address');
        this.#nonces = [hello.nonce, randomUUID()];
        const welcome = { nonce: this.#nonces[1], proof: proofOf(trust, 'server', this.#nonces) };
        writeFrame(this.socket, frame.call, OK, Buffer.from(JSON.stringify(welcome)), []);
      } else if (frame.code === Op.prove && this.#nonces) {
        checkProof(trust, 'client', this.#nonces, frame.args.toString());
        this.#isTrusted = true;
        clearTimeout(this.#greetingTimer);
        writeFrame(this.socket, frame.call, OK, NOTHING, []);
      } else {
        throw new SherdError('Invalid', 'a request came before the greeting');
      }
    } catch (error) {
      this.#fail(frame, error);
      throw error;
    }
  }

  #work(): void {
    while (this.#queue.length > 0 && this.#workingBytes < WORKING_BYTES && !this.socket.destroyed) {
      const request = this.#queue.shift()!;
      const { traceparent: parent, frame } = request;
      if (parent) void traced(`serve ${nameOfOp(frame.code)}`, { kind: 'server', parent }, () => this.#serve(request));
      else void this.#serve(request);
    }
    if (this.#queue.length > 0) this.socket.pause();
    else if (this.socket.isPaused()) this.socket.resume();
  }

  async #serve({ frame, body, costBytes }: Incoming): Promise<void> {
    this.#workingBytes += costBytes;
    let bytes: Buffer | undefined;
    const onSent = (): void => {
      if (bytes && !this.socket.destroyed) this.service.buffers.give(bytes);
      this.#workingBytes -= costBytes;
      this.#work();
    };
    try {
      const { caller, service } = this;
      this.#checkRole(frame);
      if (caller.role !== 'node' && service.catalog && CATALOG_OPS.includes(frame.code)) {
        const reply = await answerCatalogCall(service.catalog, caller, frame.code, frame.args);
        writeFrame(this.socket, frame.call, OK, NOTHING, [reply], onSent);
      } else if (frame.code === Op.read) {
        const { args } = frame;
        bytes = await this.service.peer.fetch(locatorOf(args), args.readUInt32BE(LOCATOR_BYTES), lengthOf(args));
        writeFrame(this.socket, frame.call, OK, NOTHING, [bytes], onSent);
      } else {
        writeFrame(this.socket, frame.call, OK, await this.#answer(frame, body), [], onSent);
      }
    } catch (error) {
      if (this.caller.role !== 'node' && hasCode(error, 'Forbidden')) this.#noteRefusal(error);
      this.#fail(frame, error, onSent);
    }
  }

  #checkRole({ code, args }: FrameHead): void {
    const { role } = this.caller;
    const call = nameOfOp(code);
    // A later release's call is no trespass, and gets the answer that it is unknown.
    if (!mayCall(this.caller, code) && (role !== 'node' || call !== 'unknown'))
      throw new SherdError('Forbidden', `a certificate of the role ${role} may not make the call ${call}`);
    if (role !== 'node' && code === Op.report && args.length > 0)
      throw new SherdError('Forbidden', `a certificate of the role ${role} may not have a store checked`);
  }

  /** Only a connection's first is logged. */
  #noteRefusal(error: unknown): void {
    const { caller, service, socket } = this;
    service.onRefused?.(caller.role);
    if (!this.#hasRefused) service.log.warn({ from: socket.remoteAddress, cause: messageOf(error) }, 'refused a call');
    this.#hasRefused = true;
  }

  async #answer({ code, args }: FrameHead, body: Buffer): Promise<Buffer> {
    const { peer, buffers } = this.service;
    switch (code) {
      case Op.report:
        return Buffer.from(JSON.stringify(await peer.report(args[0] === 1)));
      case Op.put: {
        const place = await peer.put([body], PURPOSES[args[0] ?? 0]);
        buffers.give(body);
        return Buffer.concat([Buffer.from(place.storeId, 'hex'), place.locator]);
      }
      case Op.verify:
        return Buffer.of((await peer.verify(locatorOf(args), args.subarray(LOCATOR_BYTES))) ? 1 : 0);
      case Op.discard:
        await peer.discard(locatorOf(args), lengthOf(args));
        return NOTHING;
      case Op.ask:
        return Buffer.from(JSON.stringify(await peer.ask(JSON.parse(args.toString()) as object)));
      default:
        throw new SherdError('Invalid', `request ${code} is unknown to this node`);
    }
  }

  #fail(frame: FrameHead, error: unknown, onSent?: () => void): void {
    const { code, args } = encodeFailure(error);
    writeFrame(this.socket, frame.call, code, args, [], onSent);
  }
}

function incoming(frame: FrameHead, body: Buffer): Incoming {
  if (!(frame.code & TRACED)) return { frame, body, costBytes: Math.max(LEAST_COST_BYTES, costOf(frame)) };
  const plain = { ...frame, code: frame.code & ~TRACED, args: frame.args.subarray(TRACEPARENT_BYTES) };
  return { ...incoming(plain, body), traceparent: frame.args.toString('latin1', 0, TRACEPARENT_BYTES) };
}

function locatorOf(args: Buffer): Buffer {
  return args.subarray(0, LOCATOR_BYTES);
}

function lengthOf(args: Buffer): number {
  return args.readUInt32BE(LOCATOR_BYTES + 4);
}

/** The memory that a request holds until its reply has left. */
function costOf({ code, args, bodyBytes }: FrameHead): number {
  let sizeBytes = bodyBytes;
  if (code === Op.read) sizeBytes = lengthOf(args);
  if (code === Op.verify) sizeBytes = storedFragmentSize(decodeFragmentHeader(args.subarray(LOCATOR_BYTES)));
  if (sizeBytes > MAX_BODY_BYTES) throw new SherdError('Invalid', `a read of ${sizeBytes} bytes is past the limit`);
  return sizeBytes;
}
