import { batchesOf } from '../../base/batches.js';
import { Crew } from '../../base/crew.js';
import { SherdError, messageOf } from '../../base/errors.js';
import { decodeBlockHeader } from '../../format/block.js';
import { OBJECTS, PARTS, PINS, REUSES, VERSIONS, catalogKeys, under } from '../../format/catalog-keys.js';
import type { BlockId } from '../../format/hashes.js';
import { clearPart, decodeRecord } from '../../format/record.js';
import { isLastChangeKey } from '../../pool/names/part-keys.js';
import type { Clear } from '../../pool/names/stored-object.js';
import type { Pin } from '../../pool/staging.js';
import type { Pass } from '../job.js';
import { readCiphertext } from '../moving/ciphertext.js';
import { scan, toStored } from '../scanning.js';
import type { IdFilter } from './id-filter.js';

const ROOTS_AT_ONCE = 16;
const CHILDREN_AT_ONCE = 8;

/**
 * Adds to `live` every block that can be reached now or later, but for those whose own record or mark of reuse is put
 * after revision `since`. It throws rather than leave one out.
 *
 * A reference moves from a pin to a part or an object, from a part to an object, and from an object to an older version,
 * each time in one transaction. Scanning in that order therefore meets it somewhere. A copy, or a version that becomes
 * current again, can move one behind the scan, but it marks its root as reused, and those marks are read last.
 */
export async function markLive(pass: Pass, live: IdFilter, since: number): Promise<void> {
  for await (const page of scan(pass, under(PINS))) {
    for (const { created, held } of page.map((it) => decodeRecord<Pin>(it.value)))
      for (const id of [...created, ...held]) live.add(id);
  }
  const markRoots = (roots: { id: BlockId; depth?: number; key?: Buffer }[]): Promise<void> =>
    Crew.run(ROOTS_AT_ONCE, async (crew) => {
      for (const { id, depth, key } of roots) {
        if (depth === 0) live.add(id);
        else await crew.add(() => markTree(pass, live, id, depth).catch((cause: unknown) => refuse(key, cause)));
      }
    });
  for (const prefix of [PARTS, OBJECTS, VERSIONS]) {
    for await (const page of scan(pass, under(prefix))) {
      const names = page
        .filter((it) => !isLastChangeKey(it.key))
        .map(({ key, value }) => ({ ...clearPart<Clear>(value), key }));
      await markRoots(names.flatMap(({ root, depth, key }) => (root ? [{ id: root, depth, key }] : [])));
    }
  }
  for await (const page of scan(pass, under(REUSES))) {
    await markRoots(page.filter((it) => it.revision > since).map((it) => ({ id: it.key.subarray(REUSES.length) })));
  }
}

/** It names the object, since deleting one that is lost is what lets collection go on. */
function refuse(key: Buffer | undefined, cause: unknown): never {
  const [name, position] = key?.toString('utf8', OBJECTS.length).split('\0') ?? [];
  const owner =
    key?.[0] === OBJECTS[0]
      ? `s3://${name}`
      : key?.[0] === VERSIONS[0]
        ? `version ${position} of s3://${name}`
        : 'an upload';
  const message = `nothing was collected, because a manifest of ${owner} cannot be read: ${messageOf(cause)}`;
  throw new SherdError('Unavailable', message, { cause });
}

/** `depth`, where it is known, spares looking up data blocks. */
async function markTree(pass: Pass, live: IdFilter, id: BlockId, depth?: number): Promise<void> {
  live.add(id);
  const children = await childrenOf(pass, id);
  if (depth === 1) return children.forEach((child) => live.add(child));
  for (const batch of batchesOf(children, CHILDREN_AT_ONCE))
    await Promise.all(batch.map((child) => markTree(pass, live, child)));
}

async function childrenOf(pass: Pass, id: BlockId): Promise<BlockId[]> {
  const { catalog, buffers } = pass.context;
  const key = catalogKeys.block(id);
  // A block has no record if another pass has collected it, after the name that led here was deleted.
  for (let entry = await catalog.get(key); entry;) {
    const { record, revision } = toStored(entry);
    if (!record.isManifest) break;
    await pass.spend(record.blockBytes);
    try {
      const bytes = await readCiphertext(pass.context, record);
      const { children } = decodeBlockHeader(bytes);
      buffers.give(bytes);
      return children;
    } catch (cause) {
      entry = await catalog.get(key);
      if (entry?.revision === revision) throw cause;
    }
  }
  return [];
}
