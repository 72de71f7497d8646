import type { Address } from '../base/address.js';
import { totalBytes } from '../base/buffer-pool.js';
import { SherdError } from '../base/errors.js';
import { activeSpan, traced, traceparentOf } from '../base/tracing.js';
import type { FragmentPlace } from '../format/block-record.js';
import { decodeFragmentHeader, storedFragmentSize } from '../format/fragment.js';
import { LOCATOR_BYTES, STORE_ID_BYTES, type Locator } from '../format/locator.js';
import type { Limit } from '../schemas/limited-roles.js';
import { PURPOSES, type Purpose } from '../stores/reserve.js';
import { Connection, type Request } from './connection.js';
import { NOTHING, Op, TRACED, nameOfOp } from './frames.js';
import { limitedReportSchema, reportSchema, type Interest, type Peer, type Report } from './peer.js';
import type { Trust } from './trust.js';

const REPORT_TIMEOUT_MS = 5000;
const CALL_TIMEOUT_MS = 30_000;
/** A call gets this much more time for each byte that it moves: 1 MB a second. */
const TIMEOUT_MS_PER_BYTE = 0.001;
const SMALL_BYTES = 128 * 1024;

/** Each lane has its own connection, so that nothing small waits behind something large. */
type Lane = 'reports' | 'small' | 'large';

/** Another node, over the network. */
export class RemotePeer implements Peer {
  readonly #lanes = new Map<Lane, Connection>();

  /** `limit` is that of the least certificate that the node may have. */
  constructor(
    private readonly name: string,
    private readonly address: Address,
    private readonly trust: Trust,
    private readonly limit?: Limit,
  ) {}

  get isAtHand(): boolean {
    return !!this.#lanes.get('small')?.isAboutToSend;
  }

  async report(isThorough?: boolean): Promise<Report> {
    const args = isThorough ? Buffer.of(1) : NOTHING;
    const reply = await this.#lane('reports').call({ op: Op.report, args, timeoutMs: REPORT_TIMEOUT_MS });
    return (this.limit ? limitedReportSchema : reportSchema).parse(JSON.parse(reply.toString()));
  }

  async put(parts: Buffer[], purpose: Purpose = 'content'): Promise<FragmentPlace> {
    const args = purpose === 'content' ? NOTHING : Buffer.of(PURPOSES.indexOf(purpose));
    const reply = await this.#move(totalBytes(parts), { op: Op.put, args, body: parts });
    if (reply.length !== STORE_ID_BYTES + LOCATOR_BYTES)
      throw new SherdError('Damaged', 'a reply has the wrong length');
    return { storeId: reply.toString('hex', 0, STORE_ID_BYTES), locator: reply.subarray(STORE_ID_BYTES) };
  }

  async read(locator: Locator, offset: number, into: Buffer, interest: Interest): Promise<void> {
    await this.#move(into.length, { op: Op.read, args: stretchArgs(locator, offset, into.length), into, interest });
  }

  async verify(locator: Locator, header: Buffer): Promise<boolean> {
    const sizeBytes = storedFragmentSize(decodeFragmentHeader(header));
    const reply = await this.#move(sizeBytes, { op: Op.verify, args: Buffer.concat([locator, header]) });
    return reply[0] === 1;
  }

  async discard(locator: Locator, sizeBytes: number): Promise<void> {
    await this.#move(0, { op: Op.discard, args: stretchArgs(locator, 0, sizeBytes) });
  }

  async ask(question: object): Promise<unknown> {
    const reply = await this.#move(0, { op: Op.ask, args: Buffer.from(JSON.stringify(question)) });
    return JSON.parse(reply.toString());
  }

  disconnect(): void {
    for (const connection of this.#lanes.values()) connection.close('the node stopped answering');
  }

  #move(sizeBytes: number, request: Omit<Request, 'timeoutMs'>): Promise<Buffer> {
    // Whole seconds, since Node keeps one list of timers for each distinct delay.
    const timeoutMs = CALL_TIMEOUT_MS + Math.round((sizeBytes * TIMEOUT_MS_PER_BYTE) / 1000) * 1000;
    const connection = this.#lane(sizeBytes <= SMALL_BYTES ? 'small' : 'large');
    if (!activeSpan()) return connection.call({ ...request, timeoutMs });
    const attributes = { 'sherd.peer': this.name, 'sherd.bytes': sizeBytes };
    return traced(`peer ${nameOfOp(request.op)}`, { kind: 'client', attributes }, () => {
      const args = Buffer.concat([Buffer.from(traceparentOf(activeSpan()!)), request.args]);
      return connection.call({ ...request, op: request.op | TRACED, args, timeoutMs });
    });
  }

  #lane(lane: Lane): Connection {
    let connection = this.#lanes.get(lane);
    if (!connection || connection.failure) {
      connection = new Connection(this.name, this.address, this.trust, this.limit);
      this.#lanes.set(lane, connection);
    }
    return connection;
  }
}

function stretchArgs(locator: Locator, offset: number, sizeBytes: number): Buffer {
  const args = Buffer.allocUnsafe(LOCATOR_BYTES + 8);
  args.set(locator);
  args.writeUInt32BE(offset, LOCATOR_BYTES);
  args.writeUInt32BE(sizeBytes, LOCATOR_BYTES + 4);
  return args;
}
