import type { BufferPool } from '../base/buffer-pool.js';
import { SYSTEM_CLOCK, type Clock } from '../base/clock.js';
import { SherdError, hasCode } from '../base/errors.js';
import type { FragmentPlace } from '../format/block-record.js';
import { decodeFragmentHeader, storedFragmentSize } from '../format/fragment.js';
import { hashOfId } from '../format/hashes.js';
import type { Locator } from '../format/locator.js';
import type { Kernels } from '../kernels/kernels.js';
import type { FragmentStore } from '../stores/fragment-store.js';
import type { Purpose } from '../stores/reserve.js';
import type { Interest, Peer, Report } from './peer.js';

/** What the node does for the quorum. */
export interface QuorumService {
  report(): Pick<Report, 'shares' | 'unsealKey'>;
  answer(question: object): Promise<object>;
}

/** This node, as a peer: its own gateway calls it directly, and the peer server calls it for the others. */
export class LocalPeer implements Peer {
  readonly isAtHand = true;
  quorum: QuorumService | undefined;

  constructor(
    private readonly fragments: FragmentStore | undefined,
    private readonly kernels: Kernels,
    private readonly buffers: BufferPool,
    private readonly clock: Clock = SYSTEM_CLOCK,
  ) {}

  async report(isThorough?: boolean): Promise<Report> {
    const { fragments } = this;
    if (isThorough) await fragments?.check();
    const store = fragments && {
      id: fragments.id,
      ...fragments.usage(),
      reliability: fragments.reliability.score,
      problem: fragments.problem,
      writeProblem: fragments.writeProblem,
      isAhead: fragments.isAhead || undefined,
    };
    return {
      kernel: this.kernels.name,
      store,
      wallMs: this.clock.wallMs(),
      checksRoles: true,
      ...this.quorum?.report(),
    };
  }

  async put(parts: Buffer[], purpose?: Purpose): Promise<FragmentPlace> {
    return this.#store().put(parts, purpose);
  }

  async read(locator: Locator, offset: number, into: Buffer, interest: Interest): Promise<void> {
    // A store cannot be stopped in mid-read, so it gets a buffer that nobody else is waiting to use.
    const own = await this.fetch(locator, offset, into.length);
    if (!interest.abandoned) into.set(own);
    this.buffers.give(own);
  }

  /** Reads into a buffer from the pool, which the caller gives back. */
  async fetch(locator: Locator, offset: number, sizeBytes: number): Promise<Buffer> {
    const bytes = this.buffers.take(sizeBytes);
    await this.#store().read(locator, offset, bytes);
    return bytes;
  }

  async verify(locator: Locator, header: Buffer): Promise<boolean> {
    const expected = decodeFragmentHeader(header);
    let stored: Buffer;
    try {
      stored = await this.fetch(locator, 0, storedFragmentSize(expected));
    } catch (error) {
      if (hasCode(error, 'NotFound') || hasCode(error, 'Damaged')) return false;
      throw error;
    }
    const digest = await this.kernels.hash(hashOfId(expected.id), stored.subarray(header.length));
    const isSound = header.equals(stored.subarray(0, header.length)) && digest.equals(expected.digest);
    this.buffers.give(stored);
    if (!isSound) this.#store().reliability.observe(false);
    return isSound;
  }

  async discard(locator: Locator, sizeBytes: number): Promise<void> {
    await this.#store().discard(locator, sizeBytes);
  }

  async ask(question: object): Promise<object> {
    if (!this.quorum) throw new SherdError('Invalid', 'this node has no part in the quorum');
    return this.quorum.answer(question);
  }

  disconnect(): void {}

  #store(): FragmentStore {
    if (!this.fragments) throw new SherdError('Invalid', 'this node has no store');
    return this.fragments;
  }
}
