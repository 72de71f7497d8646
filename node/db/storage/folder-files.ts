// The files of a database in a folder. docs/database-format.md describes them.
import { readdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode, SherdError } from '../../base/errors.js';
import { fromBase64Url } from '../../format/file-block.js';

/** A block's file starts with the sequence of the only commit that could have added it. */
export const BIRTH_BYTES = 8;

export const blockName = (id: string): string => Buffer.from(fromBase64Url(id)).toString('hex');
export const blockPath = (folder: string, id: string): string => join(folder, 'blocks', blockName(id));

export async function writeDurably(path: string, pieces: Uint8Array[]): Promise<void> {
  const file = await open(path, 'wx', 0o600);
  try {
    await file.writeFile(Buffer.concat(pieces));
    await file.datasync();
  } finally {
    await file.close();
  }
}

export interface HeadFile {
  name: string;
  sequence: number;
  rootId: string;
  signature: string;
}

export const EMPTY_HEAD = '1.0..';

export const headName = (sequence: number, rootId: string, signature: string): string =>
  `1.${sequence}.${rootId}.${signature}`;

/** The head is the name of an empty file. A listing that runs beside a rename may show both names, or neither. */
export function readHeadFile(folder: string): HeadFile {
  let names: string[] = [];
  for (let attempt = 0; attempt < 10; attempt++) {
    names = readdirSync(join(folder, 'head'));
    const heads = names.flatMap((name) => {
      const [, sequence, rootId = '', signature = ''] = /^1\.(\d{1,15})\.([\w-]{44}|)\.([\w-]*)$/.exec(name) ?? [];
      return sequence ? [{ name, sequence: Number(sequence), rootId, signature }] : [];
    });
    if (heads.length > 0) return heads.reduce((a, b) => (a.sequence > b.sequence ? a : b));
  }
  const cause = names.some((it) => /^([2-9]|\d\d+)\./.test(it)) ? 'was written by a newer Sherd' : 'has lost its head';
  throw new SherdError('Damaged', `The database in ${folder} ${cause}`);
}

export function unlessMissing(error: unknown): undefined {
  if (!hasCode(error, 'ENOENT')) throw error;
}
