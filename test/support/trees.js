import { createHash } from 'node:crypto';
import { lstat, mkdir, readdir, readFile, readlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';

/** A path that ends with a slash is an empty folder. */
export async function writeTree(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    await mkdir(path.endsWith('/') ? join(folder, path) : dirname(join(folder, path)), { recursive: true });
    if (!path.endsWith('/')) await writeFile(join(folder, path), content);
  }
  return folder;
}

/** By path, the kind, mode, time and content of all that is in a folder. No link is followed. */
export async function describeTree(folder, prefix = '') {
  const tree = {};
  for (const name of (await readdir(folder)).sort()) {
    const path = join(folder, name);
    const stats = await lstat(path);
    const bytes = stats.isFile() ? await readFile(path) : stats.isSymbolicLink() ? await readlink(path) : '';
    const modified = Math.round(stats.mtimeMs);
    tree[prefix + name] = `${stats.mode.toString(8)} ${modified} ${createHash('sha256').update(bytes).digest('hex')}`;
    if (stats.isDirectory()) Object.assign(tree, await describeTree(path, `${prefix}${name}/`));
  }
  return tree;
}
