import assert from 'node:assert/strict';
import { z } from 'zod';
import { assertRefusal, doorSuite, newKey, sendSigned, sendUnsigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

describe('what the door gives the console', () => {
  const door = doorSuite();
  const get = (target, options) => sendUnsigned(door.pool, target, options);
  const call = (path, holder = door.pool) => sendSigned(holder, { target: `/_sherd/v1${path}` });
  const read = async (...args) => JSON.parse((await call(...args)).body);

  it('serves both pages and their files unsigned, and lets them load nothing from elsewhere', async () => {
    for (const path of ['/_sherd/console/', '/_sherd/share']) {
      const { status, headers, body } = await get(path);
      assert.deepEqual([status, headers['referrer-policy']], [200, 'no-referrer']);
      assert.match(
        headers['content-security-policy'],
        /^default-src 'none'; script-src 'nonce-[^']+' 'wasm-unsafe-eval';/,
      );
      assert.doesNotMatch(headers['content-security-policy'], /https?:|\*|'unsafe/);
      const links = [...String(body).matchAll(/(?:href|src)="(.*?)"/g)].map((it) => it[1]);
      assert.equal(links.length, 3);
      for (const link of links) assert.equal((await get(link)).status, 200);
    }
    assertRefusal(await get('/_sherd/console/..%2Fserve.js'), 404, 'NotFound');
  });

  it("leads a browser from the door's bare address to the console, and no S3 client", async () => {
    const { status, headers } = await get('/', { headers: { accept: 'text/html,application/xhtml+xml,*/*' } });
    assert.deepEqual([status, headers.location], [302, '/_sherd/console/']);
    assertRefusal(await get('/'), 403, 'AccessDenied');
  });

  it("keeps a stored page out of the console's origin", async () => {
    for (const [ContentType, isSandboxed] of Object.entries({
      'text/html': true,
      'image/svg+xml': true,
      'video/mp4': false,
    })) {
      await door.s3.putObject({ Bucket: door.Bucket, Key: 'page', Body: '<p>', ContentType });
      const { headers } = await sendSigned(door.pool, { target: `/${door.Bucket}/page` });
      assert.equal(/^sandbox (?!.*same-origin)/.test(headers['content-security-policy']), isSandboxed, ContentType);
    }
  });

  it('tells any key who it is, and only the admin about the pool', async () => {
    const reader = await newKey(door.pool, '--allow', `${door.Bucket}=read`);
    const { name, isAdmin, grants } = await read('/identity', reader);
    assert.deepEqual([name, isAdmin, grants], [reader.name, false, [{ bucket: door.Bucket, allow: ['read'] }]]);
    assert.equal((await read('/identity')).isAdmin, true);
    assertRefusal(await get('/_sherd/v1/identity'), 403, 'AccessDenied');
    for (const path of ['/health', '/upkeep', `/buckets/${door.Bucket}/fragments?key=a`])
      assertRefusal(await call(path, reader), 403, 'AccessDenied');
  });

  it('answers as its OpenAPI description says', async () => {
    await door.s3.putObject({ Bucket: door.Bucket, Key: 'a', Body: 'text' });
    const { paths } = JSON.parse((await get('/_sherd/v1/openapi.json')).body);
    for (const path of [
      '/health',
      '/status',
      '/upkeep',
      '/identity',
      '/keys',
      '/buckets/{name}/quota',
      '/buckets/{name}/fragments?key=a',
    ]) {
      const { schema } = paths[path.split('?')[0]].get.responses[200].content['application/json'];
      const reply = await read(path.replace('{name}', door.Bucket));
      assert.equal(z.fromJSONSchema(schema).safeParse(reply).error, undefined, path);
    }
  });

  it("maps an object's fragments, and marks those of a node that is away", async () => {
    await door.s3.putObject({ Bucket: door.Bucket, Key: 'a b', Body: seededBytes('map', 9 * 2 ** 20) });
    const path = `/buckets/${door.Bucket}/fragments`;
    const { blocks } = await read(`${path}?key=a%20b`);
    assert.deepEqual(
      blocks.map((it) => [it.isManifest, it.offset / 2 ** 20, it.tolerance]),
      [
        [true, 0, 1],
        [false, 0, 1],
        [false, 4, 1],
        [false, 8, 1],
      ],
    );
    assert.deepEqual(blocks[1].fragments.map((it) => it.node).sort(), ['node-0', 'node-1', 'node-2']);
    assertRefusal(await call(`${path}?key=none`), 404, 'NoSuchKey');
    assertRefusal(await call(`${path}?key=a&offset=-1`), 400, 'InvalidArgument', /offset must be a whole number/);

    await door.pool.kill(1);
    await call('/health');
    const [last] = (await read(`${path}?key=a%20b&offset=${8 * 2 ** 20}`)).blocks;
    assert.deepEqual(
      last.fragments.filter((it) => it.state !== 'sound'),
      [{ node: 'node-1', state: 'away' }],
    );
    assert.equal(last.tolerance, 0);
  });
});
