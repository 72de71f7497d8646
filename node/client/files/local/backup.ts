import { SherdError } from '../../../base/errors.js';
import type { ArchiveOptions } from '../archive.js';
import type { Capability } from '../capability.js';
import type { FileClient } from '../client.js';
import { derive } from '../crypto.js';
import { quoted, splitPath } from '../names.js';
import type { UploadOptions } from '../upload.js';
import { LocalTree } from './local-tree.js';

const LATEST = 'latest';

export interface BackupOptions extends ArchiveOptions, UploadOptions {
  /** Where in the mutable folder the snapshots lie. */
  path?: string;
  /** Reads and sends everything, as the first backup did. */
  full?: boolean;
}

export interface Snapshot {
  /** Such as `2026-03-01T021500Z`. The newest is also named `latest`. */
  name: string;
  sizeBytes: number;
  sentBytes: number;
  /** Files and folders that could not be read, and that `onSkip` let pass. */
  leftOut: number;
}

/** All that it needs of the last backup lies in the pool, so nothing is kept on this machine. */
export async function backUp(
  client: FileClient,
  localFolder: string,
  top: Capability,
  options: BackupOptions,
): Promise<Snapshot> {
  const names = splitPath(options.path);
  const secret = derive(top.keyFor('write'), 'backup');
  const date = new Date().toISOString().replace(/:|\.\d+/g, '');
  const draft = await new LocalTree(true).top(localFolder);
  if (!draft.list) throw new SherdError('Invalid', `${quoted(localFolder)} is not a folder`);
  return client.writing({ ...options, secret, isStamped: true }, async ({ upload, archiver, editor }) => {
    const capability = await editor.folderAt(top, names, { create: true });
    const latest = await (await editor.open(capability)).entry(LATEST, options);
    if (latest && latest.item.fields.type !== 'folder')
      throw new SherdError('Conflict', `The folder has a "${LATEST}" that is no snapshot. Back up to another path`);
    const item = await archiver.store(draft, options.full ? undefined : latest?.item);
    let name = date;
    await editor.edit(capability, async (folder) => {
      for (let count = 2; await folder.entry(name); count++) name = `${date}-${count}`;
      return { entries: new Map([name, LATEST].map((it) => [it, { ...item, name: it }])) };
    });
    return { name, sizeBytes: item.fields.size ?? 0, sentBytes: upload.sentBytes, leftOut: archiver.failures };
  });
}
