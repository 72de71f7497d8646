import { SherdError } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { BLOCKS, catalogKeys } from '../format/catalog-keys.js';
import type { PoolSettings } from '../schemas/pool-settings.js';
import type { Member } from './member.js';
import type { Members } from './members.js';

/** What status reads, so that it can say what is wrong. None of it is shown to a client as its data. */
const BOOKKEEPING = [
  BLOCKS,
  catalogKeys.pool(),
  catalogKeys.node(''),
  catalogKeys.upkeep(''),
  catalogKeys.journal(''),
  catalogKeys.quorumLog(),
];

/**
 * Refuses what the pool could not stand by. From a catalog that is not the latest, a read would give an old value, and
 * the recovery that must follow would undo a change. And a catalog may grow only while there is room to save it.
 */
export function guardCatalog(catalog: Catalog, members: Members, settings: PoolSettings): Catalog {
  const refuse = (): Promise<never> => Promise.reject(new SherdError('Unavailable', members.rollbackProblem!));
  const mayRead = (key: Buffer): boolean =>
    !members.rollbackProblem || BOOKKEEPING.some((prefix) => prefix.equals(key.subarray(0, prefix.length)));
  return {
    ...catalog,
    get: (key) => (mayRead(key) ? catalog.get(key) : refuse()),
    scan: (range, limit) => (mayRead(range.start) ? catalog.scan(range, limit) : refuse()),
    transact: (conditions, changes) => (members.rollbackProblem ? refuse() : catalog.transact(conditions, changes)),
    async checkRoom(addition) {
      if (addition === 'content' && isReserveLow(members, settings)) {
        const cause = 'the stores are full, and keep what room is left for saving the catalog';
        throw new SherdError('Full', `${cause}; delete objects, or add capacity or a node`);
      }
      await catalog.quota?.check(addition);
    },
  };
}

/** A piece of the saved catalog takes two nodes, unless the pool has no parity. */
function isReserveLow({ withStores }: Members, { erasure }: PoolSettings): boolean {
  const isLow = (member: Member): boolean => member.takesWrites && !!member.report?.store?.isReserveLow;
  if (!withStores.some(isLow)) return false;
  return withStores.filter((it) => it.takesWrites && !isLow(it)).length < (erasure.parity > 0 ? 2 : 1);
}
