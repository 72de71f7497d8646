// A commit refers only to its own blocks and to those of the head before it. So a block that was written for some head
// or an earlier one, and that this head does not reach, is dead for ever. That takes no lock and no clock. The clock
// only spares what an older head reached, so that its readers are left in peace.
import { randomUUID } from 'node:crypto';
import { open, opendir, readFile, rename, unlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { syncFolder } from '../../base/durable-folders.js';
import { SherdError } from '../../base/errors.js';
import { idOfBlock } from '../../client/files/block-ids.js';
import { decodeFileHeader } from '../../format/file-block.js';
import { BIRTH_BYTES, blockName, blockPath, unlessMissing } from './folder-files.js';
import type { Head } from './storage.js';

/** A file that is too short to have a birth is being written, or its writer was killed. */
const UNFINISHED_MS = 86_400_000;

/** A head as the last collection saw it, and the sequence up to which that one collected. */
const markSchema = z.object({
  format: z.literal(1),
  seenMs: z.number(),
  sequence: z.int(),
  children: z.array(z.object({ id: z.base64url(), height: z.int() })),
  sweptTo: z.int(),
});
type Mark = z.infer<typeof markSchema>;

/** `head` is the current one, and `root` its root block. */
export async function collectFolder(folder: string, head: Head, root: Buffer, graceMs: number): Promise<void> {
  const seen = { seenMs: Date.now(), sequence: head.sequence, children: decodeFileHeader(root).children };
  const old = graceMs > 0 ? await readMark(folder) : { ...seen, sweptTo: -1 };
  if (old && (old.sweptTo === head.sequence || Math.abs(seen.seenMs - old.seenMs) < graceMs)) return;
  const sweptTo = Math.min(old?.sequence ?? 0, head.sequence);
  const draft = join(folder, `new-${randomUUID()}`);
  await writeFile(draft, JSON.stringify({ format: 1, ...seen, sweptTo } satisfies Mark), { mode: 0o600 });
  await rename(draft, join(folder, 'collect'));
  if (!old) return;
  if ((await idOfBlock('blake3', root)) !== head.root.id) throw damaged(folder);
  const live = new Set([blockName(head.root.id)]);
  // Either a block is lost, or another process collects after a newer head. In both cases nothing is deleted here.
  if (!(await markFrom(folder, seen.children, live))) return;
  await markFrom(folder, old.children, live);
  // No power cut may bring back a head from before this one.
  await syncFolder(join(folder, 'head'));
  for await (const { name } of await opendir(join(folder, 'blocks'))) {
    if (live.has(name) || !/^01[\da-f]{64}$/.test(name)) continue;
    await removeIfBornBy(join(folder, 'blocks', name), sweptTo).catch(unlessMissing);
  }
}

async function readMark(folder: string): Promise<Mark | undefined> {
  try {
    return markSchema.parse(JSON.parse(await readFile(join(folder, 'collect'), 'utf8')));
  } catch {
    // It is not synced, and without it the collection only comes one round later.
    return undefined;
  }
}

const damaged = (folder: string): SherdError =>
  new SherdError('Damaged', `A block of the database in ${folder} is damaged, so nothing was collected`);

/** False if a block with children is missing. */
async function markFrom(folder: string, links: Mark['children'], live: Set<string>): Promise<boolean> {
  for (const { id, height } of links) {
    if (live.size === live.add(blockName(id)).size || height === 0) continue;
    const block = (await readFile(blockPath(folder, id)).catch(unlessMissing))?.subarray(BIRTH_BYTES);
    if (!block) return false;
    if ((await idOfBlock('blake3', block)) !== id) throw damaged(folder);
    if (!(await markFrom(folder, decodeFileHeader(block).children, live))) return false;
  }
  return true;
}

async function removeIfBornBy(path: string, sequence: number): Promise<void> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(BIRTH_BYTES));
    const isDead =
      bytesRead === BIRTH_BYTES
        ? buffer.readBigUInt64BE() <= sequence
        : (await file.stat()).mtimeMs < Date.now() - UNFINISHED_MS;
    if (isDead) await unlink(path);
  } finally {
    await file.close();
  }
}
