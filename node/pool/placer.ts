import { decodeBlockRecord, tupleRecord, type BlockRecord } from '../format/block-record.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { recodeBlock, type CodedBlock, type WholeBlock } from './coded-block.js';
import type { PoolContext } from './context.js';
import type { Member } from './member.js';
import type { Plan } from './placement.js';
import { planWrite } from './planner.js';
import { isAsSafe, isIntact } from './redundancy.js';
import { isWeakerThanUsual } from './replacement.js';
import { scatter } from './scatter.js';
import type { Staging } from './staging.js';
import { storedRecordsOf, type TupleMaker } from './tuples.js';

/** A block that comes again after so many others is looked up, or written, once more. */
const REMEMBERED_BLOCKS = 1024;

/** A block that was cut into fragments for this plan, or one that is still whole. */
export type Placeable = { block: CodedBlock; plan: Plan<Member> } | { block: WholeBlock; plan?: undefined };

/** Stores the blocks of one upload, each once. It takes over their buffers. */
export class Placer {
  /** By block id, the most recent last. */
  readonly #placed = new Map<string, Promise<void>>();

  constructor(
    private readonly context: PoolContext,
    private readonly staging: Staging,
    private readonly tuples: TupleMaker,
  ) {}

  /** Unless the block `mayExist`, the catalog is not asked for it. */
  place(item: Placeable, mayExist: boolean): Promise<void> {
    return this.#once(item, () => this.#store(item, mayExist, this.context.settings.ownerFree));
  }

  #once({ block }: Placeable, store: () => Promise<void>): Promise<void> {
    const name = block.id.toString('latin1');
    let placed = this.#placed.get(name);
    if (placed) {
      this.context.buffers.give(block.payloads);
      return placed;
    }
    placed = store();
    this.#placed.set(name, placed);
    if (this.#placed.size > REMEMBERED_BLOCKS) this.#placed.delete(this.#placed.keys().next().value!);
    return placed;
  }

  async #store(item: Placeable, mayExist: boolean, asTuple: boolean): Promise<void> {
    const { catalog, buffers } = this.context;
    const { id, payloads } = item.block;
    const entry = mayExist ? await catalog.get(catalogKeys.block(id)) : undefined;
    const known = entry && { record: decodeBlockRecord(id, entry.value), revision: entry.revision };
    if (known) {
      const isGood = (!asTuple || known.record.tuple) && (await this.#isGood(known.record, item.plan));
      if (isGood && (await this.staging.reuse(id, known.revision))) return buffers.give(payloads);
    }
    await this.staging.add(await (asTuple ? this.#writeTuple(item.block) : this.#write(item)), known);
  }

  /** A block that is stored already is reused only if that makes this upload as safe as writing it would. */
  async #isGood(stored: BlockRecord, plan: Plan<Member> | undefined): Promise<boolean> {
    const { catalog, members } = this.context;
    for (const record of await storedRecordsOf(catalog, stored)) {
      if (!record) return false;
      const { coding, sites } = plan ?? (await planWrite(this.context, record.blockBytes));
      if (!isAsSafe(members, record, coding.parity, sites) || !(await isIntact(members, record))) return false;
    }
    return true;
  }

  async #write(item: Placeable): Promise<BlockRecord> {
    if (item.plan) return scatter(this.context, item.block, item.plan);
    const plan = await planWrite(this.context, item.block.blockBytes);
    const coded = await recodeBlock(this.context, item.block, plan.coding);
    this.context.buffers.give(item.block.payloads);
    return scatter(this.context, coded, plan);
  }

  async #writeTuple(whole: WholeBlock): Promise<BlockRecord> {
    const plan = await planWrite(this.context, whole.blockBytes);
    const mayShare = !isWeakerThanUsual(this.context, plan, whole.blockBytes);
    const { mixed, fresh, shared } = await this.tuples.split(whole, mayShare);
    this.context.buffers.give(whole.payloads);
    const parts = [mixed, fresh, shared];
    const placings = parts.map((block) => this.#once({ block }, () => this.#store({ block }, block === shared, false)));
    // Placing must be over before a failure is reported, or undoing the upload would miss a part.
    await Promise.allSettled(placings);
    await Promise.all(placings);
    // In the order of their ids, so that the record does not tell which part is which.
    return tupleRecord(
      whole,
      parts.map((it) => it.id).sort((a, b) => a.compare(b)),
    );
  }
}
