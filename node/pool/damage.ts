import type { Catalog } from '../catalog/catalog.js';
import { unchanged } from '../catalog/records.js';
import { decodeBlockRecord, encodeBlockRecord } from '../format/block-record.js';
import { catalogKeys, idOfBlockKey } from '../format/catalog-keys.js';
import type { Locator } from '../format/locator.js';
import type { PoolContext } from './context.js';
import { DAMAGE, wake } from './signals.js';

const MAX_NOTES_AT_ONCE = 32;

/**
 * Notes in a block's record whether a fragment is damaged. The record still says where it lies, so a wrong verdict
 * costs a repair and loses nothing. Resolves to false if the fragment has been replaced.
 */
export async function noteDamage(
  catalog: Catalog,
  key: Buffer,
  locator: Locator,
  isDamaged: boolean,
): Promise<boolean> {
  for (;;) {
    const entry = await catalog.get(key);
    const record = entry && decodeBlockRecord(idOfBlockKey(key), entry.value);
    const fragment = record?.fragments.find((it) => it.locator.equals(locator));
    if (!record || !fragment) return false;
    if (!!fragment.isDamaged === isDamaged) return true;
    fragment.isDamaged = isDamaged;
    const value = encodeBlockRecord(record);
    const wakes = isDamaged ? [wake('repair'), wake(DAMAGE)] : [wake('repair')];
    if (await catalog.transact([unchanged(key, entry)], [{ do: 'put', key, value }, ...wakes])) return true;
  }
}

/** Lets readers pass on the damage that they meet, without waiting. What it drops, the next scrub finds. */
export function damageListener(catalog: Catalog): NonNullable<PoolContext['onDamage']> {
  let underWay = 0;
  return (id, locator) => {
    if (underWay >= MAX_NOTES_AT_ONCE) return;
    underWay++;
    void noteDamage(catalog, catalogKeys.block(id), locator, true)
      .catch(() => {})
      .finally(() => underWay--);
  };
}
