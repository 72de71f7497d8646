/* global document, getComputedStyle, innerWidth */
import assert from 'node:assert/strict';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CATALOGUES } from '#node/console/messages/catalogues.js';
import { COLD_CACHE_TIMEOUT_MS } from '../cluster/testbed/tools.js';
import { browserPages, colorPlayed, downloadBy, makeFilm, screenshot } from '../support/browser.js';
import { startLiveFolder } from '../support/live-folder.js';
import { eventually, startPool } from '../support/local-pool.js';
import { download, newKey, s3Client } from '../support/s3.js';
import { scratchFolders } from '../support/scratch.js';
import { seededBytes } from '../support/seeded.js';

const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 };
const MARKUP = '<img src=x onerror=alert(1)><script>alert(2)</script>';
const Bucket = 'media';

describe('the console, in Chromium', function () {
  this.timeout(180_000);
  const [open, scratch] = [browserPages(), scratchFolders()];
  let pool, s3, film, filmLink;

  async function sherd(...args) {
    const { code, stdout, stderr } = await pool.sherd(args);
    assert.equal(code, 0, stderr);
    return stdout.trim();
  }
  const shareLink = (capability) => `${pool.endpoint}/_sherd/share#${capability}`;
  const button = (page, name) => page.getByRole('button', { name, exact: true });
  const link = (page, name) => page.getByRole('link', { name, exact: true });
  const heading = (page, name) => page.getByRole('heading', { name, exact: true, level: 1 }).waitFor();

  /** By keyboard alone: the first field has the focus. */
  async function typeKey(page, { accessKeyId, secretAccessKey }) {
    await page.locator('input[name=id]:focus').waitFor();
    await page.keyboard.type(accessKeyId);
    await page.keyboard.press('Tab');
    await page.keyboard.type(secretAccessKey);
    await page.keyboard.press('Enter');
  }

  async function logIn(place = '', { credentials = pool.credentials, ...options } = {}) {
    const page = await open(`${pool.endpoint}/${place}`, options);
    await typeKey(page, credentials);
    await page.getByRole('navigation').waitFor();
    return page;
  }

  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    film = await makeFilm(join(scratch(), 'film.mp4'));
    pool = await startPool({ flags: ['--public'] });
    s3 = s3Client(pool);
    await s3.createBucket({ Bucket });
    await s3.putObject({ Bucket, Key: 'film.mp4', Body: await readFile(film), ContentType: 'video/mp4' });
    filmLink = shareLink(await sherd('put', film));
  });
  after(() => pool?.stop());

  it('shows nothing without a login, keeps one across a reload, and forgets it on logging out', async () => {
    const page = await open(pool.endpoint);
    await typeKey(page, { ...pool.credentials, secretAccessKey: 'wrong' });
    await page.getByRole('alert').getByText('does not recognize').waitFor();
    await screenshot(page, 'login');
    assert.equal(await page.getByRole('navigation').count(), 0);

    const sent = [];
    page.on('request', (it) => sent.push(it.url(), it.headers(), it.postData()));
    await page.reload();
    await typeKey(page, pool.credentials);
    await heading(page, 'Pool');
    await page.reload();
    await page.getByText('All is well').waitFor();
    assert.ok(!JSON.stringify(sent).includes(pool.credentials.secretAccessKey));
    await button(page, 'Log out').click();
    await page.reload();
    await button(page, 'Log in').waitFor();
  });

  it('makes a bucket by keyboard alone', async () => {
    const page = await logIn();
    for (const target of [link(page, 'Files'), button(page, 'New bucket')]) {
      await target.waitFor();
      await eventually('the focus to arrive', async () => {
        await page.keyboard.press('Tab');
        return target.evaluate((it) => it === document.activeElement);
      });
      await page.keyboard.press('Enter');
    }
    await page.locator('dialog input:focus').waitFor();
    await page.keyboard.type('typed');
    await page.keyboard.press('Enter');
    await heading(page, 'typed');
    await s3.headBucket({ Bucket: 'typed' });
  });

  it('uploads a dropped folder, asks before it replaces a file, and downloads the same bytes', async () => {
    const [folder, bytes] = [join(scratch(), 'día 1'), seededBytes('console', 20e6)];
    await mkdir(folder);
    await writeFile(join(folder, 'a+b 100%.bin'), bytes);
    await writeFile(join(folder, 'empty'), '');
    const page = await logIn(`#files?bucket=${Bucket}`);
    await link(page, 'film.mp4').waitFor();
    const devtools = await page.context().newCDPSession(page);
    const drag = { x: 700, y: 400, data: { items: [], files: [folder], dragOperationsMask: 1 } };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await devtools.send('Input.dispatchDragEvent', { type, ...drag });
    await page.getByText('2 of 2 uploaded').waitFor();
    assert.ok(bytes.equals(await download(s3, { Bucket, Key: 'día 1/a+b 100%.bin' })));

    await link(page, 'día 1/').click();
    await heading(page, 'día 1');
    await page.locator('input[type=file]').setInputFiles({ name: 'empty', mimeType: '', buffer: Buffer.from('full') });
    await button(page, 'Replace 1 file').waitFor();
    await screenshot(page, 'folder');
    assert.equal((await s3.headObject({ Bucket, Key: 'día 1/empty' })).ContentLength, 0);
    await button(page, 'Replace 1 file').click();
    await page.getByText('1 of 1 uploaded').waitFor();
    assert.equal(String(await download(s3, { Bucket, Key: 'día 1/empty' })), 'full');

    await link(page, 'a+b 100%.bin').click();
    const saved = await downloadBy(page, 'Download');
    assert.equal(saved.name, 'a+b 100%.bin');
    assert.ok(bytes.equals(saved.bytes));
  });

  it('keeps a file named <script> as text, and its markup too', async () => {
    const page = await logIn(`#files?bucket=${Bucket}`);
    await page
      .locator('input[type=file]')
      .setInputFiles({ name: '<script>', mimeType: 'text/html', buffer: Buffer.from(MARKUP) });
    await link(page, '<script>').click();
    await heading(page, '<script>');
    assert.equal(await page.locator('pre').textContent(), MARKUP);
    assert.equal(await page.locator('main :is(script, img)').count(), 0);
    await button(page, 'Delete').click();
    await page.getByRole('dialog', { name: 'Delete <script>' }).getByRole('button', { name: 'Delete' }).click();
    await heading(page, Bucket);
    await assert.rejects(s3.headObject({ Bucket, Key: '<script>' }), { name: 'NotFound' });
  });

  it('makes a key that sees only its own prefix, and revokes it', async () => {
    const page = await logIn('#keys');
    await newKey(pool, '--allow', '*=read', '--create-buckets');
    await button(page, 'New key').click();
    await page.getByLabel('Name').fill('guest');
    await page.getByLabel('Bucket or').fill(`${Bucket}/guests/`);
    await screenshot(page, 'new-key');
    await button(page, 'Create').click();
    const accessKeyId = await page.getByLabel('Access key ID').inputValue();
    const credentials = { accessKeyId, secretAccessKey: await page.getByLabel('Secret access key').inputValue() };
    await button(page, 'Close').click();
    await screenshot(page, 'keys');

    const guest = await logIn('', { credentials });
    assert.equal(await link(guest, 'Pool').count(), 0);
    await link(guest, Bucket).click();
    await link(guest, 'guests/').waitFor();
    assert.equal(await link(guest, 'film.mp4').count(), 0);

    const row = page.getByRole('listitem').filter({ hasText: accessKeyId });
    await button(row, 'Revoke').click();
    await button(page.getByRole('dialog'), 'Revoke').click();
    await row.waitFor({ state: 'detached' });
    await eventually('the key to be refused', async () => {
      await guest.reload();
      await button(guest, 'Log in').or(button(guest, 'Log out')).waitFor();
      return button(guest, 'Log in').isVisible();
    });
  });

  it('encrypts a file for a link, which another browser opens with no login and without sending the key', async () => {
    const text = 'Only the holder of the link reads this.';
    const page = await logIn('#share');
    const sent = [];
    const record = (it) => sent.push(it.url().split('#')[0], JSON.stringify(it.headers()), it.postData());
    page.on('request', record);
    await page
      .locator('input[type=file]')
      .setInputFiles({ name: 'private.txt', mimeType: 'text/plain', buffer: Buffer.from(text) });
    const url = await page.getByLabel('private.txt').inputValue();
    await screenshot(page, 'new-link');

    const reader = await open('about:blank');
    reader.on('request', record);
    await reader.goto(url);
    assert.equal(await reader.locator('pre').textContent(), text);
    assert.deepEqual(await downloadBy(reader, 'Download'), { name: 'private.txt', bytes: Buffer.from(text) });
    const capability = new URL(url).hash.slice(1);
    const key = capability.split(':').at(-2);
    for (const secret of [text, 'private.txt', key]) assert.ok(!sent.join().includes(secret), secret);
    const copy = join(scratch(), 'copy');
    await sherd('get', capability, '-o', copy);
    assert.equal(await readFile(copy, 'utf8'), text);

    await reader.goto(url.replace(key, [...key].reverse().join('')));
    await reader.getByRole('alert').getByText('mistyped').waitFor();
  });

  it('walks a shared folder, with and without a service worker', async () => {
    const folder = scratch();
    await mkdir(join(folder, 'inner'));
    await writeFile(join(folder, 'inner', '<script>.html'), MARKUP);
    const url = shareLink(await sherd('put', '-r', folder));
    for (const serviceWorkers of ['allow', 'block']) {
      const page = await open(url, { serviceWorkers });
      await button(page, 'inner').click();
      await button(page, '<script>.html').click();
      assert.equal(await page.locator('pre').textContent(), MARKUP);
      assert.equal(String((await downloadBy(page, 'Download')).bytes), MARKUP);
      await page.goBack();
      await heading(page, 'inner');
      await screenshot(page, 'shared-folder');
    }
  });

  it("speaks the browser's language, and fits a phone in each", async () => {
    const page = await logIn('', { ...PHONE, locale: 'ja-JP' });
    await heading(page, 'プール');
    for (const [locale, words] of Object.entries(CATALOGUES)) {
      await page.locator('.settings select').first().selectOption(locale);
      for (const [section, title, last] of [
        ['pool', 'nav.pool', '.jobs'],
        ['files', 'buckets', '.entries'],
        ['keys', 'keys', '.keys, .empty'],
        ['share', 'link.title', '.card'],
        ['proposals', 'proposals', '.empty'],
      ]) {
        await link(page, words[`nav.${section}`]).click();
        await heading(page, words[title]);
        await page.locator(last).waitFor();
        await screenshot(page, `phone-${locale}-${section}`);
        const widths = await page.evaluate(() => [innerWidth, document.documentElement.scrollWidth]);
        assert.deepEqual(widths, [PHONE.viewport.width, PHONE.viewport.width], `${section} in ${locale}`);
      }
    }
  });

  it("follows the system's theme until one is chosen", async () => {
    const page = await logIn('', { colorScheme: 'dark' });
    const isDark = () =>
      page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor)) < 128);
    assert.equal(await isDark(), true);
    await page.locator('.jobs').waitFor();
    await screenshot(page, 'dark');
    await page.getByLabel('Color theme').selectOption('light');
    await page.reload();
    await heading(page, 'Pool');
    assert.equal(await isDark(), false);
  });

  it('plays a folder that an encoder still adds to, on the share page and through the public door', async () => {
    const live = await startLiveFolder(pool, film, scratch());
    try {
      const shared = await open(shareLink(live.capability));
      await button(shared, 'live.m3u8').click();
      await shared.locator('video[src]').waitFor();
      const players = [shared, await open(live.playerUrl)];
      for (const page of players) assert.equal(await colorPlayed(page), 'red');
      await live.finish();
      for (const page of players) {
        await page.waitForFunction(() => document.querySelector('video').duration > 29);
        assert.equal(await colorPlayed(page, 25), 'blue');
      }
    } finally {
      await live.stop();
    }
  });

  it('shows killed nodes in another color, and plays and seeks a film with two of them dead', async () => {
    const page = await logIn();
    const card = (name) => page.getByRole('listitem', { name });
    const colorOf = (name) => card(name).evaluate((it) => getComputedStyle(it).backgroundColor);
    const healthy = await colorOf('node-1');
    await pool.kill(1);
    await card('node-1').getByText('Offline').waitFor();
    assert.notEqual(await colorOf('node-1'), healthy);
    assert.equal(await colorOf('node-0'), healthy);
    await screenshot(page, 'pool');
    await pool.kill(4);
    await page.getByText('2 nodes are away').waitFor();

    for (const name of ['Files', Bucket, 'film.mp4']) await link(page, name).click();
    await page.getByText('Can lose no failure domain').waitFor();
    assert.match(
      await page.getByRole('row', { name: 'node-4' }).getByRole('img').getAttribute('aria-label'),
      /^Node away/,
    );
    const shared = await open(filmLink);
    for (const [name, player] of Object.entries({ file: page, shared })) {
      assert.equal(await colorPlayed(player), 'red');
      assert.equal(await colorPlayed(player, 25), 'blue');
      assert.equal(await colorPlayed(player, 12), 'green');
      await player.locator('main > :last-child').scrollIntoViewIfNeeded();
      await screenshot(player, name);
    }
    assert.match(await shared.locator('video').getAttribute('src'), /^\/_sherd\/share\/stream\//);
    assert.ok((await readFile(film)).equals((await downloadBy(shared, 'Download')).bytes));
  });
});
