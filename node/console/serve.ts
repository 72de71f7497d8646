import { randomBytes } from 'node:crypto';
import { readFile, readdir } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { Router, type Request, type RequestHandler, type Response } from 'express';
import { SherdError } from '../base/errors.js';
import { CONSOLE_PATH, SHARE_PATH } from '../base/page-paths.js';
import { SITE, type Manifest } from './site.js';

const COMMON_HEADERS = {
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cross-Origin-Resource-Policy': 'same-origin',
};

interface Site {
  manifest: Manifest;
  /** Gzipped, by the names under which they are served. */
  files: Map<string, Buffer>;
}

/** The console's and the share page's own files. They are the same for every pool, so they need no signature. */
export function consoleRoutes(): Router {
  let site: Site | undefined;
  const load = async (): Promise<Site> => (site ??= await readSite());
  const page =
    (name: 'console' | 'share'): RequestHandler =>
    async (_request, response) =>
      sendPage(response, (await load()).manifest, name);

  const router = Router({ strict: true });
  router.get(CONSOLE_PATH.slice(0, -1), (_request, response) => response.redirect(CONSOLE_PATH));
  router.get(CONSOLE_PATH, page('console'));
  router.get(SHARE_PATH, page('share'));
  router.get(`${CONSOLE_PATH}:file`, async (request, response) => {
    const gzipped = (await load()).files.get(request.params.file);
    if (!gzipped) throw new SherdError('NotFound', 'The console has no such file.');
    await sendFile(request, response, request.params.file, gzipped);
  });
  return router;
}

async function readSite(): Promise<Site> {
  try {
    const manifest = JSON.parse(await readFile(new URL('manifest.json', SITE), 'utf8')) as Manifest;
    const files = new Map<string, Buffer>();
    for (const name of await readdir(SITE))
      if (name.endsWith('.gz')) files.set(name.slice(0, -'.gz'.length), await readFile(new URL(name, SITE)));
    return { manifest, files };
  } catch (cause) {
    throw new SherdError('NotFound', 'The console has not been built. Run "npm run build".', { cause });
  }
}

function sendPage(response: Response, manifest: Manifest, name: 'console' | 'share'): void {
  // Objects are served from this origin too, so 'self' would admit any stored script.
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}' 'wasm-unsafe-eval'`,
    `style-src 'nonce-${nonce}'`,
    "connect-src 'self'",
    "img-src 'self' blob:",
    "media-src 'self' blob:",
    "frame-src 'self'",
    `worker-src ${name === 'share' ? "'self'" : "'none'"}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  response.set({ ...COMMON_HEADERS, 'Content-Security-Policy': policy.join('; '), 'Cache-Control': 'no-store' });
  response.type('html').send(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Sherd</title>
<link rel="icon" href="${CONSOLE_PATH}${manifest.icon}">
<link rel="stylesheet" nonce="${nonce}" href="${CONSOLE_PATH}${manifest.styles}">
<script type="module" nonce="${nonce}" src="${CONSOLE_PATH}${manifest[name]}"></script>
<noscript>This page needs JavaScript.</noscript>
`);
}

async function sendFile(request: Request, response: Response, name: string, gzipped: Buffer): Promise<void> {
  const isNamedByContent = /-[A-Z0-9]{8}\./.test(name);
  response.type(name).set({
    ...COMMON_HEADERS,
    'Content-Security-Policy': "default-src 'none'",
    'Cache-Control': isNamedByContent ? 'max-age=31536000, immutable' : 'no-cache',
    'Service-Worker-Allowed': SHARE_PATH,
    Vary: 'Accept-Encoding',
  });
  if (request.acceptsEncodings('gzip')) response.set('Content-Encoding', 'gzip').send(gzipped);
  else response.send(await promisify(gunzip)(gzipped));
}
