// Names what the lost blocks belong to. No record leads from a block to its users, so this goes through all names.
import { batchesOf } from '../../base/batches.js';
import { demand } from '../../base/errors.js';
import type { Entry } from '../../catalog/catalog.js';
import { walk, walkPages } from '../../catalog/walk.js';
import {
  DOCUMENTS,
  FILE_UPLOADS,
  MULTIPARTS,
  OBJECTS,
  ROOTS,
  VERSIONS,
  after,
  catalogKeys,
  under,
  uploadIdOfKey,
} from '../../format/catalog-keys.js';
import type { Link } from '../../format/file-block.js';
import { clearPart, decodeRecord } from '../../format/record.js';
import { idOf } from '../../pool/files/reader.js';
import { toReading } from '../../pool/files/roots.js';
import { isCurrent, versionIdOf } from '../../pool/names/history.js';
import { isLastChangeKey } from '../../pool/names/part-keys.js';
import { sizeOf, type Clear } from '../../pool/names/stored-object.js';
import type { Pool } from '../../pool/pool.js';
import type { LostItem, LostPage } from '../../schemas/lost.js';
import { LostBlocks, type Loss } from './lost-blocks.js';

const NAMES_AT_ONCE = 8;
/** A page ends after either, so that no reply is long, or long in coming. */
const [PAGE_ITEMS, PAGE_MS] = [1000, 10_000];

type Examiner = (entry: Entry, blocks: LostBlocks, pool: Pool) => Promise<LostItem | undefined>;

/** In the order in which content moves from one to another, so that what moves meanwhile is met somewhere. */
const RANGES: [Buffer, Examiner][] = [
  [FILE_UPLOADS, examineFileUpload],
  [ROOTS, examineFile],
  [MULTIPARTS, examineMultipart],
  [OBJECTS, examineObject],
  [VERSIONS, examineObject],
  [DOCUMENTS, examineDocument],
];

/** One page. `cursor` is the `next` of the page before. */
export async function listLost(pool: Pool, cursor?: string): Promise<LostPage> {
  const { catalog, members, clock } = pool.context;
  const last = cursor === undefined ? undefined : Buffer.from(cursor, 'base64url');
  const first = last ? RANGES.findIndex(([prefix]) => last.subarray(0, prefix.length).equals(prefix)) : 0;
  demand(first >= 0, 'after must be the "next" of the page before');
  await (last ? members.refresh() : members.examine());
  const [blocks, endMs] = [new LostBlocks(pool.context), clock.nowMs() + PAGE_MS];
  const lost: LostItem[] = [];
  for (const [at, [prefix, examine]] of RANGES.slice(first).entries()) {
    const range = { ...under(prefix), ...(last && at === 0 && { start: after(last) }) };
    const lossOf = async (entry: Entry | undefined): Promise<LostItem[]> => {
      const item = entry && (await examine(entry, blocks, pool));
      if (!item) return [];
      // The blocks of what was deleted or replaced meanwhile may have been collected, which is no loss.
      const current = await catalog.get(entry.key);
      return current?.value.equals(entry.value) ? [item] : lossOf(current);
    };
    for await (const page of walkPages(catalog, range)) {
      for (const batch of batchesOf(page, NAMES_AT_ONCE)) {
        lost.push(...(await Promise.all(batch.map(lossOf))).flat());
        if (lost.length >= PAGE_ITEMS || clock.nowMs() >= endMs)
          return { lost, next: batch.at(-1)!.key.toString('base64url') };
      }
    }
  }
  return { lost };
}

/** The bucket and key in the catalog key of an object, a version or a multipart upload. */
function nameIn(key: Buffer, hasSuffix: boolean): { bucket: string; key: string } {
  const text = key.toString('utf8', OBJECTS.length, hasSuffix ? key.lastIndexOf(0) : undefined);
  const slash = text.indexOf('/');
  return { bucket: text.slice(0, slash), key: text.slice(slash + 1) };
}

async function lossIn({ value }: Entry, blocks: LostBlocks): Promise<Loss | undefined> {
  const { root } = clearPart<Clear>(value);
  return root && blocks.firstUnder([root]);
}

async function examineObject(entry: Entry, blocks: LostBlocks, { objects }: Pool): ReturnType<Examiner> {
  const loss = await lossIn(entry, blocks);
  if (!loss) return undefined;
  const found = objects.open(entry);
  const versionId = found.version || !isCurrent(found) ? versionIdOf(found) : undefined;
  const name = nameIn(entry.key, !isCurrent(found));
  return { kind: 'object', ...name, versionId, isCurrent: isCurrent(found), sizeBytes: sizeOf(found), ...loss };
}

async function examineMultipart({ key }: Entry, blocks: LostBlocks, { context }: Pool): ReturnType<Examiner> {
  const uploadId = uploadIdOfKey(key);
  const range = under(catalogKeys.parts(uploadId));
  const parts: number[] = [];
  let first: Loss | undefined;
  for await (const part of walk(context.catalog, range)) {
    const loss = !isLastChangeKey(part.key) && (await lossIn(part, blocks));
    if (!loss) continue;
    first ??= loss;
    parts.push(Number(part.key.toString('utf8', range.start.length)));
  }
  return first && { kind: 'multipart', ...nameIn(key, true), uploadId, parts, ...first };
}

async function examineDocument(entry: Entry, blocks: LostBlocks): ReturnType<Examiner> {
  const loss = await lossIn(entry, blocks);
  const id = entry.key.toString('utf8', DOCUMENTS.length);
  return loss && { kind: 'document', id, sizeBytes: clearPart<Clear>(entry.value).size, ...loss };
}

async function examineFile(entry: Entry, blocks: LostBlocks): ReturnType<Examiner> {
  const { root, kind, leases } = toReading(entry).root;
  const loss = await blocks.firstUnder([idOf(root)]);
  const [name, accessKeyIds] = [entry.key.toString('utf8', ROOTS.length), leases.map((it) => it.accessKeyId)];
  return loss && { kind: 'file', name, isMutable: kind === 'slot', accessKeyIds, sizeBytes: root.treeBytes, ...loss };
}

async function examineFileUpload({ key }: Entry, blocks: LostBlocks, { context }: Pool): ReturnType<Examiner> {
  const slash = key.lastIndexOf('/');
  const [accessKeyId, upload] = [key.toString('utf8', FILE_UPLOADS.length, slash), key.toString('utf8', slash + 1)];
  for await (const holds of walkPages(context.catalog, under(catalogKeys.holds(upload)))) {
    const loss = await blocks.firstUnder(holds.map(({ value }) => idOf(decodeRecord<Link>(value))));
    if (loss) return { kind: 'file-upload', upload, accessKeyId, ...loss };
  }
  return undefined;
}
