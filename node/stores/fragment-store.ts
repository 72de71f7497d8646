import { totalBytes } from '../base/buffer-pool.js';
import { SYSTEM_CLOCK, type Clock } from '../base/clock.js';
import { SherdError, hasCode, messageOf } from '../base/errors.js';
import { Reliability } from '../base/reliability.js';
import { sharedCall } from '../base/shared-call.js';
import { traced } from '../base/tracing.js';
import type { FragmentPlace } from '../format/block-record.js';
import { isParity } from '../format/fragment.js';
import { blobName, decodeLocator, encodeLocator, type Locator } from '../format/locator.js';
import { blobIds } from './blob-ids.js';
import type { GuardedStore, Usage } from './guarded.js';
import { Packer } from './packer.js';
import { Reserve, fixedReserveOf, type Purpose } from './reserve.js';
import { claimStore, type StoreOwner } from './store-marker.js';
import { WriteHealth } from './write-health.js';

/** Up to this size a fragment goes into a pack. A larger one is a blob of its own. */
const PACKED_BYTES = 128 * 1024;

const REMEMBERED_CALLS = 256;

/** A pack is compacted whole, so several must fit into the reserve. */
const PACKS_IN_RESERVE = 8;

/** A node's fragments, laid out in its store. */
export class FragmentStore {
  /** Why the store cannot be used, as of the last check. */
  problem: string | undefined;
  readonly reliability = new Reliability(REMEMBERED_CALLS);
  readonly reserve = new Reserve();
  readonly #packer: Packer;
  readonly #writes: WriteHealth;
  readonly #nextId = blobIds();
  #bar: string | undefined;

  private constructor(
    readonly store: GuardedStore,
    readonly owner: StoreOwner,
    public id: string,
    private readonly packedBytes: number,
    clock: Clock,
  ) {
    this.#packer = new Packer(store, () => fixedReserveOf(store.usage().capacityBytes) / PACKS_IN_RESERVE);
    this.#writes = new WriteHealth(store, clock, this.#nextId);
    this.#writes.probeIfDue();
  }

  static async open(
    store: GuardedStore,
    owner: StoreOwner,
    packedBytes = PACKED_BYTES,
    clock = SYSTEM_CLOCK,
  ): Promise<FragmentStore> {
    return new FragmentStore(store, owner, await claimStore(store, owner), packedBytes, clock);
  }

  /** Why the store takes no writes, though it may serve reads. */
  get writeProblem(): string | undefined {
    return this.#writes.problem;
  }

  /** Looks whether the store answers, and is still the same one. It may start a probe, and does not wait for that. */
  readonly check = sharedCall(async () => {
    try {
      const id = await claimStore(this.store, this.owner);
      if (id !== this.id) {
        this.endPack();
        void this.store.recount();
      }
      this.id = id;
      this.problem = this.#bar;
      this.#writes.probeIfDue();
    } catch (error) {
      this.problem = messageOf(error);
    }
  });

  /** Throws unless the store answers, and is this node's. */
  async requireSound(): Promise<void> {
    await this.check();
    if (this.problem) throw new SherdError('Unavailable', this.problem);
  }

  get isAhead(): boolean {
    return this.#bar !== undefined;
  }

  /** Takes a store that is ahead of its catalog out of use, until the node is started again. */
  bar(problem: string): void {
    this.problem = this.#bar = problem;
  }

  /** `freeBytes` is what content may still take, and `reservedBytes` what is left of the reserve. */
  usage(): Usage & { reservedBytes: number; isReserveLow: boolean } {
    const { usedBytes, capacityBytes, freeBytes } = this.store.usage();
    const reservedBytes = Math.min(freeBytes, this.reserve.keptFrom('content', capacityBytes));
    const isReserveLow = this.reserve.isLow(freeBytes, capacityBytes);
    return { usedBytes, capacityBytes, freeBytes: freeBytes - reservedBytes, reservedBytes, isReserveLow };
  }

  roomFor(purpose: Purpose): number {
    const { capacityBytes, freeBytes } = this.store.usage();
    return freeBytes - this.#packer.waitingBytes - this.reserve.keptFrom(purpose, capacityBytes);
  }

  /** Resolves when the fragment is durable. */
  async put(parts: Buffer[], purpose: Purpose = 'content'): Promise<FragmentPlace> {
    const storeId = this.id;
    const sizeBytes = totalBytes(parts);
    if (sizeBytes > this.roomFor(purpose)) {
      throw new SherdError('Full', `${this.store.description} has no room left. Add capacity or a node`);
    }
    this.reserve.took(purpose);
    try {
      const locator = await traced('store put', {}, () =>
        this.#writes.run(sizeBytes, () => this.#write(parts, purpose)),
      );
      this.reliability.observe(true);
      return { storeId, locator };
    } catch (error) {
      throw this.#suspect(error);
    }
  }

  /** Fills all of `into`. `offset` counts from the start of the fragment's header. */
  async read(locator: Locator, offset: number, into: Buffer): Promise<void> {
    const blob = decodeLocator(locator);
    let length: number;
    try {
      length = await traced('store read', {}, () => this.store.read(blob.name, blob.offset + offset, into));
    } catch (error) {
      throw this.#suspect(error);
    }
    if (length < into.length) throw new SherdError('Damaged', `${blob.name} is cut short`);
    this.reliability.observe(true);
  }

  /** Frees a fragment that the catalog does not name. One in a pack keeps its space, as the pack holds others. */
  async discard(locator: Locator, sizeBytes: number): Promise<void> {
    const blob = decodeLocator(locator);
    if (blob.kind === 'packs') return;
    this.#writes.refuseIfHung();
    await this.store.delete(blob.name, undefined, sizeBytes);
  }

  /** No fragment that comes from now on goes into a pack that exists already. */
  endPack(): void {
    this.#packer.endPack();
  }

  async close(): Promise<void> {
    await this.#packer.close();
  }

  async #write(parts: Buffer[], purpose: Purpose): Promise<Locator> {
    const kind = purpose === 'log' || purpose === 'snapshot' ? 'catalog' : 'fragments';
    if (kind === 'fragments' && totalBytes(parts) <= this.packedBytes) return this.#packer.add(parts);
    const blobId = this.#nextId();
    await this.store.put(blobName(kind, blobId), parts, undefined, kind === 'catalog' || isParity(parts[0]!));
    return encodeLocator(kind, blobId, 0);
  }

  #suspect(error: unknown): unknown {
    if (hasCode(error, 'Busy') || hasCode(error, 'Full')) return error;
    // A blob is also missing when it has just been moved.
    if (!hasCode(error, 'NotFound')) this.reliability.observe(false);
    void this.check();
    return error;
  }
}
