import { SherdError } from '../base/errors.js';
import { decodeBlockRecord, type BlockRecord } from '../format/block-record.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { describeId } from '../format/hashes.js';
import type { Ref } from '../format/manifest.js';
import { MAX_MAPPED_BLOCKS, type FragmentMap, type MappedBlock } from '../schemas/fragment-map.js';
import { BlockReader } from './block-reader.js';
import type { PoolContext } from './context.js';
import type { Members } from './members.js';
import { tolerance } from './placement.js';
import { liveSites } from './redundancy.js';
import { storedRecordsOf } from './tuples.js';

/** Where the fragments lie of one page of blocks, from the block that holds the byte at `from`. */
export async function mapFragments(context: PoolContext, root: Ref | undefined, from: number): Promise<FragmentMap> {
  const reader = new BlockReader(context);

  async function* descend(ref: Ref, offset: number): AsyncGenerator<MappedBlock, void> {
    if (offset + ref.sizeBytes <= from) return;
    const blocks = await describeBlock(context, ref, offset);
    const isLeaf = ref.depth === 0 || blocks.some((it) => it.tolerance < 0);
    // A manifest that starts earlier was on an earlier page.
    if (isLeaf || offset >= from) yield* blocks;
    if (isLeaf) return;
    for (const child of await reader.readManifest(ref)) {
      yield* descend(child, offset);
      offset += child.sizeBytes;
    }
  }

  const map: FragmentMap = { sizeBytes: root?.sizeBytes ?? 0, blocks: [] };
  for await (const block of root ? descend(root, 0) : []) {
    // A page never ends between a manifest and its first child, which have the same offset.
    if (map.blocks.length >= MAX_MAPPED_BLOCKS && block.offset > map.blocks.at(-1)!.offset)
      return { ...map, nextOffset: block.offset };
    map.blocks.push(block);
  }
  return map;
}

/** One entry, or for a tuple three. */
async function describeBlock({ catalog, members }: PoolContext, ref: Ref, offset: number): Promise<MappedBlock[]> {
  const entry = await catalog.get(catalogKeys.block(ref.id));
  const records = entry ? await storedRecordsOf(catalog, decodeBlockRecord(ref.id, entry.value)) : [undefined];
  return records.map((record) => {
    if (!record) throw new SherdError('Unavailable', `the catalog lacks a record for block ${describeId(ref.id)}`);
    return {
      id: describeId(record.id),
      isManifest: ref.depth > 0,
      offset,
      sizeBytes: ref.sizeBytes,
      coding: record.coding,
      tolerance: tolerance(liveSites(members, record), record.coding.data),
      fragments: record.fragments.map((it) => describeFragment(members, it)),
    };
  });
}

function describeFragment(
  members: Members,
  { storeId, isDamaged }: BlockRecord['fragments'][number],
): MappedBlock['fragments'][number] {
  const holder = members.holder(storeId);
  const node = holder?.name ?? null;
  if (holder?.storeId !== storeId) return { node, state: 'lost' };
  return { node, state: isDamaged ? 'damaged' : holder.isOnline ? 'sound' : 'away' };
}
