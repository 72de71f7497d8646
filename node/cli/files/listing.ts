import { formatSize } from '../../base/sizes.js';
import type { Metadata, StoredFolder } from '../../client/files/index.js';
import { checkNesting } from '../../client/files/names.js';
import { localTime, printLines, write } from '../output.js';
import { connectFiles, parsePlace } from './place.js';

interface Flags {
  recursive?: boolean;
  humanReadable?: boolean;
  json?: boolean;
}

interface Listed extends Metadata {
  path: string;
  type: 'file' | 'folder' | 'symlink';
  isMutable?: boolean;
  sizeBytes?: number;
  mode?: number;
  modifiedMs?: number;
  target?: string;
}

async function* walk(folder: StoredFolder, flags: Flags, prefix = '', above: unknown[] = []): AsyncGenerator<Listed> {
  checkNesting(above.length);
  const own = folder.capability?.name;
  if (own && above.includes(own)) return;
  for await (const entry of folder.entries()) {
    const { type, sizeBytes, mode, modifiedMs, target, metadata } = entry;
    const path = prefix + entry.name;
    yield { path, type, isMutable: entry.isMutableFolder, sizeBytes, mode, modifiedMs, target, ...metadata };
    if (flags.recursive && type === 'folder')
      yield* walk((await entry.open()) as StoredFolder, flags, `${path}/`, [...above, own]);
  }
}

function lineOf({ path, type, sizeBytes, modifiedMs, target, title }: Listed, { humanReadable }: Flags): string {
  const size = sizeBytes === undefined ? '-' : humanReadable ? formatSize(sizeBytes) : String(sizeBytes);
  const after = type === 'folder' ? '/' : type === 'symlink' ? ` -> ${target}` : '';
  const time = modifiedMs === undefined ? '' : localTime(modifiedMs);
  return `${time.padEnd(19)} ${size.padStart(10)} ${path}${after}${title ? `  (${title})` : ''}`;
}

export async function listPlace(text: string, flags: Flags): Promise<void> {
  const place = await parsePlace(text);
  const found = await (await connectFiles(place)).open(place.capability, place);
  const { mode, modifiedMs, metadata } = found;
  const rows: AsyncIterable<Listed> | Listed[] =
    found.type === 'folder'
      ? walk(found, flags)
      : [{ path: metadata.name ?? '', type: 'file', sizeBytes: found.sizeBytes, mode, modifiedMs, ...metadata }];
  let count = 0;
  for await (const row of rows)
    await (flags.json
      ? write(`${count++ === 0 ? '[' : ','}\n  ${JSON.stringify(row)}`)
      : printLines([lineOf(row, flags)]));
  if (flags.json) await write(count === 0 ? '[]\n' : '\n]\n');
}
