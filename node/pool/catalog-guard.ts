import { SherdError } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { BLOCKS, catalogKeys } from '../format/catalog-keys.js';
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
 * Refuses to use a catalog that is not the pool's latest. A read would give an old value, and the recovery that must
 * follow would undo a change.
 */
export function guardAgainstRollback(catalog: Catalog, members: Members): Catalog {
  const refuse = (): Promise<never> => Promise.reject(new SherdError('Unavailable', members.rollbackProblem!));
  const mayRead = (key: Buffer): boolean =>
    !members.rollbackProblem || BOOKKEEPING.some((prefix) => prefix.equals(key.subarray(0, prefix.length)));
  return {
    ...catalog,
    get: (key) => (mayRead(key) ? catalog.get(key) : refuse()),
    scan: (range, limit) => (mayRead(range.start) ? catalog.scan(range, limit) : refuse()),
    transact: (conditions, changes) => (members.rollbackProblem ? refuse() : catalog.transact(conditions, changes)),
  };
}
