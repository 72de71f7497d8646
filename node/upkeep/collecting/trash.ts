import { Crew } from '../../base/crew.js';
import { changeInBatches } from '../../catalog/batched.js';
import type { Change, Entry } from '../../catalog/catalog.js';
import { hasAny } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeLocator } from '../../format/locator.js';
import { decodeRecord } from '../../format/record.js';
import { wake, type Trash } from '../../pool/signals.js';
import { awaitSaved, barrier } from '../fences.js';
import type { Job, Pass } from '../job.js';
import { scan } from '../scanning.js';
import { unsavedMoves } from './unsaved-moves.js';

const TRASH = under(catalogKeys.trash(''));
export const DELETES_AT_ONCE = 16;
export const DELETE_COST_BYTES = 64 * 1024;

export const emptyingTrash: Job = {
  name: 'trash',
  isDue: ({ catalog }) => hasAny(catalog, TRASH),
  run: emptyTrash,
};

/** Deletes the fragments that the catalog has forgotten, once the saved catalog has too. */
export async function emptyTrash(pass: Pass): Promise<void> {
  const { catalog } = pass.context;
  if (!(await hasAny(catalog, TRASH))) return;
  const upTo = await barrier(catalog);
  const kept = (await awaitSaved(pass)) ? undefined : await unsavedMoves(catalog);
  for await (const page of scan(pass, TRASH)) {
    const due = page.filter((it) => it.revision <= upTo && !kept?.has(it.revision));
    const sweeps = [...(await discard(pass, due))].map((node) => wake(`sweep/${node}`));
    const steps = [...sweeps, ...due.map(({ key }): Change => ({ do: 'delete', key }))];
    await changeInBatches(catalog, steps);
  }
}

/** Resolves to the nodes that must free some of it themselves: it lies in a pack, or they did not answer. */
async function discard(pass: Pass, entries: Entry[]): Promise<Set<string>> {
  const { members } = pass.context;
  const toSweep = new Set<string>();
  await Crew.run(DELETES_AT_ONCE, async (crew) => {
    for (const [storeId, locator, sizeBytes] of entries.flatMap((it) => decodeRecord<Trash>(it.value).fragments)) {
      const member = members.holder(storeId);
      if (!member) continue;
      if (members.liveHolder(storeId) && decodeLocator(locator).kind !== 'packs') {
        await pass.spend(DELETE_COST_BYTES);
        await crew.add(() => member.peer.discard(locator, sizeBytes).catch(() => toSweep.add(member.name)));
      } else {
        toSweep.add(member.name);
      }
    }
  });
  return toSweep;
}
