import { SherdError, hasCode } from '../../base/errors.js';
import type { Change } from '../../catalog/catalog.js';
import { unchanged } from '../../catalog/records.js';
import { encodeBlockRecord, type BlockRecord } from '../../format/block-record.js';
import { isPieceKey } from '../../format/catalog-keys.js';
import { isSameCoding, type Coding } from '../../format/coding.js';
import { decodeFragmentHeader, storedFragmentSize } from '../../format/fragment.js';
import { fragmentOf, recodeBlock } from '../../pool/coded-block.js';
import type { PoolContext } from '../../pool/context.js';
import type { Member } from '../../pool/member.js';
import { discardFragments } from '../../pool/scatter.js';
import { trash } from '../../pool/signals.js';
import type { Purpose } from '../../stores/reserve.js';
import type { Pass, UpkeepContext } from '../job.js';
import { toStored, type Stored } from '../scanning.js';
import { readCiphertext, readFragment } from './ciphertext.js';

/** How much of blocks one pass holds at once, as the weight of a `Crew`. */
export const WORKING_BYTES = 32 * 1024 ** 2;

export function weightOf({ blockBytes }: BlockRecord): number {
  return Math.max(3 * blockBytes, WORKING_BYTES / 64);
}

/** New places for some fragments, by their index. With another coding than the block has, for all of them. */
export interface Move {
  coding: Coding;
  targets: Map<number, Member>;
}

/** As much of a pass as a move needs. */
export type Mover = Pick<Pass, 'spend' | 'count'> & { context: PoolContext & Pick<UpkeepContext, 'leases'> };

type Fragment = BlockRecord['fragments'][number];

interface Copies {
  /** Each fragment's header and payload, by its index. */
  parts: Map<number, [Buffer, Buffer]>;
  /** From the pool. */
  buffers: Buffer[];
}

/**
 * The one way in which upkeep changes where a block lies: write, read back, commit, and only then trash the old
 * fragments. It takes no key. Resolves to false, with nothing changed, if the move no longer fits.
 */
export async function relocate(pass: Mover, stored: Stored, move: Move, purpose?: Purpose): Promise<boolean> {
  const { context } = pass;
  const { key, record } = stored;
  const { coding } = move;
  const writtenBytes = move.targets.size * storedFragmentSize({ ...record, coding });
  await pass.spend(record.blockBytes + writtenBytes);
  const copies = await makeCopies(context, record, move);
  return context.leases.during(async (leaseStands) => {
    // The move was planned before the lease, and so perhaps before a drain.
    const targets = [...move.targets.values()].map((it) => context.members.named(it.name));
    if (targets.some((it) => !it || it.drain)) return false;
    const placed = await place(context, { ...record, coding }, move, copies, isPieceKey(key) ? 'snapshot' : purpose);
    for (let now: Stored | undefined = stored; now; now = await reread(context, stored, now, move)) {
      if (!(await context.catalog.transact([leaseStands, unchanged(key, now)], changesFor(now, coding, placed))))
        continue;
      pass.count('writtenBytes', writtenBytes);
      return true;
    }
    await discardFragments(context, { ...record, coding, fragments: [...placed.values()] });
    return false;
  });
}

function changesFor({ key, record }: Stored, coding: Coding, placed: Map<number, Fragment>): Change[] {
  const isRecoded = !isSameCoding(coding, record.coding);
  const fragments = isRecoded ? [] : [...record.fragments];
  for (const [index, fragment] of placed) fragments[index] = fragment;
  const replaced = record.fragments.filter((_, index) => isRecoded || placed.has(index));
  return [
    { do: 'put', key, value: encodeBlockRecord({ ...record, coding, fragments }) },
    trash([{ ...record, fragments: replaced }]),
  ];
}

/**
 * Resolves to the record as it is now, if the move still fits it. Nodes compact their packs at the same time, so a
 * block's other fragments often change their blob meanwhile, though not their store.
 */
async function reread(
  { catalog }: PoolContext,
  planned: Stored,
  tried: Stored,
  move: Move,
): Promise<Stored | undefined> {
  const entry = await catalog.get(planned.key);
  if (!entry || entry.revision === tried.revision) return undefined;
  const now = toStored(entry);
  const isAsPlanned = ({ storeId, locator }: Fragment, index: number): boolean => {
    const before = planned.record.fragments[index]!;
    return storeId === before.storeId && (!move.targets.has(index) || locator.equals(before.locator));
  };
  return isSameCoding(now.record.coding, planned.record.coding) && now.record.fragments.every(isAsPlanned)
    ? now
    : undefined;
}

/** Copies fragments that can be read, and rebuilds the whole block only if one cannot. */
async function makeCopies(context: PoolContext, record: BlockRecord, { coding, targets }: Move): Promise<Copies> {
  const indexes = [...targets.keys()];
  if (isSameCoding(coding, record.coding)) {
    const read = await Promise.all(indexes.map((index) => readFragment(context, record, index)));
    if (read.every((it) => it !== undefined))
      return { parts: new Map(read.map((it, at) => [indexes[at]!, it])), buffers: read.map((it) => it[1]) };
  }
  const payloads = await readCiphertext(context, record);
  const block = await recodeBlock(context, { ...record, payloads }, coding);
  context.buffers.give(payloads);
  return { parts: new Map(indexes.map((index) => [index, fragmentOf(block, index)])), buffers: [block.payloads] };
}

/** Resolves when every copy is durable and has been read back. If one fails, the others are taken back. */
async function place(
  context: PoolContext,
  block: BlockRecord,
  { targets }: Move,
  { parts, buffers }: Copies,
  purpose: Purpose | undefined,
): Promise<Map<number, Fragment>> {
  const placed = new Map<number, Fragment>();
  const results = await Promise.allSettled(
    [...targets].map(async ([index, member]) => {
      const [header, payload] = parts.get(index)!;
      const spot = await member.peer.put([header, payload], purpose).catch((error: unknown) => {
        if (!hasCode(error, 'Busy')) member.failedWrite();
        throw error;
      });
      placed.set(index, { ...spot, digest: decodeFragmentHeader(header).digest });
      const isSound = await member.peer.verify(spot.locator, header);
      if (!isSound) throw new SherdError('Unavailable', `${member.name} did not keep a fragment as it was written`);
    }),
  );
  const failure = results.find((it) => it.status === 'rejected');
  if (failure) {
    await discardFragments(context, { ...block, fragments: [...placed.values()] });
    throw failure.reason;
  }
  for (const buffer of buffers) context.buffers.give(buffer);
  return placed;
}
