// What no healthy server does, played by a server of our own.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { originClient, poolClient } from '#node/client/mirror/clients.js';
import { SYSTEM_CLOCK } from '#node/base/clock.js';
import { encodeLocator } from '#node/format/locator.js';
import { eraseStore } from '#node/stores/erase.js';
import { FragmentStore } from '#node/stores/fragment-store.js';
import { storeOpener } from '../../support/cloud-store-suite.js';
import { eventually } from '../../support/local-pool.js';
import { fakeServers } from '../../support/servers/fake.js';
import { readBlob } from '../../support/store-suite.js';

const capacity = 2 ** 30;
const CLOUDS = {
  S3: (endpoint, fields) => ({
    s3: { endpoint, capacity, bucket: 'b', region: 'us-east-1', accessKeyId: 'id', secretAccessKey: 's', ...fields },
  }),
  Azure: (endpoint, fields) => ({
    azure: { endpoint: `${endpoint}/acct`, capacity, account: 'acct', container: 'c', accountKey: 'a2V5', ...fields },
  }),
};

for (const [cloud, configure] of Object.entries(CLOUDS)) {
  describe(`the ${cloud} store, on a faulty server`, () => {
    const open = storeOpener();
    const serve = fakeServers();
    /** `handle` sees only the requests for the blob `a`. */
    const storeOn = async (handle) => {
      const route = (request, response) =>
        /\/a(\?|$)/.test(request.url) ? handle(request, response) : response.writeHead(403).end();
      return open(configure(await serve(route)));
    };
    const begin = (response, status, headers) => response.writeHead(status, { etag: '"1"', ...headers });
    const taken = (response) => begin(response, cloud === 'S3' ? 200 : 201).end();
    const PARTIAL = { 'content-length': 10, 'content-range': 'bytes 0-9/10' };

    it('does not take a bare 404 for a missing blob', async () => {
      const store = await storeOn((_, response) => response.writeHead(404).end());
      await assert.rejects(readBlob(store, 'a'), { code: 'Invalid', message: /404/ });
      await assert.rejects(store.delete('a'), { code: 'Invalid', message: /404/ });
    });

    it('does not pass a body that breaks off for a short blob', async () => {
      const store = await storeOn((_, response) =>
        begin(response, 206, PARTIAL).write('01234', () => response.destroy()),
      );
      await assert.rejects(readBlob(store, 'a'), { code: 'Unavailable' });
    });

    it('refuses bytes from another offset than it asked for', async () => {
      const store = await storeOn((_, response) => begin(response, 200, { 'content-length': 10 }).end('0123456789'));
      await assert.rejects(readBlob(store, 'a', 5, 2), { code: 'Unavailable', message: /not from 5/ });
    });

    it('sends a write three times in all to a failing server, each time with its MD5', async () => {
      const seen = [];
      const store = await storeOn(({ headers }, response) => {
        seen.push(headers['content-md5'] ?? headers['x-ms-blob-content-md5']);
        response.writeHead(500).end();
      });
      await assert.rejects(store.put('a', [Buffer.from('hello')]), { code: 'Unavailable', message: /500/ });
      assert.deepEqual(seen, Array(3).fill('XUFAKrxLKna5cZ2REBfFkg=='));
    });

    for (const [status, body] of [
      [503, `<Error><Code>${cloud === 'S3' ? 'SlowDown' : 'ServerBusy'}</Code></Error>`],
      [429, '<html><p>Too many requests<br></html'],
    ]) {
      it(`backs off from ${status} until the write is taken`, async () => {
        let seen = 0;
        const store = await storeOn((request, response) =>
          request.resume().on('end', () => (++seen <= 4 ? response.writeHead(status).end(body) : taken(response))),
        );
        await store.put('a', [Buffer.from('hello')]);
        assert.equal(seen, 5);
      });
    }

    it('waits as long as Retry-After asks, and not at all if that is past the deadline', async () => {
      const times = [];
      const waits = ['1', '3600', new Date(Date.now() + 3_600_000).toUTCString()];
      const store = await storeOn((_, response) =>
        response.writeHead(503, { 'retry-after': waits[times.push(performance.now()) - 1] }).end(),
      );
      for (const count of [2, 3]) {
        await assert.rejects(readBlob(store, 'a'), { code: 'Unavailable', message: /503/ });
        assert.equal(times.length, count);
      }
      assert.ok(times[1] - times[0] >= 1000);
    });

    it('stops backing off when it is closed', async () => {
      let seen = 0;
      const store = await storeOn((_, response) => response.writeHead(503, { 'retry-after': 10 }).end(`${seen++}`));
      const refused = assert.rejects(store.delete('a'), { code: 'Unavailable', message: /503/ });
      await eventually('a pause', () => store.isThrottled);
      await store.close();
      await refused;
      assert.equal(seen, 1);
    });

    it('sends large writes over one connection, with no Expect', async () => {
      const [sockets, expectations] = [new Set(), []];
      const store = await storeOn((request, response) => {
        sockets.add(request.socket);
        expectations.push(request.headers.expect);
        request.resume().on('end', () => taken(response));
      });
      for (let count = 0; count < 4; count++) await store.put('a', [Buffer.alloc(3 * 1024 ** 2)]);
      assert.deepEqual(expectations, Array(4).fill(undefined));
      // The listing at the start may have opened a second.
      assert.ok(sockets.size <= 2);
    });

    for (const [stall, call, answer] of [
      ['a write that is not answered', (store, signal) => store.put('a', [Buffer.alloc(1000)], signal), () => {}],
      [
        'a body that stops coming',
        (store, signal) => store.read('a', 0, Buffer.alloc(10), signal),
        (response) =>
          new Promise((resolve) => begin(response, 206, PARTIAL).write('01234', () => setTimeout(resolve, 50))),
      ],
    ]) {
      it(`closes the connection of ${stall}, once cancelled`, async () => {
        const controller = new AbortController();
        let closed;
        const store = await storeOn(async (request, response) => {
          closed = once(response, 'close');
          request.resume();
          await answer(response);
          controller.abort();
        });
        await assert.rejects(call(store, controller.signal), { code: 'Unavailable' });
        await closed;
      });
    }

    it('refuses a prefix that a server would read differently', async () => {
      const endpoint = await serve((_, response) => response.writeHead(403).end());
      for (const prefix of ['/a', 'a//b', 'a/../b', 'a\\b', 'a\n']) {
        await assert.rejects(open(configure(endpoint, { prefix })), { code: 'Invalid', message: /prefix/ });
      }
    });
  });
}

describe("a node's store on a faulty S3 server", () => {
  const open = storeOpener();
  const serve = fakeServers();
  const OWNER = { pool: 'pool', node: 'n' };
  /** A bucket with no listing of versions. `refuse` may answer a request first. */
  async function storeOn(refuse, clock) {
    let marker;
    const endpoint = await serve(async (request, response) => {
      const body = Buffer.concat(await request.toArray());
      const { method, url } = request;
      if (url.includes('store.json') && method === 'PUT') return response.end(void (marker = body));
      if (url.includes('store.json') && method === 'GET')
        return marker ? response.end(marker) : response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
      if (refuse(request, response)) return;
      if (url.includes('versions')) return response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
      response.end(method === 'GET' ? '<ListBucketResult></ListBucketResult>' : '');
    });
    return FragmentStore.open(await open(CLOUDS.S3(endpoint)), OWNER, undefined, clock);
  }
  const hurried = { ...SYSTEM_CLOCK, after: (delayMs, callback) => SYSTEM_CLOCK.after(delayMs / 100, callback) };

  it('is given up on when it hangs, and gets no more writes or deletes to wait for', async () => {
    const fragments = await storeOn(({ method }) => method !== 'GET', hurried);
    const refusal = { code: 'Unavailable', message: /takes no writes.*finished no write for 8 s/ };
    await assert.rejects(fragments.put([Buffer.alloc(10)]), refusal);
    await assert.rejects(fragments.put([Buffer.alloc(10)]), refusal);
    await assert.rejects(fragments.discard(encodeLocator('fragments', Buffer.alloc(12), 0), 10), refusal);
    await fragments.requireSound();
  });

  it('is waited for when it throttles', async () => {
    let [isThrottling, ticks] = [true, 0];
    const tick = [];
    const manual = { ...SYSTEM_CLOCK, after: (_, callback) => (tick.push(callback), () => {}) };
    const fragments = await storeOn(
      ({ method }, response) => method === 'PUT' && isThrottling && response.writeHead(503, { 'retry-after': 1 }).end(),
      manual,
    );
    const writing = fragments.put([Buffer.alloc(10)]);
    await eventually('a pause', () => fragments.store.isThrottled);
    while (ticks++ < 20) tick.pop()();
    assert.equal(fragments.writeProblem, undefined);
    isThrottling = false;
    await writing;
  });

  it("is only full when it is over Backblaze's cap", async () => {
    const capped =
      '<Error><Code>AccessDenied</Code><Message>Cannot upload files, storage cap exceeded.</Message></Error>';
    const fragments = await storeOn(({ method }, response) => method === 'PUT' && response.writeHead(403).end(capped));
    await assert.rejects(fragments.put([Buffer.alloc(10)]), { code: 'Full' });
    assert.equal(fragments.writeProblem, undefined);
  });

  it('is erased without a listing of versions, unless it has shown that it keeps them', async () => {
    assert.equal(await eraseStore((await storeOn(() => false)).store, OWNER), 0);
    const { store } = await storeOn(
      ({ method }, response) => method === 'DELETE' && response.writeHead(204, { 'x-amz-delete-marker': 'true' }).end(),
    );
    await store.delete('a');
    await assert.rejects(eraseStore(store, OWNER), { code: 'Invalid', message: /s3:DeleteObjectVersion/ });
  });
});

describe('the Azure store, in an account with versioning', () => {
  const open = storeOpener();
  const serve = fakeServers();

  it("deletes a blob's versions after the blob, and no current one", async () => {
    const deleted = [];
    const blob = (name, id, more = '') =>
      `<Blob><Name>sherd/n/${name}</Name><VersionId>${id}</VersionId>${more}<Properties/></Blob>`;
    const blobs = [blob('a', 'v1'), blob('ab', 'v2'), blob('progress', 'v3')];
    blobs.push(blob('progress', 'v4', '<IsCurrentVersion>true</IsCurrentVersion>'));
    const endpoint = await serve((request, response) => {
      const { pathname, searchParams } = new URL(request.resume().url, 'http://localhost');
      if (request.method === 'PUT') return response.writeHead(201, { 'x-ms-version-id': 'v1' }).end();
      if (request.method === 'DELETE') {
        deleted.push([decodeURIComponent(pathname).split('/').at(-1), searchParams.get('versionid')]);
        return response.writeHead(202).end();
      }
      const listed = searchParams.get('include') === 'versions' ? blobs.join('') : '';
      response.writeHead(200, { 'content-type': 'application/xml' });
      response.end(`<EnumerationResults><Blobs>${listed}</Blobs><NextMarker/></EnumerationResults>`);
    });
    const store = await open(CLOUDS.Azure(endpoint));
    await store.put('a', [Buffer.from('hello')]);
    await store.delete('a');
    await store.purge();
    assert.deepEqual(deleted, [
      ['a', null],
      ['a', 'v1'],
      ['progress', 'v3'],
    ]);
  });
});

describe("the mirror's clients", () => {
  const serve = fakeServers();

  it('send large objects over one connection', async () => {
    const sockets = new Set();
    const endpoint = await serve((request, response) => {
      sockets.add(request.socket);
      request.resume().on('end', () => response.end());
    });
    const [place, credentials] = [
      { endpoint, region: 'us-east-1' },
      { accessKeyId: 'id', secretAccessKey: 's' },
    ];
    for (const client of [originClient({ ...place, credentials }), poolClient({ ...place, ...credentials })]) {
      for (const Key of ['a', 'b', 'c'])
        await client.putObject({ Bucket: 'b', Key, Body: Buffer.alloc(3 * 1024 ** 2) });
      client.destroy();
    }
    assert.equal(sockets.size, 2);
  });
});

describe('the S3 store, with no keys in its settings', () => {
  const open = storeOpener();
  const serve = fakeServers();
  const KEYS = { AWS_ACCESS_KEY_ID: 'found', AWS_SECRET_ACCESS_KEY: 's', AWS_SESSION_TOKEN: 'token' };
  before(() => Object.assign(process.env, KEYS));
  after(() => Object.keys(KEYS).forEach((name) => delete process.env[name]));

  it('signs with the credentials that the SDK finds', async () => {
    let seen;
    const endpoint = await serve(({ method, headers }, response) => {
      if (method === 'DELETE') seen = headers;
      response.writeHead(method === 'DELETE' ? 204 : 403).end();
    });
    await (await open(CLOUDS.S3(endpoint, { accessKeyId: undefined, secretAccessKey: undefined }))).delete('a');
    assert.match(seen.authorization, /Credential=found\//);
    assert.equal(seen['x-amz-security-token'], 'token');
  });
});
