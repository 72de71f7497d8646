import { SherdError, asError, hasCode, messageOf } from '../base/errors.js';
import type { BlockRecord } from '../format/block-record.js';
import { formatCoding, fragmentSize } from '../format/coding.js';
import { fragmentHeaderSize } from '../format/fragment.js';
import { describeId, hashOfId } from '../format/hashes.js';
import type { Piece } from '../kernels/kernels.js';
import type { Interest } from '../peers/peer.js';
import type { PoolContext } from './context.js';
import type { Members } from './members.js';
import type { Patience } from './patience.js';

/** The same stretch of some of a block's fragments. */
export interface Stretch {
  record: BlockRecord;
  offset: number;
  wanted: Piece[];
  /** Whether each fragment's hash is checked. The stretch is then the whole payload. */
  isChecked: boolean;
}

interface Attempt extends Piece, Interest {
  state: 'waiting' | 'late' | 'done' | 'failed';
  cause?: string;
  /** Its node answered, and has no sound copy. */
  isLost?: boolean;
}

/** How willing we are to ask for a fragment; lower is better. */
export const Rank = { sound: 0, late: 1, doubtful: 2 } as const;

export function rankOf(members: Members, { storeId, isDamaged }: BlockRecord['fragments'][number]): number {
  const member = members.liveHolder(storeId);
  return !member || isDamaged ? Rank.doubtful : member.isLate ? Rank.late : Rank.sound;
}

/**
 * Fills the wanted pieces. It asks their own nodes first. When one is offline, fails or is late, it asks for as many
 * other fragments as rebuilding takes, and ends with whichever set is complete first.
 */
export function gather(context: PoolContext, patience: Patience, stretch: Stretch): Promise<void> {
  return new Promise((resolve, reject) => new Gathering(context, patience, stretch, resolve, reject).begin());
}

/**
 * Gathers all of a block's stored bytes, and the zeros after them, into a buffer from the pool. Where its fragments
 * are whole copies, `copy` says which to ask for first.
 */
export async function gatherWhole(
  context: PoolContext,
  patience: Patience,
  record: BlockRecord,
  isChecked: boolean,
  copy: number = 0,
): Promise<Buffer> {
  const size = fragmentSize(record.blockBytes, record.coding);
  const buffer = context.buffers.take(size * record.coding.data);
  const wanted = [];
  for (let index = 0; index < record.coding.data; index++) {
    wanted.push({ index: index + copy, bytes: buffer.subarray(index * size, (index + 1) * size) });
  }
  await gather(context, patience, { record, offset: 0, wanted, isChecked });
  return buffer;
}

class Gathering {
  readonly #attempts = new Map<number, Attempt>();
  readonly #spareBuffers: Buffer[] = [];
  readonly #sizeBytes: number;
  #stopTimer: (() => void) | undefined;
  #isOver = false;

  constructor(
    private readonly context: PoolContext,
    private readonly patience: Patience,
    private readonly stretch: Stretch,
    private readonly resolve: () => void,
    private readonly reject: (error: Error) => void,
  ) {
    this.#sizeBytes = stretch.wanted[0]!.bytes.length;
  }

  begin(): void {
    for (const piece of this.stretch.wanted) if (this.#rank(piece.index) === Rank.sound) this.#ask(piece.index);
    this.#advance();
  }

  #advance(): void {
    if (this.#isOver) return;
    const { record, wanted } = this.stretch;
    const stateOf = (piece: Piece): Attempt['state'] | undefined => this.#attempts.get(piece.index)?.state;
    if (wanted.every((piece) => stateOf(piece) === 'done')) return this.#finish([]);
    if (wanted.every((piece) => stateOf(piece) === 'done' || stateOf(piece) === 'waiting')) return;

    if (this.#count('done') >= record.coding.data)
      return this.#finish(wanted.filter((piece) => stateOf(piece) !== 'done'));
    const lacking = record.coding.data - this.#count('done') - this.#count('waiting');
    const unasked = [...record.fragments.keys()].filter((index) => !this.#attempts.has(index));
    unasked.sort((a, b) => this.#rank(a) - this.#rank(b));
    for (const index of unasked.slice(0, Math.max(lacking, 0))) this.#ask(index);
    if (this.#count('waiting') + this.#count('late') === 0) this.#fail();
  }

  #count(state: Attempt['state']): number {
    let count = 0;
    for (const attempt of this.#attempts.values()) if (attempt.state === state) count++;
    return count;
  }

  #rank(index: number): number {
    return rankOf(this.context.members, this.stretch.record.fragments[index]!);
  }

  #ask(index: number): void {
    let bytes = this.stretch.wanted.find((piece) => piece.index === index)?.bytes;
    if (!bytes) this.#spareBuffers.push((bytes = this.context.buffers.take(this.#sizeBytes)));
    const attempt: Attempt = { index, bytes, state: 'waiting', abandoned: false };
    this.#attempts.set(index, attempt);
    this.#stopTimer ??= this.context.clock.after(this.patience.waitMs(this.#sizeBytes), () => this.#loseHope());
    void this.#fetch(attempt);
  }

  async #fetch(attempt: Attempt): Promise<void> {
    const { members, kernels, clock, log } = this.context;
    const { record, offset, isChecked } = this.stretch;
    const { storeId, locator, digest } = record.fragments[attempt.index]!;
    const startedMs = clock.nowMs();
    try {
      if (!members.holder(storeId)) await members.refresh();
      const member = members.holder(storeId);
      if (!member) throw new SherdError('NotFound', 'no node has its store');
      await member.peer.read(locator, fragmentHeaderSize(record.id.length) + offset, attempt.bytes, attempt);
      if (attempt.abandoned) return;
      // The copy is hashed, because the original may be put to other use if this attempt is abandoned meanwhile.
      if (isChecked && !digest.equals(await kernels.hash(hashOfId(record.id), Buffer.from(attempt.bytes)))) {
        throw new SherdError('Damaged', 'its fragment fails its hash');
      }
      this.patience.observe(this.#sizeBytes, clock.nowMs() - startedMs);
      attempt.state = 'done';
    } catch (error) {
      const member = members.holder(storeId);
      attempt.state = 'failed';
      attempt.cause = `${member?.name ?? `store ${storeId}`} (${messageOf(error)})`;
      attempt.isLost = hasCode(error, 'Damaged') || hasCode(error, 'NotFound');
      if (attempt.isLost && members.liveHolder(storeId)) this.context.onDamage?.(record.id, locator);
      if (hasCode(error, 'Unavailable')) void member?.ask();
      else
        log.warn(
          { block: describeId(record.id), fragment: attempt.index, cause: attempt.cause },
          'cannot use a fragment',
        );
    }
    this.#advance();
  }

  #loseHope(): void {
    this.#stopTimer = undefined;
    for (const attempt of this.#attempts.values()) if (attempt.state === 'waiting') attempt.state = 'late';
    this.#advance();
  }

  #finish(missing: Piece[]): void {
    const { record } = this.stretch;
    const known = [...this.#attempts.values()].filter((attempt) => attempt.state === 'done');
    this.#stop();
    for (const attempt of this.#attempts.values()) {
      if (attempt.state === 'late') this.context.members.holder(record.fragments[attempt.index]!.storeId)?.wasLate();
    }
    const done = (): void => {
      for (const buffer of this.#spareBuffers) this.context.buffers.give(buffer);
      this.resolve();
    };
    if (missing.length === 0) return done();
    this.context.kernels
      .rebuild(record.coding, known.slice(0, record.coding.data), missing)
      .then(done, (error: unknown) => this.reject(asError(error)));
  }

  #fail(): void {
    const { id, coding } = this.stretch.record;
    const causes = [...this.#attempts.values()].flatMap((attempt) => attempt.cause ?? []);
    const lost = [...this.#attempts.values()].filter((attempt) => attempt.isLost);
    this.#stop();
    this.reject(
      new SherdError(
        lost.length > coding.parity ? 'Damaged' : 'Unavailable',
        `not enough fragments: block ${describeId(id)} (${formatCoding(coding)}) needs ${coding.data}, and only ` +
          `${this.#count('done')} can be read; unavailable: ${causes.join(', ')}`,
      ),
    );
  }

  #stop(): void {
    this.#isOver = true;
    this.#stopTimer?.();
    for (const attempt of this.#attempts.values()) attempt.abandoned = true;
  }
}
