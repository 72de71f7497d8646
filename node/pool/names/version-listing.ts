import type { KeyObject } from 'node:crypto';
import type { Catalog } from '../../catalog/catalog.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import { POSITION_DIGITS, positionOf } from './history.js';
import { listNames, type ListQuery, type Page } from './listing.js';
import { openObject, type StoredObject } from './stored-object.js';

export type ListedVersion = StoredObject & { key: string; isLatest: boolean };

/** `last` is the page's last version, if more follow and the page does not end with a common prefix. */
export type VersionPage = Page<ListedVersion> & { last?: ListedVersion };

/** Lists versions by key, newest first. It starts after `afterPosition` of the key `query.after`, or after all of that key. */
export async function listVersions(
  catalog: Catalog,
  secret: KeyObject,
  bucket: string,
  query: ListQuery,
  afterPosition: string = '~',
): Promise<VersionPage> {
  const suffix = 1 + POSITION_DIGITS;
  const olderQuery = { ...query, after: query.after && `${query.after}\0${afterPosition}` };
  const { after, prefix, delimiter } = query;
  const isWithinKey =
    afterPosition !== '~' && after.startsWith(prefix) && !(delimiter && after.includes(delimiter, prefix.length));
  const listCurrent = async (): ReturnType<typeof listNames> => {
    const page = await listNames(catalog, catalogKeys.object(bucket, ''), query);
    // Once the versions of the page before are deleted, one that is still to be listed is the current one.
    const entry = isWithinKey && (await catalog.get(catalogKeys.object(bucket, after)));
    if (entry && positionOf(openObject(secret, entry)) > afterPosition) page.items.push({ name: after, entry });
    return page;
  };
  const first = await listCurrent();
  const older = await listNames(catalog, catalogKeys.versions(bucket, ''), olderQuery, suffix);
  // A version may have become current meanwhile, and would then be in neither.
  const pages = [first, older, await listCurrent()];

  const merged = new Map<string, ListedVersion | undefined>();
  for (const page of pages) {
    for (const prefix of page.commonPrefixes) merged.set(prefix, undefined);
    for (const { name, entry } of page.items) {
      const [object, key] = [openObject(secret, entry), page === older ? name.slice(0, -suffix) : name];
      merged.set(`${key}\0${positionOf(object)}`, { ...object, key, isLatest: false });
    }
  }
  const sorted = [...merged].map(([name, item]) => ({ name, item, bytes: Buffer.from(name) }));
  sorted.sort((a, b) => a.bytes.compare(b.bytes));
  const taken = sorted.slice(0, query.limit);
  const items = taken.flatMap((it) => it.item ?? []);
  items.forEach((it, at) => (it.isLatest = it.key !== (items[at - 1]?.key ?? query.after)));
  const end = sorted.length > taken.length || pages.some((it) => it.next !== undefined) ? taken.at(-1) : undefined;
  return {
    items,
    commonPrefixes: taken.flatMap((it) => (it.item ? [] : it.name)),
    next: end?.item?.key ?? end?.name,
    last: end?.item,
  };
}
