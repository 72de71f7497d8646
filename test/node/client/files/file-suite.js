import assert from 'node:assert/strict';
import { File } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FileClient as BrowserClient } from '#node/client/files/browser.js';
import { seededBytes, seededRandom } from '../../../support/seeded.js';

const MIB = 1024 ** 2;

export const bytesOf = async (file, range) => Buffer.from(await file.bytes(range));

export function fileSuite(bed) {
  it('comes back the same from a path, Buffer, stream or File, to a client with no access key', async () => {
    const [bytes, path] = [seededBytes(1, 70_000), join(bed.scratch(), 'a.bin')];
    await writeFile(path, bytes);
    const reader = new BrowserClient({ endpoint: bed.tap.endpoint });
    const file = new File([bytes], 'é.png', { type: 'image/png' });
    for (const [source, metadata] of [
      [path, { name: 'a.bin' }],
      [bytes, {}],
      [createReadStream(path, { highWaterMark: 999 }), {}],
      [file.stream(), {}],
      [file, { name: 'é.png', contentType: 'image/png' }],
    ]) {
      const opened = await reader.open(`${await bed.files.put(source, { blockBytes: 16_384 })}`);
      assert.deepEqual([opened.sizeBytes, opened.metadata, await bytesOf(opened)], [bytes.length, metadata, bytes]);
    }
    await assert.rejects(reader.put(bytes), { code: 'Forbidden', message: /takes an access key/ });
  });

  it('reads any range, at every shape of its manifests, compressed or not', async () => {
    const random = seededRandom(1);
    for (const sizeBytes of [0, 1, 512, 513, 256 * 512, 256 * 512 + 1, 258 * 512 + 7]) {
      const bytes = seededBytes(sizeBytes, sizeBytes).fill(7, sizeBytes >> 4, sizeBytes - (sizeBytes >> 4));
      const file = await bed.files.open(await bed.files.put(bytes, { blockBytes: 512, compress: sizeBytes % 2 === 1 }));
      assert.deepEqual(await bytesOf(file, { readAhead: 63 }), bytes);
      for (const start of [Math.floor(random() * sizeBytes), Math.max(0, sizeBytes - 1200), sizeBytes + 1]) {
        const end = start + Math.floor(random() * 2000);
        assert.deepEqual(await bytesOf(file, { start, end }), bytes.subarray(start, end));
      }
      await assert.rejects(file.bytes({ start: 2, end: 1 }), { code: 'Invalid' });
    }
  });

  it('fetches only the blocks of a range, and three ahead of a reader that waits', async () => {
    const file = await bed.files.open(await bed.files.put(seededBytes(2, 20 * 10_000), { blockBytes: 10_000 }));
    assert.ok((await bed.tap.during(() => file.bytes({ start: 55_000, end: 55_010 }))).replyBytes < 14_000);
    const pieces = file.read();
    const { requests } = await bed.tap.during(() => pieces.next());
    assert.ok(requests.flatMap((it) => JSON.parse(it.body).blocks).length <= 1 + 4);
    await pieces.return();
  });

  it('sends less when it is compressed', async () => {
    const text = Buffer.from('the same words again '.repeat(10_000));
    assert.ok((await bed.tap.during(() => bed.files.put(text, { compress: true }))).received.length < text.length / 20);
  });

  it('gets the same capability under the same secret, and under no other', async () => {
    const put = async (seed) => `${await bed.connect({ secret: seed && seededBytes(seed, 32) }).put(Buffer.from('x'))}`;
    assert.equal(await put(1), await put(1));
    assert.equal(new Set([await put(1), await put(2), await put(), await put()]).size, 4);
  });

  it('reports progress, is aborted, and resumes with only what the pool lacks', async () => {
    const [bytes, stopper] = [seededBytes(3, 9 * MIB), new AbortController()];
    let resume;
    const first = bed.files.put(bytes, {
      signal: stopper.signal,
      onResumable: (token) => (resume = token),
      onProgress: ({ doneBytes }) => doneBytes >= 4 * MIB && stopper.abort(new Error('enough')),
    });
    await assert.rejects(first, /enough/);
    const [up, down] = [[], []];
    const capability = await bed.files.put(bytes, { resume, onProgress: (it) => up.push(it) });
    assert.deepEqual([up.at(-1).doneBytes, up.at(-1).totalBytes], [bytes.length, bytes.length]);
    assert.ok(up.at(-1).sentBytes < 5.1 * MIB);
    const file = await bed.files.open(capability);
    assert.ok(bytes.equals(await file.bytes({ onProgress: (it) => down.push(it.doneBytes / MIB) })));
    assert.deepEqual(down, [1, 2, 3, 4, 5, 6, 7, 8, 9]);
    await assert.rejects(file.bytes({ signal: stopper.signal }), /enough/);
    // That upload has ended, so the token begins a new one.
    assert.equal((await bed.files.open(await bed.files.put(Buffer.of(1), { resume }))).sizeBytes, 1);
  });

  it('is aborted while its stream is silent, and fails with its stream', async () => {
    const stopper = new AbortController();
    async function* source(then) {
      yield Buffer.from('start');
      await then();
    }
    const silent = source(() => new Promise(() => stopper.abort(new Error('enough'))));
    await assert.rejects(bed.files.put(silent, { signal: stopper.signal }), /enough/);
    await assert.rejects(bed.files.put(source(() => Promise.reject(new Error('torn')))), /torn/);
  });

  it('is stored although the first answer to each request is lost', async () => {
    const answered = new Set();
    bed.tap.hook = async ({ operation }, proceed) => {
      const reply = await proceed();
      return answered.has(operation) ? reply : void answered.add(operation);
    };
    const capability = await bed.files.put(Buffer.from('once'));
    assert.equal(`${await bytesOf(await bed.files.open(capability))}`, 'once');
  });

  it('is renewed only when its lease is close to its end, and is gone once removed', async () => {
    const [capability, day] = [await bed.files.put(Buffer.from('lent'), { leaseMs: 864e5 }), 864e5];
    await assert.rejects(bed.files.renew(capability), { code: 'Invalid', message: /with leaseMs/ });
    const renew = async (leaseMs) => (await bed.files.renew(capability.verifyOnly(), { leaseMs })).renewed;
    assert.deepEqual([await renew(1.5 * day), await renew(10 * day), await renew(10 * day)], [0, 1, 0]);
    assert.equal(Math.round(((await bed.files.open(capability)).expiresMs - Date.now()) / day), 10);
    assert.deepEqual(await bed.files.remove(capability), { isGone: true });
    await assert.rejects(bed.files.open(capability), { code: 'NotFound' });
  });

  it('is refused with a reason when its source, name or details cannot be', async () => {
    for (const [source, options, message] of [
      [42, {}, /source must be/],
      [Buffer.of(1), { name: '../x' }, /cannot be a name/],
      [Buffer.of(1), { title: 'x'.repeat(1025) }, /title may have at most 1024/],
      [Buffer.of(1), { contentType: 'text/html\r\nX: y' }, /TYPE\/SUBTYPE/],
      [Buffer.of(1), { thumbnail: new Blob([]) }, /thumbnail/],
      [Buffer.of(1), { leaseMs: -1 }, /lease/],
      [Buffer.of(1), { blockBytes: 1 }, /blockBytes/],
      [new Map([['a/b', Buffer.of(1)]]), {}, /cannot be a name/],
    ])
      await assert.rejects(bed.files.put(source, options), { code: 'Invalid', message });
  });
}
