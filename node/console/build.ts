// Bundles pages/ into the files that the nodes serve. It runs from dist/, after tsc.
import { mkdir, readFile, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build, type BuildOptions, type Metafile } from 'esbuild';
import { CATALOGUES } from './messages/catalogues.js';
import { problemsOf } from './messages/problems.js';
import { WORKER_FILE } from '../base/page-paths.js';
import { SITE, type Manifest } from './site.js';

const PAGES = fileURLToPath(new URL('../../../node/console/pages/', import.meta.url));
const ENTRIES: Manifest = {
  console: 'console/main.tsx',
  share: 'share/main.tsx',
  styles: 'styles/main.css',
  icon: 'styles/icon.svg',
};
const OPTIONS = {
  absWorkingDir: PAGES,
  outdir: 'out',
  write: false,
  metafile: true,
  bundle: true,
  minify: true,
  charset: 'utf8',
  target: ['es2022', 'chrome123', 'firefox120', 'safari17.5'],
  loader: { '.svg': 'copy' },
} satisfies BuildOptions;

/** The licences of the packages that are in the bundles. */
async function noticesOf({ inputs }: Metafile): Promise<string> {
  const folders = Object.keys(inputs).flatMap((it) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(it) ?? []);
  const notices = [...new Set(folders)].sort().map(async (folder) => {
    const file = (await readdir(join(PAGES, folder))).find((it) => /^licen[cs]e/i.test(it));
    return `${folder.split('node_modules/').at(-1)}\n\n${file ? await readFile(join(PAGES, folder, file), 'utf8') : ''}`;
  });
  return (await Promise.all(notices)).join('\n\n');
}

const problems = Object.entries(CATALOGUES).flatMap(([locale, it]) => problemsOf(locale, it));
if (problems.length > 0) {
  console.error(problems.join('\n'));
  process.exit(1);
}

const [pages, worker] = await Promise.all([
  build({ ...OPTIONS, entryPoints: ENTRIES, entryNames: '[name]-[hash]', format: 'esm', splitting: true }),
  build({ ...OPTIONS, entryPoints: { [basename(WORKER_FILE, '.js')]: 'share/stream-worker.ts' } }),
]);
const names = [...pages.outputFiles].map((it) => basename(it.path));
const manifest = Object.keys(ENTRIES).map((entry) => [entry, names.find((it) => it.startsWith(`${entry}-`))]);

const site = join(fileURLToPath(SITE), '.');
const fresh = `${site}.${process.pid}`;
await mkdir(fresh);
for (const { path, contents } of [...pages.outputFiles, ...worker.outputFiles])
  await writeFile(join(fresh, `${basename(path)}.gz`), gzipSync(contents));
await writeFile(join(fresh, 'licences.txt.gz'), gzipSync(await noticesOf(pages.metafile)));
await writeFile(join(fresh, 'manifest.json'), JSON.stringify(Object.fromEntries(manifest)));
await rm(site, { recursive: true, force: true });
await rename(fresh, site);
