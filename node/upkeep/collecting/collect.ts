import { batchesOf } from '../../base/batches.js';
import type { Change, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { BLOCKS, catalogKeys, under } from '../../format/catalog-keys.js';
import { storedFragmentSize } from '../../format/fragment.js';
import { decodeRecord } from '../../format/record.js';
import { reachedMs } from '../../pool/files/dates.js';
import { trash } from '../../pool/signals.js';
import { barrier } from '../fences.js';
import type { Job, Pass } from '../job.js';
import { scan, scanBlocks, toStored, type Stored } from '../scanning.js';
import { abortAbandonedUploads } from './abandoned-uploads.js';
import { IdFilter } from './id-filter.js';
import { endLapsedLeases } from './lapsed-files.js';
import { markLive } from './marking.js';
import { emptyTrash } from './trash.js';

/** Each takes two conditions and two changes. */
const BATCH_BLOCKS = 56;

/** A block that nothing refers to, with its mark of reuse as it was read. */
interface Dead extends Stored {
  mark: Entry | undefined;
}

/** Forgets the blocks that nothing has referred to for the grace time, which lets reads under way finish. */
export const collect: Job = {
  name: 'collect',
  isDue: ({ settings }, sinceMs) => sinceMs >= settings.upkeep.collectEvery,
  async run(pass) {
    const { catalog, random } = pass.context;
    await abortAbandonedUploads(pass);
    const lapsedMs = await reachedMs(pass.context);
    await endLapsedLeases(pass, lapsedMs);
    let expected = 0;
    for await (const page of scan(pass, under(BLOCKS))) expected += page.length;
    const live = new IdFilter(expected, random);
    const since = await barrier(catalog);
    await markLive(pass, live, since, lapsedMs);
    const disposeAmong = async (page: Stored[]): Promise<Set<Buffer>> => {
      const unmarked = page.filter((it) => it.revision <= since && !live.mayHave(it.record.id));
      const forgotten = [];
      for (const batch of batchesOf(unmarked, BATCH_BLOCKS)) forgotten.push(...(await dispose(pass, batch, since)));
      return new Set(forgotten.map((it) => it.key));
    };
    // Tuples go first. Each that stays, for whatever reason, keeps its three parts, whoever else shares them.
    if (await catalog.get(catalogKeys.hasTuples())) {
      for await (const page of scan(pass, under(BLOCKS))) {
        const tuples = page.map(toStored).filter((it) => it.record.tuple);
        const forgotten = await disposeAmong(tuples);
        for (const { key, record } of tuples) if (!forgotten.has(key)) for (const id of record.tuple!) live.add(id);
      }
    }
    for await (const page of scanBlocks(pass, { prefixes: [BLOCKS] })) await disposeAmong(page);
    if (pass.order && !pass.order.isDryRun) await emptyTrash(pass);
  },
};

/** Resolves to the blocks that it has forgotten. */
async function dispose(pass: Pass, unmarked: Stored[], since: number): Promise<Stored[]> {
  const { catalog, settings } = pass.context;
  const graceMs = pass.order?.graceMs ?? settings.upkeep.collectGrace;
  const marks = await Promise.all(unmarked.map((it) => catalog.get(catalogKeys.reuse(it.record.id))));
  const dead = unmarked.map((it, at): Dead => ({ ...it, mark: marks[at] })).filter((it) => !isReused(it, since));
  const deadForMs = (it: Dead): number => pass.ageMs() - (deadSince(it) ?? pass.ageMs());
  const ripe = dead.filter((it) => graceMs === 0 || deadForMs(it) >= graceMs);
  const fresh = dead.filter((it) => deadSince(it) === undefined && !ripe.includes(it));
  pass.count('inGrace', dead.length - ripe.length);

  await commit(pass, fresh, (blocks) =>
    blocks.map(({ record }) => putRecord(catalogKeys.reuse(record.id), { deadSince: pass.ageMs() })),
  );
  const forgotten = await commit(pass, ripe, (blocks) => [
    ...blocks.flatMap(({ key, record, mark }): Change[] => [
      { do: 'delete', key },
      ...(mark ? [{ do: 'delete', key: catalogKeys.reuse(record.id) } as const] : []),
    ]),
    trash(blocks.map((it) => it.record)),
  ]);
  const freed = forgotten.filter((it) => !it.record.tuple);
  pass.count('blocks', freed.length);
  for (const { record } of freed) pass.count('bytes', record.fragments.length * storedFragmentSize(record));
  return forgotten;
}

function isReused({ mark }: Dead, since: number): boolean {
  return mark !== undefined && mark.revision > since;
}

/** The collector's note lies in the mark of reuse, so any new use of the block wipes it. */
function deadSince({ mark, revision }: Dead): number | undefined {
  return mark && mark.revision > revision ? decodeRecord<{ deadSince?: number }>(mark.value).deadSince : undefined;
}

/** Resolves to the blocks that it changed: those that no upload has touched since they were judged. */
async function commit(pass: Pass, blocks: Dead[], changesFor: (blocks: Dead[]) => Change[]): Promise<Dead[]> {
  if (blocks.length === 0 || pass.order?.isDryRun) return blocks;
  const fences = blocks.flatMap((it) => [unchanged(it.key, it), unchanged(catalogKeys.reuse(it.record.id), it.mark)]);
  if (await pass.context.catalog.transact(fences, changesFor(blocks))) return blocks;
  if (blocks.length === 1) return [];
  return (await Promise.all(blocks.map((block) => commit(pass, [block], changesFor)))).flat();
}
