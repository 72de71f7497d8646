// Real Chromium, and films for it to play.
import assert from 'node:assert/strict';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { COLD_CACHE_TIMEOUT_MS, ensureDebianPackages, run } from '../cluster/testbed/tools.js';
import { ensureClient } from './tools.js';

const OFFLINE_FLAGS = [
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const PATIENCE_MS = 45_000;

/**
 * Call inside `describe`. Returns a function that opens a page in a fresh profile, with Playwright's options for one.
 * A test fails if one of its pages throws, breaks its content security policy, raises an alert or asks another host.
 */
export function browserPages() {
  let browser;
  const [contexts, faults] = [[], []];
  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    if (process.env.SHERD_SCREENSHOTS) await ensureDebianPackages(['fonts-noto-core', 'fonts-noto-cjk']);
    browser = await chromium.launch({ executablePath: await ensureClient('chromium'), args: OFFLINE_FLAGS });
  });
  afterEach(async () => {
    await Promise.all(contexts.splice(0).map((it) => it.close()));
    assert.deepEqual(faults.splice(0), []);
  });
  after(() => browser?.close());

  return async (url, options = {}) => {
    const context = await browser.newContext({ locale: 'en-US', viewport: { width: 1280, height: 860 }, ...options });
    contexts.push(context);
    context.setDefaultTimeout(PATIENCE_MS);
    context.on('request', (it) => /^(blob:|data:|http:\/\/127\.0\.0\.1:)/.test(it.url()) || faults.push(it.url()));
    const page = await context.newPage();
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('console', (it) => it.text().includes('Content Security Policy') && faults.push(it.text()));
    page.on('dialog', (it) => (faults.push(it.message()), it.dismiss()));
    await page.goto(url);
    return page;
  };
}

/** Keeps a picture of the page, if SHERD_SCREENSHOTS names a folder for it. */
export async function screenshot(page, name) {
  const folder = process.env.SHERD_SCREENSHOTS;
  if (!folder) return;
  await mkdir(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${name}.png`), animations: 'disabled' });
}

/** Presses a button, and resolves to the name and bytes of the download that follows. */
export async function downloadBy(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByRole('button', { name }).click()]);
  return { name: download.suggestedFilename(), bytes: await readFile(await download.path()) };
}

/** Makes a film of 30 s that is red, then green from 10 s and blue from 20 s. Its noise makes it several blocks long. */
export async function makeFilm(path) {
  const scenes = ['red', 'lime', 'blue'].map((it) => `color=${it}:s=320x180:r=10:d=10[${it}];`).join('');
  const input = ['-f', 'lavfi', '-i', `${scenes}[red][lime][blue]concat=3,noise=alls=30:allf=t`];
  const coding = ['-c:v', 'libx264', '-preset', 'ultrafast', '-crf', '10', '-g', '10', '-pix_fmt', 'yuv420p'];
  await run(await ensureClient('ffmpeg'), ['-v', 'error', ...input, ...coding, path]);
  return path;
}

/** Plays the page's video, from `seconds` if given, and resolves to the strongest color of the picture a moment on. */
export async function colorPlayed(page, seconds) {
  return page.locator('video').evaluate(async (video, seconds) => {
    video.muted = true;
    await video.play();
    if (seconds !== undefined) video.currentTime = seconds;
    const until = video.currentTime + 0.5;
    while (video.seeking || video.currentTime < until) {
      if (video.error) throw new Error(video.error.message);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    video.pause();
    const canvas = new globalThis.OffscreenCanvas(1, 1).getContext('2d');
    canvas.drawImage(video, 0, 0, 1, 1);
    const rgb = [...canvas.getImageData(0, 0, 1, 1).data.slice(0, 3)];
    return ['red', 'green', 'blue'][rgb.indexOf(Math.max(...rgb))];
  }, seconds);
}
