// Ways to know that something is over, without comparing clocks.
import { SherdError } from '../base/errors.js';
import type { Catalog, Entry } from '../catalog/catalog.js';
import { getRecord, putRecord } from '../catalog/records.js';
import { walk } from '../catalog/walk.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import { RENEW_INTERVAL_MS } from '../pool/leases.js';
import { wake } from '../pool/signals.js';
import type { Pass } from './job.js';
import type { LogHead } from './saving/heads.js';
import { lacksRoom } from './saving/room.js';

const SAVE_WAIT_MS = 60_000;
/** Even a brief wait sees a living lease renewed, and so tells it from one that will lapse. */
const LEASE_WAIT_MS = { brief: 1.5 * RENEW_INTERVAL_MS, long: 60 * 60_000 };

/** Sleeps until the next look, for longer the longer it has waited, and resolves to the whole wait so far. */
async function pause(pass: Pass, waitedMs: number): Promise<number> {
  const pauseMs = Math.min(Math.max(waitedMs / 3, 500), 5000);
  await pass.sleep(pauseMs);
  return waitedMs + pauseMs;
}

/** Resolves to a revision above that of every transaction so far, and below that of every later one. */
export async function barrier(catalog: Catalog): Promise<number> {
  return (await catalog.transact([], [putRecord(catalogKeys.upkeep('barrier'), {})]))!;
}

/** Waits until the saved log holds every change so far, and resolves to its head, or to nothing once it `isHopeless`. */
export async function awaitLog(pass: Pass, isHopeless: () => Promise<boolean>): Promise<LogHead | undefined> {
  const { catalog } = pass.context;
  const revision = (await catalog.transact([], [wake('log')]))!;
  for (let waitedMs = 0; waitedMs < SAVE_WAIT_MS;) {
    waitedMs = await pause(pass, waitedMs);
    const head = await getRecord<LogHead>(catalog, catalogKeys.upkeep('log'));
    if (head && head.safeTo >= revision) return head;
    if (await isHopeless()) return undefined;
  }
  throw new SherdError('Unavailable', "the catalog's log is not being saved; that takes a gateway, and enough stores");
}

/**
 * Waits until a recovered catalog would know of every change so far. Only then may all that they forgot be deleted.
 * Resolves to false if neither the log nor a snapshot has room, so that waiting would never end.
 */
export async function awaitSaved(pass: Pass): Promise<boolean> {
  const { catalog } = pass.context;
  for (let waitedMs = 0; !(await catalog.get(catalogKeys.upkeep('snapshot')));) {
    if (await lacksRoom(catalog, 'snapshot')) return false;
    if (waitedMs >= SAVE_WAIT_MS)
      throw new SherdError('Unavailable', 'nothing is deleted until a first snapshot of the catalog is saved');
    waitedMs = await pause(pass, waitedMs);
  }
  return !!(await awaitLog(pass, async () => (await lacksRoom(catalog, 'log')) && lacksRoom(catalog, 'snapshot')));
}

/** Whether a recovered catalog would know of every change up to this revision. */
export async function isSavedUpTo(catalog: Catalog, revision: number): Promise<boolean> {
  const head = await getRecord<LogHead>(catalog, catalogKeys.upkeep('log'));
  return !!head && head.safeTo >= revision && !!(await catalog.get(catalogKeys.upkeep('snapshot')));
}

/** The ids of the leases that stand now. Once they have ended, each fragment written so far is recorded, or never will be. */
export async function standingLeases(catalog: Catalog): Promise<string[]> {
  const range = under(catalogKeys.lease(''));
  const ids: string[] = [];
  for await (const { key } of walk(catalog, range)) ids.push(key.toString('utf8', range.start.length));
  return ids;
}

/** Waits until these leases have ended. Resolves to false if an upload goes on for too long. */
export async function outlast(pass: Pass, leases: string[], patience: 'brief' | 'long'): Promise<boolean> {
  const read = (): Promise<(Entry | undefined)[]> =>
    Promise.all(leases.map((id) => pass.context.catalog.get(catalogKeys.lease(id))));
  const first = await read();
  for (let [now, waitedMs] = [first, 0]; now.some(Boolean); now = await read()) {
    if (waitedMs >= LEASE_WAIT_MS[patience] && now.some((it, at) => it && it.revision !== first[at]?.revision))
      return false;
    waitedMs = await pause(pass, waitedMs);
  }
  return true;
}
