import type { Entry } from '../../catalog/catalog.js';
import { DOCUMENTS, HOLDS, OBJECTS, PARTS, PINS, REUSES, ROOTS, VERSIONS, under } from '../../format/catalog-keys.js';
import type { Link } from '../../format/file-block.js';
import { clearPart, decodeRecord } from '../../format/record.js';
import { idOf } from '../../pool/files/reader.js';
import { toReading } from '../../pool/files/roots.js';
import { stampAnew } from '../../pool/files/tickets.js';
import { isLastChangeKey } from '../../pool/names/part-keys.js';
import type { Clear } from '../../pool/names/stored-object.js';
import type { Pin } from '../../pool/staging.js';
import type { Pass } from '../job.js';
import { scan } from '../scanning.js';
import type { IdFilter } from './id-filter.js';
import { standingAt } from './lapsed-files.js';
import { TreeWalk, type Branch } from './tree-walk.js';

const AN_UPLOAD = 'an upload';

/**
 * Adds to `live` every block that can be reached now or later, but for those whose own record or mark of reuse is put
 * after revision `since`, and for the parts of tuples. It throws rather than leave one out.
 *
 * A reference moves from a pin to a hold, a root, a part or an object, from a part to an object, and from an object to an
 * older version, each time in one transaction. Scanning in that order therefore meets it somewhere. A copy, a version
 * that becomes current again, or a ticket can move one behind the scan, but each marks its root as reused, and those
 * marks are read last. Before that, the tickets go stale that may be for trees which nothing refers to any more.
 */
export async function markLive(pass: Pass, live: IdFilter, since: number, lapsedMs: number): Promise<void> {
  const isDryRun = pass.order?.isDryRun;
  for await (const page of scan(pass, under(PINS))) {
    for (const { created, held } of page.map((it) => decodeRecord<Pin>(it.value)))
      for (const id of [...created, ...held]) live.add(id);
  }
  const walk = new TreeWalk(pass, live);
  const markAll = async (prefix: Buffer, rootsOf: (entry: Entry) => Branch[]): Promise<void> => {
    for await (const page of scan(pass, under(prefix))) await walk.mark(page.flatMap(rootsOf));
  };
  await markAll(HOLDS, ({ value }) => [branchOf(decodeRecord<Link>(value), AN_UPLOAD)]);
  await markAll(ROOTS, (entry) => {
    const { key, root } = toReading(entry);
    if (isDryRun && standingAt(root, lapsedMs).length === 0) return [];
    return [branchOf(root.root, `the file named ${key.toString('utf8', ROOTS.length)}`)];
  });
  for (const prefix of [PARTS, OBJECTS, VERSIONS, DOCUMENTS]) await markAll(prefix, rootsOfName);
  if (!isDryRun) await pass.context.catalog.transact([], [stampAnew()]);
  await markAll(REUSES, ({ key, revision }) =>
    revision > since ? [{ id: key.subarray(REUSES.length), owner: AN_UPLOAD }] : [],
  );
}

function branchOf(link: Link, owner: string): Branch {
  return { id: idOf(link), depth: link.height, owner };
}

function rootsOfName({ key, value }: Entry): Branch[] {
  const { root, depth } = isLastChangeKey(key) ? ({} as Partial<Clear>) : clearPart<Clear>(value);
  if (!root) return [];
  const [name, position] = key.toString('utf8', OBJECTS.length).split('\0');
  if (key[0] === DOCUMENTS[0]) return [{ id: root, depth, owner: `the sealed document ${name}` }];
  const owner =
    key[0] === OBJECTS[0] ? `s3://${name}` : key[0] === VERSIONS[0] ? `version ${position} of s3://${name}` : AN_UPLOAD;
  return [{ id: root, depth, owner }];
}
