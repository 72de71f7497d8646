import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { FileClient } from '#node/client/files/index.js';
import { eventually, startPool } from '../../support/local-pool.js';
import { seededBytes } from '../../support/seeded.js';

const MIB = 1024 ** 2;
const FILM = seededBytes('film', 5 * MIB + 17);
const text = (string) => Buffer.from(string);

describe('the public door, of an owner-free pool,', () => {
  let pool, client, film;
  /** Every capability that the door has seen. */
  const seen = [];
  const keep = (capability) => (seen.push(capability), capability);
  const put = async (source, options) => `/${keep(await client.put(source, options)).urn}`;

  /** Sends the path as it is. */
  function ask(path, headers = {}, method = 'GET') {
    const { hostname, port } = new URL(pool.env.SHERD_PUBLIC_URL);
    return new Promise((resolve, reject) => {
      const answered = (reply) =>
        buffer(reply).then((body) => resolve({ status: reply.statusCode, headers: reply.headers, body }), reject);
      request({ hostname, port, path, method, headers }, answered).on('error', reject).end();
    });
  }
  const statusOf = async (...args) => (await ask(...args)).status;

  before(async () => {
    pool = await startPool({ flags: ['--nodes', '2', '--data', '1', '--parity', '1', '--public', '--owner-free'] });
    client = new FileClient({ endpoint: pool.endpoint, ...pool.credentials });
    film = await put(FILM, { name: 'día 1.mp4' });
  });
  after(() => pool.stop());

  it('serves the link that "sherd share --public" prints, which "sherd get" takes too', async () => {
    const folder = keep(await client.put(new Map([['a.txt', text('shared')]])));
    const { stdout } = await pool.sherd(['share', '--public', `${pool.env.SHERD_PUBLIC_URL}/`, `${folder}`]);
    const link = `${stdout.trim()}/a.txt`;
    assert.equal(await (await fetch(link)).text(), 'shared');
    assert.equal((await pool.sherd(['get', link, '-o', '-'])).stdout, 'shared');
  });

  it('serves a file by its link in either spelling, and from the front page', async () => {
    const { headers, body } = await ask(film);
    assert.ok(FILM.equals(body));
    assert.equal(headers['content-type'], 'video/mp4');
    assert.equal(headers['content-disposition'], `inline; filename="d_a 1.mp4"; filename*=UTF-8''d%C3%ADa%201.mp4`);
    assert.match((await ask(`${film}?download`, {}, 'HEAD')).headers['content-disposition'], /^attachment; /);
    const magnet = encodeURIComponent(`magnet:?xt=${film.slice(1)}`);
    const head = await ask(`/${magnet}`, {}, 'HEAD');
    assert.deepEqual([head.headers['content-length'], head.body.length], [String(FILM.length), 0]);
    assert.match(String((await ask('/')).body), /<input name="link"/);
    assert.equal((await ask(`/?link=${magnet}`)).headers.location, `.${film}`);
    assert.equal((await ask(await put(text('')))).headers['content-length'], '0');
  });

  it('serves ranges', async () => {
    const ranges = [
      ['0-0', 0, 1],
      [`${MIB - 3}-${3 * MIB + 3}`, MIB - 3, 3 * MIB + 4],
      [`${5 * MIB}-`, 5 * MIB, FILM.length],
      [`${5 * MIB}-99999999999999999999`, 5 * MIB, FILM.length],
      ['-20', FILM.length - 20, FILM.length],
    ];
    for (const [range, start, end] of ranges) {
      const { status, headers, body } = await ask(film, { range: `bytes=${range}` });
      assert.deepEqual([status, headers['content-range']], [206, `bytes ${start}-${end - 1}/${FILM.length}`]);
      assert.ok(FILM.subarray(start, end).equals(body), range);
    }
    const outside = await ask(film, { range: `bytes=${FILM.length}-` });
    assert.deepEqual([outside.status, outside.headers['content-range']], [416, `bytes */${FILM.length}`]);
    for (const range of ['bytes=5-2', 'bytes=0-1,4-5', 'lines=1-2'])
      assert.equal(await statusOf(film, { range }, 'HEAD'), 200);
  });

  it('honours every conditional header', async () => {
    const { etag, 'last-modified': date } = (await ask(film, {}, 'HEAD')).headers;
    const [earlier, range] = [new Date(Date.parse(date) - 1000).toUTCString(), 'bytes=0-0'];
    const cases = [
      [{ 'if-none-match': `"other", W/${etag}` }, 304],
      [{ 'if-none-match': '*' }, 304],
      [{ 'if-none-match': '"other"', 'if-modified-since': date }, 200],
      [{ 'if-modified-since': date }, 304],
      [{ 'if-modified-since': earlier }, 200],
      [{ 'if-modified-since': '2999' }, 200],
      [{ 'if-match': etag, 'if-unmodified-since': earlier }, 200],
      [{ 'if-match': `W/${etag}` }, 412],
      [{ 'if-unmodified-since': earlier }, 412],
      [{ 'if-unmodified-since': date }, 200],
      [{ range, 'if-range': etag }, 206],
      [{ range, 'if-range': date }, 206],
      [{ range, 'if-range': earlier }, 200],
      [{ range, 'if-range': `W/${etag}` }, 200],
    ];
    for (const [headers, status] of cases)
      assert.equal(await statusOf(film, headers, 'HEAD'), status, JSON.stringify(headers));
  });

  it('sandboxes what a browser could run, whatever type it claims, and sends no referrer', async () => {
    const types = ['text/html', 'image/svg+xml', 'video/x+xml', 'video/mp4, text/html', undefined];
    for (const contentType of types) {
      const { headers } = await ask(await put(text('<script>1</script>'), { name: 'a"\r\n.html', contentType }));
      assert.match(headers['content-security-policy'], /^sandbox allow-downloads; default-src 'none'/);
      assert.deepEqual([headers['referrer-policy'], headers['x-content-type-options']], ['no-referrer', 'nosniff']);
      assert.equal(headers['content-disposition'].split('; ')[1], 'filename="a___.html"');
    }
  });

  it('lists a folder with its names as text, and serves its entries and its index', async () => {
    const name = '<img src=x onerror=1>?#%.txt';
    const site = new Map([['index.html', text('<p>hello')]]);
    const folder = await put(new Map(Object.entries({ [name]: text('one'), site })), { title: '<b>Title' });
    assert.equal((await ask(folder)).headers.location, `.${folder}/`);
    const page = String((await ask(`${folder}/`)).body);
    assert.doesNotMatch(page, /<img|<b>|urn:sherd/);
    const [, href] = /href="\.(.*?)"/.exec(page);
    assert.equal(String((await ask(folder + href)).body), 'one');
    assert.equal(String((await ask(`${folder}/site/`)).body), '<p>hello');
    assert.match(String((await ask(`${folder}/site/?list`)).body), /href=".\/index.html"/);
    const { metadata, entries } = JSON.parse((await ask(`${folder}/`, { accept: 'application/json' })).body);
    assert.deepEqual([metadata.title, ...entries.map((it) => it.name)], ['<b>Title', name, 'site']);
    for (const path of ['missing', '../x', 'site%2Findex.html', 'site/index.html/x', '%00'])
      assert.equal(await statusOf(`${folder}/${path}`), 404, path);
  });

  it('serves the latest playlist of a folder that is still being added to', async () => {
    const folder = keep(await client.createFolder());
    const base = `/${keep(folder.readOnly()).urn}`;
    let etag = '"none"';
    for (const segment of ['0.ts', '1.ts']) {
      assert.equal(await statusOf(`${base}/${segment}`), 404);
      await client.add(folder, segment, seededBytes(segment, 1000));
      await client.add(folder, 'live.m3u8', text(`#EXTM3U\n${segment}\n`));
      const { status, headers, body } = await ask(`${base}/live.m3u8`, { 'if-none-match': etag });
      assert.deepEqual([status, String(body), headers['cache-control']], [200, `#EXTM3U\n${segment}\n`, 'no-cache']);
      assert.deepEqual(
        [headers['content-type'], headers['access-control-allow-origin']],
        ['application/vnd.apple.mpegurl', '*'],
      );
      assert.ok(seededBytes(segment, 1000).equals((await ask(`${base}/${segment}`)).body));
      ({ etag } = headers);
    }
  });

  it('refuses every other method, path and capability, and repeats none of them', async () => {
    const folder = keep(await client.createFolder());
    const refusals = [
      ...['PUT', 'POST', 'DELETE', 'PATCH', 'OPTIONS', 'TRACE', 'PROPFIND'].flatMap((method) =>
        ['/', film, '/_sherd/v1/files/open'].map((path) => [path, method, 405]),
      ),
      ...['/_sherd/v1/status', '/_sherd/console/', '/_sherd/share', '/metrics', '/readyz', '/bucket/key', '//', '*']
        .concat(`/r${film}`, `/.${film}`, `/${film}`)
        .map((path) => [path, 'GET', 404]),
      [`/${folder.urn}/`, 'GET', 403],
      [`/?link=${folder.urn}`, 'GET', 403],
      [`/${keep(folder.verifyOnly()).urn}/`, 'GET', 403],
      [`${film.slice(0, -1)}g`, 'GET', 400],
      [`${film}/%zz`, 'GET', 400],
    ];
    for (const [path, method, expected] of refusals) {
      const { status, headers, body } = await ask(path, {}, method);
      assert.equal(status, expected, `${method} ${path}`);
      assert.doesNotMatch(JSON.stringify(headers) + body, /urn:|node-|express/i);
    }
  });

  it('follows its deny list, which takes a capability or an ETag', async () => {
    const folder = await put(new Map(Object.entries({ good: text('good'), bad: text('bad') })));
    const single = keep(await client.put(text('single')));
    const { etag } = (await ask(`${folder}/bad`)).headers;
    const deny = (...lines) => writeFile(join(pool.dir, 'public/deny.txt'), lines.join('\n'));
    await deny('# a notice', `${single.verifyOnly()} # its file`, etag);
    await eventually(
      'the list to be read',
      async () => (await statusOf(`/${single.urn}`, {}, 'HEAD')) === 410 || sleep(100),
    );
    assert.deepEqual([await statusOf(`${folder}/bad`), await statusOf(`${folder}/good`)], [410, 200]);
  });

  it('stops serving a file that is removed, though its blocks are cached', async () => {
    const path = await put(text('brief'));
    assert.equal(await statusOf(path), 200);
    await client.remove(path.slice(1));
    assert.equal(await statusOf(path), 404);
  });

  it('refuses what has lapsed, as the library does, and lets no cache keep it longer', async () => {
    // Each process reckons the pool's time by itself, so a gateway may be a moment behind the door.
    const assertLapses = async (use) => {
      const { code, message } = await eventually('a refusal', () =>
        use().then(
          () => undefined,
          (error) => error,
        ),
      );
      assert.deepEqual([code, /lapsed/.test(message)], ['NotFound', true], message);
    };
    const brief = await put(text('a minute'), { leaseMs: 60_000 });
    const [, seconds] = /^max-age=(\d+), must-revalidate, immutable$/.exec((await ask(brief)).headers['cache-control']);
    assert.ok(Number(seconds) <= 60);

    const archive = keep(await client.put(new Map([['a.txt', text('lent')]]), { leaseMs: 1 }));
    const folder = keep(await client.createFolder({ leaseMs: 1 }));
    const paths = [`/${archive.urn}/`, `/${archive.urn}/a.txt`, `/${folder.readOnly().urn}/`];
    for (const path of paths) await eventually('the lapse', async () => (await statusOf(path)) === 404);
    assert.equal(await statusOf(paths[1], { 'if-none-match': '*' }), 404);
    await assertLapses(() => client.open(archive, { path: 'a.txt' }));
    await assertLapses(() => client.add(folder, 'late', text('late')));

    const lent = await client.put(text('open in a page'), { leaseMs: 1 });
    const opened = await eventually('an opening in time', async () => {
      await client.renew(lent, { leaseMs: 1000 }).catch(() => {});
      return client.open(lent).catch(() => {});
    });
    await eventually('the lapse', async () => (await statusOf(`/${keep(lent).urn}`)) === 404);
    await assertLapses(() => opened.bytes());

    assert.equal((await client.renew(folder.verifyOnly(), { leaseMs: 60_000 })).renewed, 1);
    assert.equal(await statusOf(paths[2]), 200);
    assert.deepEqual(await client.remove(archive), { isGone: true });
    await assert.rejects(client.renew(archive, { leaseMs: 60_000 }), { code: 'NotFound' });
  });

  it('serves on with a node dead, and with both says nothing of the pool', async () => {
    const [first, second] = [await put(seededBytes(1, MIB)), await put(seededBytes(2, MIB))];
    await pool.kill(0);
    assert.ok(seededBytes(1, MIB).equals((await ask(first)).body));
    await pool.kill(1);
    const { status, body } = await ask(second);
    assert.deepEqual([status, String(body)], [503, 'The file cannot be read now. Try again.\n']);
    assert.ok(FILM.equals((await ask(film)).body), 'the cache');
  });

  it('has logged its requests, and no part of a capability', async () => {
    const log = (await readFile(join(pool.dir, 'public/log'), 'utf8')) + pool.process.output.stderr;
    for (const status of [200, 206, 403, 405, 503]) assert.match(log, new RegExp(`"status":${status}`));
    assert.doesNotMatch(log, /urn:|magnet|m3u8/);
    for (const { urn, address } of seen)
      for (const secret of [urn.split(':')[6], address.secret]) assert.ok(!log.includes(secret));
  });
});
